"""Tabulated angular pdfs, linear in the versine between nodes: their layout, look-up and sampler."""

from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.fastmath import TINY
from mcpt.kernel.simd.lanes import Floats, Ints, any_lane, gather, maximum, minimum, sqrt, to_ints, where
from mcpt.kernel.world import Table

# Tables lie end to end along each row. An index row bounds the search for a value by its cell.
VERSINE, _PDF, CUMULATIVE, _VERSINE_INDEX, _CUMULATIVE_INDEX = range(5)
CELLS = 4096
NODES = CELLS + 2


@inline
def _interval_of(table: Table, first: Ints, row: int, index_row: int, key: Floats, value: Floats) -> Ints:
    cell = first + to_ints(minimum(maximum(key, 0.0), 1.0) * CELLS)
    low, high = (
        first + to_ints(gather(table[index_row], cell)),
        first + to_ints(gather(table[index_row], cell + 1)),
    )
    while any_lane(low < high):
        middle = (low + high + 1) >> 1
        is_below = gather(table[row], middle) <= value
        low, high = where(is_below, middle, low), where(is_below | (low == high), high, middle - 1)
    return low


@inline
def _start_and_rise(table: Table, row: int, index: Ints) -> tuple[Floats, Floats]:
    start = gather(table[row], index)
    return start, gather(table[row], index + 1) - start


@inline
def table_pdf(table: Table, number: Floats, versine: Floats) -> Floats:
    key = sqrt(sqrt(0.5 * versine))
    index = _interval_of(table, to_ints(number) * NODES, VERSINE, _VERSINE_INDEX, key, versine)
    start, width = _start_and_rise(table, VERSINE, index)
    pdf, rise = _start_and_rise(table, _PDF, index)
    return pdf + rise * minimum((versine - start) / width, 1.0)


@inline
def sample_table(table: Table, number: Floats, u: Floats) -> tuple[Floats, Floats]:
    """The versine, and the pdf there."""
    index = _interval_of(table, to_ints(number) * NODES, CUMULATIVE, _CUMULATIVE_INDEX, u, u)
    start, width = _start_and_rise(table, VERSINE, index)
    pdf, rise = _start_and_rise(table, _PDF, index)
    before, mass = _start_and_rise(table, CUMULATIVE, index)
    part = minimum((u - before) / mass, 1.0)
    level = pdf / (pdf + 0.5 * rise + TINY)  # the pdf at the start over its mean
    root = sqrt(maximum(level * level + 4 * (1 - level) * part, 0.0))
    fraction = 2 * part / (level + root + TINY)
    return start + width * fraction, pdf + rise * fraction
