"""Curves that can be told apart in grey: a marker for each case, and a dash for each model or scheme."""

import math
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from mcpt.model.arrays import Arrays
from mcpt.plots.canvas import Canvas, for_legend
from mcpt.plots.selection import Abscissa, Case
from mcpt.plots.style import DASHES, MARKERS, colours, verbatim
from mcpt.results.contents import Contents
from mcpt.results.quantities import stderr_name

LEAST_ERROR_RATE = 1e-12  # that is drawn
MODELS = {"mcpt": "traced", "analytic_exact": "analytic, exact shadows", "analytic": "analytic, Steps 1-3"}
_MOST_ENTRIES, _MOST_MARKERS, _MOST_BARS, _MOST_NAMES = 14, 25, 200, 30
_DOUBT: dict[str, Any] = {
    "marker": "s",
    "linestyle": "",
    "color": "red",
    "fillstyle": "none",
    "markersize": 9,
}


class Lines:
    """`kinds` name the curves that each case has."""

    def __init__(self, canvas: Canvas, cases: list[Case], kinds: list[str]) -> None:
        self.cases, self._canvas, self._kinds = cases, canvas, kinds
        self._labels = canvas.case_labels([case.settings for case in cases])
        # The curves that the user's axes have already keep their styles to themselves.
        self._first = len(canvas.given[0].get_legend_handles_labels()[0]) if canvas.given else 0
        self._colours = colours(self._first + max(len(cases), len(kinds)))
        self._has_doubts, self._is_joined = False, True

    def style(self, case: int, kind: int) -> dict[str, Any]:
        own = self._first + (case if len(self.cases) > 1 else kind)
        dash = DASHES[(kind if len(self._kinds) > 1 and len(self.cases) > 1 else own) % len(DASHES)]
        style = {
            "color": self._colours[own],
            "marker": MARKERS[own % len(MARKERS)],
            "linestyle": dash if self._is_joined else "",
        }
        fill = ("none", "full", "left", "right")[kind % 4] if len(self.cases) > 1 else "none"
        return style | {"fillstyle": fill}

    def label(self, case: int, kind: int) -> str:
        parts = (
            self._labels[case],
            self._kinds[kind] if len(self._kinds) > 1 or not self._labels[case] else "",
        )
        return for_legend(", ".join(filter(None, parts)))

    def plot(
        self, axes: Any, x: Any, y: Any, case: int, kind: int, errors: Any = None, **options: Any
    ) -> None:
        style, step = self.style(case, kind), math.ceil(len(x) / _MOST_MARKERS)
        if step > 1 and self._is_joined:
            style["markevery"] = case % step, step
        if len(x) > _MOST_BARS:
            errors, style = None, style | ({"linewidth": 0.6} if self._is_joined else {"markersize": 2})
        axes.errorbar(x, y, errors, elinewidth=0.8, label=self.label(case, kind), **style | options)

    def draw(
        self, axes: Any, x: Abscissa, arrays: Arrays, name: str, kind: int = 0, factor: float = 1.0
    ) -> None:
        self._is_joined = x.is_ordered and x.values.dtype != object
        for number, (index, _) in enumerate(self.cases):
            places, y = (
                np.atleast_1d(x.values[index]),
                factor * np.atleast_1d(arrays[name][index]).astype(float),
            )
            if places.dtype == object:
                places = np.array(list(map(_names(x).index, places.tolist())))
            order = np.argsort(places, kind="stable")
            y = np.where(np.isfinite(y) & ((y != 0) | (axes.get_yscale() != "log")), y, np.nan)[order]
            errors = (
                factor * np.atleast_1d(arrays[stderr_name(name)][index])[order]
                if stderr_name(name) in arrays
                else None
            )
            self.plot(axes, places[order], y, number, kind, errors)
            if (
                "converged" in arrays
                and (doubtful := np.isfinite(y) & ~np.atleast_1d(arrays["converged"][index])[order]).any()
            ):
                axes.plot(places[order][doubtful], y[doubtful], **_DOUBT)
                self._has_doubts = True

    def finish(self, axes: Any, more: list[tuple[Any, str]] | None = None) -> None:
        """Where each curve's own entry would be too many, cases and kinds get theirs apart."""
        entries = list(zip(*axes.get_legend_handles_labels(), strict=True))
        if len(self.cases) > 1 and (len(self._kinds) > 1 or len(self.cases) > _MOST_ENTRIES):
            step, plain = (
                math.ceil(len(self.cases) / _MOST_ENTRIES),
                {"linestyle": ""} if len(self._kinds) > 1 else {},
            )
            ours = {
                self.label(case, kind) for case in range(len(self.cases)) for kind in range(len(self._kinds))
            }
            entries = [entry for entry in entries if entry[1] not in ours]
            entries += [
                (_handle(self.style(case, 0) | plain), self._labels[case])
                for case in range(0, len(self.cases), step)
            ]
            grey = [_handle(self.style(0, kind) | {"color": "0.25"}) for kind in range(len(self._kinds))]
            entries += zip(grey, self._kinds, strict=True) if len(self._kinds) > 1 else []
        entries += (more or []) + ([(_handle(_DOUBT), "not converged")] if self._has_doubts else [])
        is_plain = len(entries) == 1 and entries[0][1] == self._kinds[0] and not self._canvas.given
        self._canvas.legend([] if is_plain else entries)


def _handle(style: dict[str, Any]) -> Line2D:
    return Line2D([], [], **style)


def _names(x: Abscissa) -> list[str]:
    return list(dict.fromkeys(x.values.ravel().tolist()))


def is_logarithmic(values: Any) -> bool:
    """Whether they spread over decades, or come in even ratios."""
    values = np.unique(values[np.isfinite(values)])
    if len(values) < 3 or values[0] <= 0:
        return False
    is_even = np.ptp(np.diff(np.log(values))) < 1e-6 and values[-1] > 8 * values[0]
    return bool(is_even or (values[-1] > 50 * values[0] and np.median(values) < values[-1] / 5))


def show_grid(canvas: Canvas, axes: Any) -> None:
    """The user's own axes keep theirs."""
    if not canvas.given:
        axes.grid(True)


def label_abscissa(canvas: Canvas, axes: Any, result: Contents, x: Abscissa) -> None:
    show_grid(canvas, axes)
    axes.set_xlabel(canvas.axis_label(x.name, result) if x.name else "")
    if x.values.dtype == object:
        names = _names(x)
        step = math.ceil(len(names) / (_MOST_NAMES // (3 if canvas.is_narrow else 1)))
        is_crowded = sum(map(len, names[::step])) > (30 if canvas.is_narrow else 60)
        options = {"rotation": 30, "ha": "right"} if is_crowded else {}
        axes.set_xticks(
            range(0, len(names), step), [canvas.text(name, name, 24) for name in names[::step]], **options
        )
        axes.set_xlim(-0.5, len(names) - 0.5)
    elif x.name not in ("time_s", "time_h") and is_logarithmic(x.values):
        axes.set_xscale("log")
        low, high = np.nanmin(x.values), np.nanmax(x.values)
        if low > 1e-3 and high < min(100 * low, 1e5):  # Matplotlib would crowd these with powers of ten
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter(NullFormatter())


def mark_level(axes: Any, level: float, label: str) -> None:
    axes.axhline(level, color="0.4", linewidth=0.8, linestyle=(0, (8, 3)), zorder=1)
    axes.annotate(
        verbatim(label),
        (0.01, level),
        xycoords=axes.get_yaxis_transform(),
        va="bottom",
        color="0.25",
        fontsize="small",
    )
