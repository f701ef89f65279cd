"""Warnings about values that are legal but probably in the wrong unit or place."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from mcpt.config.assembly import misplaced
from mcpt.config.points import ConfiguredPoint
from mcpt.model.arrays import Array
from mcpt.model.flags import Flag
from mcpt.model.scene import Terminal

_NEAR_M, _NEAR_RANGES = 2000.0, 3


def _files_far_away(
    terminals: list[Terminal], longest: float, extents: Iterable[tuple[str, Array]]
) -> Iterator[str]:
    places = np.array([end.position[:2] for end in terminals])
    for name, boxes in extents:
        gaps = np.maximum(np.maximum(boxes[:, 0] - places.max(axis=0), places.min(axis=0) - boxes[:, 1]), 0)
        if (nearest := np.hypot(*gaps.T).min()) > max(_NEAR_M, _NEAR_RANGES * longest):
            yield (
                f"{name}: is nowhere near the terminals, but {nearest / 1e3:.4g} km from them; "
                "check origin and crs, or a mesh's unit and offset_m"
            )


def implausible_values(
    points: Sequence[ConfiguredPoint], extents: Iterable[tuple[str, Array]]
) -> Iterator[str]:
    terminals = [end for point in points for end in (point.scene.transmitter, point.scene.receiver)]
    widest = max(max(abs(end.azimuth), abs(end.elevation), end.half_angle) for end in terminals)
    if math.degrees(widest) < 3.2:
        yield "all angles are below 3.2; keys ending in _deg take degrees, so write degrees(x) for radians"
    if 0 < max(air.extinction for point in points for _, _, air in point.scene.air.slabs) * 1e3 < 0.02:
        yield "the atmosphere's coefficients look like values per metre; _per_km keys take 1000 times that"
    if max(point.scene.area for point in points) * 1e4 < 1e-3:
        yield "receiver.area_cm2 looks like a value in square metres; 1 cm2 is 1e-4 m2"
    yield from _files_far_away(terminals, max(point.scene.link_range for point in points), extents)
    # The ends of a sweep stand for the points between, of which there may be a million.
    runnable = [point for point in points if not point.skip] or points
    yield from dict.fromkeys(warning for point in (runnable[0], runnable[-1]) for warning in misplaced(point))


def skips(sample: Sequence[ConfiguredPoint], count: int, is_map: bool) -> list[str]:
    """A map's cells inside buildings are usual."""
    found = [
        own
        for point in sample
        if (own := point.skip)
        and own.flag != Flag.BAD_RECORD
        and not (is_map and own.flag == Flag.TERMINAL_IN_SOLID)
    ]
    if not found:
        return []
    return [
        f"{count_of(len(found), len(sample), count)} points will be skipped; at the first, {found[0].message}"
    ]


def count_of(found: int, sampled: int, count: int) -> str:
    return (
        f"{found} of {count}" if sampled == count else f"about {max(found / sampled, 0.01):.0%} of {count:,}"
    )
