"""Gives a connection its MIS weight, once the shadow rays have shown which faces it meets."""

from typing import NamedTuple

from mcpt.kernel import mis
from mcpt.kernel.connections import segments as rows
from mcpt.kernel.connections.patches import Chances
from mcpt.kernel.mis import MisSums
from mcpt.kernel.optics.interactions import Interaction
from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.lanes import Floats, Mask, Vectors, any_lane, load, load_vectors, where
from mcpt.kernel.wave import (
    NORMAL,
    Packet,
    Wave,
    is_reflection,
)


class MisWeight(NamedTuple):
    """As a fraction: the relative pdf of the connection's own strategy, and the sum over all strategies."""

    own: Floats
    total: Floats


class _Sums(NamedTuple):
    """From the receiver to the vertex at which a segment ends."""

    own: MisSums
    every: MisSums
    last_normal: Vectors
    reflects: Mask  # at that vertex
    own_chances: Chances  # there
    chances: Chances


@inline
def _with_chances(interaction: Interaction, chances: Chances) -> Interaction:
    connection_odds, area_odds = (
        interaction.connection_odds * chances.by_aim,
        interaction.area_odds * chances.by_area,
    )
    return Interaction(
        interaction.value,
        interaction.pdf,
        interaction.reverse_pdf,
        interaction.reverse_odds,
        connection_odds,
        area_odds,
    )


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
def _along(segment: Packet, own: MisSums, every: MisSums, last_normal: Vectors) -> _Sums:
    length, factor = load(segment, rows.LENGTH), load(segment, rows.INVERSE_TRANSMITTANCE)
    own, every = mis.after_flight(own, length, factor), mis.after_flight(every, length, factor)
    reflects = load(segment, rows.ENDS_AT) > 0
    own_chances, chances = (
        _chances(segment, rows.OWN_CHANCES, reflects),
        _chances(segment, rows.CHANCES, reflects),
    )
    if not any_lane(reflects):
        return _Sums(own, every, last_normal, reflects, own_chances, chances)
    normal = load_vectors(segment, rows.NORMAL)
    returns = mis.returns_to_plane(every, last_normal, normal)
    return _Sums(
        mis.either(reflects, mis.on_reflection(own, returns), own),
        mis.either(reflects, mis.on_reflection(every, returns), every),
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
def mis_weight(rx: Packet, segments: Wave, tx: Packet, last_interaction: Interaction) -> MisWeight:
    """For the connection along these segments, which has that interaction at the transmitter's vertex."""
    interaction, reflects = rows.load_interaction(segments[0]), is_reflection(rx)
    every = mis.after_vertex(mis.load_sums(rx), interaction, reflects)
    sums = _along(segments[0], mis.own_strategy(interaction, reflects), every, load_vectors(rx, NORMAL))
    for step in range(1, len(segments)):
        segment = segments[step]
        interaction = rows.load_interaction(segment)
        own = mis.through_vertex(sums.own, _with_chances(interaction, sums.own_chances))
        every = mis.after_vertex(sums.every, _with_chances(interaction, sums.chances), sums.reflects)
        is_in_use = load(segment, rows.ENDS_AT) > rows.UNUSED
        sums = _either(is_in_use, _along(segment, own, every, sums.last_normal), sums)
    reflects, normal = is_reflection(tx), load_vectors(tx, NORMAL)
    leaving = mis.after_vertex(mis.load_sums(tx), last_interaction, reflects)
    returns = mis.returns_to_plane(sums.every, sums.last_normal, normal)
    returns |= mis.returns_to_plane(leaving, sums.last_normal, normal)
    return MisWeight(
        mis.path_total(sums.own, mis.own_strategy(last_interaction, reflects), returns),
        mis.path_total(sums.every, leaving, returns),
    )
