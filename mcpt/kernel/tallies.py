"""Sums of scores, in double precision."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel.simd.compiling import LANES, inline, stage, unit
from mcpt.kernel.simd.fastmath import atan2
from mcpt.kernel.simd.lanes import (
    Floats,
    Mask,
    Vectors,
    any_lane,
    least_lane,
    load,
    load_vectors,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    sum_lanes,
    to_floats,
    to_ints,
    where,
    widen,
)
from mcpt.kernel.simd.vectors import Triple, cross, dot, spread
from mcpt.kernel.wave import ARRIVAL_BIN, DIRECTION, ORDER, PATH_COLUMN, PATH_LENGTH, SCORE, Packet, Wave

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
GROUPS = 8  # into which the replicates' bins are also added, in turn

# The binned tallies, by their names in the model. Each has its branch in `_bin_of`.
BINNINGS = "impulse_response", "arrival"
_BY_TIME, _BY_ARRIVAL = range(len(BINNINGS))
# Columns of `Tally.binnings`. A tally has PARTS runs of SIZE bins, and may also be added to the groups.
BINNING, FIRST_BIN, PARTS, SIZE, FIRST_GROUP_BIN, PARAMETERS = range(6)
BINNING_COLUMNS = PARAMETERS + 3
NO_GROUPS = -1


class Tally(NamedTuple):
    """Of one replicate and stratum."""

    sums: NDArray[np.float64]  # by the columns above
    bins: NDArray[np.float64]  # of all binned tallies, end to end
    binnings: Annotated[NDArray[np.float64], 2]  # a row for each of those
    link_range: float  # metres


@inline
def column_of(order: Floats, has_reflection: Mask, longest_subpath: int) -> Floats:
    """Deep orders are those past half of the limit. What they bring shows whether that limit matters."""
    later = where(
        order < max(longest_subpath // 2, HIGHER_ORDERS), minimum(order, HIGHER_ORDERS), DEEP_ORDERS
    )
    return where(order == 1, where(has_reflection, REFLECTED, SCATTERED), later)


@inline
def _arrival_bins(direction: Vectors, axis: Triple, binning: NDArray[np.float64]) -> Floats:
    """For directions that leave the receiver. The parameters: a ring's angle, the rings, the sectors."""
    ring_angle, rings, sectors = binning[PARAMETERS], binning[PARAMETERS + 1], int(binning[PARAMETERS + 2])
    level = math.hypot(axis[0], axis[1])  # rounding leaves even an upright axis its azimuth
    right = spread((axis[1] / level, -axis[0] / level, 0.0))
    x, y = dot(direction, right), dot(direction, cross(right, spread(axis)))
    off_axis = atan2(sqrt(x * x + y * y), dot(direction, spread(axis)))
    turns = atan2(x, y) * (0.5 / math.pi)
    ring = to_ints(minimum(off_axis * (1 / ring_angle), rings - 1))
    sector = to_ints(minimum(where(turns < 0, turns + 1, turns) * sectors, sectors - 1))
    return to_floats(ring * sectors + sector)


@stage
def note_arrivals(wave: Wave, highest_order: float, axis: Triple, tally: Tally) -> None:
    """Fills in ARRIVAL_BIN from DIRECTION, for the photons with no more events than `highest_order`."""
    for number in range(len(tally.binnings)):
        if tally.binnings[number, BINNING] == _BY_ARRIVAL:
            for index in range(len(wave)):
                packet = wave[index]
                bins = _arrival_bins(load_vectors(packet, DIRECTION), axis, tally.binnings[number])
                is_leaving = load(packet, ORDER) <= highest_order
                store(packet, ARRIVAL_BIN, where(is_leaving, bins, load(packet, ARRIVAL_BIN)))


@inline
def _bin_of(packet: Packet, lane: int, binning: NDArray[np.float64], link_range: float) -> int:
    """The bin of one path, counted from the first of its tally."""
    size = int(binning[SIZE])
    if binning[BINNING] == _BY_TIME:  # its parameter is a bin's length in metres
        length = max(packet[PATH_LENGTH, lane], link_range)
        part = 0 if packet[PATH_COLUMN, lane] <= REFLECTED else 1
        return part * size + int(min(length / binning[PARAMETERS], size - 1))
    return int(packet[ARRIVAL_BIN, lane])


@inline
def _add_to_bins(wave: Wave, binning: NDArray[np.float64], tally: Tally) -> None:
    first = int(binning[FIRST_BIN])
    for index in range(len(wave)):
        packet = wave[index]
        for lane in range(LANES):
            if packet[SCORE, lane] > 0:
                tally.bins[first + _bin_of(packet, lane, binning, tally.link_range)] += packet[SCORE, lane]


@unit
def record(wave: Wave, tally: Tally) -> None:
    """Adds each photon's SCORE, by its PATH_COLUMN and PATH_LENGTH."""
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
    for number in range(len(tally.binnings)):
        _add_to_bins(wave, tally.binnings[number], tally)


@inline
def move_bins(tally: Tally, photons: int, moments: NDArray[np.float64], group: NDArray[np.float64]) -> None:
    """Empties the bins at the end of a replicate, into the sums of its means and of their squares."""
    for number in range(len(tally.binnings)):
        binning = tally.binnings[number]
        first, size, first_in_group = (
            int(binning[FIRST_BIN]),
            int(binning[SIZE]),
            int(binning[FIRST_GROUP_BIN]),
        )
        for start in range(first, first + int(binning[PARTS]) * size, size):
            for place in range(size):
                mean, tally.bins[start + place] = tally.bins[start + place] / photons, 0
                moments[0, start + place] += mean
                moments[1, start + place] += mean * mean
                if first_in_group != NO_GROUPS:
                    group[first_in_group + place] += mean
