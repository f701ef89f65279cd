"""What a vertex does to a path that leaves it in a given direction."""

import math
from typing import NamedTuple

from mcpt.simd.compiling import inline
from mcpt.simd.fastmath import TINY
from mcpt.simd.lanes import (
    Floats,
    Mask,
    Vectors,
    any_lane,
    load,
    load_vectors,
    maximum,
    minimum,
    splat,
    where,
)
from mcpt.simd.vectors import dot, versine_between
from mcpt.transport.optics.layers import distance_to_boundary, is_layered, layer_at, rate_in
from mcpt.transport.optics.lobes import cosine_lobe, pattern_density, phase_value_and_density
from mcpt.transport.wave import AXIS, DIFFUSE, EXPONENT, IN_AIR, MIRROR_CHANCE, NORMAL, ORIGIN, Packet
from mcpt.transport.world import CEILING, STRAY_ODDS, WIDEST_DEFLECTION, End, Medium

_GRAZING = 1e-12  # a cosine


class Turn(NamedTuple):
    value: Floats  # energy per steradian
    density: Floats  # with which an unguided walk draws the direction
    reverse_density: Floats  # with which a walk from the other terminal would draw the way back
    reverse_odds: Floats  # of that walk's passing this vertex, against this one's
    join_odds: Floats  # of a join's passing this vertex, against a walk's


class Reflector(NamedTuple):
    normal: Vectors
    mirrored: Vectors  # the direction of arrival, mirrored
    diffuse_fraction: Floats
    exponent: Floats
    mirror_chance: Floats


@inline
def either(is_first: Mask, first: Turn, second: Turn) -> Turn:
    return Turn(
        where(is_first, first.value, second.value),
        where(is_first, first.density, second.density),
        where(is_first, first.reverse_density, second.reverse_density),
        where(is_first, first.reverse_odds, second.reverse_odds),
        where(is_first, first.join_odds, second.join_odds),
    )


@inline
def at_terminal(density: Floats) -> Turn:
    return Turn(density, density, density, splat(1.0), splat(0.0))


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
    return Turn(value, density, density, splat(1.0), join_odds)


@inline
def on_surface(surface: Reflector, outgoing: Vectors, against_light: bool) -> Turn:
    """The paper's pattern. Its specular term has no cosine, so it is not reciprocal."""
    cos_in = maximum(dot(surface.normal, surface.mirrored), _GRAZING)
    cos_out = dot(surface.normal, outgoing)
    is_above, cos_out = cos_out > 0, maximum(cos_out, _GRAZING)
    diffuse, specular = surface.diffuse_fraction * (1 / math.pi), splat(0.0)
    if any_lane(surface.diffuse_fraction < 1):
        lobe = cosine_lobe(versine_between(surface.mirrored, outgoing), surface.exponent)
        specular = (1 - surface.diffuse_fraction) * lobe
    density, reverse_density = diffuse * cos_out + specular, diffuse * cos_in + specular
    backward = reverse_density * (cos_out / cos_in)
    return Turn(
        where(is_above, backward if against_light else density, 0.0),
        density,
        reverse_density,
        minimum((backward + TINY) / (density + TINY), 1 / _GRAZING),
        surface.mirror_chance * specular / (specular + diffuse + TINY),
    )


@inline
def at_event(
    packet: Packet, outgoing: Vectors, medium: Medium, link_range: float, against_light: bool
) -> Turn:
    axis, kind = load_vectors(packet, AXIS), load(packet, DIFFUSE)
    is_in_air, turn = kind == IN_AIR, at_terminal(splat(0.0))
    if any_lane(kind >= 0):
        normal, chance = load_vectors(packet, NORMAL), load(packet, MIRROR_CHANCE)
        surface = Reflector(normal, axis, where(kind >= 0, kind, 1.0), load(packet, EXPONENT), chance)
        turn = on_surface(surface, outgoing, against_light)
    if any_lane(is_in_air):
        turn = either(is_in_air, in_air(medium, load(packet, ORIGIN + 2), axis, outgoing, link_range), turn)
    return turn


@inline
def at_vertex(
    packet: Packet, outgoing: Vectors, end: End, medium: Medium, link_range: float, against_light: bool
) -> Turn:
    """At an event, or at the terminal `end`."""
    turn, is_terminal = (
        at_event(packet, outgoing, medium, link_range, against_light),
        load(packet, DIFFUSE) < IN_AIR,
    )
    if any_lane(is_terminal):
        density = pattern_density(end, versine_between(load_vectors(packet, AXIS), outgoing))
        turn = either(is_terminal, at_terminal(density), turn)
    return turn
