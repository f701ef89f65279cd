"""What a vertex does to a path that leaves it in a given direction."""

import math
from typing import NamedTuple

from mcpt.kernel.optics.layers import distance_to_boundary, is_layered, layer_at, rate_in
from mcpt.kernel.optics.lobes import cosine_lobe, pattern_pdf, phase_value_and_pdf
from mcpt.kernel.optics.surfaces import SurfaceAtAngle, at_angle, depend_on_angle, is_smooth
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
    AT_TERMINAL,
    AXIS,
    DIFFUSE_CHANCE,
    EXPONENT,
    IN_AIR,
    KIND,
    MIRROR_CHANCE,
    NORMAL,
    PATCH_PDF,
    POSITION,
    SURFACE,
    Packet,
    is_reflection,
)
from mcpt.kernel.world import CEILING, STRAY_ODDS, WIDEST_DEFLECTION, Medium, PackedTerminal, Table, World

_GRAZING = 1e-12  # a cosine


class Interaction(NamedTuple):
    """The value and the pdfs at one vertex, with their symbols in docs/theory.md."""

    value: Floats  # energy per steradian
    pdf: Floats  # q: with which an unguided subpath draws the direction
    reverse_pdf: Floats  # q~: with which a subpath from the other terminal would draw the way back
    reverse_odds: Floats  # rho: of that subpath's passing this vertex, against this one's
    connection_odds: Floats  # o: of a connection's passing this vertex, against a subpath's
    area_odds: Floats  # a: the pdf of this point on a patch, over the root of both cosines


class Reflector(NamedTuple):
    normal: Vectors
    mirrored: Vectors  # the direction of arrival, mirrored
    surface: Floats
    diffuse_fraction: Floats
    exponent: Floats
    mirror_chance: Floats
    patch_pdf: Floats


class Optics(NamedTuple):
    """What an interaction needs to know of the world."""

    medium: Medium
    surfaces: Table
    link_range: float


@inline
def optics_of(world: World) -> Optics:
    return Optics(world.medium, world.solids.surfaces, world.link_range)


@inline
def either(is_first: Mask, first: Interaction, second: Interaction) -> Interaction:
    return Interaction(
        where(is_first, first.value, second.value),
        where(is_first, first.pdf, second.pdf),
        where(is_first, first.reverse_pdf, second.reverse_pdf),
        where(is_first, first.reverse_odds, second.reverse_odds),
        where(is_first, first.connection_odds, second.connection_odds),
        where(is_first, first.area_odds, second.area_odds),
    )


@inline
def at_terminal(pdf: Floats) -> Interaction:
    return Interaction(pdf, pdf, pdf, splat(1.0), splat(0.0), splat(0.0))


@inline
def peak_fraction(medium: Medium, layer: Floats, versine: Floats, phase: Floats) -> Floats:
    """How much of the phase function's value belongs to the diffraction peak."""
    above = maximum(1 - rate_in(medium, CEILING, layer) / phase, 0.0)
    return where(versine < WIDEST_DEFLECTION, above, 0.0)


@inline
def _strays_from_layer(medium: Medium, height: Floats, before: Floats, after: Floats, length: float) -> Mask:
    """Whether a change of climb may lead into other layers than a connection's chord of that length."""
    steeper = maximum(abs(before), abs(after))
    return (abs(after - before) > 0.5 * steeper) & (distance_to_boundary(medium, height) < steeper * length)


@inline
def in_air(
    medium: Medium, height: Floats, incoming: Vectors, outgoing: Vectors, link_range: float
) -> Interaction:
    layer = layer_at(medium, height)
    value, pdf = phase_value_and_pdf(medium, layer, incoming, outgoing)
    connection_odds = splat(0.0)
    if medium.peak_width:
        connection_odds = peak_fraction(medium, layer, versine_between(incoming, outgoing), value)
        if is_layered(medium):
            strays = _strays_from_layer(medium, height, incoming[2], outgoing[2], link_range)
            connection_odds = where(
                strays, connection_odds * rate_in(medium, STRAY_ODDS, layer), connection_odds
            )
    return Interaction(value, pdf, pdf, splat(1.0), connection_odds, splat(0.0))


@inline
def lobe(face: Reflector, outgoing: Vectors, cosines: Floats, surfaces: Table) -> Floats:
    versine = versine_between(face.mirrored, outgoing)
    value, folds = cosine_lobe(versine, face.exponent), is_smooth(surfaces, face.surface)
    if any_lane(folds):
        value += where(folds, cosine_lobe(versine + 2 * cosines, face.exponent), 0.0)
    return value


@inline
def on_surface(face: Reflector, outgoing: Vectors, surfaces: Table, against_light: bool) -> Interaction:
    """Per unit of the albedo at arrival. The lobe has no cosine, as in the paper, so it is not reciprocal."""
    cos_in = maximum(dot(face.normal, face.mirrored), _GRAZING)
    cos_out = dot(face.normal, outgoing)
    is_above, cos_out = cos_out > 0, maximum(cos_out, _GRAZING)
    arriving = leaving = SurfaceAtAngle(splat(1.0), face.diffuse_fraction, splat(1.0))
    if depend_on_angle(surfaces):
        arriving, leaving = (
            at_angle(surfaces, face.surface, cos_in),
            at_angle(surfaces, face.surface, cos_out),
        )
    matt_in, matt_out = arriving.diffuse_fraction * (1 / math.pi), leaving.diffuse_fraction * (1 / math.pi)
    specular_in = specular_out = splat(0.0)
    if any_lane(minimum(arriving.diffuse_fraction, leaving.diffuse_fraction) < 1):
        in_lobe = lobe(face, outgoing, cos_in * cos_out, surfaces)
        specular_in, specular_out = (
            (1 - arriving.diffuse_fraction) * in_lobe,
            (1 - leaving.diffuse_fraction) * in_lobe,
        )
    pdf, reverse_pdf = matt_in * cos_out + specular_in, matt_out * cos_in + specular_out
    value = matt_in * cos_out * leaving.exit_factor + specular_in
    if against_light:
        value = matt_out * cos_in * arriving.exit_factor + specular_out
        value *= (cos_out / cos_in) * (leaving.albedo / (arriving.albedo + TINY))
    specular = specular_in + specular_out
    return Interaction(
        where(is_above, value, 0.0),
        pdf,
        reverse_pdf,
        minimum((reverse_pdf * (cos_out / cos_in) + TINY) / (pdf + TINY), 1 / _GRAZING),
        face.mirror_chance * specular / (specular + matt_in + matt_out + TINY),
        face.patch_pdf / sqrt(cos_in * cos_out),
    )


@inline
def at_event(packet: Packet, outgoing: Vectors, optics: Optics, against_light: bool) -> Interaction:
    """For the photons' vertices and a unit vector. `against_light` is true on the receiver's subpaths."""
    axis, reflects = load_vectors(packet, AXIS), is_reflection(packet)
    is_in_air, interaction = load(packet, KIND) == IN_AIR, at_terminal(splat(0.0))
    if any_lane(reflects):
        face = Reflector(
            load_vectors(packet, NORMAL),
            axis,
            load(packet, SURFACE),
            where(reflects, load(packet, DIFFUSE_CHANCE), 1.0),
            load(packet, EXPONENT),
            load(packet, MIRROR_CHANCE),
            load(packet, PATCH_PDF),
        )
        interaction = on_surface(face, outgoing, optics.surfaces, against_light)
    if any_lane(is_in_air):
        scattered = in_air(optics.medium, load(packet, POSITION + 2), axis, outgoing, optics.link_range)
        interaction = either(is_in_air, scattered, interaction)
    return interaction


@inline
def at_vertex(
    packet: Packet, outgoing: Vectors, end: PackedTerminal, optics: Optics, against_light: bool
) -> Interaction:
    """At an event, or at the terminal `end`."""
    interaction, is_terminal = (
        at_event(packet, outgoing, optics, against_light),
        load(packet, KIND) == AT_TERMINAL,
    )
    if any_lane(is_terminal):
        pdf = pattern_pdf(end, versine_between(load_vectors(packet, AXIS), outgoing))
        interaction = either(is_terminal, at_terminal(pdf), interaction)
    return interaction
