"""Gives a join its share of its path, once the shadow rays have shown which faces it meets."""

from typing import NamedTuple

from mcpt.simd.compiling import inline
from mcpt.simd.lanes import Floats, Mask, Vectors, any_lane, load, load_vectors, splat, where
from mcpt.transport.estimators import segments as rows
from mcpt.transport.estimators import weights
from mcpt.transport.estimators.weights import Rarities
from mcpt.transport.optics.turns import Turn
from mcpt.transport.wave import DIFFUSE, NORMAL, Packet, Wave


class Share(NamedTuple):
    """The rarity of the join's own span, and the sum over all spans of its path."""

    own: Floats
    total: Floats


class _Sums(NamedTuple):
    """From the receiver to the vertex at which a segment ends."""

    own: Rarities
    every: Rarities
    last_normal: Vectors
    reflects: Mask  # at that vertex
    mirror_chance: Floats  # there; 1 in the air


@inline
def _with_chance(turn: Turn, mirror_chance: Floats) -> Turn:
    return Turn(
        turn.value, turn.density, turn.reverse_density, turn.reverse_odds, turn.join_odds * mirror_chance
    )


@inline
def _along(segment: Packet, own: Rarities, every: Rarities, last_normal: Vectors) -> _Sums:
    length, growth = load(segment, rows.LENGTH), load(segment, rows.GROWTH)
    own, every = weights.flown(own, length, growth), weights.flown(every, length, growth)
    reflects = load(segment, rows.ENDS_AT) > 0
    if not any_lane(reflects):
        return _Sums(own, every, last_normal, reflects, splat(1.0))
    normal = load_vectors(segment, rows.NORMAL)
    parts = weights.is_parted(every, last_normal, normal)
    return _Sums(
        weights.either(reflects, weights.landed(own, parts), own),
        weights.either(reflects, weights.landed(every, parts), every),
        where(reflects, normal, last_normal),
        reflects,
        where(reflects, load(segment, rows.MIRROR_CHANCE), 1.0),
    )


@inline
def _either(is_first: Mask, first: _Sums, second: _Sums) -> _Sums:
    return _Sums(
        weights.either(is_first, first.own, second.own),
        weights.either(is_first, first.every, second.every),
        where(is_first, first.last_normal, second.last_normal),
        (is_first & first.reflects) | (~is_first & second.reflects),
        where(is_first, first.mirror_chance, second.mirror_chance),
    )


@inline
def share_of(taken: Packet, segments: Wave, sent: Packet, last_turn: Turn) -> Share:
    """For the join that runs along these segments, and makes that turn at the transmitter's vertex."""
    turn, reflects = rows.load_turn(segments[0]), load(taken, DIFFUSE) >= 0
    every = weights.turned(weights.load_rarities(taken), turn, reflects)
    sums = _along(segments[0], weights.begun(turn, reflects), every, load_vectors(taken, NORMAL))
    for step in range(1, len(segments)):
        segment = segments[step]
        turn = _with_chance(rows.load_turn(segment), sums.mirror_chance)
        own, every = weights.passed(sums.own, turn), weights.turned(sums.every, turn, sums.reflects)
        is_in_use = load(segment, rows.ENDS_AT) > rows.UNUSED
        sums = _either(is_in_use, _along(segment, own, every, sums.last_normal), sums)
    reflects, normal = load(sent, DIFFUSE) >= 0, load_vectors(sent, NORMAL)
    leaving = weights.turned(weights.load_rarities(sent), last_turn, reflects)
    parts = weights.is_parted(sums.every, sums.last_normal, normal)
    parts |= weights.is_parted(leaving, sums.last_normal, normal)
    return Share(
        weights.total(sums.own, weights.begun(last_turn, reflects), parts),
        weights.total(sums.every, leaving, parts),
    )
