"""Curves over the sweep or over time: a colour for each case, and a line style for each model."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mcpt.errors import InputError
from mcpt.model.arrays import Arrays
from mcpt.plots.style import MOST_LEGEND_ROWS, add_legend, axis_label, case_label, colours, verbatim
from mcpt.results.contents import Contents
from mcpt.results.quantities import MEASURED, stderr_name

_MOST_CASES = 200
_MODELS: dict[str, tuple[str, dict[str, Any]]] = {
    "mcpt": ("traced, all orders", {"marker": "o", "linestyle": ":", "markerfacecolor": "white"}),
    "analytic_exact": ("analytic, exact shadows", {"linestyle": "-"}),
    "analytic": ("analytic, Steps 1-3", {"linestyle": "--"}),
}
_LONE_MARKERS = {"mcpt": "o", "analytic_exact": "_", "analytic": "x"}


def _abscissa(result: Contents) -> str | None:
    """The longest numeric axis, or else the longest."""
    return max(
        result.coords, key=lambda n: (result.coords[n].dtype != object, len(result.coords[n])), default=None
    )


def _cases(result: Contents, along: str | None) -> Iterator[tuple[tuple[Any, ...], Any, str]]:
    """Per curve: its index into the arrays, its colour and its label."""
    choices: list[Any] = [[slice(None)] if n == along else range(len(c)) for n, c in result.coords.items()]
    count = math.prod(map(len, choices))
    if count > _MOST_CASES:
        raise InputError(f"{count} curves do not fit one figure; select some with xarray, or try --kind map")
    for index, colour in zip(itertools.product(*choices), colours(count), strict=False):
        coords = {n: c[i] for (n, c), i in zip(result.coords.items(), index, strict=True) if n != along}
        yield index, colour, case_label(coords)


def _legend(figure: Figure, cases: list[Any], styles: list[tuple[str, dict[str, Any]]]) -> None:
    shown = cases[:: math.ceil(len(cases) / MOST_LEGEND_ROWS)]
    entries = [(Line2D([], [], color=colour, linewidth=5), label) for _, colour, label in shown if label]
    ink = "0.25" if len(cases) > 1 else cases[0][1]
    add_legend(figure, entries + [(Line2D([], [], color=ink, **style), label) for label, style in styles])


def _first_column(result: Contents, along: str | None) -> tuple[str, Any] | None:
    """Rows that are only numbered are drawn against their first column, if it tells them apart."""
    if not along or result.coords[along].dtype == object:
        return None
    line = tuple(slice(None) if name == along else 0 for name in result.coords)
    columns = (
        (name, array[line]) for name, array in result.extras.get("trial", {}).items() if name != MEASURED
    )
    return next(((name, values) for name, values in columns if len(set(values)) == len(values) > 1), None)


def _sweep_axis(axes: Any, result: Contents, along: str | None) -> Any:
    """Labels the axis, and returns the points' positions on it."""
    axes.grid(True)
    labels = result.coords[along] if along else np.array([""], object)
    name, labels = _first_column(result, along) or (along, labels)
    axes.set_xlabel(axis_label(result, name) if name else "")
    if labels.dtype == object:
        axes.set_xticks(range(len(labels)), [verbatim(label, width=16) for label in labels])
        axes.set_xlim(-0.5, len(labels) - 0.5)
        return np.arange(len(labels))
    if labels.min() > 0 and labels.max() > 50 * labels.min() > 0 and np.median(labels) < labels.max() / 5:
        axes.set_xscale("log")
    return labels


def _draw_curve(axes: Any, x: Any, arrays: Arrays, name: str, index: Any, style: dict[str, Any]) -> None:
    order = np.argsort(x)
    y, doubtful = np.atleast_1d(arrays[name][index])[order], ~np.atleast_1d(arrays["converged"][index])[order]
    y = np.where(np.isfinite(y) & (y != 0), y, np.nan)
    errors = np.atleast_1d(arrays[stderr_name(name)][index])[order] if stderr_name(name) in arrays else None
    axes.errorbar(x[order], y, errors, elinewidth=1, **style)
    axes.plot(x[order][doubtful], y[doubtful], "s", color="red", markerfacecolor="none", markersize=9)


def _doubt_entry(result: Contents) -> list[tuple[str, dict[str, Any]]]:
    groups = result.groups.values()
    if not any((np.isfinite(arrays["path_loss_db"]) & ~arrays["converged"]).any() for arrays in groups):
        return []
    return [
        ("not converged", {"marker": "s", "linestyle": "", "markeredgecolor": "red", "fillstyle": "none"})
    ]


def draw_loss(figure: Figure, result: Contents, axes: Any = None) -> None:
    axes, along = axes or figure.subplots(), _abscissa(result)
    x, cases, styles = _sweep_axis(axes, result, along), list(_cases(result, along)), []
    for model in result.models:
        label, style = _MODELS[model]
        if len(x) == 1 or (along and result.coords[along].dtype == object):
            style = style | {"linestyle": "", "marker": _LONE_MARKERS[model], "markersize": 8}
        styles.append((label, style))
        for index, colour, _ in cases:
            _draw_curve(axes, x, result[model], "path_loss_db", index, style | {"color": colour})
    axes.set_ylabel("path loss (dB)")
    _legend(figure, cases, styles + _doubt_entry(result))


def draw_optimum(figure: Figure, result: Contents) -> None:
    """The path loss, and under it the best value of each key."""
    optimum, along = result["optimum"], _abscissa(result)
    figure.set_size_inches(6.6, 2.8 + 1.15 * len(optimum))
    top, *panels = figure.subplots(1 + len(optimum), 1, sharex=True, height_ratios=(2.2, *[1] * len(optimum)))
    draw_loss(figure, result, top)
    for axes, name in zip(panels, optimum, strict=True):
        x = _sweep_axis(axes, result, along)
        for index, colour, _ in _cases(result, along):
            axes.plot(x, np.atleast_1d(optimum[name][index]), "o", color=colour)
        axes.set_ylabel(verbatim(name.replace(".", " "), width=14), fontsize=8)
    for axes in top, *panels[:-1]:
        axes.set_xlabel("")


def draw_ber(figure: Figure, result: Contents) -> None:
    figure.set_size_inches(9, 3.8)
    panels, along = figure.subplots(1, 2), _abscissa(result)
    cases, arrays = list(_cases(result, along)), result[result.main_model]
    schemes: dict[str, Any] = {
        "ook": {"marker": "o", "linestyle": "-"},
        "ppm": {"marker": "^", "linestyle": "--"},
    }
    if "ber_ook_isi" in arrays:
        schemes |= {
            f"{name}_isi": style | {"linestyle": ":", "fillstyle": "none"} for name, style in schemes.items()
        }
    for axes, name, label in zip(
        panels, ("ber_{}", "max_rate_{}_bps"), ("bit error rate", "highest rate (bit/s)"), strict=True
    ):
        x = _sweep_axis(axes, result, along)
        for (scheme, style), (index, colour, _) in itertools.product(schemes.items(), cases):
            _draw_curve(axes, x, arrays, name.format(scheme), index, style | {"color": colour})
        axes.set_ylabel(label)
        if any((arrays[name.format(scheme)] > 0).any() for scheme in schemes):
            axes.set_yscale("log")
    panels[0].set_ylim(min(max(panels[0].get_ylim()[0], 1e-12), 1e-3), 1)
    _legend(
        figure,
        cases,
        [(scheme.upper().replace("_", " with "), style) for scheme, style in schemes.items()]
        + _doubt_entry(result),
    )


def draw_response(figure: Figure, result: Contents) -> None:
    figure.set_size_inches(9, 3.8)
    in_time, in_frequency = figure.subplots(1, 2)
    times, megahertz = result.scales["time_s"] * 1e9, result.scales["frequency_hz"] / 1e6
    cases, width, styles, peak = list(_cases(result, None)), 2 * times[0], [], 0.0
    for model, linestyle in ("mcpt", "-"), ("analytic_exact", "--"):
        if model not in result.models:
            continue
        arrays = result[model]
        styles.append(
            (_MODELS[model][0] if model == "mcpt" else "analytic, orders 0-1", {"linestyle": linestyle})
        )
        for index, colour, _ in cases:
            response = arrays["impulse_response"][index] / width
            peak = max(peak, np.nan_to_num(response).max())
            in_time.plot(times, response, linestyle, color=colour, linewidth=1)
            if model == "mcpt":
                error = arrays["impulse_response_stderr"][index] / width
                in_time.fill_between(
                    times, response - error, response + error, color=colour, alpha=0.25, linewidth=0
                )
            in_frequency.plot(megahertz[1:], arrays["frequency_response"][index][1:], linestyle, color=colour)
    if peak:
        in_time.set(yscale="log", ylim=(peak * 1e-4, peak * 2))
    in_time.set(xlabel="time from emission (ns)", ylabel="gain per ns", xlim=(0, times[-1] + width / 2))
    in_frequency.set(xlabel="frequency (MHz)", ylabel="optical response", xscale="log", ylim=(0, 1.02))
    in_frequency.axhline(0.5, color="0.5", linewidth=0.8)
    in_frequency.text(
        0.02, 0.5, "3 dB", transform=in_frequency.get_yaxis_transform(), va="bottom", color="0.3"
    )
    for axes in in_time, in_frequency:
        axes.grid(True)
    _legend(figure, cases, styles)
