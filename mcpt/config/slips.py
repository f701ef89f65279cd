"""Warnings about values that are legal but probably in the wrong unit."""

import math
from collections.abc import Iterator, Sequence

from mcpt.config.study import Point


def likely_slips(points: Sequence[Point]) -> Iterator[str]:
    terminals = [end for point in points for end in (point.scene.transmitter, point.scene.receiver)]
    widest = max(max(abs(end.azimuth), abs(end.elevation), end.half_angle) for end in terminals)
    if math.degrees(widest) < 3.2:
        yield "all angles are below 3.2; keys ending in _deg take degrees, so write degrees(x) for radians"
    if 0 < max(point.scene.air.extinction for point in points) * 1e3 < 0.02:
        yield "the atmosphere's coefficients look like values per metre; _per_km keys take 1000 times that"
    if max(point.scene.area for point in points) * 1e4 < 1e-3:
        yield "receiver.area_cm2 looks like a value in square metres; 1 cm2 is 1e-4 m2"
    obstructed = [point.obstruction for point in points if point.obstruction]
    if obstructed:
        yield f"{len(obstructed)} of {len(points)} points will be skipped; at the first, {obstructed[0]}"
