"""What `mcpt check` says about a valid config."""

import math
from collections.abc import Iterator
from typing import Any

from mcpt.config.study import Point, Study
from mcpt.scene.link import Scene, Terminal

_MOST_LISTED = 6


def _listed(values: Any) -> str:
    texts = [f"{value:.7g}" if isinstance(value, float) else str(value) for value in values]
    return ", ".join(texts if len(texts) <= _MOST_LISTED else [*texts[:2], "...", texts[-1]])


def _terminal(end: Terminal, other: Terminal) -> str:
    width = "half field of view" if end.pattern == "detector" else f"{end.pattern}, half angle"
    return (
        f"at [{_listed(round(x, 4) + 0.0 for x in end.position)}] m, azimuth {math.degrees(end.azimuth):g}, "
        f"elevation {math.degrees(end.elevation):g}, {width} {math.degrees(end.half_angle):.4g} degrees; "
        f"points {math.degrees(end.angle_to(other.position)):.1f} degrees from the other terminal"
    )


def _geometry(scene: Scene) -> Iterator[str]:
    yield f"range: {scene.link_range:.6g} m"
    yield f"transmitter: {_terminal(scene.transmitter, scene.receiver)}"
    yield f"receiver: {_terminal(scene.receiver, scene.transmitter)}"
    air = scene.air
    if air.extinction:
        yield f"air: mean free path {1 / air.extinction:.4g} m, albedo {air.scattering / air.extinction:.3g}"
    else:
        yield "air: vacuum"
    is_aimed = scene.unshadowed_direct_gain() > 0
    yield f"direct path: {'counts unless it is shadowed' if is_aimed else 'out of the beam or of view'}"
    prisms = scene.site.prisms
    yield f"obstacles: {len(prisms) or 'none'}; ground: {'at z = 0' if scene.site.ground else 'none'}"
    for prism in prisms[:_MOST_LISTED]:
        (west, south), (east, north) = prism.rings[0].min(axis=0), prism.rings[0].max(axis=0)
        yield (
            f"  {prism.name}: x {west:.7g} to {east:.7g}, y {south:.7g} to {north:.7g}, "
            f"z {prism.base:g} to {prism.top:g} m"
        )


def _effort(point: Point) -> str:
    tracing = point.tracing
    target = f", or until the relative error is {t:g}" if (t := tracing.target_relative_error) else ""
    return f"{tracing.estimator} estimator, {tracing.photons:,} photons{target}, seed {tracing.seed}"


def describe(study: Study) -> Iterator[str]:
    count = len(study.points)
    yield f"{study.source}: valid{': ' + study.title if study.title else ''}"
    yield f"  {count:,} point{'s' * (count > 1)}; models: {', '.join(study.models)}"
    for axis in study.axes:
        yield f"  sweep {axis.name}: {_listed(axis.labels)} ({len(axis.labels)} values)"
    if "analytic" in study.models:
        from mcpt.execution.integrating import refusal

        reasons = [why for point in study.points if not point.obstruction and (why := refusal(point.scene))]
        if reasons:
            yield f"  analytic will skip {len(reasons)} of {count} points: {reasons[0]}"
    coords, point = study.first_runnable()
    if coords:
        yield "  at " + ", ".join(f"{name} = {label}" for name, label in coords.items()) + ":"
    if "mcpt" in study.models:
        yield f"  tracer: {_effort(point)}"
    yield from (f"  {line}" for line in _geometry(point.scene))
