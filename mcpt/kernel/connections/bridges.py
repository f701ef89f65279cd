"""Gives the legs of a connection their deflections by the diffraction peak.

The deflections are drawn from the peak, and the crooked line is later turned and stretched until
it spans its leg (equation 10 of docs/theory.md).
"""

import math

import numpy as np

from mcpt.kernel import uniforms
from mcpt.kernel.connections.chains import (
    BEND,
    CHORD,
    DRAWN_ABOUT,
    HEADING,
    LAST_SEGMENT,
    LAST_WAY,
    LAUNCH_OFFSET,
    LENGTH,
    MIRROR,
    MISS,
    PLANE_NORMAL,
    PROPOSED_DEPTH,
    REMAINING,
    START,
    STRETCH,
)
from mcpt.kernel.connections.segments import FRACTION, PROPOSED, WAY
from mcpt.kernel.optics.layers import crossing, depth_along, distance_at_depth, is_layered, layer_at, rate_in
from mcpt.kernel.optics.tables import sample_table
from mcpt.kernel.simd.compiling import inline, pasted, stage
from mcpt.kernel.simd.fastmath import log
from mcpt.kernel.simd.lanes import (
    Floats,
    Vectors,
    any_lane,
    load,
    load_vectors,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    where,
)
from mcpt.kernel.simd.vectors import deflected, dot, mirrored, versine_between
from mcpt.kernel.wave import Packet, Wave
from mcpt.kernel.world import DEFLECTION_RATE, Medium

_HALO_FRACTION = 0.1  # more would even out the weights near a boundary, and roughen them elsewhere
# Of a mean leg. Deflections may make a leg far longer than it was laid out, so a short one proposes more.
_SHORTEST_LEG = 0.5


@inline
def _rotated(direction: Vectors, old: Vectors, new: Vectors) -> Vectors:
    """By the least rotation that takes one unit vector to another."""
    both = old + new
    return direction - both * (dot(both, direction) / (1 + dot(old, new))) + new * (2 * dot(old, direction))


@inline
def _along(way: Vectors, leg: Packet, chord: Vectors) -> Vectors:
    """A direction as drawn, once its leg's line has been turned to run along a chord."""
    drawn_about = load_vectors(leg, DRAWN_ABOUT)
    return _rotated(_rotated(way, load_vectors(leg, HEADING), drawn_about), drawn_about, chord)


@inline
def way_of(segment: Packet, leg: Packet, chord: Vectors) -> Vectors:
    return _along(load_vectors(segment, WAY), leg, chord)


@inline
def _halo(medium: Medium, height: Floats, climb: Floats, length: Floats) -> tuple[Floats, Floats, float]:
    """Its start and end along a chord, and its rate. It covers the densest layer and as much on each side.

    A crooked line leaves that layer sooner or later than its chord does, and may be deflected until then.
    """
    if not is_layered(medium):
        return splat(0.0), splat(0.0), 1.0
    enters, leaves = crossing(medium, medium.densest, height, climb, length)
    rate = _HALO_FRACTION * medium.layers[DEFLECTION_RATE, medium.densest]
    return maximum(2 * enters - leaves, 0.0), minimum(2 * leaves - enters, length), rate


@pasted
def _draw_line(leg: Packet, length: Floats, segments: Wave, medium: Medium, stream: np.uint64) -> int:
    """Deflections by the layers and by the halo. Returns the number of segments."""
    height, chord = load(leg, START + 2), load_vectors(leg, CHORD)
    depth = depth_along(medium, DEFLECTION_RATE, height, chord[2], length)
    halo_start, halo_end, halo_rate = _halo(medium, height, chord[2], length)
    next_depth = -log(uniforms.independent(stream, 0))
    next_in_halo = halo_start - log(uniforms.independent(stream, 1)) / halo_rate
    way, end, passed, count = chord, chord * 0.0, splat(0.0), 0
    while True:
        segment, count = segments[count], count + 1
        along = distance_at_depth(medium, DEFLECTION_RATE, height, chord[2], next_depth)
        along = where(next_depth < depth, along, math.inf)
        is_of_halo = (next_in_halo < halo_end) & (next_in_halo < along)
        along, deflects = where(is_of_halo, next_in_halo, along), is_of_halo | (next_depth < depth)
        until = where(deflects, minimum(along / length, 1.0), 1.0)
        store(segment, WAY, way)
        store(segment, FRACTION, until - passed)
        store(segment, PROPOSED, 0.0)
        end, passed = end + way * (until - passed), until
        if not any_lane(deflects) or count == len(segments):
            break
        layer = layer_at(medium, height + chord[2] * along)
        u = uniforms.independent(stream, 3 * count)
        versine, pdf = sample_table(medium.tables, layer + medium.layers.shape[1], u)
        rate = rate_in(medium, DEFLECTION_RATE, layer) + where(
            (along >= halo_start) & (along < halo_end), halo_rate, 0.0
        )
        store(segment, PROPOSED, where(deflects, rate * length * pdf, 0.0))
        way = where(deflects, deflected(way, versine, uniforms.independent(stream, 3 * count + 1)), way)
        wait = -log(uniforms.independent(stream, 3 * count + 2))
        next_depth += where(is_of_halo, 0.0, wait)
        next_in_halo += where(is_of_halo, wait / halo_rate, 0.0)
    stretch = 1 / sqrt(dot(end, end))
    store(leg, DRAWN_ABOUT, chord)
    store(leg, HEADING, end * stretch)
    # A line that has run out of room is past the order limit.
    store(leg, STRETCH, where(deflects, 0.0, stretch))
    store(leg, PROPOSED_DEPTH, depth + halo_rate * (halo_end - halo_start))
    store(leg, LAST_WAY, way)
    return count


@stage
def draw_deflections(legs: Wave, segments: Wave, medium: Medium, key: np.uint64) -> int:
    """For legs that have been laid out. Returns the number of segments."""
    used, shortest = 0, (load(legs[0], LENGTH) + load(legs[0], REMAINING)) * (_SHORTEST_LEG / len(legs))
    for number in range(len(legs)):
        leg, room = legs[number], segments[used : len(segments) - len(legs) + number + 1]
        length = maximum(load(leg, LENGTH), shortest)
        used += _draw_line(leg, length, room, medium, uniforms.subkey(key, number))
        shortest = where(load(leg, MIRROR) > 0, shortest, 0.0)
        store(leg, LAST_SEGMENT, used)
    return used


@stage
def find_bends(legs: Wave) -> None:
    """What the deflections add at each mirror as the legs now run, and by how much that layout misses."""
    for number in range(1, len(legs)):
        before, leg = legs[number - 1], legs[number]
        arriving, leaving = load_vectors(before, CHORD), load_vectors(leg, CHORD)
        normal, reflects = load_vectors(before, PLANE_NORMAL), load(before, MIRROR) > 0
        last_way = mirrored(_along(load_vectors(before, LAST_WAY), before, arriving), normal)
        first_way = _along(load_vectors(leg, DRAWN_ABOUT), leg, leaving)
        bend = (last_way - mirrored(arriving, normal)) - (first_way - leaving)
        store(leg, LAUNCH_OFFSET, first_way - leaving)
        store(before, BEND, where(reflects, bend, 0.0))
        store(before, MISS, versine_between(last_way, first_way))


@stage
def leave_straight(legs: Wave, segments: Wave) -> int:
    """The same for air without a peak."""
    for number in range(len(legs)):
        leg, segment = legs[number], segments[number]
        store(segment, FRACTION, 1.0)
        store(segment, PROPOSED, 0.0)
        store(leg, LAST_SEGMENT, number + 1)
        store(leg, STRETCH, 1.0)
        store(leg, PROPOSED_DEPTH, 0.0)
    return len(legs)
