"""Sums of scores, in double precision."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.simd.compiling import LANES, inline, stage
from mcpt.simd.lanes import least_lane, load, maximum, minimum, splat, store, sum_lanes, where, widen
from mcpt.transport.wave import DIFFUSE, IN_AIR, PATH_LENGTH, PATH_ORDER, SCORE, Wave

# Columns of a replicate's sums. The first five add up to the gain.
SCATTERED, REFLECTED, ORDER_2, ORDER_3, HIGHER_ORDERS = range(5)
EXCESS, EXCESS_SQUARED = 5, 6  # score times the path's excess over the link range, and its square
CUT_OFF = 7  # weight still in flight at the order limit or the survival threshold
MEAN_COLUMNS = 8
SQUARES, LARGEST, EVENTS, WORK = range(8, 12)
COLUMNS = 12
_MIXED = COLUMNS  # stands for several columns


class Tally(NamedTuple):
    sums: NDArray[np.float64]
    histogram: NDArray[np.float64]  # (order 1 or higher, time bin); the last bin takes late arrivals
    bin_length: float
    link_range: float


@inline
def column_of(order: int, scatters: bool) -> int:
    if order == 1:
        return SCATTERED if scatters else REFLECTED
    return min(order, HIGHER_ORDERS)


@inline
def count_flights(tally: Tally, wave: Wave, photons: int) -> None:
    tally.sums[EVENTS] += photons
    tally.sums[WORK] += len(wave) * LANES


@stage
def record(wave: Wave, tally: Tally, column: int) -> None:
    total = first = second = squares = widen(splat(0.0))
    largest = splat(0.0)
    for index in range(len(wave)):
        score = load(wave[index], SCORE)
        wide, excess = widen(score), widen(load(wave[index], PATH_LENGTH) - tally.link_range)
        total += wide
        first += wide * excess
        second += wide * excess * excess
        squares += wide * wide
        largest = maximum(score, largest)
    sums = tally.sums
    if column != _MIXED:
        sums[column] += sum_lanes(total)
    sums[EXCESS] += sum_lanes(first)
    sums[EXCESS_SQUARED] += sum_lanes(second)
    sums[SQUARES] += sum_lanes(squares)
    sums[LARGEST] = max(sums[LARGEST], -least_lane(-largest))
    sums[WORK] += len(wave) * LANES
    if tally.histogram.size:
        bins, per_length = tally.histogram[0 if column <= REFLECTED else 1], 1 / tally.bin_length
        for index in range(len(wave)):
            for lane in range(LANES):
                if wave[index, SCORE, lane] > 0:
                    length = max(wave[index, PATH_LENGTH, lane], tally.link_range)
                    bins[int(min(length * per_length, len(bins) - 1))] += wave[index, SCORE, lane]


@stage
def keep_scores_of(wave: Wave, column: int) -> None:
    """Zero the scores of first events that belong to the other first-order column."""
    for index in range(len(wave)):
        in_air = load(wave[index], DIFFUSE) == IN_AIR
        kept = in_air if column == SCATTERED else ~in_air
        store(wave[index], SCORE, where(kept, load(wave[index], SCORE), 0.0))


@stage
def record_by_order(wave: Wave, tally: Tally) -> None:
    """Add the scores of paths of any PATH_ORDER from 2 up."""
    record(wave, tally, _MIXED)
    for column in range(ORDER_2, HIGHER_ORDERS + 1):
        total = widen(splat(0.0))
        for index in range(len(wave)):
            belongs = minimum(load(wave[index], PATH_ORDER), HIGHER_ORDERS) == column
            total += where(belongs, load(wave[index], SCORE), 0.0)
        tally.sums[column] += sum_lanes(total)
