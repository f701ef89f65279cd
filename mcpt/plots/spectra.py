"""A link's spectra together, and the counts that each wavelength brings, so that a leak is plain to see."""

from typing import Any

from mcpt.atmosphere.daylight import open_ground_spectrum
from mcpt.errors import InputError
from mcpt.model.arrays import Array
from mcpt.model.points import Point
from mcpt.model.spectra import LONGEST_NM, SHORTEST_NM, Light, trapezoid_weights
from mcpt.plots.canvas import Canvas
from mcpt.plots.lines import show_grid
from mcpt.plots.style import COLOURS

_DECADES = 14


def _draw_per_nanometre(axes: Any, wavelengths: Array, amounts: Array, **style: Any) -> None:
    if len(wavelengths) == 1:
        axes.plot(wavelengths, amounts, "o", **style)
    else:
        axes.plot(wavelengths, amounts / trapezoid_weights(wavelengths), **style)


def _draw_parts(axes: Any, light: Light) -> None:
    lines, powers = light.spectrum.wavelengths, light.spectrum.powers
    peak = (powers / trapezoid_weights(lines)).max() if len(lines) > 1 else 1.0
    _draw_per_nanometre(axes, lines, powers / peak, color=COLOURS[1], label="transmitter, over its peak")
    styles = {"filter": ("--", COLOURS[0]), "detector": (":", COLOURS[2])}
    for name, curve in light.detection.curves.items():
        axes.plot(
            curve.wavelengths, curve.values, linestyle=styles[name][0], color=styles[name][1], label=name
        )
    least = min((own.values[own.values > 0].min() for own in light.detection.curves.values()), default=1e-3)
    axes.set(ylabel="fraction", ylim=(min(max(least / 5, 10.0**-_DECADES), 1e-3), 3))


def _draw_counts(axes: Any, point: Point, light: Light, signal: float) -> None:
    """The signal is divided as the parts alone would divide it."""
    lines, detection = light.spectrum.wavelengths, light.detection
    counted = light.spectrum.powers * lines * detection.at(lines)
    if signal > 0 and counted.any():
        _draw_per_nanometre(
            axes,
            lines,
            signal * counted / counted.sum(),
            color=COLOURS[1],
            label=f"signal, {signal:.3g} per s",
        )
    if point.sky and not point.sky.is_night:
        wavelengths, counts = open_ground_spectrum(point.sky, detection, point.scene)
        label = f"daylight on open ground, {counts.sum():.2g} per s"
        _draw_per_nanometre(axes, wavelengths, counts, color="0.15", linestyle="-.", label=label)
    top = max([1e-30, *(line.get_ydata().max() for line in axes.lines)])
    axes.set(ylabel="counts per s and nm", ylim=(top * 1e-9, top * 300))


def draw(canvas: Canvas, point: Point, signal_per_s: float = 0.0) -> None:
    if not (light := point.light):
        raise InputError("--kind spectra needs transmitter.spectrum, receiver.filter or receiver.detector")
    has_counts = signal_per_s > 0 or bool(point.sky and not point.sky.is_night)
    panels = canvas.panels(1 + has_counts, stacked=True)
    _draw_parts(panels[0], light)
    for axes in panels[1:]:
        _draw_counts(axes, point, light, signal_per_s)
    for axes in panels:
        axes.set_yscale("log")
        show_grid(canvas, axes)
        axes.legend(loc="best")
    reach = (SHORTEST_NM, LONGEST_NM) if light.detection.curves else (None, None)
    panels[-1].set(xlabel="wavelength (nm)", xlim=reach)
