"""Error rates with light from other slots and other transmitters, whose data is random."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.design import counting
from mcpt.scene.curves import Array

_MOST_LEVELS = 128
_MOST_SOURCES = 24  # weaker ones act together as one with their variance
_MOST_SLOTS = 4096  # over all the patterns of pulse positions that are tried
_NEGLIGIBLE = 1e-3  # of the pulse; such a source is taken at its mean


class Spread(NamedTuple):
    """The shares of a pulse that fall into each slot, and the one that is its own."""

    shares: Array
    own: int


NO_SPREAD = Spread(np.ones(1), 0)


def spread_over_slots(response: Array, bins_per_slot: float) -> Spread:
    """Of a rectangular pulse, with the receiver's clock set so that its own slot gets most."""
    times = np.arange(len(response), dtype=float)
    knots, arrived = np.append(times, times[-1] + 2 * bins_per_slot), np.cumsum(response)
    twice_summed = np.append(0, np.cumsum(arrived * np.diff(knots)))
    caught = np.diff(
        [np.interp(times + step * bins_per_slot, knots, twice_summed) for step in (-1, 0, 1)], 2, axis=0
    )
    place = (times - caught.argmax()) / bins_per_slot
    first = math.floor(place[0])
    slot, late = (np.floor(place) - first).astype(int), place - np.floor(place)
    shares = np.bincount(slot, response * (1 - late), slot[-1] + 2) + np.bincount(slot + 1, response * late)
    return Spread(shares.astype(float), -first)


def _on_off_levels(pulses: Array) -> tuple[Array, Array]:
    """What the sum of pulses, each there or not, may come to, and how likely each is."""
    pulses = np.sort(pulses[pulses > 0])[::-1]
    weak = pulses[_MOST_SOURCES:]
    together = math.sqrt((weak**2).sum())
    levels = np.array([(weak.sum() - together) / 2])
    chances: Any = np.ones(1)
    for pulse in np.append(pulses[:_MOST_SOURCES], [together] * bool(together)):
        levels, chances = np.append(levels, levels + pulse), np.tile(chances / 2, 2)
        if len(levels) > _MOST_LEVELS:
            steps = ((levels - levels.min()) / np.ptp(levels) * (_MOST_LEVELS - 1)).round()
            bins = np.unique(steps, return_inverse=True)[1]
            moments, chances = np.bincount(bins, levels * chances), np.bincount(bins, chances)
            levels = moments / chances
    return np.maximum(levels, 0), chances


def ook_ber(signal: float, background: float, others: Array, spread: Spread) -> float:
    """`others` are the mean counts per bit of transmitters that key on the same clock."""
    if spread is NO_SPREAD and not len(others):
        return counting.ook_ber(signal, background)
    levels, chances = _on_off_levels(2 * np.append(others, signal * np.delete(spread.shares, spread.own)))
    return counting.mixed_ook_ber(signal * spread.shares[spread.own], background + levels, chances)


def _received(spread: Spread, positions: NDArray[np.int64], order: int) -> Array:
    """In the slots of the present symbol, from pulses at positions counted from its start."""
    index = np.arange(order) - positions[:, None] + spread.own
    return np.where((index >= 0) & (index < len(spread.shares)), spread.shares.take(index, mode="clip"), 0.0)


def ppm_ber(signal: float, background: float, others: Array, spread: Spread, order: int) -> float:
    """Every pattern of the strongest pulses is tried, as far as there is room, and the others are sampled."""
    if spread is NO_SPREAD and not len(others):
        return counting.ppm_ber(signal, background, order)
    bits, steady = math.log2(order), background * math.log2(order) / order
    sources = [(other * bits, NO_SPREAD, 0) for other in others.tolist()]
    symbols = range(
        -math.ceil((len(spread.shares) - spread.own - 1) / order), math.ceil(spread.own / order) + 1
    )
    sources += [(signal * bits, spread, symbol * order) for symbol in symbols if symbol]

    def reach(source: tuple[float, Spread, int]) -> Array:
        counts, (shares, own), start = source
        return counts * shares[max(own - start - order + 1, 0) : max(own - start + order, 0)]

    sources.sort(key=lambda source: -reach(source).max(initial=0))
    strong = [s for s in sources[:_MOST_SOURCES] if reach(s).max(initial=0) > _NEGLIGIBLE * signal * bits]
    for counts, (shares, own), start in sources[len(strong) :]:
        lags = np.arange(len(shares)) - own + start
        steady += counts * shares @ np.maximum(order - np.abs(lags), 0) / order**2
    varying = [(signal * bits, spread, 0), *strong]
    tried = min(len(varying), int(math.log(_MOST_SLOTS, order) + 1e-9) - 1)
    positions = np.array(list(itertools.product(range(order), repeat=max(tried, 0))), int)
    if tried < len(varying):
        positions = np.tile(positions, (max(_MOST_SLOTS // order, 8) // len(positions), 1))
        even = np.arange(len(positions)) * order // len(positions)
        shuffled = np.random.default_rng(0).permuted(np.tile(even, (len(varying) - max(tried, 0), 1)), axis=1)
        positions = np.column_stack([positions, shuffled.T])
    slots = steady + sum(
        c * _received(s, at + start, order) for (c, s, start), at in zip(varying, positions.T, strict=True)
    )
    return counting.mixed_ppm_ber(np.take_along_axis(slots, (np.arange(order) + positions[:, :1]) % order, 1))
