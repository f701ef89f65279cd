"""Multiple importance sampling (MIS): the balance heuristic over every strategy that can build a path.

A strategy says between which two vertices the path's connection lies. Its relative pdf is equation 3 of
docs/theory.md, and its MIS weight is that over the sum for all strategies (equation 4). Each subpath carries
seven running sums, from which that total follows without a look at its earlier vertices.

No connection can leave a plane and be deflected back to it. So a strategy does not count if its connection
would hold two reflections in turn that face the same way and have a scattering between them.
"""

from typing import NamedTuple

from mcpt.kernel.optics.interactions import Interaction
from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.fastmath import exp
from mcpt.kernel.simd.lanes import Floats, Mask, Vectors, any_lane, load, minimum, splat, sqrt, store, where
from mcpt.kernel.simd.vectors import dot
from mcpt.kernel.wave import MIS_SUMS, Packet

_LEAST_PDF = 1e-7  # these two keep the relative pdfs within single precision
_DEEPEST = 60.0
_SAME_FACING = 0.999  # a cosine between normals; a connection hardly goes between faces that differ by less
CLOSED, FREE, TIED = MIS_SUMS, MIS_SUMS + 1, MIS_SUMS + 4  # the rows of a vertex that hold the sums


class OpenStrategies(NamedTuple):
    """Strategies whose connection has begun and not ended: S0, S1 and S2 of docs/theory.md.

    Their relative pdfs so far are summed times 1, times their length, and times its square.
    """

    plain: Floats
    by_length: Floats
    by_square: Floats


class MisSums(NamedTuple):
    """Over the strategies whose connection begins on one subpath."""

    closed: Floats  # the connection has ended there too
    free: OpenStrategies  # it began after the subpath's last reflection
    tied: OpenStrategies  # it holds that reflection


@inline
def _load_open(packet: Packet, row: int) -> OpenStrategies:
    return OpenStrategies(load(packet, row), load(packet, row + 1), load(packet, row + 2))


@inline
def load_sums(packet: Packet) -> MisSums:
    return MisSums(load(packet, CLOSED), _load_open(packet, FREE), _load_open(packet, TIED))


@inline
def _store_open(packet: Packet, row: int, strategies: OpenStrategies) -> None:
    store(packet, row, strategies.plain)
    store(packet, row + 1, strategies.by_length)
    store(packet, row + 2, strategies.by_square)


@inline
def store_sums(packet: Packet, sums: MisSums) -> None:
    store(packet, CLOSED, sums.closed)
    _store_open(packet, FREE, sums.free)
    _store_open(packet, TIED, sums.tied)


@inline
def _none_open() -> OpenStrategies:
    return OpenStrategies(splat(0.0), splat(0.0), splat(0.0))


@inline
def no_sums() -> MisSums:
    return MisSums(splat(0.0), _none_open(), _none_open())


@inline
def _either_open(is_first: Mask, first: OpenStrategies, second: OpenStrategies) -> OpenStrategies:
    return OpenStrategies(
        where(is_first, first.plain, second.plain),
        where(is_first, first.by_length, second.by_length),
        where(is_first, first.by_square, second.by_square),
    )


@inline
def either(is_first: Mask, first: MisSums, second: MisSums) -> MisSums:
    return MisSums(
        where(is_first, first.closed, second.closed),
        _either_open(is_first, first.free, second.free),
        _either_open(is_first, first.tied, second.tied),
    )


@inline
def _added(first: OpenStrategies, second: OpenStrategies) -> OpenStrategies:
    return OpenStrategies(
        first.plain + second.plain, first.by_length + second.by_length, first.by_square + second.by_square
    )


@inline
def _scaled(sums: OpenStrategies, factor: Floats) -> OpenStrategies:
    return OpenStrategies(sums.plain * factor, sums.by_length * factor, sums.by_square * factor)


@inline
def _with_new(sums: OpenStrategies, relative_pdf: Floats) -> OpenStrategies:
    """With one more strategy, which has no length yet."""
    return OpenStrategies(sums.plain + relative_pdf, sums.by_length, sums.by_square)


@inline
def _inverse(pdf: Floats) -> Floats:
    """The factor for one end of a connection, where a subpath would have drawn its direction."""
    return 1 / (pdf + _LEAST_PDF)


@inline
def inverse_transmittance(optical_depth: Floats) -> Floats:
    return exp(minimum(optical_depth, _DEEPEST))


@inline
def returns_to_plane(sums: MisSums, last_normal: Vectors, normal: Vectors) -> Mask:
    """Whether a reflection faces the same way as the subpath's last, with a scattering between the two."""
    return (dot(last_normal, normal) > _SAME_FACING) & (sums.free.plain > 0)


@inline
def on_reflection(sums: MisSums, returns: Mask) -> MisSums:
    """On arrival at a surface, which ties all open strategies. Where it `returns`, those tied before end."""
    kept = _either_open(returns, _none_open(), sums.tied)
    return MisSums(sums.closed, _none_open(), _added(sums.free, kept))


@inline
def through_vertex(sums: MisSums, vertex: Interaction) -> MisSums:
    """The strategies whose connection goes on through a vertex (equations 7 and 8).

    The roots take the geometric mean of the pdfs with which the two subpaths would draw the vertex, so that
    the factor is the same from either side.
    """
    passing_odds = vertex.connection_odds * sqrt(vertex.reverse_odds)
    tied = _scaled(sums.tied, passing_odds)
    if any_lane(vertex.area_odds > 0):  # a point drawn from a patch ends one length and starts the next
        at_both_ends = sqrt(_inverse(vertex.pdf) * _inverse(vertex.reverse_pdf) * vertex.reverse_odds)
        by_patch = sums.tied.by_square * vertex.area_odds * at_both_ends
        tied = _with_new(tied, where(vertex.area_odds > 0, by_patch, 0.0))
    return MisSums(splat(0.0), _scaled(sums.free, passing_odds), tied)


@inline
def _opened(sums: MisSums, closed: Floats, vertex: Interaction, is_reflection: Mask) -> MisSums:
    relative_pdf = _inverse(vertex.pdf)
    return MisSums(
        closed,
        _with_new(sums.free, where(is_reflection, 0.0, relative_pdf)),
        _with_new(sums.tied, where(is_reflection, relative_pdf, 0.0)),
    )


@inline
def own_strategy(vertex: Interaction, is_reflection: Mask) -> MisSums:
    """The one strategy whose connection begins at this vertex."""
    return _opened(no_sums(), splat(0.0), vertex, is_reflection)


@inline
def after_vertex(sums: MisSums, vertex: Interaction, is_reflection: Mask) -> MisSums:
    """Each open strategy may close at a vertex (equation 6) or pass it, and a new one opens (equation 7)."""
    closing_here = (sums.free.by_square + sums.tied.by_square) * _inverse(vertex.reverse_pdf)
    closed = (sums.closed + closing_here) * vertex.reverse_odds
    return _opened(through_vertex(sums, vertex), closed, vertex, is_reflection)


@inline
def _lengthened(sums: OpenStrategies, length: Floats, factor: Floats) -> OpenStrategies:
    by_length = sums.by_length + sums.plain * length
    by_square = sums.by_square + (sums.by_length + by_length) * length
    return _scaled(OpenStrategies(sums.plain, by_length, by_square), factor)


@inline
def after_flight(sums: MisSums, length: Floats, inverse_transmittance: Floats) -> MisSums:
    """Equation 5. The length is in link ranges, and the transmittance leaves out the diffraction peak."""
    return MisSums(
        sums.closed,
        _lengthened(sums.free, length, inverse_transmittance),
        _lengthened(sums.tied, length, inverse_transmittance),
    )


@inline
def _across(first: OpenStrategies, second: OpenStrategies) -> Floats:
    """The sum over the strategies that begin as one of the first and end as one of the second."""
    return (
        first.plain * second.by_square
        + 2 * first.by_length * second.by_length
        + first.by_square * second.plain
    )


@inline
def path_total(arriving: MisSums, leaving: MisSums, returns: Mask) -> Floats:
    """The sum of the relative pdfs of a whole path (equation 9).

    One subpath arrives at a vertex, and the other has left that vertex to meet it. `returns` is
    `returns_to_plane` for their last reflections.
    """
    every = _added(leaving.free, leaving.tied)
    for_tied = _either_open(returns, leaving.free, every)
    across = _across(arriving.free, every) + _across(arriving.tied, for_tied)
    return arriving.closed + leaving.closed + across
