"""The terminals' patterns and the phase functions of a scene, as they were understood."""

from typing import Any

import numpy as np

from mcpt.model.curves import versine
from mcpt.model.scene import Scene, Terminal
from mcpt.plots.style import DASHES, colours


def has_tables(scene: Scene) -> bool:
    curves = scene.transmitter.curve, scene.receiver.curve, *(air.mie_curve for _, _, air in scene.air.slabs)
    return any(curves)


def _draw_pattern(axes: Any, end: Terminal, name: str, unit: str, factor: float) -> None:
    angles = np.linspace(
        0, min(max(3 * end.half_angle, end.curve.angles[-1] if end.curve else 0), np.pi), 400
    )
    axes.plot(
        np.degrees(angles),
        [factor * end.density_at(v) for v in versine(angles).tolist()],
        color=colours(1)[0],
    )
    axes.axvline(np.degrees(end.half_angle), color="0.5", linewidth=0.8, linestyle=":")
    axes.set(xlabel="from the axis (\u00b0)", ylabel=unit, ylim=(0, None))
    axes.set_title(f"{name}, half angle {np.degrees(end.half_angle):.3g} degrees")


def _draw_phase(axes: Any, scene: Scene) -> None:
    degrees, slabs = np.append(np.geomspace(0.01, 1, 100), np.linspace(1, 180, 720)), scene.air.slabs
    for number, ((_, top, air), colour) in enumerate(zip(slabs, colours(len(slabs)), strict=False)):
        label = f"particles' mean cosine {air.mean_cosine:.3f}"
        if np.isfinite(top):
            label = f"up to {top:g} m, {label}"
        axes.plot(
            degrees,
            air.phase(versine(np.radians(degrees))),
            color=colour,
            linestyle=DASHES[number % len(DASHES)],
            label=label,
        )
    axes.set(
        xlabel="deflection (\u00b0)", ylabel="per steradian", yscale="log", title="phase function of the air"
    )
    axes.legend()


def draw(panels: Any, scene: Scene) -> None:
    """The beam, the receiver and the air, as far as there are panels."""
    patterns = (
        (scene.transmitter, "beam", "per steradian", 1.0),
        (scene.receiver, "receiver", "effective area (cm\u00b2)", 1e4 * scene.etendue),
    )
    for axes, pattern in zip(panels, patterns, strict=False):
        _draw_pattern(axes, *pattern)
    for axes in panels[2:]:
        _draw_phase(axes, scene)
    for axes in panels:
        axes.grid(True)
