"""Error rates with light from other slots and other transmitters, whose data is random."""

import math
from typing import Any, NamedTuple

import numpy as np

from mcpt.analysis import counting, dead_time
from mcpt.analysis.patterns import Pulse, patterns
from mcpt.model.arrays import Array

_TICKS_PER_SLOT, _MOST_TICKS = 128, 2**17  # of the receiver's clock
_MOST_LEVELS = 128
_MOST_SOURCES = 24  # weaker ones act together as one with their variance
_MOST_OTHERS = 256  # transmitters whose pulse positions are told apart
_NEGLIGIBLE = 1e-3  # of the pulse; such a source is taken at its mean


class Spread(NamedTuple):
    """The fractions of a pulse that fall into each slot, and the one that is its own."""

    fractions: Array
    own: int


NO_SPREAD = Spread(np.ones(1), 0)


def spread_over_slots(response: Array, bins_per_slot: float, fills_bins: bool = True) -> Spread:
    """Of a rectangular pulse, with the receiver's clock set so that its own slot gets most.

    A bin's light fills it evenly, or else comes all at once.
    """
    if fills_bins:
        ticks = max(min(math.ceil(_TICKS_PER_SLOT / bins_per_slot), _MOST_TICKS // len(response)), 1)
        response, bins_per_slot = np.repeat(response / ticks, ticks), bins_per_slot * ticks
    times = np.arange(len(response), dtype=float)
    knots, arrived = np.append(times, times[-1] + 2 * bins_per_slot), np.cumsum(response)
    twice_summed = np.append(0, np.cumsum(arrived * np.diff(knots)))
    caught = np.diff(
        [np.interp(times + step * bins_per_slot, knots, twice_summed) for step in (-1, 0, 1)], 2, axis=0
    )
    place = (times - caught.argmax()) / bins_per_slot
    first = math.floor(place[0])
    slot, late = (np.floor(place) - first).astype(int), place - np.floor(place)
    fractions = np.bincount(slot, response * (1 - late), slot[-1] + 2) + np.bincount(
        slot + 1, response * late
    )
    return Spread(fractions.astype(float), -first)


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


def ook_ber(signal: float, background: float, others: Array, spread: Spread, dead: float = 0.0) -> float:
    """`others` are the mean counts per bit of transmitters on the same clock, and `dead` is in slots."""
    if spread is NO_SPREAD and not (len(others) or dead):
        return counting.ook_ber(signal, background)
    levels, chances = _on_off_levels(2 * np.append(others, signal * np.delete(spread.fractions, spread.own)))
    if dead:
        return dead_time.ook_ber(
            2 * signal * spread.fractions[spread.own], background + levels, chances, dead
        )
    return counting.mixed_ook_ber(signal * spread.fractions[spread.own], background + levels, chances)


def ppm_ber(
    signal: float,
    background: float,
    others: Array,
    spread: Spread,
    order: int,
    is_rough: bool = False,
    dead: float = 0.0,
) -> float:
    """A rough sum takes fewer patterns where they are costly, and may then be off by a tenth."""
    bits = math.log2(order)
    alone = dead_time.ppm_ber(signal * bits, background * bits / order, order, dead) if dead else 0.0
    if spread is NO_SPREAD and not len(others):
        return alone if dead else counting.ppm_ber(signal, background, order)
    light, others = signal * bits * spread.fractions, np.sort(others * bits)[::-1]
    symbols = range(-math.ceil((len(light) - spread.own - 1) / order), math.ceil(spread.own / order) + 1)
    neighbours = [Pulse(light, symbol * order - spread.own) for symbol in symbols if symbol]
    peaks = np.array([light[pulse.reach(order)[:1]].sum() for pulse in neighbours])
    ranked = np.argsort(-peaks, kind="stable")[:_MOST_SOURCES]
    strong = [neighbours[index] for index in ranked if peaks[index] > _NEGLIGIBLE * light.max()]
    # All the light that is not placed is taken at its mean.
    pulses = [Pulse(light, -spread.own), *strong]
    placed = sum(pulse.within(np.arange(order), order).mean() for pulse in pulses)
    steady = (background * bits + max(light.sum() - placed, 0) + others[_MOST_OTHERS:].sum()) / order
    slots = patterns(pulses, others[:_MOST_OTHERS], steady, order, is_rough)
    if dead:
        slots = slots._replace(
            **{name: dead_time.as_if_ideal(getattr(slots, name), dead) for name in ("own", "rivals", "rest")}
        )
    return max(counting.mixed_ppm_ber(slots, order), alone)
