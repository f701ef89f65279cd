"""The beam pattern and the phase functions of a scene, as they were understood."""

from typing import Any

import numpy as np

from mcpt.plots.style import colours
from mcpt.scene.curves import versine
from mcpt.scene.link import Scene


def has_tables(scene: Scene) -> bool:
    return bool(scene.transmitter.curve or any(air.mie_curve for _, _, air in scene.air.slabs))


def draw(beam: Any, phase: Any, scene: Scene) -> None:
    source = scene.transmitter
    angles = np.linspace(
        0, min(max(3 * source.half_angle, source.curve.angles[-1] if source.curve else 0), np.pi), 400
    )
    beam.plot(
        np.degrees(angles), [source.density_at(v) for v in versine(angles).tolist()], color=colours(1)[0]
    )
    beam.axvline(np.degrees(source.half_angle), color="0.5", linewidth=0.8, linestyle=":")
    beam.set(xlabel="from the axis (degree)", ylabel="per steradian", ylim=(0, None))
    beam.set_title(f"beam, half angle {np.degrees(source.half_angle):.3g} degrees")

    degrees, slabs = np.append(np.geomspace(0.01, 1, 100), np.linspace(1, 180, 720)), scene.air.slabs
    for (_, top, air), colour in zip(slabs, colours(len(slabs)), strict=False):
        label = (
            f"up to {top:g} m, " * bool(np.isfinite(top)) + f"particles' mean cosine {air.mean_cosine:.3f}"
        )
        phase.plot(degrees, air.phase(versine(np.radians(degrees))), color=colour, label=label)
    phase.set(
        xlabel="deflection (degree)", ylabel="per steradian", yscale="log", title="phase function of the air"
    )
    phase.legend()
    for axes in beam, phase:
        axes.grid(True)
