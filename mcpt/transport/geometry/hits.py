"""The first solid along a segment. Solids are closed and convex, so touching ones never leak."""

import math

from mcpt.simd.compiling import LANES, inline, stage
from mcpt.simd.lanes import (
    Floats,
    Mask,
    Vectors,
    any_lane,
    least_lane,
    load,
    load_vectors,
    multiply_add,
    splat,
    store,
    to_ints,
    vector,
    where,
)
from mcpt.transport.wave import (
    DIRECTION,
    FACE,
    HIT_FACE,
    HIT_FRACTION,
    ORIGIN,
    REACH,
    SCORE,
    TARGET,
    WEIGHT,
    Packet,
    Wave,
)
from mcpt.transport.world import (
    GROUND_FACE,
    NO_FACE,
    NORMAL_X,
    NORMAL_Y,
    OFFSET,
    SIDE_FACE,
    SIDE_OFFSET,
    SIDE_X,
    SIDE_Y,
    Grid,
    Solids,
)

FAR = 1e12  # metres; stands for infinity

# The fractions of a segment at which it enters and leaves a solid, and the face that it enters by.
Span = tuple[Floats, Floats, Floats]


@inline
def _whole_segment() -> Span:
    return splat(0.0), splat(1.0), splat(NO_FACE)


@inline
def _clip(span: Span, start_height: Floats, end_height: Floats, face: Floats) -> Span:
    """Keep the part behind a plane, given the heights of the segment's ends above it."""
    enter, leave, entry_face = span
    descent = start_height - end_height
    crossing = start_height / descent  # NaN within the plane, which cuts nothing
    later = (descent >= 0) & (crossing > enter)
    sooner = (descent < 0) & (crossing < leave)
    return where(later, crossing, enter), where(sooner, crossing, leave), where(later, face, entry_face)


@inline
def _clip_caps(start: Vectors, end: Vectors, underside: Floats, roof: Floats, face: Floats) -> Span:
    span = _clip(_whole_segment(), -start[2] - underside, -end[2] - underside, face)
    return _clip(span, start[2] - roof, end[2] - roof, face + 1)


@inline
def _clip_wall(
    span: Span, start: Vectors, end: Vectors, x: Floats, y: Floats, offset: Floats, face: Floats
) -> Span:
    # Explicit fused operations round alike with and without the grid.
    start_height = multiply_add(x, start[0], multiply_add(y, start[1], -offset))
    end_height = multiply_add(x, end[0], multiply_add(y, end[1], -offset))
    return _clip(span, start_height, end_height, face)


@inline
def _is_hit(span: Span) -> Mask:
    return (span[0] <= span[1]) & (span[0] < 1)


@inline
def _try_every_piece(packet: Packet, start: Vectors, end: Vectors, solids: Solids) -> None:
    """All the rays of a packet against one piece at a time."""
    faces = solids.faces
    nearest, nearest_face = splat(1.0), splat(NO_FACE)
    for piece in range(len(solids.first_face) - 1):
        first = solids.first_face[piece]
        span = _clip_caps(
            start, end, splat(faces[OFFSET, first]), splat(faces[OFFSET, first + 1]), splat(first)
        )
        for face in range(first + 2, solids.first_face[piece + 1]):
            x, y = splat(faces[NORMAL_X, face]), splat(faces[NORMAL_Y, face])
            span = _clip_wall(span, start, end, x, y, splat(faces[OFFSET, face]), splat(face))
        closer = (span[0] <= span[1]) & (span[0] < nearest)
        nearest, nearest_face = where(closer, span[0], nearest), where(closer, span[2], nearest_face)
    store(packet, HIT_FRACTION, nearest)
    store(packet, HIT_FACE, nearest_face)


@inline
def _try_group(grid: Grid, group: int, start: Vectors, end: Vectors) -> tuple[float, float]:
    """One ray against all the pieces of a group. A tie goes to the piece listed first."""
    first = grid.first_side[group]
    underside, roof = grid.sides[first], grid.sides[first + 1]
    span = _clip_caps(
        start, end, load(underside, SIDE_OFFSET), load(roof, SIDE_OFFSET), load(underside, SIDE_FACE)
    )
    for index in range(first + 2, grid.first_side[group + 1]):
        side = grid.sides[index]
        x, y = load(side, SIDE_X), load(side, SIDE_Y)
        span = _clip_wall(span, start, end, x, y, load(side, SIDE_OFFSET), load(side, SIDE_FACE))
    fractions = where(_is_hit(span), span[0], 1.0)
    nearest = least_lane(fractions)
    return nearest, least_lane(where(fractions == nearest, span[2], math.inf))


@inline
def _within(start: float, step: float, low: float, high: float) -> tuple[float, float]:
    """The range of t for which start + t step lies between two bounds."""
    if step == 0:
        return (0.0, 1.0) if low <= start <= high else (1.0, 0.0)
    first, second = (low - start) / step, (high - start) / step
    return min(first, second), max(first, second)


@inline
def _walk_grid(packet: Packet, lane: int, origin: int, grid: Grid) -> None:
    """One ray through the cells that it crosses, nearest first."""
    x0, y0, z0 = packet[origin, lane], packet[origin + 1, lane], packet[origin + 2, lane]
    x1, y1, z1 = packet[TARGET, lane], packet[TARGET + 1, lane], packet[TARGET + 2, lane]
    per_cell = 1 / grid.cell_size
    x, y = (x0 - grid.corner[0]) * per_cell, (y0 - grid.corner[1]) * per_cell
    dx, dy = (x1 - grid.corner[0]) * per_cell - x, (y1 - grid.corner[1]) * per_cell - y
    dz = (z1 + 0.0) - z0
    columns, rows = grid.shape
    x_from, x_to = _within(x, dx, 0.0, columns)
    y_from, y_to = _within(y, dy, 0.0, rows)
    z_from, z_to = _within(z0, dz, grid.bottom, grid.top)
    now, last = max(x_from, y_from, z_from, 0.0), min(x_to, y_to, z_to, 1.0)
    if not now <= last:
        return
    column = min(max(int(x + now * dx), 0), columns - 1)
    row = min(max(int(y + now * dy), 0), rows - 1)
    start, end = vector(x0, y0, z0), vector(x1, y1, z1)
    nearest, nearest_face = 1.0, float(NO_FACE)
    while 0 <= column < columns and 0 <= row < rows:
        next_column = (column + (dx > 0) - x) / dx if dx else math.inf
        next_row = (row + (dy > 0) - y) / dy if dy else math.inf
        until = min(next_column, next_row, last)
        cell = column * rows + row
        if z0 + min(now * dz, until * dz) <= grid.cell_top[cell]:
            for group in range(grid.first_group[cell], grid.first_group[cell + 1]):
                fraction, face = _try_group(grid, group, start, end)
                if fraction < nearest or (fraction == nearest and face < nearest_face):
                    nearest, nearest_face = fraction, face
        if until >= last or nearest < until:
            break
        now = until
        if next_column < next_row:
            column += 1 if dx > 0 else -1
        else:
            row += 1 if dy > 0 else -1
    packet[HIT_FRACTION, lane], packet[HIT_FACE, lane] = nearest, nearest_face


@stage
def find_first_hits(wave: Wave, origin: int, wanted: int, solids: Solids) -> None:
    """From the rows `origin` to TARGET, for the photons whose row `wanted` is positive."""
    for index in range(len(wave)):
        packet = wave[index]
        store(packet, HIT_FRACTION, 1.0)
        store(packet, HIT_FACE, NO_FACE)
        if not any_lane(load(packet, wanted) > 0):
            continue
        start, end = load_vectors(packet, origin), load_vectors(packet, TARGET)
        if solids.grid.cell_top.size:
            for lane in range(LANES):
                if packet[wanted, lane] > 0:
                    _walk_grid(packet, lane, origin, solids.grid)
        else:
            _try_every_piece(packet, start, end, solids)
        if solids.has_ground:
            level = solids.faces[OFFSET, GROUND_FACE]
            span = _clip(_whole_segment(), start[2] - level, end[2] - level, splat(GROUND_FACE))
            closer = _is_hit(span) & (span[0] < load(packet, HIT_FRACTION))
            store(packet, HIT_FRACTION, where(closer, span[0], load(packet, HIT_FRACTION)))
            store(packet, HIT_FACE, where(closer, span[2], load(packet, HIT_FACE)))


@inline
def _is_empty(solids: Solids) -> bool:
    return len(solids.first_face) == 1 and not solids.has_ground


@stage
def cast_rays(wave: Wave, ray: int, solids: Solids) -> None:
    if _is_empty(solids):
        for index in range(len(wave)):
            store(wave[index], ray + REACH, FAR)
            store(wave[index], ray + FACE, to_ints(splat(NO_FACE)))
        return
    for index in range(len(wave)):
        packet = wave[index]
        store(
            packet, TARGET, load_vectors(packet, ray + ORIGIN) + load_vectors(packet, ray + DIRECTION) * FAR
        )
    find_first_hits(wave, ray + ORIGIN, WEIGHT, solids)
    for index in range(len(wave)):
        packet = wave[index]
        store(packet, ray + REACH, load(packet, HIT_FRACTION) * FAR)
        store(packet, ray + FACE, to_ints(load(packet, HIT_FACE)))


@stage
def drop_shadowed_scores(wave: Wave, origin: int, solids: Solids) -> None:
    """Zero the score where something stands between the rows `origin` and TARGET."""
    if _is_empty(solids):
        return
    find_first_hits(wave, origin, SCORE, solids)
    for index in range(len(wave)):
        packet = wave[index]
        store(packet, SCORE, where(load(packet, HIT_FRACTION) < 1, 0.0, load(packet, SCORE)))
