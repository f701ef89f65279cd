"""Gives a join its share of its path, once the shadow rays have shown which faces it meets."""

from typing import NamedTuple

from mcpt.kernel import mis
from mcpt.kernel.connections import segments as rows
from mcpt.kernel.connections.patches import Chances
from mcpt.kernel.mis import Rarities
from mcpt.kernel.optics.interactions import Turn
from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.lanes import Floats, Mask, Vectors, any_lane, load, load_vectors, where
from mcpt.kernel.wave import DIFFUSE, NORMAL, Packet, Wave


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
    own_chances: Chances  # there
    chances: Chances


@inline
def _with_chances(turn: Turn, chances: Chances) -> Turn:
    join_odds, area_odds = turn.join_odds * chances.by_aim, turn.area_odds * chances.by_area
    return Turn(turn.value, turn.density, turn.reverse_density, turn.reverse_odds, join_odds, area_odds)


@inline
def _either_chances(is_first: Mask, first: Chances, second: Chances) -> Chances:
    return Chances(
        where(is_first, first.by_aim, second.by_aim), where(is_first, first.by_area, second.by_area)
    )


@inline
def _chances(segment: Packet, row: int, reflects: Mask) -> Chances:
    """A deflection keeps its odds."""
    return Chances(where(reflects, load(segment, row), 1.0), where(reflects, load(segment, row + 1), 0.0))


@inline
def _along(segment: Packet, own: Rarities, every: Rarities, last_normal: Vectors) -> _Sums:
    length, growth = load(segment, rows.LENGTH), load(segment, rows.GROWTH)
    own, every = mis.flown(own, length, growth), mis.flown(every, length, growth)
    reflects = load(segment, rows.ENDS_AT) > 0
    own_chances, chances = (
        _chances(segment, rows.OWN_CHANCES, reflects),
        _chances(segment, rows.CHANCES, reflects),
    )
    if not any_lane(reflects):
        return _Sums(own, every, last_normal, reflects, own_chances, chances)
    normal = load_vectors(segment, rows.NORMAL)
    parts = mis.is_parted(every, last_normal, normal)
    return _Sums(
        mis.either(reflects, mis.landed(own, parts), own),
        mis.either(reflects, mis.landed(every, parts), every),
        where(reflects, normal, last_normal),
        reflects,
        own_chances,
        chances,
    )


@inline
def _either(is_first: Mask, first: _Sums, second: _Sums) -> _Sums:
    return _Sums(
        mis.either(is_first, first.own, second.own),
        mis.either(is_first, first.every, second.every),
        where(is_first, first.last_normal, second.last_normal),
        (is_first & first.reflects) | (~is_first & second.reflects),
        _either_chances(is_first, first.own_chances, second.own_chances),
        _either_chances(is_first, first.chances, second.chances),
    )


@inline
def share_of(taken: Packet, segments: Wave, sent: Packet, last_turn: Turn) -> Share:
    """For the join that runs along these segments, and makes that turn at the transmitter's vertex."""
    turn, reflects = rows.load_turn(segments[0]), load(taken, DIFFUSE) >= 0
    every = mis.turned(mis.load_rarities(taken), turn, reflects)
    sums = _along(segments[0], mis.begun(turn, reflects), every, load_vectors(taken, NORMAL))
    for step in range(1, len(segments)):
        segment = segments[step]
        turn = rows.load_turn(segment)
        own = mis.passed(sums.own, _with_chances(turn, sums.own_chances))
        every = mis.turned(sums.every, _with_chances(turn, sums.chances), sums.reflects)
        is_in_use = load(segment, rows.ENDS_AT) > rows.UNUSED
        sums = _either(is_in_use, _along(segment, own, every, sums.last_normal), sums)
    reflects, normal = load(sent, DIFFUSE) >= 0, load_vectors(sent, NORMAL)
    leaving = mis.turned(mis.load_rarities(sent), last_turn, reflects)
    parts = mis.is_parted(sums.every, sums.last_normal, normal)
    parts |= mis.is_parted(leaving, sums.last_normal, normal)
    return Share(
        mis.total(sums.own, mis.begun(last_turn, reflects), parts),
        mis.total(sums.every, leaving, parts),
    )
