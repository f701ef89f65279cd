"""What a vertex does to a path that leaves it in a given direction."""

import math
from typing import NamedTuple

from mcpt.kernel.optics.layers import distance_to_boundary, is_layered, layer_at, rate_in
from mcpt.kernel.optics.lobes import cosine_lobe, pattern_density, phase_value_and_density
from mcpt.kernel.optics.surfaces import Shares, depend_on_angle, is_smooth, shares
from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.fastmath import TINY
from mcpt.kernel.simd.lanes import (
    Floats,
    Mask,
    Vectors,
    any_lane,
    load,
    load_vectors,
    maximum,
    minimum,
    splat,
    sqrt,
    where,
)
from mcpt.kernel.simd.vectors import dot, versine_between
from mcpt.kernel.wave import (
    AXIS,
    DIFFUSE,
    EXPONENT,
    IN_AIR,
    MIRROR_CHANCE,
    NORMAL,
    ORIGIN,
    PATCH_DENSITY,
    SURFACE,
    Packet,
)
from mcpt.kernel.world import CEILING, STRAY_ODDS, WIDEST_DEFLECTION, End, Medium, Table, World

_GRAZING = 1e-12  # a cosine


class Turn(NamedTuple):
    value: Floats  # energy per steradian
    density: Floats  # with which an unguided walk draws the direction
    reverse_density: Floats  # with which a walk from the other terminal would draw the way back
    reverse_odds: Floats  # of that walk's passing this vertex, against this one's
    join_odds: Floats  # of a join's passing this vertex, against a walk's
    area_odds: Floats  # the density with which a join draws this point, over the root of both cosines


class Reflector(NamedTuple):
    normal: Vectors
    mirrored: Vectors  # the direction of arrival, mirrored
    surface: Floats
    diffuse_fraction: Floats
    exponent: Floats
    mirror_chance: Floats
    patch_density: Floats


class Optics(NamedTuple):
    """What a turn needs to know of the world."""

    medium: Medium
    surfaces: Table
    link_range: float


@inline
def optics_of(world: World) -> Optics:
    return Optics(world.medium, world.solids.surfaces, world.link_range)


@inline
def either(is_first: Mask, first: Turn, second: Turn) -> Turn:
    return Turn(
        where(is_first, first.value, second.value),
        where(is_first, first.density, second.density),
        where(is_first, first.reverse_density, second.reverse_density),
        where(is_first, first.reverse_odds, second.reverse_odds),
        where(is_first, first.join_odds, second.join_odds),
        where(is_first, first.area_odds, second.area_odds),
    )


@inline
def at_terminal(density: Floats) -> Turn:
    return Turn(density, density, density, splat(1.0), splat(0.0), splat(0.0))


@inline
def peak_share(medium: Medium, layer: Floats, versine: Floats, phase: Floats) -> Floats:
    """How much of the phase function's value belongs to the diffraction peak."""
    above = maximum(1 - rate_in(medium, CEILING, layer) / phase, 0.0)
    return where(versine < WIDEST_DEFLECTION, above, 0.0)


@inline
def _strays_from_layer(medium: Medium, height: Floats, before: Floats, after: Floats, length: float) -> Mask:
    """Whether a change of climb may lead into other layers than a chord of that length, as joins go by."""
    steeper = maximum(abs(before), abs(after))
    return (abs(after - before) > 0.5 * steeper) & (distance_to_boundary(medium, height) < steeper * length)


@inline
def in_air(medium: Medium, height: Floats, incoming: Vectors, outgoing: Vectors, link_range: float) -> Turn:
    layer = layer_at(medium, height)
    value, density = phase_value_and_density(medium, layer, incoming, outgoing)
    join_odds = splat(0.0)
    if medium.peak_width:
        join_odds = peak_share(medium, layer, versine_between(incoming, outgoing), value)
        if is_layered(medium):
            strays = _strays_from_layer(medium, height, incoming[2], outgoing[2], link_range)
            join_odds = where(strays, join_odds * rate_in(medium, STRAY_ODDS, layer), join_odds)
    return Turn(value, density, density, splat(1.0), join_odds, splat(0.0))


@inline
def _lobe(face: Reflector, outgoing: Vectors, cosines: Floats, surfaces: Table) -> Floats:
    versine = versine_between(face.mirrored, outgoing)
    lobe, folds = cosine_lobe(versine, face.exponent), is_smooth(surfaces, face.surface)
    if any_lane(folds):
        lobe += where(folds, cosine_lobe(versine + 2 * cosines, face.exponent), 0.0)
    return lobe


@inline
def on_surface(face: Reflector, outgoing: Vectors, surfaces: Table, against_light: bool) -> Turn:
    """Per unit of the albedo at arrival. The lobe has no cosine, as in the paper, so it is not reciprocal."""
    cos_in = maximum(dot(face.normal, face.mirrored), _GRAZING)
    cos_out = dot(face.normal, outgoing)
    is_above, cos_out = cos_out > 0, maximum(cos_out, _GRAZING)
    arriving = leaving = Shares(splat(1.0), face.diffuse_fraction, splat(1.0))
    if depend_on_angle(surfaces):
        arriving, leaving = shares(surfaces, face.surface, cos_in), shares(surfaces, face.surface, cos_out)
    matt_in, matt_out = arriving.diffuse_fraction * (1 / math.pi), leaving.diffuse_fraction * (1 / math.pi)
    specular_in = specular_out = splat(0.0)
    if any_lane(minimum(arriving.diffuse_fraction, leaving.diffuse_fraction) < 1):
        lobe = _lobe(face, outgoing, cos_in * cos_out, surfaces)
        specular_in, specular_out = (
            (1 - arriving.diffuse_fraction) * lobe,
            (1 - leaving.diffuse_fraction) * lobe,
        )
    density, reverse_density = matt_in * cos_out + specular_in, matt_out * cos_in + specular_out
    value = matt_in * cos_out * leaving.exit_factor + specular_in
    if against_light:
        value = matt_out * cos_in * arriving.exit_factor + specular_out
        value *= (cos_out / cos_in) * (leaving.albedo / (arriving.albedo + TINY))
    specular = specular_in + specular_out
    return Turn(
        where(is_above, value, 0.0),
        density,
        reverse_density,
        minimum((reverse_density * (cos_out / cos_in) + TINY) / (density + TINY), 1 / _GRAZING),
        face.mirror_chance * specular / (specular + matt_in + matt_out + TINY),
        face.patch_density / sqrt(cos_in * cos_out),
    )


@inline
def at_event(packet: Packet, outgoing: Vectors, optics: Optics, against_light: bool) -> Turn:
    axis, kind = load_vectors(packet, AXIS), load(packet, DIFFUSE)
    is_in_air, turn = kind == IN_AIR, at_terminal(splat(0.0))
    if any_lane(kind >= 0):
        face = Reflector(
            load_vectors(packet, NORMAL),
            axis,
            load(packet, SURFACE),
            where(kind >= 0, kind, 1.0),
            load(packet, EXPONENT),
            load(packet, MIRROR_CHANCE),
            load(packet, PATCH_DENSITY),
        )
        turn = on_surface(face, outgoing, optics.surfaces, against_light)
    if any_lane(is_in_air):
        scattered = in_air(optics.medium, load(packet, ORIGIN + 2), axis, outgoing, optics.link_range)
        turn = either(is_in_air, scattered, turn)
    return turn


@inline
def at_vertex(packet: Packet, outgoing: Vectors, end: End, optics: Optics, against_light: bool) -> Turn:
    """At an event, or at the terminal `end`."""
    turn, is_terminal = at_event(packet, outgoing, optics, against_light), load(packet, DIFFUSE) < IN_AIR
    if any_lane(is_terminal):
        density = pattern_density(end, versine_between(load_vectors(packet, AXIS), outgoing))
        turn = either(is_terminal, at_terminal(density), turn)
    return turn
