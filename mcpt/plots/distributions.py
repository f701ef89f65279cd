"""How a quantity is distributed over the axes of a summary."""

import itertools

import numpy as np

from mcpt.plots import selection
from mcpt.plots.canvas import Canvas
from mcpt.plots.lines import LEAST_ERROR_RATE, Lines, is_logarithmic, show_grid
from mcpt.plots.selection import Case
from mcpt.results.contents import Contents
from mcpt.results.quantities import COMBINED, DONE, ERROR_RATES, SUMMARY, stderr_name


def draw(canvas: Canvas, result: Contents, x: str | None = None) -> None:
    """The share of the points that exceed each value, on a scale that shows the rare ones."""
    left, name = result.coords_of(SUMMARY), x or "path_loss_db"
    limits = np.unique(result[SUMMARY].get("max_loss_db", [])) if name == "path_loss_db" else np.zeros(0)
    result = result.reduced(COMBINED) if COMBINED in result.reductions else result
    arrays = selection.columns_of(result) | result[result.main_model]
    if name not in (
        known := [key for key, own in arrays.items() if own.shape == result.shape and own.dtype.kind == "f"]
    ):
        raise selection.unknown("x", name, known)
    cases = []
    for places in itertools.product(*(range(len(labels)) for labels in left.values())):
        at = dict(zip(left, places, strict=True))
        settings = {axis: left[axis].tolist()[place] for axis, place in at.items() if len(left[axis]) > 1}
        cases.append(Case(tuple(at.get(axis, slice(None)) for axis in result.coords), settings))
    (axes,), lines, fewest = canvas.panels(1), Lines(canvas, cases, ["distribution"]), 100.0
    for number, (index, _) in enumerate(cases):
        is_used = (arrays["status"][index] == DONE) & ~np.isnan(arrays[name][index])
        values, errors = (
            arrays[name][index][is_used],
            arrays.get(stderr_name(name), 0 * arrays[name])[index][is_used],
        )
        order = np.argsort(values)[: np.isfinite(values).sum()]
        shares = 100 * (len(values) - np.arange(len(order))) / max(len(values), 1)
        marked = (len(order) - np.unique(np.geomspace(1, max(len(order), 1), 8).astype(int))).tolist()
        lines.plot(
            axes,
            values[order],
            shares,
            number,
            0,
            drawstyle="steps-pre",
            markevery=marked if len(order) else None,
            linewidth=1.2,
        )
        value, error = values[order], np.nan_to_num(errors[order])
        # An error rate's error is that of its logarithm, and may exceed it.
        low = value * (value / np.maximum(value + error, 1e-300)) if name in ERROR_RATES else value - error
        band = np.sort(low), np.sort(value + error)
        axes.fill_betweenx(
            shares,
            *band,
            color=lines.style(number, 0)["color"],
            alpha=0.25,
            linewidth=0,
            step="post",
            rasterized=True,
        )
        fewest = shares.min(initial=fewest)
    if name.startswith("ber_") and "target_ber" in arrays:
        limits = np.unique(arrays["target_ber"][np.isfinite(arrays["target_ber"])])
    for limit in limits.tolist()[:3]:
        axes.axvline(limit, color="0.4", linewidth=0.8, linestyle=(0, (8, 3)), label=f"limit {limit:g}")
    axes.set(xlabel=canvas.axis_label(name, result), yscale="log", ylim=(fewest / 1.5, 130))
    axes.set_ylabel(canvas.text("share", "share that reaches it (%)"))
    axes.yaxis.set_major_formatter("{x:g}")
    if is_logarithmic(arrays[name][arrays[name] > 0]):
        axes.set_xscale("log")
    if name in ERROR_RATES:
        axes.set(xscale="log", xlim=(min(LEAST_ERROR_RATE, limits.min(initial=1) / 10), 1))
    show_grid(canvas, axes)
    lines.finish(axes)
