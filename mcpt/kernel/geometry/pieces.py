"""Segments against convex upright solids. They are closed, so touching ones never leak."""

import math
from typing import Any

from mcpt.kernel.simd.compiling import inline, pasted
from mcpt.kernel.simd.lanes import Floats, Mask, Vectors, least_lane, load_fan, multiply_add, splat, where
from mcpt.kernel.world import (
    GROUND_FACE,
    NO_FACE,
    NORMAL_X,
    NORMAL_Y,
    OFFSET,
    SIDE_FACE,
    SIDE_OFFSET,
    SIDE_ROWS,
    SIDE_X,
    SIDE_Y,
    Solids,
    Table,
)

# The fractions of a segment at which it enters and leaves a solid, and the face that it enters by.
Interval = tuple[Any, Any, Any]
_WHOLE_SEGMENT = 0.0, 1.0, float(NO_FACE)


@inline
def _clip(interval: Interval, start_height: Floats, end_height: Floats, face: Floats) -> Interval:
    """Keep the part behind a plane, given the heights of the segment's ends above it."""
    enter, leave, entry_face = interval
    descent = start_height - end_height
    crossing = start_height / descent  # NaN within the plane, which cuts nothing
    later = (descent >= 0) & (crossing > enter)
    sooner = (descent < 0) & (crossing < leave)
    return where(later, crossing, enter), where(sooner, crossing, leave), where(later, face, entry_face)


@inline
def _clip_caps(start: Vectors, end: Vectors, underside: Floats, roof: Floats, face: Floats) -> Interval:
    interval = _clip(_WHOLE_SEGMENT, -start[2] - underside, -end[2] - underside, face)
    return _clip(interval, start[2] - roof, end[2] - roof, face + 1)


@inline
def _wall_of(leaves: Table, side: int) -> tuple[Floats, Floats, Floats]:
    return (
        load_fan(leaves, side + SIDE_X),
        load_fan(leaves, side + SIDE_Y),
        load_fan(leaves, side + SIDE_OFFSET),
    )


@inline
def _height_over_wall(point: Any, x: Floats, y: Floats, offset: Floats) -> Floats:
    """Explicit fused operations round alike with and without the hierarchy."""
    height: Floats = multiply_add(x, point[0], multiply_add(y, point[1], -offset))
    return height


@inline
def _clip_wall(
    interval: Interval, start: Vectors, end: Vectors, x: Floats, y: Floats, offset: Floats, face: Floats
) -> Interval:
    return _clip(interval, _height_over_wall(start, x, y, offset), _height_over_wall(end, x, y, offset), face)


@inline
def _is_hit_before(interval: Interval, fraction: Floats | float) -> Mask:
    return (interval[0] <= interval[1]) & (interval[0] < fraction)


@pasted
def try_every_piece(start: Vectors, end: Vectors, solids: Solids) -> tuple[Floats, Floats]:
    """All the segments of a packet against one piece at a time, and the ground. Gives fraction and face."""
    faces = solids.faces
    nearest, nearest_face = splat(1.0), splat(NO_FACE)
    for piece in range(len(solids.first_face) - 1):
        first = solids.first_face[piece]
        interval = _clip_caps(
            start, end, splat(faces[OFFSET, first]), splat(faces[OFFSET, first + 1]), splat(first)
        )
        for face in range(first + 2, solids.first_face[piece + 1]):
            x, y = splat(faces[NORMAL_X, face]), splat(faces[NORMAL_Y, face])
            interval = _clip_wall(interval, start, end, x, y, splat(faces[OFFSET, face]), splat(face))
        closer = _is_hit_before(interval, nearest)
        nearest, nearest_face = where(closer, interval[0], nearest), where(closer, interval[2], nearest_face)
    if solids.has_flat_ground:
        level = faces[OFFSET, GROUND_FACE]
        interval = _clip(_WHOLE_SEGMENT, start[2] - level, end[2] - level, splat(GROUND_FACE))
        closer = _is_hit_before(interval, nearest)
        nearest, nearest_face = where(closer, interval[0], nearest), where(closer, interval[2], nearest_face)
    return nearest, nearest_face


@inline
def nearest_lane(fractions: Floats, faces: Floats) -> tuple[float, float]:
    """A tie goes to the face listed first."""
    nearest = least_lane(fractions)
    return nearest, least_lane(where(fractions == nearest, faces, math.inf))


@inline
def try_pieces(leaves: Table, first: int, last: int, start: Any, end: Any) -> tuple[Floats, Floats]:
    """One segment against the pieces of a leaf."""
    underside, roof = load_fan(leaves, first + SIDE_OFFSET), load_fan(leaves, first + SIDE_ROWS + SIDE_OFFSET)
    interval = _clip_caps(start, end, underside, roof, load_fan(leaves, first + SIDE_FACE))
    for side in range(first + 2 * SIDE_ROWS, last, SIDE_ROWS):
        x, y, offset = _wall_of(leaves, side)
        interval = _clip_wall(interval, start, end, x, y, offset, load_fan(leaves, side + SIDE_FACE))
    return where(_is_hit_before(interval, 1.0), interval[0], 1.0), interval[2]
