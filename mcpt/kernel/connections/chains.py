"""The chain of mirrors and patches by which a connection goes, and the straight legs between them.

A connection runs against the light, from the receiver's subpath to the transmitter's. Each leg is a packet
with the rows below. Photons with a shorter chain than their packet's longest have legs of no length left.
"""

from typing import NamedTuple

import numpy as np

from mcpt.kernel import guides, uniforms
from mcpt.kernel.connections import patches
from mcpt.kernel.connections.patches import Chances, of_patch, vector_of_patch
from mcpt.kernel.geometry.faces import SurfacePoint
from mcpt.kernel.guides import Choice, GuideTable
from mcpt.kernel.optics.lobes import glint_lobe, sample_glint_lobe
from mcpt.kernel.optics.surfaces import of_surface
from mcpt.kernel.rows import Rows
from mcpt.kernel.settings import RECEIVER
from mcpt.kernel.simd.compiling import inline, pasted, stage, unit
from mcpt.kernel.simd.lanes import (
    Floats,
    Mask,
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
    to_floats,
    to_ints,
    vector,
    where,
)
from mcpt.kernel.simd.vectors import deflected, direction_and_distance, dot, mirrored
from mcpt.kernel.wave import FAR_AXIS, FAR_POSITION, Packet, Wave
from mcpt.kernel.world import (
    AIMED_FRACTION,
    CHANCE,
    MIRROR_EXPONENT,
    MIRROR_SURFACE,
    NORMAL_X,
    OFFSET,
    PATCH_CENTRE,
    PATCH_CHANCE,
    PATCH_NORMAL,
    PATCH_SURFACE,
    SPECULAR_EXPONENT,
    Glints,
    Table,
    World,
)

MOST_LEGS = 128  # a longer chain would be drawn less than once in 1e9 connections

_rows = Rows()
MIRROR = _rows.one()  # at which the leg ends: the number of a listed one, 0 for the last leg, or one of these
AIMED_AT_PATCH, DRAWN_ON_PATCH = guides.OPTIONS, guides.OPTIONS + 1
CHAIN_CELL = _rows.one()  # of the guide, by which that was chosen
PLANE_NORMAL, PLANE_OFFSET = _rows.vector(), _rows.one()
AIM = _rows.vector()  # the next point drawn on a patch, or else the goal, as seen in the mirrors up to there
START, CHORD, LENGTH = _rows.vector(), _rows.vector(), _rows.one()
REMAINING = _rows.one()  # the length of the later legs
SURFACE, LOBE_WIDTH = _rows.one(), _rows.one()  # of the mirror; the width is a versine
PATCH = _rows.one()
# The rest is filled in by bridges.py.
BEND = _rows.vector()  # what deflections add to the direction of the next leg's chord
MISS = _rows.one()  # the versine by which the layout misses the mirror's lobe
DRAWN_ABOUT = _rows.vector()  # the first direction of the crooked line, as it was drawn
HEADING = _rows.vector()  # from that line's start to its end
LAST_WAY = _rows.vector()  # its last direction
LAUNCH_OFFSET = _rows.vector()  # its first direction less the chord's, once it has been fitted to the leg
STRETCH = _rows.one()  # the crooked line's length over the chord's
PROPOSED_DEPTH = _rows.one()  # the mean number of deflections that were proposed
LAST_SEGMENT = _rows.one()
LEG_ROWS = _rows.count

_NARROWEST = 1e-11  # a versine that single precision still resolves
_SKIMMING = 1e-4  # a sine
_NO_LOBE = 1e6  # the width of a lobe that is not to steer the next leg


class Route(NamedTuple):
    """What kind of chain to draw."""

    patches: int  # with listed mirrors before, between and after them
    is_between_terminals: bool


class Chord(NamedTuple):
    direction: Vectors
    length: Floats
    end: Vectors
    spreading: Floats  # the inverse square of the length, over the pdf per area of a drawn end


@inline
def _of_mirror(mirrors: Table, row: int, mirror: Floats) -> Floats:
    return gather(mirrors[row], to_ints(mirror))


@inline
def chain_stream(key: np.uint64, packet: int) -> np.uint64:
    return uniforms.subkey(key, packet)


@inline
def connections_reflect(world: World) -> bool:
    return world.mirrors.shape[1] > 1 or len(world.patches.sides) > 0


@inline
def chances_at(world: World, mirror: Floats, landed: SurfacePoint) -> Chances:
    """Of all the ways in which a connection may reflect at a point, which lies on that listed mirror."""
    on_patches = patches.chances_on(world.patches, landed.side, landed.point)
    return Chances(on_patches.by_aim + _of_mirror(world.mirrors, CHANCE, mirror), on_patches.by_area)


@inline
def own_chances(
    world: World, ends_at: Floats, patch: Floats, mirror: Floats, landed: SurfacePoint
) -> Chances:
    """Of the one way in which a leg was drawn. Both are 0 if it has landed on another face."""
    by_aim = where(ends_at == mirror, _of_mirror(world.mirrors, CHANCE, mirror), 0.0)
    is_at_patch = ends_at >= AIMED_AT_PATCH
    if not any_lane(is_at_patch):
        return Chances(by_aim, splat(0.0))
    number = to_ints(where(is_at_patch, patch, 0.0))
    is_on_it = gather(world.patches.sides, number) == landed.side
    own = patches.chances_of(world.patches, number, landed.point)
    return Chances(
        where(is_on_it & (ends_at == AIMED_AT_PATCH), own.by_aim, by_aim),
        where(is_on_it & (ends_at == DRAWN_ON_PATCH), own.by_area, 0.0),
    )


@inline
def _end_at_mirror(leg: Packet, mirrors: Table, mirror: Floats) -> None:
    for axis in range(3):
        store(leg, PLANE_NORMAL + axis, _of_mirror(mirrors, NORMAL_X + axis, mirror))
    store(leg, PLANE_OFFSET, _of_mirror(mirrors, OFFSET, mirror))
    store(leg, SURFACE, _of_mirror(mirrors, MIRROR_SURFACE, mirror))
    store(leg, LOBE_WIDTH, 1 / (_of_mirror(mirrors, MIRROR_EXPONENT, mirror) + 1))


@pasted
def _end_at_patch(leg: Packet, does: Mask, world: World, u: Vectors, u_kind: Floats) -> Floats:
    """Returns the chance of what is drawn; for a point on the patch, per square metre."""
    own = world.patches
    patch = patches.choose(own, u[2])
    point, pdf = patches.draw_point(own, patch, u[0], u[1])
    normal, surface = vector_of_patch(own, PATCH_NORMAL, patch), of_patch(own, PATCH_SURFACE, patch)
    aimed_fraction = of_patch(own, AIMED_FRACTION, patch)
    is_aimed = u_kind < aimed_fraction
    width = where(is_aimed, 1 / (of_surface(world.solids.surfaces, SPECULAR_EXPONENT, surface) + 1), _NO_LOBE)
    offset = dot(normal, vector_of_patch(own, PATCH_CENTRE, patch))
    store(leg, MIRROR, where(does, where(is_aimed, AIMED_AT_PATCH, DRAWN_ON_PATCH), load(leg, MIRROR)))
    store(leg, PLANE_NORMAL, where(does, normal, load_vectors(leg, PLANE_NORMAL)))
    store(leg, PLANE_OFFSET, where(does, offset, load(leg, PLANE_OFFSET)))
    store(leg, SURFACE, where(does, surface, load(leg, SURFACE)))
    store(leg, LOBE_WIDTH, where(does, width, load(leg, LOBE_WIDTH)))
    store(leg, PATCH, to_floats(patch))
    store(leg, AIM, point)
    chance = of_patch(own, PATCH_CHANCE, patch) * where(is_aimed, aimed_fraction, (1 - aimed_fraction) * pdf)
    return where(does, chance, 1.0)


@inline
def _by_glints(
    glints: Glints, node: Floats, guided: Choice, guide: GuideTable, u: Floats, is_first: bool
) -> tuple[Choice, Floats]:
    """The next mirror and node. The guide chooses the first mirror, and any outside the tree."""
    own = guides.choose(GuideTable(glints.starts, guide.second_moments), node, u)
    is_in_tree = node > 0
    option = where(is_in_tree, own.option, guided.option)
    choice = Choice(
        option,
        where(is_in_tree, guides.NO_CELL, guided.cell),
        where(is_in_tree, own.chance, guided.chance),
        u,
    )
    following = gather(glints.following, to_ints(node * guides.OPTIONS + option))
    return choice, following if is_first else where(is_in_tree, following, 0.0)


@unit
def draw_chain(
    legs: Wave, world: World, guide: GuideTable, stream: np.uint64, route: Route, even: Vectors
) -> tuple[int, Floats]:
    """`even` holds three uniform numbers for the first patch. Returns the number of legs, and the chances."""
    by_patches, node = route.patches, splat(0.0)
    follows_glints = route.is_between_terminals and not by_patches and len(world.glints.starts) > 0
    chance, patches_left = splat(1.0), splat(by_patches)
    goes_on, row = chance > 0, splat(guides.BESIDE_PATCH_ROW if by_patches else guides.MIRROR_ROWS)
    for number in range(len(legs)):
        leg, mirror, cell = legs[number], splat(0.0), splat(guides.NO_CELL)
        if world.mirrors.shape[1] > 1:
            u_mirror = uniforms.independent(stream, number)
            choice = guides.choose(guide, row, u_mirror)
            if follows_glints:
                choice, node = _by_glints(world.glints, node, choice, guide, u_mirror, number == 0)
            mirror, cell = where(goes_on, choice.option, mirror), where(goes_on, choice.cell, cell)
            chance *= where(goes_on, choice.chance, 1.0)
        store(leg, MIRROR, mirror)
        store(leg, CHAIN_CELL, cell)
        store(leg, BEND, vector(0.0, 0.0, 0.0))
        store(leg, LAUNCH_OFFSET, vector(0.0, 0.0, 0.0))
        for blank in LENGTH, REMAINING, MISS:
            store(leg, blank, 0.0)
        is_at_patch = goes_on & (mirror == 0) & (patches_left > 0)
        goes_on = is_at_patch | (mirror > 0)
        if not any_lane(goes_on):
            return number + 1, chance
        _end_at_mirror(leg, world.mirrors, mirror)
        if any_lane(is_at_patch):
            own = uniforms.spare_key(stream, number)
            u = vector(
                uniforms.independent(own, 0), uniforms.independent(own, 1), uniforms.independent(own, 2)
            )
            u = where(patches_left == by_patches, even, u)
            chance *= _end_at_patch(leg, is_at_patch, world, u, uniforms.independent(own, 3))
            patches_left -= where(is_at_patch, 1.0, 0.0)
        row = where(is_at_patch, guides.BESIDE_PATCH_ROW, mirror + guides.MIRROR_ROWS)
    return len(legs), chance


@inline
def _is_aimed(leg: Packet) -> Mask:
    """Whether the leg ends at a mirror, on which its point is yet to be drawn."""
    return (load(leg, MIRROR) > 0) & (load(leg, MIRROR) < DRAWN_ON_PATCH)


@inline
def _height_over(leg: Packet, point: Vectors) -> Floats:
    return dot(load_vectors(leg, PLANE_NORMAL), point) - load(leg, PLANE_OFFSET)


@inline
def _image(leg: Packet, point: Vectors) -> Vectors:
    """The point as seen in the leg's mirror. A leg without one has a normal of 0, and leaves it in place."""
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
        store(leg, REMAINING, _lever(leg, goal))
        goal = _image(leg, goal - load_vectors(leg, BEND) * load(leg, REMAINING))
        goal = where(load(leg, MIRROR) == DRAWN_ON_PATCH, load_vectors(leg, AIM), goal)
        store(leg, AIM, goal)
    for number in range(len(legs)):
        leg = legs[number]
        chord, whole = direction_and_distance(start, load_vectors(leg, AIM))
        length = whole
        if number < last:
            to_plane = -_height_over(leg, start) / dot(load_vectors(leg, PLANE_NORMAL), chord)
            # A chord that skims the mirror meets it anywhere, by rounding. The lever says where.
            lever = load(leg, REMAINING)
            to_plane = where(
                (lever > 0) & (_height_over(leg, start) < _SKIMMING * (whole - lever)),
                whole - lever,
                to_plane,
            )
            length = where(_is_aimed(leg), minimum(maximum(to_plane, 0.0), whole), whole)
        store(leg, START, start)
        store(leg, CHORD, chord)
        store(leg, LENGTH, length)
        store(leg, REMAINING, whole - length)
        start += chord * length


@inline
def _aim(legs: Wave, number: int, start: Vectors, arrival: Vectors) -> tuple[Vectors, Floats]:
    """The direction from which the later mirrors can send a leg to its goal, and the versine of leeway."""
    blur, counts = splat(0.0), _is_aimed(legs[number])
    for later in range(number, len(legs) - 1):
        lever = load(legs[later], REMAINING)
        counts &= _is_aimed(legs[later])
        width = load(legs[later], LOBE_WIDTH) + load(legs[later], MISS)
        blur += where(counts, lever * lever * width, 0.0)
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
def _flattening(leg: Packet, after: Packet, descent: Floats) -> Floats:
    """By how much to narrow the aim across the mirror, where deflections make a chord flatter than the next.

    The same small turn then moves the point of reflection much farther along the mirror.
    """
    length, lever = load(leg, LENGTH), load(leg, REMAINING)
    rise = dot(load_vectors(leg, PLANE_NORMAL), load_vectors(after, CHORD))
    factor = descent * (length + lever) / (descent * lever + rise * length)
    return where((descent > 0) & (rise > 2 * descent) & (lever > 0), maximum(factor, descent), 1.0)


@inline
def draw_chord(legs: Wave, number: int, start: Vectors, arrival: Vectors, stream: np.uint64) -> Chord:
    """Of a leg, from where the last one ended: to a point drawn on its mirror, or straight to its aim."""
    leg = legs[number]
    goal, has_mirror = load_vectors(leg, AIM), _is_aimed(leg)
    direction, length = direction_and_distance(start, goal)
    if number == len(legs) - 1 or not any_lane(has_mirror):
        return Chord(direction, length, goal, 1 / (length * length))
    axis, width = _aim(legs, number, start, arrival)
    versine = sample_glint_lobe(uniforms.independent(stream, 2 * number), width)
    drawn = deflected(axis, versine, uniforms.independent(stream, 2 * number + 1))
    normal, height = load_vectors(leg, PLANE_NORMAL), _height_over(leg, start)
    descent = -dot(normal, drawn)
    level, flattened, factor = drawn + normal * descent, descent, splat(1.0)
    if number == 0:  # only the first leg starts just where it was laid out
        laid_out = height / load(leg, LENGTH)
        factor = _flattening(leg, legs[1], laid_out)
        flattened = where(factor < 1, laid_out + factor * (descent + dot(normal, axis)), descent)
    size = sqrt(dot(level, level) + flattened * flattened)
    drawn, to_plane = (level - normal * flattened) * (1 / size), height / flattened * size
    # The mirror's area per solid angle drawn, over the squared distance.
    per_solid_angle = abs(descent + factor * dot(level, level) / flattened) / (size * size)
    spreading = where(to_plane > 0, per_solid_angle / glint_lobe(versine, width), 0.0)
    return Chord(
        where(has_mirror, drawn, direction),
        where(has_mirror, to_plane, length),
        where(has_mirror, start + drawn * to_plane, goal),
        where(has_mirror, spreading, 1 / (length * length)),
    )


@stage
def aim_at_images(wave: Wave, side: int, legs: Wave, world: World, guide: GuideTable, key: np.uint64) -> None:
    """Let each photon see the far terminal in the chain by which its connection with this key will go."""
    for index in range(len(wave)):
        packet = wave[index]
        position, axis = load_vectors(packet, FAR_POSITION), load_vectors(packet, FAR_AXIS)
        count, _ = draw_chain(
            legs, world, guide, chain_stream(key, index), Route(0, False), vector(0.0, 0.0, 0.0)
        )
        for number in range(count - 1):
            leg = legs[count - 2 - number if side == RECEIVER else number]
            position, axis = _image(leg, position), mirrored(axis, load_vectors(leg, PLANE_NORMAL))
        store(packet, FAR_POSITION, position)
        store(packet, FAR_AXIS, axis)
