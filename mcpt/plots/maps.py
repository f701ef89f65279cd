"""Path loss over two axes of a sweep, as a heat map."""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from mcpt.errors import InputError
from mcpt.model.arrays import Array
from mcpt.model.flags import Flag
from mcpt.model.points import Point
from mcpt.model.sweep import Sweep
from mcpt.plots import selection, sites
from mcpt.plots.canvas import Canvas
from mcpt.plots.lines import MODELS, is_logarithmic
from mcpt.plots.style import COLOURS, colours, is_users, verbatim
from mcpt.plots.words import case_label
from mcpt.results.contents import Contents
from mcpt.results.quantities import ERROR_RATES, SKIPPED

_DENSE = 8
_MOST_PANELS = 12
_MANY_CELLS = 1000
_GAPS = {"inside a building, or skipped": "0.72", "no light": "black"}
_CELLS: dict[str, Any] = {"shading": "nearest", "rasterized": True}

Contour = tuple[str, float, str]  # a quantity, its level, and the label


def axes_of(result: Contents) -> list[str]:
    """The two longest numeric axes in the sweep's order; none if there are not two."""
    numeric = [name for name, labels in result.coords.items() if labels.dtype != object and len(labels) > 1]
    longest = sorted(numeric, key=lambda name: -len(result.coords[name]))[:2]
    return [name for name in numeric if name in longest] if len(longest) == 2 else []


def is_dense(result: Contents) -> bool:
    """Whether it is best drawn as a map."""
    if result.is_stated_map is not None:
        return result.is_stated_map and bool(axes_of(result))
    return min((len(result.coords[name]) for name in axes_of(result)), default=0) >= _DENSE


class View(NamedTuple):
    """One map: a model, with one value on each other axis."""

    result: Contents
    model: str
    where: tuple[Any, ...]

    @property
    def others(self) -> dict[str, Any]:
        places = zip(self.result.coords.items(), self.where, strict=True)
        return {name: labels[at] for (name, labels), at in places if isinstance(at, int)}

    def of(self, name: str, group: str | None = None) -> Any:
        """With the first axis along the rows' length, and both ascending."""
        orders = [np.argsort(self.result.coords[axis]) for axis in axes_of(self.result)]
        return self.result[group or self.model][name][self.where][np.ix_(*orders)].T

    def _filled(self, values: Array) -> Array:
        """The cells of a large map that have yet to run lie on the plane through the others."""
        labels = np.meshgrid(*(np.sort(self.result.coords[axis]) for axis in axes_of(self.result)))
        terms, is_known = np.dstack([*labels, np.ones(values.shape)]), np.isfinite(values)
        return np.where(is_known, values, terms @ np.linalg.lstsq(terms[is_known], values[is_known])[0])

    def places(self) -> tuple[Array, Array] | None:
        """The receiver's x and y, if the two axes move it over a plane."""
        if "geometry" not in self.result.extras or "optimum" in self.result.extras:
            return None
        x, y = self.of("receiver_x_m", "geometry"), self.of("receiver_y_m", "geometry")
        if np.isnan(x).any():
            x, y = map(self._filled, (x, y))
        (x_down, x_across), (y_down, y_across) = np.gradient(x), np.gradient(y)
        return (x, y) if np.median(np.abs(x_down * y_across - x_across * y_down)) > 1e-6 else None


Contours = Callable[[View], Contour]


def views(result: Contents) -> list[View]:
    names = axes_of(result)
    choices: list[Any] = [[slice(None)] if n in names else range(len(c)) for n, c in result.coords.items()]
    return [
        View(result, model, index)
        for model in result.models
        for index in itertools.product(*choices)
        if names
    ]


def _range_of(values: Array) -> tuple[float, float]:
    """Of many cells, a few beside the transmitter or deep in a shaft would take most of the colours."""
    if not len(values):
        return 0, 1
    least, most = np.quantile(values, (0.002, 0.995) if len(values) > _MANY_CELLS else (0, 1)).tolist()
    return least, most


def colour_range(result: Contents) -> tuple[float, float]:
    losses = np.concatenate([arrays["path_loss_db"].ravel() for arrays in result.groups.values()])
    return _range_of(losses[np.isfinite(losses)])


def _grid(canvas: Canvas, axes: Any, view: View, sweep: Sweep | None) -> tuple[Array, Array]:
    """Labels the axes, and returns where each cell lies."""
    result, names = view.result, axes_of(view.result)
    if sweep and (places := view.places()):
        east, north = ("east", "north") if sweep.point(0).origin else ("x", "y")
        axes.set(xlabel=f"{east} (m)", ylabel=f"{north} (m)", aspect="equal")
        return places
    x, y = np.meshgrid(*(np.sort(result.coords[name]) for name in names))
    axes.set(xlabel=canvas.axis_label(names[0], result), ylabel=canvas.axis_label(names[1], result))
    axes.set(
        **{
            f"{side}scale": "log"
            for side, name in zip("xy", names, strict=True)
            if is_logarithmic(result.coords[name])
        }
    )
    if all(result.coord_units.get(name) == "m" for name in names) and 0.25 < np.ptp(y) / np.ptp(x) < 4:
        axes.set_aspect("equal")
    return x, y


def _draw_scale(axes: Any) -> None:
    width = np.ptp(axes.get_xlim())
    length = max(step * 10.0 ** math.floor(math.log10(width / 4 / step)) for step in (1, 2, 5))
    bar = AnchoredSizeBar(
        axes.transData, length, f"{length:g} m", "lower left", pad=0.3, size_vertical=width / 200
    )
    bar.patch.set(alpha=0.8, linewidth=0)
    axes.add_artist(bar)


def _draw_surroundings(axes: Any, views: list[View], sweep: Sweep | None, legend: dict[str, Any]) -> None:
    if not (sweep and views[0].places()):
        return
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    low, high = np.array(list(limits.values())).T
    sites.draw_from_above(axes, first_point(views[0], sweep).scene.site, low, high, is_filled=False)
    x, y, _ = np.array([first_point(view, sweep).scene.transmitter.position for view in views]).T
    (legend["transmitter"],) = axes.plot(x, y, "^", color=COLOURS[1], markeredgecolor="white", markersize=9)
    axes.set(**limits)
    _draw_scale(axes)


def first_point(view: View, sweep: Sweep) -> Point:
    return sweep.maker.point_at(
        selection.place_in(sweep, view.result, tuple(at if isinstance(at, int) else 0 for at in view.where))
    )


def _draw_gaps(axes: Any, x: Array, y: Array, view: View, legend: dict[str, Any]) -> None:
    loss = view.of("path_loss_db")
    is_inside = (view.of("status") == SKIPPED) | (view.of("flags") & Flag.SEALED_IN != 0)
    for (label, colour), gap in zip(_GAPS.items(), (is_inside, np.isinf(loss) & ~is_inside), strict=True):
        if gap.any():
            axes.pcolormesh(x, y, np.ma.masked_equal(1 * gap, 0), cmap=ListedColormap([colour]), **_CELLS)
            legend[label] = Patch(color=colour)
    if (doubtful := np.isfinite(loss) & ~view.of("converged")).any():
        (legend["not converged"],) = axes.plot(x[doubtful], y[doubtful], ".", color="red", markersize=2)


def _draw_contour(
    axes: Any, x: Array, y: Array, view: View, contour: Contour, legend: dict[str, Any]
) -> None:
    name, level, label = contour
    values = np.where(np.isfinite(view.of("path_loss_db")), view.of(name), np.nan)
    if name != "path_loss_db":
        values, level = np.log(values + 1e-300), math.log(level)
    if (values < level).any() and (values > level).any():
        axes.contour(
            x, y, np.ma.masked_invalid(values), [level], colors="crimson", linewidths=1.2, linestyles="solid"
        )
    legend[label] = Line2D([], [], color="crimson")


def _finish(canvas: Canvas, legend: dict[str, Any]) -> None:
    canvas.legend(
        [(handle, canvas.text(label, label, 40)) for label, handle in legend.items()], is_below=True
    )


def _scale(result: Contents, name: str) -> tuple[Normalize, str]:
    """With the ends that the values pass."""
    values = np.concatenate([arrays[name].ravel() for arrays in result.groups.values() if name in arrays])
    values = values[np.isfinite(values)]
    if name in ERROR_RATES:
        return LogNorm(1e-9, 0.5), "min"
    if name != "path_loss_db" and is_logarithmic(lit := values[values > 0]):
        return LogNorm(*_range_of(lit)), "both"
    return Normalize(*_range_of(values)), "both" if len(values) > _MANY_CELLS else "neither"


def draw(
    canvas: Canvas,
    result: Contents,
    sweep: Sweep | None = None,
    contours: Contours | None = None,
    y: str | None = None,
) -> None:
    """`y` is the quantity that the colours show."""
    name, held = y or "path_loss_db", result[result.main_model]
    if name not in (
        known := [key for key, own in held.items() if own.shape == result.shape and own.dtype.kind in "fi"]
    ):
        raise selection.unknown("y", name, known)
    panels = [view for view in views(result) if name in result[view.model]]
    if len(panels) > (len(canvas.given) or _MOST_PANELS):
        raise InputError(f"{len(panels)} maps do not fit; choose some with select")
    columns = min(len(panels), 2 if canvas.is_narrow else 3)
    rows = math.ceil(len(panels) / columns)
    canvas.suggest_size(4.8 * columns + 1.4, 4.7 * rows + 0.9)
    (scale, extend), legend = _scale(result, name), dict[str, Any]()
    every = canvas.given or [
        canvas.figure.add_subplot(rows, columns, number + 1) for number in range(len(panels))
    ]
    colour_map = (
        None
        if is_users("image.cmap")
        else "viridis_r"
        if name.startswith(("path_loss", "ber"))
        else "viridis"
    )
    for axes, view in zip(every, panels, strict=False):
        across, up = _grid(canvas, axes, view, sweep)
        values = np.maximum(view.of(name), 1e-300) if isinstance(scale, LogNorm) else view.of(name)
        mesh = axes.pcolormesh(
            across, up, np.ma.masked_invalid(values), norm=scale, cmap=colour_map, **_CELLS
        )
        _draw_gaps(axes, across, up, view, legend)
        if contours:
            _draw_contour(axes, across, up, view, contours(view), legend)
        _draw_surroundings(axes, [view], sweep, legend)
        if len(panels) > 1:
            model = MODELS[view.model] if len(result.models) > 1 else ""
            axes.set_title(
                verbatim(
                    ", ".join(filter(None, [model, case_label(view.others)])), 20 if canvas.is_narrow else 40
                )
            )
    canvas.figure.colorbar(
        mesh, ax=every[: len(panels)], label=canvas.axis_label(name, result), extend=extend, shrink=0.85
    )
    _finish(canvas, legend)


def draw_best(canvas: Canvas, result: Contents, sweep: Sweep, contours: Contours | None = None) -> None:
    """Which of the concurrent transmitters serves each cell."""
    senders = [view for view in views(result) if view.model == result.main_model]
    if sum(view.of("is_best").astype(int) for view in senders).max() > 1:  # type: ignore[union-attr]
        raise InputError("--kind best needs just the concurrent axis beside the map's two")
    canvas.suggest_size(6.2, 6)
    (axes,), legend = canvas.panels(1), dict[str, Any]()
    x, y = _grid(canvas, axes, senders[0], sweep)
    for view, colour in zip(senders, colours(len(senders)), strict=False):
        serves = np.ma.masked_equal(1 * view.of("is_best"), 0)
        axes.pcolormesh(x, y, serves, cmap=ListedColormap([colour]), alpha=0.75, **_CELLS)
        legend[case_label(view.others)] = Patch(color=colour, alpha=0.75)
    _draw_gaps(axes, x, y, senders[0], legend)
    if contours:
        for view in senders:
            _draw_contour(axes, x, y, view, contours(view), legend)
    _draw_surroundings(axes, senders, sweep, legend)
    _finish(canvas, legend)
