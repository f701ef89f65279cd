"""The first solid along a segment."""

from typing import NamedTuple

import numpy as np

from mcpt.kernel.geometry import grids
from mcpt.kernel.geometry.pieces import nearest_lane, try_every_piece, try_pieces
from mcpt.kernel.geometry.triangles import shear_of, try_triangles
from mcpt.kernel.simd.compiling import inline, pasted, stage, unit
from mcpt.kernel.simd.lanes import (
    Floats,
    any_lane,
    lane_bits,
    lane_of,
    load,
    load_fan,
    load_vectors,
    local_floats,
    lowest_bit,
    maximum,
    minimum,
    store,
    where,
)
from mcpt.kernel.wave import (
    DIRECTION,
    HIT_FACE,
    HIT_FRACTION,
    POSITION,
    REACH,
    SCORE,
    TARGET,
    WEIGHT,
    Packet,
    Wave,
)
from mcpt.kernel.world import BOX_HIGH, BOX_LOW, MOST_PENDING, NO_FACE, NODE_ROWS, Solids, Table

FAR = 1e12  # metres; stands for infinity
_WORK_PER_DESCENT, _WORK_PER_FACE = 4.0, 0.02

_ZERO, _ONE, _EAGER = map(np.float32, (0, 1, 1 - 2.0**-20))


class _Slab(NamedTuple):
    """A segment on one axis."""

    start: float
    inverse: float  # of its run
    eager_inverse: float  # a little less, so that rounding never makes it late to enter a box
    near: int  # the rows of a box's two sides
    far: int


@inline
def _slab(packet: Packet, lane: int, origin: int, axis: int) -> _Slab:
    start = packet[origin + axis, lane]
    inverse = _ONE / (packet[TARGET + axis, lane] - start)
    near = BOX_HIGH if inverse < 0 else BOX_LOW
    return _Slab(start, inverse, inverse * _EAGER, near + axis, BOX_LOW + BOX_HIGH - near + axis)


@inline
def _crossings(nodes: Table, row: int, slab: _Slab) -> tuple[Floats, Floats]:
    return (
        (load_fan(nodes, row + slab.near) - slab.start) * slab.eager_inverse,
        (load_fan(nodes, row + slab.far) - slab.start) * slab.inverse,
    )


@inline
def _boxes_met(
    nodes: Table, row: int, slabs: tuple[_Slab, _Slab, _Slab], nearest: float
) -> tuple[int, Floats]:
    """As bits, and where each is entered. A NaN, from a ray within a side's plane, is passed over."""
    x, y = _crossings(nodes, row, slabs[0]), _crossings(nodes, row, slabs[1])
    z = _crossings(nodes, row, slabs[2])
    enter = maximum(maximum(x[0], y[0]), maximum(z[0], 0.0))
    return lane_bits(enter <= minimum(minimum(x[1], y[1]), minimum(z[1], nearest))), enter


@pasted
def _descend(packet: Packet, lane: int, origin: int, any_will_do: bool, solids: Solids) -> None:
    """One segment through the hierarchy, nearest box first."""
    slabs = _slab(packet, lane, origin, 0), _slab(packet, lane, origin, 1), _slab(packet, lane, origin, 2)
    start = slabs[0].start, slabs[1].start, slabs[2].start
    end = packet[TARGET, lane], packet[TARGET + 1, lane], packet[TARGET + 2, lane]
    nearest, nearest_face = packet[HIT_FRACTION, lane], packet[HIT_FACE, lane]
    children, entries = local_floats(MOST_PENDING), local_floats(MOST_PENDING)
    child, pending = solids.roots[0], len(solids.roots) - 1
    for place in range(pending):
        children[place], entries[place] = solids.roots[place + 1], 0.0
    while True:
        if child >= 0:
            bits, enter = _boxes_met(solids.nodes, child * NODE_ROWS, slabs, nearest)
            if bits:
                own, floor, box = solids.children[np.uint64(child)], pending, lowest_bit(bits)
                child, entry, bits = int(own[np.uint64(box)]), lane_of(enter, box), bits & (bits - 1)
                while bits:
                    box, place = lowest_bit(bits), pending
                    other, later = int(own[np.uint64(box)]), lane_of(enter, box)
                    if later < entry:
                        child, other, entry, later = other, child, later, entry
                    while place > floor and entries[place - 1] < later:
                        children[place], entries[place] = children[place - 1], entries[place - 1]
                        place -= 1
                    children[place], entries[place] = other, later
                    pending, bits = pending + 1, bits & (bits - 1)
                continue
        elif ~child >= solids.terrain.first_leaf:
            shear = shear_of(packet, lane, origin)
            for is_upper in range(2):
                fractions, places = grids.try_strip(solids.terrain, ~child, is_upper, shear, start, end)
                if any_lane(fractions < nearest):
                    nearest, in_strip = nearest_lane(fractions, places)
                    nearest_face = np.float32(grids.note_hit(packet, lane, solids.terrain, ~child, in_strip))
            if any_will_do and nearest < 1:
                break
        else:
            first = solids.first_row[np.uint64(~child)]
            if ~child < solids.piece_leaves:
                fractions, faces = try_pieces(solids.leaves, first, solids.first_row[~child + 1], start, end)
            else:
                fractions, faces = try_triangles(
                    solids.leaves, first, shear_of(packet, lane, origin), start, end
                )
            if any_lane((fractions <= nearest) & (fractions < 1)):
                if any_will_do:
                    nearest = _ZERO  # only that there is a hit counts
                    break
                fraction, face = nearest_lane(fractions, faces)
                if fraction < nearest or face < nearest_face:
                    nearest, nearest_face = fraction, face
        while pending and entries[pending - 1] > nearest:
            pending -= 1
        if not pending:
            break
        pending -= 1
        child = int(children[pending])
    packet[HIT_FRACTION, lane], packet[HIT_FACE, lane] = nearest, nearest_face


@unit
def find_hits(wave: Wave, origin: int, wanted: int, any_will_do: bool, solids: Solids) -> None:
    """From the rows `origin` to TARGET, for the photons whose row `wanted` is positive."""
    for index in range(len(wave)):
        packet = wave[index]
        is_wanted = load(packet, wanted) > 0
        if not any_lane(is_wanted):
            store(packet, HIT_FRACTION, 1.0)
            store(packet, HIT_FACE, NO_FACE)
            continue
        start, end = load_vectors(packet, origin), load_vectors(packet, TARGET)
        nearest, face = try_every_piece(start, end, solids)
        store(packet, HIT_FRACTION, nearest)
        store(packet, HIT_FACE, face)
        if len(solids.nodes):
            is_open = (nearest == 1) if any_will_do else (nearest >= 0)
            bits = lane_bits(is_wanted & is_open & (minimum(start[2], end[2]) <= solids.top))
            while bits:
                _descend(packet, lowest_bit(bits), origin, any_will_do, solids)
                bits &= bits - 1


@inline
def is_empty(solids: Solids) -> bool:
    return len(solids.first_face) == 1 and not solids.has_flat_ground and not len(solids.nodes)


@stage
def cast_rays(wave: Wave, solids: Solids) -> None:
    if is_empty(solids):
        for index in range(len(wave)):
            store(wave[index], REACH, FAR)
            store(wave[index], HIT_FACE, NO_FACE)
        return
    for index in range(len(wave)):
        packet = wave[index]
        store(packet, TARGET, load_vectors(packet, POSITION) + load_vectors(packet, DIRECTION) * FAR)
    find_hits(wave, POSITION, WEIGHT, False, solids)
    for index in range(len(wave)):
        packet = wave[index]
        store(packet, REACH, load(packet, HIT_FRACTION) * FAR)


@stage
def drop_shadowed_scores(wave: Wave, origin: int, solids: Solids) -> None:
    """Zero the score where something stands between the rows `origin` and TARGET."""
    if is_empty(solids):
        return
    find_hits(wave, origin, SCORE, True, solids)
    for index in range(len(wave)):
        packet = wave[index]
        store(packet, SCORE, where(load(packet, HIT_FRACTION) < 1, 0.0, load(packet, SCORE)))


@inline
def work_per_ray(solids: Solids) -> float:
    """Roughly what a search costs, in flights through empty air."""
    return _WORK_PER_DESCENT if len(solids.nodes) else _WORK_PER_FACE * solids.first_face[-1]
