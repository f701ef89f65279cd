"""Curves over the sweep, and over time."""

from typing import Any

import numpy as np

from mcpt.errors import InputError
from mcpt.plots import selection
from mcpt.plots.canvas import Canvas
from mcpt.plots.lines import LEAST_ERROR_RATE, MODELS, Lines, label_abscissa, mark_level, show_grid
from mcpt.plots.selection import Abscissa
from mcpt.plots.words import axis_words
from mcpt.results.contents import Contents
from mcpt.results.quantities import COMBINED, ERROR_RATES, SUMMARY

_SHARES = "availability", "outage"


def _lines(canvas: Canvas, result: Contents, x: Abscissa | None, kinds: dict[str, str]) -> Lines:
    return Lines(
        canvas, list(selection.cases(result, x)), [canvas.text(key, words) for key, words in kinds.items()]
    )


def _show_targets(axes: Any, arrays: Any) -> None:
    targets = np.unique(arrays.get("target_ber", np.zeros(0)))
    for target in (targets := targets[np.isfinite(targets)]).tolist()[:3]:
        mark_level(axes, target, f"target {target:g}")
    lowest = targets.min(initial=1e-2) / 10
    axes.set_ylim(min(max(axes.get_ylim()[0], LEAST_ERROR_RATE), lowest), 1)


def _source(result: Contents, x: str | None, y: str) -> tuple[Contents, str]:
    """The result or the reduction that has a quantity, and its name there."""
    group, _, name = y.partition(".")
    if group in result.reductions or group in result.groups:
        return result.reduced(group) if group in result.reductions else selection.selected(
            result, {"model": group}
        ), name
    if y.startswith(_SHARES) and SUMMARY in result.reductions:
        return result.reduced(SUMMARY), y
    if (
        COMBINED in result.reductions
        and y in result[COMBINED]
        and (x not in result.coords or x in result.coords_of(COMBINED))
    ):
        return result.reduced(COMBINED), y
    return result, y


def draw_quantity(canvas: Canvas, result: Contents, x: str | None = None, y: str | None = None) -> None:
    result, name = _source(result, x, y or "path_loss_db")
    held = {
        model: arrays
        for model, arrays in result.groups.items()
        if name in arrays and arrays[name].dtype != object and arrays[name].shape == result.shape
    }
    if not (held := held or ({"": own} if name in (own := selection.columns_of(result)) else {})):
        known = [
            key
            for key, own in result[result.main_model].items()
            if own.shape == result.shape and own.dtype.kind == "f" and "stderr" not in key
        ]
        raise selection.unknown("y", name, known + list(selection.columns_of(result)))
    (axes,), along = canvas.panels(1), selection.abscissa(result, x)
    lines = _lines(canvas, result, along, {model: MODELS.get(model, name) for model in held})
    values = np.concatenate([np.ravel(arrays[name]) for arrays in held.values()]).astype(float)
    lit = values[np.isfinite(values) & (values > 0)]
    if name in ERROR_RATES or (
        len(lit)
        and lit.max() > 100 * lit.min()
        and np.nanmin(values) >= 0
        and not name.startswith("availability")
    ):
        axes.set(yscale="log", **({} if len(lit) else {"ylim": (LEAST_ERROR_RATE, 1)}))
    label_abscissa(canvas, axes, result, along)
    is_share = name.startswith(_SHARES)
    for kind, arrays in enumerate(held.values()):
        lines.draw(axes, along, arrays, name, kind, 100 if is_share else 1)
    axes.set_ylabel(
        canvas.text(name, f"{name.replace('_', ' by ')} (%)") if is_share else canvas.axis_label(name, result)
    )
    if name in ERROR_RATES:
        _show_targets(axes, next(iter(held.values())))
    lines.finish(axes)


def draw_optimum(canvas: Canvas, result: Contents, x: str | None = None) -> None:
    """The path loss, and under it the best value of each key."""
    optimum, along = result["optimum"], selection.abscissa(result, x)
    canvas.suggest_size(6.6, 2.8 + 1.15 * len(optimum))
    top, *others = canvas.panels(1 + len(optimum), stacked=True, height_ratios=(2.2, *[1] * len(optimum)))
    lines = _lines(canvas, result, along, {model: MODELS[model] for model in result.models})
    for kind, model in enumerate(result.models):
        lines.draw(top, along, result[model], "path_loss_db", kind)
    top.set_ylabel(canvas.axis_label("path_loss_db", result))
    for axes, name in zip(others, optimum, strict=False):
        lines.draw(axes, along._replace(is_ordered=False), optimum, name)
        axes.set_ylabel(canvas.text(name, axis_words(name), 14), fontsize="small")
    for axes in top, *others:
        label_abscissa(canvas, axes, result, along)
        axes.set_xlabel(axes.get_xlabel() if axes is (top, *others)[-1] else "")
    lines.finish(top)


def draw_ber(canvas: Canvas, result: Contents, x: str | None = None) -> None:
    """Of the sums, where the link has those."""
    result = result.reduced(COMBINED) if COMBINED in result.reductions else result
    canvas.suggest_size(9, 3.8)
    panels, along, arrays = canvas.panels(2), selection.abscissa(result, x), result[result.main_model]
    schemes = [name.removeprefix("ber_") for name in ERROR_RATES if name in arrays]
    lines = _lines(
        canvas, result, along, {scheme: scheme.upper().replace("_", " with ") for scheme in schemes}
    )
    for axes, name, label in zip(
        panels, ("ber_{}", "max_rate_{}_bps"), ("bit error rate", "highest rate (bit/s)"), strict=False
    ):
        is_lit = any((arrays[name.format(scheme)] > 0).any() for scheme in schemes)
        axes.set(
            ylabel=canvas.text(label, label),
            yscale="log",
            **({} if is_lit else {"ylim": (LEAST_ERROR_RATE, 1)}),
        )
        label_abscissa(canvas, axes, result, along)
        for kind, scheme in enumerate(schemes):
            lines.draw(axes, along, arrays, name.format(scheme), kind)
    _show_targets(panels[0], arrays)
    lines.finish(panels[0])


def _draw_in_time(axes: Any, lines: Lines, result: Contents, models: list[str]) -> None:
    times, peak = result.scales["time_s"] * 1e9, 0.0
    for kind, arrays in enumerate(map(result.__getitem__, models)):
        for number, (index, _) in enumerate(lines.cases):
            response = arrays["impulse_response"][index] / (2 * times[0])
            peak = max(peak, np.nan_to_num(response).max())
            lines.plot(axes, times, np.where(response > 0, response, np.nan), number, kind, linewidth=1)
            if "impulse_response_stderr" in arrays:
                error, colour = (
                    arrays["impulse_response_stderr"][index] / (2 * times[0]),
                    lines.style(number, kind)["color"],
                )
                axes.fill_between(
                    times, response - error, response + error, color=colour, alpha=0.25, linewidth=0
                )
    if peak:
        axes.set(yscale="log", ylim=(peak * 1e-4, peak * 2))
    axes.set(xlabel="time from emission (ns)", ylabel="gain per ns", xlim=(0, times[-1] + times[0]))


def _draw_in_frequency(axes: Any, lines: Lines, result: Contents, models: list[str]) -> None:
    megahertz = result.scales["frequency_hz"][1:] / 1e6
    marked = np.unique(np.geomspace(1, len(megahertz), 10).astype(int) - 1).tolist()
    for kind, model in enumerate(models):
        for number, (index, _) in enumerate(lines.cases):
            lines.plot(
                axes,
                megahertz,
                result[model]["frequency_response"][index][1:],
                number,
                kind,
                markevery=marked,
                linewidth=1,
            )
    axes.set(xlabel="frequency (MHz)", ylabel="optical response", xscale="log", ylim=(0, 1.02))
    mark_level(axes, 0.5, "3 dB")


def draw_response(canvas: Canvas, result: Contents, y: str | None = None) -> None:
    drawers = {"impulse_response": _draw_in_time, "frequency_response": _draw_in_frequency}
    if y and y not in drawers:
        raise InputError(f"y: a response is {' or '.join(drawers)}, not {y!r}")
    result = result.reduced(COMBINED) if COMBINED in result.reductions else result
    canvas.suggest_size(6.6 if y else 9, 3.8)
    kinds = {
        model: words
        for model, words in (("mcpt", MODELS["mcpt"]), ("analytic_exact", "analytic, orders 0-1"))
        if model in result.models
    }
    panels, lines = canvas.panels(1 if y else 2), _lines(canvas, result, None, kinds)
    for axes, name in zip(panels, [y] if y else drawers, strict=False):
        drawers[name](axes, lines, result, list(kinds))
        axes.set(xlabel=canvas.text(None, axes.get_xlabel()), ylabel=canvas.text(name, axes.get_ylabel()))
        show_grid(canvas, axes)
    lines.finish(panels[0])
