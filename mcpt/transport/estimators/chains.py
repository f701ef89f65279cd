"""The chain of mirrors by which a join goes, and the straight legs between them.

A join runs against the light, from the receiver's walk to the transmitter's. Each leg is a packet with
the rows below. Photons with a shorter chain than their packet's longest have legs of no length left.
"""

from typing import NamedTuple

import numpy as np

from mcpt.simd.compiling import inline, stage
from mcpt.simd.lanes import (
    Floats,
    Vectors,
    any_lane,
    gather,
    load,
    load_vectors,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    to_ints,
    vector,
    where,
)
from mcpt.simd.vectors import deflected, direction_and_distance, dot, mirrored
from mcpt.transport import guides, uniforms
from mcpt.transport.guides import Guide
from mcpt.transport.optics.lobes import glint_lobe, sample_glint_lobe
from mcpt.transport.strata import RECEIVER
from mcpt.transport.wave import PIVOT, PIVOT_AXIS, Packet, Wave
from mcpt.transport.world import MIRROR_EXPONENT, MIRROR_SURFACE, NORMAL_X, OFFSET, Table

MOST_LEGS = 128  # a longer chain would be drawn less than once in 1e9 joins

MIRROR = 0  # at which the leg ends; 0 for the last
CHAIN_CELL = 1  # of the guide, by which that was chosen
PLANE_NORMAL, PLANE_OFFSET = 2, 5
AIM = 6  # the image of the join's goal, in this mirror and those after it
START, CHORD, LENGTH = 9, 12, 15
REMAINING = 16  # the length of the later legs
BEND = 17  # what deflections add to the direction of the next leg's chord
# The rest is filled in by bridges.py.
DRAWN_ABOUT, LAUNCH_OFFSET, HEADING, STRETCH, PROPOSED_DEPTH, LAST_SEGMENT = 20, 23, 26, 29, 30, 31
SURFACE, LOBE_WIDTH = 32, 33  # of the mirror; the width is a versine
LEG_ROWS = 34

_NARROWEST = 1e-11  # a versine that single precision still resolves
_BEND_BLUR = 0.005  # of a bend's square; it widens the aim, as the layout is only nearly right


class Chord(NamedTuple):
    direction: Vectors
    length: Floats
    end: Vectors
    spreading: Floats  # the inverse square of the length, over the density per area of a drawn end


@inline
def _of_mirror(mirrors: Table, row: int, mirror: Floats) -> Floats:
    return gather(mirrors[row], to_ints(mirror))


@inline
def chain_stream(key: np.uint64, packet: int) -> np.uint64:
    return uniforms.subkey(key, packet)


@stage
def draw_chain(legs: Wave, mirrors: Table, guide: Guide, stream: np.uint64) -> tuple[int, Floats]:
    """Returns the number of legs, and the chance of each photon's chain."""
    mirror, chance = splat(0.0), splat(1.0)
    goes_on = chance > 0
    for number in range(len(legs)):
        leg = legs[number]
        cell = splat(guides.NO_CELL)
        if mirrors.shape[1] > 1:
            choice = guides.choose(guide, mirror + guides.CHAIN_ROWS, uniforms.independent(stream, number))
            cell = where(goes_on, choice.cell, cell)
            mirror, chance = (
                where(goes_on, choice.option, 0.0),
                where(goes_on, chance * choice.chance, chance),
            )
        store(leg, MIRROR, mirror)
        store(leg, CHAIN_CELL, cell)
        store(leg, BEND, vector(0.0, 0.0, 0.0))
        store(leg, LENGTH, 0.0)
        store(leg, REMAINING, 0.0)
        goes_on = mirror > 0
        if not any_lane(goes_on):
            return number + 1, chance
        for axis in range(3):
            store(leg, PLANE_NORMAL + axis, _of_mirror(mirrors, NORMAL_X + axis, mirror))
        store(leg, PLANE_OFFSET, _of_mirror(mirrors, OFFSET, mirror))
        store(leg, SURFACE, _of_mirror(mirrors, MIRROR_SURFACE, mirror))
        store(leg, LOBE_WIDTH, 1 / (_of_mirror(mirrors, MIRROR_EXPONENT, mirror) + 1))
    return len(legs), chance


@inline
def _height_over(leg: Packet, point: Vectors) -> Floats:
    return dot(load_vectors(leg, PLANE_NORMAL), point) - load(leg, PLANE_OFFSET)


@inline
def _image(leg: Packet, point: Vectors) -> Vectors:
    """No mirror has no normal, and leaves the point where it is."""
    return point - load_vectors(leg, PLANE_NORMAL) * (2 * _height_over(leg, point))


@inline
def _lever(leg: Packet, goal: Vectors) -> Floats:
    """The length from a leg's mirror to the goal, over which its bend acts.

    The bend moves the point of reflection, and at a grazing angle by far. With the heights h and g of the
    leg's start and of the goal, the whole length D and the bend's slope b, the lever x solves
    (h + g + b x) x = (g + b x) D.
    """
    h, g = _height_over(leg, load_vectors(leg, START)), _height_over(leg, goal)
    whole = load(leg, LENGTH) + load(leg, REMAINING)
    rise = -dot(load_vectors(leg, PLANE_NORMAL), load_vectors(leg, BEND)) * whole
    root = sqrt((g + rise - h) * (g + rise - h) + 4 * h * g)
    lever = 2 * whole * g / (h + g - rise + root)
    return where((lever > 0) & (lever < whole), lever, load(leg, REMAINING))


@stage
def lay_out(legs: Wave, start: Vectors, goal: Vectors) -> None:
    """Where the legs would run if the mirrors were perfect and endless."""
    last = len(legs) - 1
    store(legs[last], AIM, goal)
    for number in range(last - 1, -1, -1):
        leg = legs[number]
        goal = _image(leg, goal - load_vectors(leg, BEND) * _lever(leg, goal))
        store(leg, AIM, goal)
    for number in range(len(legs)):
        leg = legs[number]
        chord, whole = direction_and_distance(start, load_vectors(leg, AIM))
        length = whole
        if number < last:
            to_plane = -_height_over(leg, start) / dot(load_vectors(leg, PLANE_NORMAL), chord)
            length = where(load(leg, MIRROR) > 0, minimum(maximum(to_plane, 0.0), whole), whole)
        store(leg, START, start)
        store(leg, CHORD, chord)
        store(leg, LENGTH, length)
        store(leg, REMAINING, whole - length)
        start += chord * length


@inline
def _aim(legs: Wave, number: int, start: Vectors, arrival: Vectors) -> tuple[Vectors, Floats]:
    """The direction from which the later mirrors can send a leg to its goal, and the versine of leeway."""
    blur = splat(0.0)
    for later in range(number, len(legs) - 1):
        bend, lever = load_vectors(legs[later], BEND), load(legs[later], REMAINING)
        blur += lever * lever * (load(legs[later], LOBE_WIDTH) + _BEND_BLUR * dot(bend, bend))
    axis, whole = direction_and_distance(start, load_vectors(legs[number], AIM))
    width = blur / (whole * whole) + _NARROWEST
    if number == 0:
        return axis, width
    # The lobe of the mirror that the leg leaves also has its say.
    before = legs[number - 1]
    onward = mirrored(arrival, load_vectors(before, PLANE_NORMAL)) - load_vectors(legs[number], LAUNCH_OFFSET)
    pull = width / (width + load(before, LOBE_WIDTH))
    axis += (onward - axis) * pull
    return axis * (1 / sqrt(dot(axis, axis))), pull * load(before, LOBE_WIDTH)


@inline
def draw_chord(legs: Wave, number: int, start: Vectors, arrival: Vectors, stream: np.uint64) -> Chord:
    """Of a leg, from where the last one ended: to a point drawn on its mirror, or to the goal."""
    leg, goal = legs[number], load_vectors(legs[len(legs) - 1], AIM)
    direction, length = direction_and_distance(start, goal)
    if number == len(legs) - 1:
        return Chord(direction, length, goal, 1 / (length * length))
    axis, width = _aim(legs, number, start, arrival)
    versine = sample_glint_lobe(uniforms.independent(stream, 2 * number), width)
    drawn = deflected(axis, versine, uniforms.independent(stream, 2 * number + 1))
    descent = -dot(load_vectors(leg, PLANE_NORMAL), drawn)
    to_plane, has_mirror = _height_over(leg, start) / descent, load(leg, MIRROR) > 0
    spreading = where(to_plane > 0, 1 / (glint_lobe(versine, width) * abs(descent)), 0.0)
    return Chord(
        where(has_mirror, drawn, direction),
        where(has_mirror, to_plane, length),
        where(has_mirror, start + drawn * to_plane, goal),
        where(has_mirror, spreading, 1 / (length * length)),
    )


@stage
def pivot_on_images(wave: Wave, side: int, legs: Wave, mirrors: Table, guide: Guide, key: np.uint64) -> None:
    """Let each photon see the far terminal in the chain by which its join with this key will go."""
    for index in range(len(wave)):
        packet = wave[index]
        count, _ = draw_chain(legs, mirrors, guide, chain_stream(key, index))
        position, axis = load_vectors(packet, PIVOT), load_vectors(packet, PIVOT_AXIS)
        for number in range(count - 1):
            leg = legs[count - 2 - number if side == RECEIVER else number]
            position, axis = _image(leg, position), mirrored(axis, load_vectors(leg, PLANE_NORMAL))
        store(packet, PIVOT, position)
        store(packet, PIVOT_AXIS, axis)
