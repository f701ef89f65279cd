"""Tabulated angular densities, linear in the versine between nodes: their layout, look-up and sampler."""

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.fastmath import TINY
from mcpt.kernel.simd.lanes import Floats, Ints, any_lane, gather, maximum, minimum, sqrt, to_ints, where
from mcpt.kernel.world import Table

# Tables lie end to end along each row. A guide row bounds the search for a value by its cell.
_VERSINE, _DENSITY, _CUMULATIVE, _VERSINE_GUIDE, _CUMULATIVE_GUIDE = range(5)
_CELLS = 4096
NODES = _CELLS + 2
NO_TABLE = np.zeros((5, 0), np.float32)


def tabulate(versines: NDArray[np.float64], densities: NDArray[np.float64]) -> Table:
    """One normalised table, from at most NODES nodes."""
    rounded = versines.astype(np.float32).astype(float)
    masses = np.pi * np.diff(rounded) * (densities[1:] + densities[:-1])
    cumulative = np.concatenate([[0], np.cumsum(masses)])
    # Intervals that rounding has closed are never drawn; one step of width keeps their slope finite.
    rounded[-1] = max(rounded[-1], np.nextafter(np.float32(rounded[-2]), np.float32(3)))
    rows = np.array([rounded, densities / cumulative[-1], cumulative / cumulative[-1]], np.float32)
    guides = [
        np.clip(np.searchsorted((key * _CELLS).astype(int), np.arange(NODES)) - 1, 0, len(rounded) - 2)
        for key in (np.sqrt(np.sqrt(rows[_VERSINE] / 2)), rows[_CUMULATIVE])
    ]
    return np.vstack([np.pad(rows, ((0, 0), (0, NODES - len(rounded))), "edge"), guides], dtype=np.float32)


@inline
def _interval_of(table: Table, first: Ints, row: int, guide: int, key: Floats, value: Floats) -> Ints:
    cell = first + to_ints(minimum(maximum(key, 0.0), 1.0) * _CELLS)
    low, high = first + to_ints(gather(table[guide], cell)), first + to_ints(gather(table[guide], cell + 1))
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
def table_density(table: Table, number: Floats, versine: Floats) -> Floats:
    key = sqrt(sqrt(0.5 * versine))
    index = _interval_of(table, to_ints(number) * NODES, _VERSINE, _VERSINE_GUIDE, key, versine)
    start, width = _start_and_rise(table, _VERSINE, index)
    density, rise = _start_and_rise(table, _DENSITY, index)
    return density + rise * minimum((versine - start) / width, 1.0)


@inline
def sample_table(table: Table, number: Floats, u: Floats) -> tuple[Floats, Floats]:
    """The versine, and the density there."""
    index = _interval_of(table, to_ints(number) * NODES, _CUMULATIVE, _CUMULATIVE_GUIDE, u, u)
    start, width = _start_and_rise(table, _VERSINE, index)
    density, rise = _start_and_rise(table, _DENSITY, index)
    before, mass = _start_and_rise(table, _CUMULATIVE, index)
    part = minimum((u - before) / mass, 1.0)
    level = density / (density + 0.5 * rise + TINY)  # the density at the start over its mean
    root = sqrt(maximum(level * level + 4 * (1 - level) * part, 0.0))
    share = 2 * part / (level + root + TINY)
    return start + width * share, density + rise * share
