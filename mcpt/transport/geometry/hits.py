"""The first solid along a segment."""

import numpy as np

from mcpt.simd.compiling import FAN, inline, stage
from mcpt.simd.lanes import (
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
from mcpt.transport.geometry.pieces import nearest_lane, try_every_piece, try_pieces
from mcpt.transport.geometry.skyline import is_above
from mcpt.transport.geometry.triangles import shear_of, try_triangles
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
from mcpt.transport.world import BOX_HIGH, BOX_LOW, CHILD, MOST_LEVELS, NO_FACE, NODE_ROWS, Solids

FAR = 1e12  # metres; stands for infinity

_STACK = FAN * MOST_LEVELS
_ONE = np.float32(1)


@inline
def _slab(packet: Packet, lane: int, origin: int, axis: int) -> tuple[float, float, int, int]:
    """A ray's start and inverse run on an axis, and the rows of a box's near and far side."""
    start = packet[origin + axis, lane]
    inverse = _ONE / (packet[TARGET + axis, lane] - start)
    near = BOX_HIGH if inverse < 0 else BOX_LOW
    return start, inverse, near + axis, BOX_LOW + BOX_HIGH - near + axis


@inline
def _descend(packet: Packet, lane: int, origin: int, any_will_do: bool, solids: Solids) -> None:
    """One segment through the hierarchy, nearest box first."""
    x, y, z = _slab(packet, lane, origin, 0), _slab(packet, lane, origin, 1), _slab(packet, lane, origin, 2)
    start = x[0], y[0], z[0]
    end = packet[TARGET, lane], packet[TARGET + 1, lane], packet[TARGET + 2, lane]
    nearest, nearest_face = packet[HIT_FRACTION, lane], packet[HIT_FACE, lane]
    nodes, children, entries = solids.nodes, local_floats(_STACK), local_floats(_STACK)
    children[0], entries[0], pending = 0, 0, 1
    is_sorted = not any_will_do and not 0 < z[1] < 2 * min(abs(x[1]), abs(y[1]))  # steep rays mostly escape
    while pending:
        pending -= 1
        if entries[pending] > nearest:
            continue
        child = int(children[pending])
        if child < 0:
            first, last = solids.first_row[~child], solids.first_row[~child + 1]
            if ~child < solids.piece_leaves:
                fractions, faces = try_pieces(solids.leaves, first, last, start, end)
            else:
                fractions, faces = try_triangles(
                    solids.leaves, first, shear_of(packet, lane, origin), start, end
                )
            if any_lane((fractions <= nearest) & (fractions < 1)):
                fraction, face = nearest_lane(fractions, faces)
                if fraction < nearest or face < nearest_face:
                    nearest, nearest_face = fraction, face
                if any_will_do:
                    break
            continue
        floor, row = pending, child * NODE_ROWS
        # A NaN, from a ray within a side's plane, is passed over.
        enter = maximum((load_fan(nodes, row + x[2]) - x[0]) * x[1], 0.0)
        enter = maximum((load_fan(nodes, row + y[2]) - y[0]) * y[1], enter)
        enter = maximum((load_fan(nodes, row + z[2]) - z[0]) * z[1], enter) * (1 - 2.0**-20)
        leave = minimum((load_fan(nodes, row + x[3]) - x[0]) * x[1], nearest)
        leave = minimum((load_fan(nodes, row + y[3]) - y[0]) * y[1], leave)
        leave = minimum((load_fan(nodes, row + z[3]) - z[0]) * z[1], leave)
        bits = lane_bits(enter <= leave)
        while bits:
            box, place = lowest_bit(bits), pending
            entry = lane_of(enter, box)
            while is_sorted and place > floor and entries[place - 1] < entry:
                children[place], entries[place] = children[place - 1], entries[place - 1]
                place -= 1
            children[place], entries[place] = lane_of(load_fan(nodes, row + CHILD), box), entry
            pending, bits = pending + 1, bits & (bits - 1)
    packet[HIT_FRACTION, lane], packet[HIT_FACE, lane] = nearest, nearest_face


@stage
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
            for side in range(2):
                is_open &= ~is_above(solids.skylines[side], start, end)
            bits = lane_bits(is_wanted & is_open & (minimum(start[2], end[2]) <= solids.top))
            while bits:
                _descend(packet, lowest_bit(bits), origin, any_will_do, solids)
                bits &= bits - 1


@inline
def is_empty(solids: Solids) -> bool:
    return len(solids.first_face) == 1 and not solids.has_ground and not len(solids.nodes)


@stage
def cast_rays(wave: Wave, ray: int, solids: Solids) -> None:
    if is_empty(solids):
        for index in range(len(wave)):
            store(wave[index], ray + REACH, FAR)
            store(wave[index], ray + FACE, NO_FACE)
        return
    for index in range(len(wave)):
        packet = wave[index]
        store(
            packet, TARGET, load_vectors(packet, ray + ORIGIN) + load_vectors(packet, ray + DIRECTION) * FAR
        )
    find_hits(wave, ray + ORIGIN, WEIGHT, False, solids)
    for index in range(len(wave)):
        packet = wave[index]
        store(packet, ray + REACH, load(packet, HIT_FRACTION) * FAR)
        store(packet, ray + FACE, load(packet, HIT_FACE))


@stage
def drop_shadowed_scores(wave: Wave, origin: int, solids: Solids) -> None:
    """Zero the score where something stands between the rows `origin` and TARGET."""
    if is_empty(solids):
        return
    find_hits(wave, origin, SCORE, True, solids)
    for index in range(len(wave)):
        packet = wave[index]
        store(packet, SCORE, where(load(packet, HIT_FRACTION) < 1, 0.0, load(packet, SCORE)))
