"""The skyline about a terminal. Its rays that pass above it need no search.

A skyline holds, per sector of bearing, a slope that no solid there reaches. Edges near the terminal
are taken one by one, and far ones by their boxes in the hierarchy.
"""

from typing import Any

import numpy as np

from mcpt.simd.compiling import inline, stage
from mcpt.simd.fastmath import TINY
from mcpt.simd.lanes import (
    Floats,
    Mask,
    Vectors,
    any_lane,
    gather,
    lane_bits,
    lane_of,
    load_fan,
    local_floats,
    lowest_bit,
    maximum,
    minimum,
    sqrt,
    to_ints,
    where,
)
from mcpt.simd.vectors import Triple, dot, spread
from mcpt.transport.geometry.pieces import height_over_wall, wall_of
from mcpt.transport.geometry.triangles import height_over
from mcpt.transport.world import (
    BOX_HIGH,
    BOX_LOW,
    MOST_PENDING,
    NO_FACE,
    NODE_ROWS,
    PLANE_NORMAL,
    SIDE_FACE,
    SIDE_OFFSET,
    SIDE_ROWS,
    TRIANGLE_FACE,
    Solids,
    Table,
)

_SECTORS = 256  # the place that it is seen from follows them
_BLUR, _ROUNDING = 2e-3, 2.0**-19  # metres, and a share of the coordinates; both are generous
_LOW, _SMALL = 0.2, 0.3  # a box under this slope, or under this share of its distance, is not opened

Flat = tuple[Floats, Floats]  # points on the map, from the terminal


def no_skylines() -> Table:
    """Room for both terminals'."""
    return np.full((2, _SECTORS + 3), np.nan, np.float32)


@inline
def _sector(x: Floats, y: Floats) -> Floats:
    """A bearing that is cheaper than the angle, and rises with it."""
    share = x / (abs(x) + abs(y) + TINY)
    return where(y < 0, 3 + share, 1 - share) * (_SECTORS / 4)


@inline
def _flat(table: Table, row: int, place: Triple) -> Flat:
    return load_fan(table, row) - place[0], load_fan(table, row + 1) - place[1]


@stage
def _add_edges(skyline: Table, a: Flat, b: Flat, height: Floats, distance: Floats, least_blur: float) -> None:
    """Those with a positive height, at that distance or more. One close by may hide any bearing."""
    blur = least_blur + _ROUNDING * (abs(a[0]) + abs(a[1]) + abs(b[0]) + abs(b[1]))
    start, end = _sector(a[0], a[1]), _sector(b[0], b[1])
    low, high = minimum(start, end), maximum(start, end)
    wraps, margin = high - low > _SECTORS / 2, (_SECTORS / 2) * minimum(blur / distance, 1.0) + 0.1
    firsts = where(wraps, high, low) - margin + _SECTORS
    spans = where(wraps, low + _SECTORS - high, high - low) + 2 * margin + 2
    spans = where(distance > 20 * blur, spans, _SECTORS)
    slopes = height * (1 + _BLUR) / maximum(distance - blur, 1e-20)
    bits = lane_bits(height > 0)
    while bits:
        lane, bits = lowest_bit(bits), bits & (bits - 1)
        first, slope = int(lane_of(firsts, lane)), lane_of(slopes, lane)
        for sector in range(first, first + int(lane_of(spans, lane))):
            own = skyline[sector & _SECTORS - 1]
            skyline[sector & _SECTORS - 1] = slope if slope > own else own


@inline
def _distance_to(a: Flat, b: Flat) -> Floats:
    x, y = b[0] - a[0], b[1] - a[1]
    share = minimum(maximum(-(a[0] * x + a[1] * y) / (x * x + y * y), 0.0), 1.0)
    x, y = a[0] + x * share, a[1] + y * share
    return sqrt(x * x + y * y)


@inline
def _add_pieces(skyline: Table, solids: Solids, first: int, last: int, place: Triple, blur: float) -> bool:
    """By the walls that face the terminal. Returns whether a piece is overhead."""
    height = load_fan(solids.leaves, first + SIDE_ROWS + SIDE_OFFSET) - place[2] + blur
    is_overhead = height > 0
    for side in range(first + 2 * SIDE_ROWS, last, SIDE_ROWS):
        x, y, offset = wall_of(solids.leaves, side)
        outside = height_over_wall(place, x, y, offset)
        is_overhead &= outside < blur
        is_seen = (outside > -blur) & (load_fan(solids.leaves, side + SIDE_FACE) > NO_FACE)
        a, b = _flat(solids.walls, side, place), _flat(solids.walls, side + 2, place)
        _add_edges(skyline, a, b, where(is_seen, height, 0.0), _distance_to(a, b), blur)
    return any_lane(is_overhead)


@inline
def _add_triangles(skyline: Table, leaves: Table, first: int, place: Triple, blur: float) -> bool:
    """Returns whether one is overhead."""
    upward = load_fan(leaves, first + PLANE_NORMAL + 2)
    is_overhead, is_real = abs(upward) > 0, load_fan(leaves, first + TRIANGLE_FACE) > NO_FACE
    for corner in range(3):
        row, following = first + 3 * corner, first + 3 * ((corner + 1) % 3)
        a, b = _flat(leaves, row, place), _flat(leaves, following, place)
        height = maximum(load_fan(leaves, row + 2), load_fan(leaves, following + 2)) - place[2] + blur
        _add_edges(skyline, a, b, where(is_real, height, 0.0), _distance_to(a, b), blur)
        is_overhead &= (a[0] * b[1] - a[1] * b[0]) * upward >= 0
    return any_lane(is_overhead & (height_over(leaves, first, place) / upward < blur))


@inline
def _add_far_boxes(skyline: Table, nodes: Table, row: int, place: Triple, blur: float) -> int:
    """By their diagonals. Returns the others that rise above the terminal, as bits."""
    low, high = _flat(nodes, row + BOX_LOW, place), _flat(nodes, row + BOX_HIGH, place)
    height = load_fan(nodes, row + BOX_HIGH + 2) - place[2] + blur
    x, y = maximum(maximum(low[0], -high[0]), 0.0), maximum(maximum(low[1], -high[1]), 0.0)
    distance, size = sqrt(x * x + y * y), maximum(high[0] - low[0], high[1] - low[1])
    is_far = (height < _LOW * distance) | (size < _SMALL * distance)
    _add_edges(skyline, low, high, where(is_far, height, 0.0), distance, blur)
    _add_edges(skyline, (low[0], high[1]), (high[0], low[1]), where(is_far, height, 0.0), distance, blur)
    return lane_bits((height > 0) & ~is_far)


@stage
def fit_skyline(skyline: Table, solids: Solids, position: Triple) -> None:
    """Unless it is of that place already."""
    place: Any = np.float32(position[0]), np.float32(position[1]), np.float32(position[2])
    if place == _place_of(skyline):
        return
    for sector in range(_SECTORS):
        skyline[sector] = 0
    skyline[_SECTORS], skyline[_SECTORS + 1], skyline[_SECTORS + 2] = place
    blur = _BLUR + _ROUNDING * (abs(place[0]) + abs(place[1]) + abs(place[2]))
    children, pending, is_covered = local_floats(MOST_PENDING), 1, False
    children[0] = 0
    while pending and not is_covered:
        pending -= 1
        child = int(children[pending])
        if child >= 0:
            bits = _add_far_boxes(skyline, solids.nodes, child * NODE_ROWS, place, blur)
            while bits:
                children[pending] = solids.children[child, lowest_bit(bits)]
                pending, bits = pending + 1, bits & (bits - 1)
        elif ~child < solids.piece_leaves:
            first, last = solids.first_row[~child], solids.first_row[~child + 1]
            is_covered = _add_pieces(skyline, solids, first, last, place, blur)
        else:
            is_covered = _add_triangles(skyline, solids.leaves, solids.first_row[~child], place, blur)
    for sector in range(_SECTORS * is_covered):
        skyline[sector] = np.inf


@inline
def _place_of(skyline: Table) -> Triple:
    return skyline[_SECTORS], skyline[_SECTORS + 1], skyline[_SECTORS + 2]


@inline
def is_above(skyline: Table, start: Vectors, end: Vectors) -> Mask:
    """Which segments have an end at its place, and pass above it."""
    start, end = start - spread(_place_of(skyline)), end - spread(_place_of(skyline))
    leaves = dot(start, start) == 0
    is_there = leaves | (dot(end, end) == 0)
    if not any_lane(is_there):
        return is_there
    other = where(leaves, end, start)
    sector = minimum(maximum(_sector(other[0], other[1]), 0.0), _SECTORS - 1)
    distance = sqrt(other[0] * other[0] + other[1] * other[1] + 1e-12)
    return is_there & (other[2] > gather(skyline, to_ints(sector)) * distance)
