"""Sums of scores, in double precision."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel.simd.compiling import LANES, inline, stage
from mcpt.kernel.simd.lanes import (
    Floats,
    Mask,
    any_lane,
    least_lane,
    load,
    maximum,
    minimum,
    splat,
    sum_lanes,
    where,
    widen,
)
from mcpt.kernel.wave import PATH_COLUMN, PATH_LENGTH, SCORE, Wave
from mcpt.model.images import Image

# Columns of a replicate's sums. The first six add up to the gain.
SCATTERED, REFLECTED, ORDER_2, ORDER_3, HIGHER_ORDERS, DEEP_ORDERS = range(6)
GAIN_COLUMNS = 6
EXCESS, EXCESS_SQUARED = 6, 7  # score times the path's excess over the link range, and its square
CUT_OFF = 8  # weight still in flight at the order limit or the survival threshold
MEAN_COLUMNS = 9
SQUARES, LARGEST = 9, 10  # of the scores
EVENTS = 11
WORK = 12  # in flights through empty air, so that it is the same on every run
OVERFLOWS, OVERFLOWED = 13, 14  # how many scores single precision could not hold, and a bound on their sum
COLUMNS = 15
GROUPS = 8  # into which the replicates' histograms are also added, in turn


class Tally(NamedTuple):
    sums: NDArray[np.float64]
    histogram: NDArray[np.float64]  # (order 1 or higher, time bin); the last bin takes late arrivals
    bin_length: float
    link_range: float
    arrivals: NDArray[np.float64]  # by cell of the image
    image: Image


@inline
def column_of(order: Floats, has_reflection: Mask, longest_walk: int) -> Floats:
    """Deep orders are those past half of the limit. What they bring shows whether that limit matters."""
    later = where(order < max(longest_walk // 2, HIGHER_ORDERS), minimum(order, HIGHER_ORDERS), DEEP_ORDERS)
    return where(order == 1, where(has_reflection, REFLECTED, SCATTERED), later)


@inline
def _add_to_histogram(wave: Wave, tally: Tally) -> None:
    last_bin = tally.histogram.shape[1] - 1
    for index in range(len(wave)):
        for lane in range(LANES):
            if wave[index, SCORE, lane] > 0:
                length = max(wave[index, PATH_LENGTH, lane], tally.link_range)
                part = 0 if wave[index, PATH_COLUMN, lane] <= REFLECTED else 1
                tally.histogram[part, int(min(length / tally.bin_length, last_bin))] += wave[
                    index, SCORE, lane
                ]


@stage
def record(wave: Wave, tally: Tally) -> None:
    sums = tally.sums
    for column in range(GAIN_COLUMNS):
        total = widen(splat(0.0))
        for index in range(len(wave)):
            belongs = load(wave[index], PATH_COLUMN) == column
            if any_lane(belongs):
                total += where(belongs, load(wave[index], SCORE), 0.0)
        sums[column] += sum_lanes(total)

    first = second = squares = widen(splat(0.0))
    largest = splat(0.0)
    for index in range(len(wave)):
        score = load(wave[index], SCORE)
        excess = where(score > 0, load(wave[index], PATH_LENGTH) - tally.link_range, 0.0)
        delayed = widen(score) * excess
        first += delayed
        second += delayed * excess
        squares += widen(score) * score
        largest = maximum(score, largest)
    sums[EXCESS] += sum_lanes(first)
    sums[EXCESS_SQUARED] += sum_lanes(second)
    sums[SQUARES] += sum_lanes(squares)
    sums[LARGEST] = max(sums[LARGEST], -least_lane(-largest))
    if tally.histogram.size:
        _add_to_histogram(wave, tally)
