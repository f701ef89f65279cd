"""The balance heuristic over every way to build a path. docs/methods.md derives it.

A path could have been joined between any two of its vertices, if a join can pass those in between. Each such
span has a rarity, length^2 / (transmittance x the densities of its directions at both ends), which says
how seldom a walk would draw it. A join's share of the path is its own rarity over the sum of all.
"""

from typing import NamedTuple

from mcpt.simd.compiling import inline
from mcpt.simd.fastmath import exp
from mcpt.simd.lanes import Floats, Mask, load, minimum, sqrt, store, where
from mcpt.transport.optics.turns import Turn
from mcpt.transport.wave import RARITIES, Packet

_LEAST_DENSITY = 1e-7  # these two keep rarities within single precision
_DEEPEST = 60.0


class Rarities(NamedTuple):
    """Sums over the spans of a walk. Those still open are summed by powers of their length so far."""

    closed: Floats
    open: Floats
    open_by_length: Floats
    open_by_square: Floats


@inline
def load_rarities(packet: Packet) -> Rarities:
    return Rarities(
        load(packet, RARITIES),
        load(packet, RARITIES + 1),
        load(packet, RARITIES + 2),
        load(packet, RARITIES + 3),
    )


@inline
def store_rarities(packet: Packet, rarities: Rarities) -> None:
    store(packet, RARITIES, rarities.closed)
    store(packet, RARITIES + 1, rarities.open)
    store(packet, RARITIES + 2, rarities.open_by_length)
    store(packet, RARITIES + 3, rarities.open_by_square)


@inline
def either(is_first: Mask, first: Rarities, second: Rarities) -> Rarities:
    return Rarities(
        where(is_first, first.closed, second.closed),
        where(is_first, first.open, second.open),
        where(is_first, first.open_by_length, second.open_by_length),
        where(is_first, first.open_by_square, second.open_by_square),
    )


@inline
def of_direction(density: Floats) -> Floats:
    """The factor for one end of a span."""
    return 1 / (density + _LEAST_DENSITY)


@inline
def of_depth(depth: Floats) -> Floats:
    return exp(minimum(depth, _DEEPEST))


@inline
def of_passing(turn: Turn) -> Floats:
    """The factor for a vertex within a span."""
    return turn.join_odds * sqrt(turn.reverse_odds)


@inline
def turned(rarities: Rarities, turn: Turn) -> Rarities:
    """At a vertex each open span may close or pass on, and a new one opens."""
    passing = of_passing(turn)
    return Rarities(
        (rarities.closed + rarities.open_by_square * of_direction(turn.reverse_density)) * turn.reverse_odds,
        rarities.open * passing + of_direction(turn.density),
        rarities.open_by_length * passing,
        rarities.open_by_square * passing,
    )


@inline
def flown(rarities: Rarities, length: Floats, growth: Floats) -> Rarities:
    """After a flight, with its length in link ranges and `of_depth` of its reduced optical depth."""
    by_length = rarities.open_by_length + rarities.open * length
    by_square = rarities.open_by_square + (rarities.open_by_length + by_length) * length
    return Rarities(rarities.closed, rarities.open * growth, by_length * growth, by_square * growth)


@inline
def total(arriving: Rarities, leaving: Rarities) -> Floats:
    """Of a whole path: one walk arrives at a vertex, and the other has turned there to meet it."""
    across = (
        arriving.open * leaving.open_by_square
        + 2 * arriving.open_by_length * leaving.open_by_length
        + arriving.open_by_square * leaving.open
    )
    return arriving.closed + leaving.closed + across
