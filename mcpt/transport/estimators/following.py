"""Follows a join along its legs and segments, and scores its path as if nothing stood in the way."""

from typing import NamedTuple

import numpy as np

from mcpt.simd.compiling import inline
from mcpt.simd.fastmath import exp
from mcpt.simd.lanes import (
    Floats,
    Mask,
    Vectors,
    any_lane,
    load,
    load_vectors,
    splat,
    store,
    where,
)
from mcpt.simd.vectors import dot, mirrored
from mcpt.transport import tallies
from mcpt.transport.estimators import bridges, chains, weights
from mcpt.transport.estimators.chains import Chord
from mcpt.transport.estimators.weights import Rarities
from mcpt.transport.optics import turns
from mcpt.transport.optics.layers import depth_along, layer_at, rate_in
from mcpt.transport.optics.surfaces import of_surface, shares
from mcpt.transport.optics.turns import Reflector, Turn
from mcpt.transport.wave import (
    DIFFUSE,
    DIRECTION,
    ORDER,
    ORIGIN,
    PATH_COLUMN,
    PATH_LENGTH,
    SCORE,
    TRAVELLED,
    Packet,
    Wave,
)
from mcpt.transport.world import (
    CHANCE,
    EXTINCTION_RATE,
    MIRROR_SURFACE,
    REDUCED_RATE,
    SCATTERING_RATE,
    SPECULAR_EXPONENT,
    Medium,
    Table,
    World,
)


class Join(NamedTuple):
    """A packet of joins, drawn."""

    taken: Packet  # the vertices of the receiver's walks, where the joins start and their scores go
    sent: Packet  # those of the transmitter's
    legs: Wave
    segments: Wave
    weight: Floats


class _Path(NamedTuple):
    """From the receiver to as far as the join has come."""

    point: Vectors
    way: Vectors
    score: Floats
    rarities: Rarities
    own_rarity: Floats  # of the join's span, without its length and its far end
    length: Floats  # of the join
    order: Floats


@inline
def _past(path: _Path, turn: Turn, factor: Floats, passes: Mask) -> _Path:
    """The path after an event within the join, for the photons that have one."""
    return _Path(
        path.point,
        path.way,
        where(passes, path.score * turn.value * factor, path.score),
        weights.either(passes, weights.turned(path.rarities, turn), path.rarities),
        where(passes, path.own_rarity * weights.of_passing(turn), path.own_rarity),
        path.length,
        path.order + where(passes, 1.0, 0.0),
    )


@inline
def _reflected(path: _Path, leg: Packet, way: Vectors, mirrors: Table, surfaces: Table) -> _Path:
    """By the mirror at the end of a leg."""
    mirror, normal = load(leg, chains.MIRROR), load_vectors(leg, chains.PLANE_NORMAL)
    number = chains.of_mirror(mirrors, MIRROR_SURFACE, mirror)
    cosine = -dot(normal, path.way)
    arriving = shares(surfaces, number, cosine)
    face = Reflector(
        normal,
        mirrored(path.way, normal),
        number,
        arriving.diffuse_fraction,
        of_surface(surfaces, SPECULAR_EXPONENT, number),
        chains.of_mirror(mirrors, CHANCE, mirror),
    )
    factor = where(cosine > 0, cosine * arriving.albedo, 0.0)
    return _past(path, turns.on_surface(face, way, surfaces, True), factor, mirror > 0)


@inline
def _deflected(
    path: _Path, way: Vectors, proposed: Floats, length: Floats, medium: Medium, link_range: float
) -> _Path:
    turn = turns.in_air(medium, path.point[2], path.way, way, link_range)
    rate = rate_in(medium, SCATTERING_RATE, layer_at(medium, path.point[2]))
    return _past(path, turn, rate * length / proposed, proposed > 0)


@inline
def _flown(path: _Path, way: Vectors, stride: Floats, medium: Medium, link_range: float) -> _Path:
    """The score takes its extinction once per leg, with the depth that was proposed for the deflections."""
    depth = depth_along(medium, REDUCED_RATE, path.point[2], way[2], stride)
    growth = weights.of_depth(depth)
    return _Path(
        path.point + way * stride,
        way,
        path.score,
        weights.flown(path.rarities, stride * (1 / link_range), growth),
        path.own_rarity * growth,
        path.length + stride,
        path.order,
    )


@inline
def _scaled(path: _Path, factor: Floats) -> _Path:
    return _Path(
        path.point, path.way, path.score * factor, path.rarities, path.own_rarity, path.length, path.order
    )


@inline
def _begun(taken: Packet, path: _Path, way: Vectors, world: World) -> _Path:
    store(taken, DIRECTION, way)
    turn = turns.at_vertex(taken, way, world.receiver, turns.optics_of(world), True)
    rarities, own_rarity = weights.turned(path.rarities, turn), weights.of_direction(turn.density)
    return _Path(path.point, way, path.score * turn.value, rarities, own_rarity, path.length, path.order)


@inline
def _finish(
    join: Join, path: _Path, arrives: Mask, has_mirror: bool, world: World, highest_order: int
) -> None:
    taken, sent = join.taken, join.sent
    turn = turns.at_vertex(sent, -path.way, world.transmitter, turns.optics_of(world), False)
    span = path.length * (1 / world.link_range)
    own_rarity = path.own_rarity * span * span * weights.of_direction(turn.density)
    share = own_rarity / weights.total(path.rarities, weights.turned(weights.load_rarities(sent), turn))
    score = path.score * turn.value * share
    length = load(taken, TRAVELLED) + load(sent, TRAVELLED) + path.length
    has_reflection = (load(taken, DIFFUSE) >= 0) | (load(sent, DIFFUSE) >= 0) | (splat(has_mirror) > 0)
    column = tallies.column_of(path.order, has_reflection)
    # The direct path is exact, and is added elsewhere.
    counts = arrives & (score > 0) & (path.order > 0) & (path.order <= highest_order)
    store(taken, SCORE, where(counts, score, load(taken, SCORE)))
    store(taken, PATH_LENGTH, where(counts, length, load(taken, PATH_LENGTH)))
    store(taken, PATH_COLUMN, where(counts, column, load(taken, PATH_COLUMN)))


@inline
def _note_end(segment: Packet, is_in_use: Mask, point: Vectors, chord: Chord, mirror: Floats) -> Mask:
    """For the shadow rays. Returns which photons go on to another segment of the leg."""
    deflects = load(segment, bridges.PROPOSED) > 0
    ends_at = where(deflects, bridges.IN_THE_OPEN, mirror)
    store(segment, bridges.END, where(deflects, point, chord.end))
    store(segment, bridges.ENDS_AT, where(is_in_use, ends_at, bridges.UNUSED))
    return is_in_use & deflects


@inline
def score_unshadowed(join: Join, world: World, highest_order: int, stream: np.uint64) -> None:
    legs, segments, medium, link_range = join.legs, join.segments, world.medium, world.link_range
    start, order = load_vectors(join.taken, ORIGIN), load(join.taken, ORDER) + load(join.sent, ORDER)
    path = _Path(start, start, join.weight, weights.load_rarities(join.taken), splat(0.0), splat(0.0), order)
    is_under_way, first = join.weight > 0, 0
    for number in range(len(legs)):
        leg = legs[number]
        mirror, last = load(leg, chains.MIRROR), int(leg[chains.LAST_SEGMENT, 0])
        chord = chains.draw_chord(legs, number, path.point, path.way, world.mirrors, stream)
        stretch = load(leg, chains.STRETCH)
        length, exponent = chord.length * stretch, load(leg, chains.PROPOSED_DEPTH)
        is_in_use = is_under_way
        for step in range(first, last):
            segment = segments[step]
            way = bridges.way_of(segment, leg, chord.direction) if last - first > 1 else chord.direction
            if step > first:
                proposed = load(segments[step - 1], bridges.PROPOSED)
                path = _deflected(path, way, proposed, length, medium, link_range)
            elif number > 0:
                path = _reflected(path, legs[number - 1], way, world.mirrors, world.solids.surfaces)
            else:
                path = _begun(join.taken, path, way, world)
            stride = load(segment, bridges.SHARE) * length
            exponent -= depth_along(medium, EXTINCTION_RATE, path.point[2], way[2], stride)
            path = _flown(path, way, stride, medium, link_range)
            is_in_use = _note_end(segment, is_in_use, path.point, chord, mirror)
        path = _scaled(path, chord.spreading * stretch * exp(exponent))
        arrives = is_under_way & (mirror == 0)
        if any_lane(arrives):
            _finish(join, path, arrives, number > 0, world, highest_order)
        is_under_way, first = is_under_way & (mirror > 0), last
