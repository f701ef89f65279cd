"""Multiple importance sampling: the balance heuristic over every way to build a path.

docs/methods.md derives it. A path could have been joined between any two of its vertices, if a join can pass
those in between. Each such span has a rarity, length^2 / (transmittance x the densities of its directions at
both ends), which says how seldom a walk would draw it. A join's share of the path is its own rarity over the
sum of all.

No join can leave a plane and be deflected back to it. So a span does not count if it holds two reflections in
turn that face the same way and have a scattering between them. Such a pair is said to *part* the path.
"""

from typing import NamedTuple

from mcpt.kernel.optics.interactions import Turn
from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.fastmath import exp
from mcpt.kernel.simd.lanes import Floats, Mask, Vectors, any_lane, load, minimum, splat, sqrt, store, where
from mcpt.kernel.simd.vectors import dot
from mcpt.kernel.wave import RARITIES, Packet

_LEAST_DENSITY = 1e-7  # these two keep rarities within single precision
_DEEPEST = 60.0
_SAME_FACING = 0.999  # a cosine between normals; a join would hardly go between faces that differ by less


class OpenSpans(NamedTuple):
    """Spans whose far end is still to come. Their rarities are summed by powers of their length so far."""

    plain: Floats
    by_length: Floats
    by_square: Floats


class Rarities(NamedTuple):
    """Sums over the spans of a walk."""

    closed: Floats
    free: OpenSpans  # those that began after the walk's last reflection
    tied: OpenSpans  # those that hold it


@inline
def _spans_at(packet: Packet, row: int) -> OpenSpans:
    return OpenSpans(load(packet, row), load(packet, row + 1), load(packet, row + 2))


@inline
def load_rarities(packet: Packet) -> Rarities:
    return Rarities(load(packet, RARITIES), _spans_at(packet, RARITIES + 1), _spans_at(packet, RARITIES + 4))


@inline
def _store_spans(packet: Packet, row: int, spans: OpenSpans) -> None:
    store(packet, row, spans.plain)
    store(packet, row + 1, spans.by_length)
    store(packet, row + 2, spans.by_square)


@inline
def store_rarities(packet: Packet, rarities: Rarities) -> None:
    store(packet, RARITIES, rarities.closed)
    _store_spans(packet, RARITIES + 1, rarities.free)
    _store_spans(packet, RARITIES + 4, rarities.tied)


@inline
def _no_spans() -> OpenSpans:
    return OpenSpans(splat(0.0), splat(0.0), splat(0.0))


@inline
def no_rarities() -> Rarities:
    return Rarities(splat(0.0), _no_spans(), _no_spans())


@inline
def _either_spans(is_first: Mask, first: OpenSpans, second: OpenSpans) -> OpenSpans:
    return OpenSpans(
        where(is_first, first.plain, second.plain),
        where(is_first, first.by_length, second.by_length),
        where(is_first, first.by_square, second.by_square),
    )


@inline
def either(is_first: Mask, first: Rarities, second: Rarities) -> Rarities:
    return Rarities(
        where(is_first, first.closed, second.closed),
        _either_spans(is_first, first.free, second.free),
        _either_spans(is_first, first.tied, second.tied),
    )


@inline
def _together(first: OpenSpans, second: OpenSpans) -> OpenSpans:
    return OpenSpans(
        first.plain + second.plain, first.by_length + second.by_length, first.by_square + second.by_square
    )


@inline
def _scaled(spans: OpenSpans, factor: Floats) -> OpenSpans:
    return OpenSpans(spans.plain * factor, spans.by_length * factor, spans.by_square * factor)


@inline
def _with_new(spans: OpenSpans, rarity: Floats) -> OpenSpans:
    return OpenSpans(spans.plain + rarity, spans.by_length, spans.by_square)


@inline
def _of_direction(density: Floats) -> Floats:
    """The factor for one end of a span."""
    return 1 / (density + _LEAST_DENSITY)


@inline
def of_depth(depth: Floats) -> Floats:
    return exp(minimum(depth, _DEEPEST))


@inline
def is_parted(rarities: Rarities, last_normal: Vectors, normal: Vectors) -> Mask:
    """Whether a walk's last reflection and one with this normal would part its path."""
    return (dot(last_normal, normal) > _SAME_FACING) & (rarities.free.plain > 0)


@inline
def landed(rarities: Rarities, parts: Mask) -> Rarities:
    """On arrival at a reflection, which ties all spans that are still open."""
    kept = _either_spans(parts, _no_spans(), rarities.tied)
    return Rarities(rarities.closed, _no_spans(), _together(rarities.free, kept))


@inline
def passed(rarities: Rarities, turn: Turn) -> Rarities:
    """The spans that go on through a vertex. After a point drawn from a patch, their length starts anew."""
    passing = turn.join_odds * sqrt(turn.reverse_odds)
    tied = _scaled(rarities.tied, passing)
    if any_lane(turn.area_odds > 0):
        at_ends = sqrt(_of_direction(turn.density) * _of_direction(turn.reverse_density) * turn.reverse_odds)
        tied = _with_new(
            tied, where(turn.area_odds > 0, rarities.tied.by_square * turn.area_odds * at_ends, 0.0)
        )
    return Rarities(splat(0.0), _scaled(rarities.free, passing), tied)


@inline
def _opened(rarities: Rarities, closed: Floats, turn: Turn, is_reflection: Mask) -> Rarities:
    rarity = _of_direction(turn.density)
    return Rarities(
        closed,
        _with_new(rarities.free, where(is_reflection, 0.0, rarity)),
        _with_new(rarities.tied, where(is_reflection, rarity, 0.0)),
    )


@inline
def begun(turn: Turn, is_reflection: Mask) -> Rarities:
    """Just the span that has an end at this vertex."""
    return _opened(no_rarities(), splat(0.0), turn, is_reflection)


@inline
def turned(rarities: Rarities, turn: Turn, is_reflection: Mask) -> Rarities:
    """At a vertex each open span may close or pass on, and a new one opens."""
    closing = (rarities.free.by_square + rarities.tied.by_square) * _of_direction(turn.reverse_density)
    closed = (rarities.closed + closing) * turn.reverse_odds
    return _opened(passed(rarities, turn), closed, turn, is_reflection)


@inline
def _lengthened(spans: OpenSpans, length: Floats, growth: Floats) -> OpenSpans:
    by_length = spans.by_length + spans.plain * length
    by_square = spans.by_square + (spans.by_length + by_length) * length
    return _scaled(OpenSpans(spans.plain, by_length, by_square), growth)


@inline
def flown(rarities: Rarities, length: Floats, growth: Floats) -> Rarities:
    """After a flight, with its length in link ranges and `of_depth` of its reduced optical depth."""
    return Rarities(
        rarities.closed,
        _lengthened(rarities.free, length, growth),
        _lengthened(rarities.tied, length, growth),
    )


@inline
def _across(first: OpenSpans, second: OpenSpans) -> Floats:
    """The sum over all spans that are made of one of each."""
    return (
        first.plain * second.by_square
        + 2 * first.by_length * second.by_length
        + first.by_square * second.plain
    )


@inline
def total(arriving: Rarities, leaving: Rarities, parts: Mask) -> Floats:
    """Of a whole path: one walk arrives at a vertex, and the other has turned there to meet it.

    `parts` says whether the last reflections of the two walks part the path.
    """
    every = _together(leaving.free, leaving.tied)
    across = _across(arriving.free, every) + _across(arriving.tied, _either_spans(parts, leaving.free, every))
    return arriving.closed + leaving.closed + across
