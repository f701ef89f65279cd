"""Follows a connection along its legs and segments, and scores its path as if nothing stood in the way."""

from typing import NamedTuple

import numpy as np

from mcpt.kernel import mis, tallies
from mcpt.kernel.connections import bridges, chains
from mcpt.kernel.connections import segments as rows
from mcpt.kernel.connections.chains import Chord
from mcpt.kernel.optics import interactions
from mcpt.kernel.optics.interactions import Interaction, Reflector
from mcpt.kernel.optics.layers import depth_along, layer_at, rate_in
from mcpt.kernel.optics.surfaces import at_angle, of_surface
from mcpt.kernel.settings import KernelSettings
from mcpt.kernel.simd.compiling import inline, pasted
from mcpt.kernel.simd.fastmath import exp
from mcpt.kernel.simd.lanes import Floats, Mask, Vectors, load, load_vectors, splat, store, where
from mcpt.kernel.simd.vectors import dot, mirrored
from mcpt.kernel.wave import (
    DIRECTION,
    ORDER,
    PATH_COLUMN,
    PATH_LENGTH,
    POSITION,
    SCORE,
    TRAVELLED,
    Packet,
    Wave,
    is_reflection,
)
from mcpt.kernel.world import (
    EXTINCTION_RATE,
    REDUCED_RATE,
    SCATTERING_RATE,
    SPECULAR_EXPONENT,
    Medium,
    Table,
    World,
)


class Connection(NamedTuple):
    """A packet of connections, drawn."""

    rx: Packet  # the vertices of the receiver's subpaths, where the connections start and their scores go
    tx: Packet  # those of the transmitter's
    legs: Wave
    segments: Wave
    weight: Floats


class _Path(NamedTuple):
    """From the receiver to as far as the connection has come."""

    point: Vectors
    way: Vectors
    score: Floats
    length: Floats  # of the connection
    order: Floats


@inline
def _reflection(path: _Path, leg: Packet, way: Vectors, surfaces: Table) -> tuple[Interaction, Floats]:
    """By the mirror at the end of a leg: the interaction, and the other factors of the score."""
    number, normal = load(leg, chains.SURFACE), load_vectors(leg, chains.PLANE_NORMAL)
    cosine = -dot(normal, path.way)
    arriving = at_angle(surfaces, number, cosine)
    face = Reflector(
        normal,
        mirrored(path.way, normal),
        number,
        arriving.diffuse_fraction,
        of_surface(surfaces, SPECULAR_EXPONENT, number),
        splat(1.0),
        splat(1.0),
    )
    return interactions.on_surface(face, way, surfaces, True), where(
        cosine > 0, cosine * arriving.albedo, 0.0
    )


@inline
def _deflection(
    path: _Path, way: Vectors, proposed: Floats, length: Floats, medium: Medium, link_range: float
) -> tuple[Interaction, Floats]:
    rate = rate_in(medium, SCATTERING_RATE, layer_at(medium, path.point[2]))
    return interactions.in_air(medium, path.point[2], path.way, way, link_range), rate * length / proposed


@inline
def _note_end(segment: Packet, is_in_use: Mask, point: Vectors, chord: Chord, leg: Packet) -> Mask:
    """For the shadow rays. Returns which photons go on to another segment of the leg."""
    deflects = load(segment, rows.PROPOSED) > 0
    ends_at = where(deflects, rows.IN_THE_OPEN, load(leg, chains.MIRROR))
    store(segment, rows.PATCH, load(leg, chains.PATCH))
    store(segment, rows.END, where(deflects, point, chord.end))
    store(segment, rows.ENDS_AT, where(is_in_use, ends_at, rows.UNUSED))
    return is_in_use & deflects


@inline
def _either(is_first: Mask, first: _Path, second: _Path) -> _Path:
    return _Path(
        where(is_first, first.point, second.point),
        where(is_first, first.way, second.way),
        where(is_first, first.score, second.score),
        where(is_first, first.length, second.length),
        where(is_first, first.order, second.order),
    )


@pasted
def _finish(
    connection: Connection, path: _Path, arrives: Mask, world: World, settings: KernelSettings
) -> Interaction:
    rx, tx = connection.rx, connection.tx
    interaction = interactions.at_vertex(
        tx, -path.way, world.transmitter, interactions.optics_of(world), False
    )
    score = path.score * interaction.value
    has_reflection = (is_reflection(rx)) | (is_reflection(tx))
    has_reflection |= load(connection.legs[0], chains.MIRROR) > 0
    # The direct path is exact, and is added elsewhere.
    counts = arrives & (score > 0) & (path.order > 0) & (path.order <= settings.highest_order)
    store(rx, SCORE, where(counts, score, 0.0))
    store(rx, PATH_LENGTH, load(rx, TRAVELLED) + load(tx, TRAVELLED) + path.length)
    store(rx, PATH_COLUMN, tallies.column_of(path.order, has_reflection, settings.longest_subpath))
    return interaction


@pasted
def score_unshadowed(
    connection: Connection, world: World, settings: KernelSettings, stream: np.uint64
) -> Interaction:
    """The score still lacks its MIS weight. Returns the interaction at the transmitter's vertex."""
    legs, segments, medium, link_range = connection.legs, connection.segments, world.medium, world.link_range
    start, order = (
        load_vectors(connection.rx, POSITION),
        load(connection.rx, ORDER) + load(connection.tx, ORDER),
    )
    path = _Path(start, start, connection.weight, splat(0.0), order - 1)  # each segment adds one
    is_under_way, first = connection.weight > 0, 0
    for number in range(len(legs)):
        leg = legs[number]
        mirror, last = load(leg, chains.MIRROR), int(leg[chains.LAST_SEGMENT, 0])
        chord = chains.draw_chord(legs, number, path.point, path.way, stream)
        stretch = load(leg, chains.STRETCH)
        # The extinction is taken once per leg, with the depth that was proposed for the deflections.
        length, exponent = chord.length * stretch, load(leg, chains.PROPOSED_DEPTH)
        is_in_use = is_under_way
        for step in range(first, last):
            segment = segments[step]
            way = bridges.way_of(segment, leg, chord.direction) if last - first > 1 else chord.direction
            if step > first:
                proposed = load(segments[step - 1], rows.PROPOSED)
                interaction, factor = _deflection(path, way, proposed, length, medium, link_range)
            elif number > 0:
                interaction, factor = _reflection(path, legs[number - 1], way, world.solids.surfaces)
            else:
                store(connection.rx, DIRECTION, way)
                interaction = interactions.at_vertex(
                    connection.rx, way, world.receiver, interactions.optics_of(world), True
                )
                factor = splat(1.0)
            stride, height = load(segment, rows.FRACTION) * length, path.point[2]
            exponent -= depth_along(medium, EXTINCTION_RATE, height, way[2], stride)
            store(segment, rows.WAY, way)
            rows.store_interaction(segment, interaction)
            store(segment, rows.LENGTH, stride * (1 / link_range))
            store(
                segment,
                rows.INVERSE_TRANSMITTANCE,
                mis.inverse_transmittance(depth_along(medium, REDUCED_RATE, height, way[2], stride)),
            )
            score = path.score * interaction.value * factor
            flown = _Path(path.point + way * stride, way, score, path.length + stride, path.order + 1)
            path = _either(is_in_use, flown, path)
            is_in_use = _note_end(segment, is_in_use, path.point, chord, leg)
        score = where(is_under_way, path.score * (chord.spreading * stretch * exp(exponent)), path.score)
        path = _Path(path.point, path.way, score, path.length, path.order)
        is_under_way, first = is_under_way & (mirror > 0), last
    return _finish(connection, path, (connection.weight > 0) & ~is_under_way, world, settings)
