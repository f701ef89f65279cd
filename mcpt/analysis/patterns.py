"""The ways in which other pulses can fall on the slots of a pulse-position symbol.

Sources are placed one after the other, the strongest first. While the patterns are few, all are kept, and
the sum over them is exact. Beyond that they are thinned without bias, sparing those that cause the errors.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.analysis.counting import Slots
from mcpt.model.arrays import Array

Indices = NDArray[np.int64]

_MOST_PATTERNS, _FEWEST_PATTERNS = 4096, 256
_MOST_WORK = 2**21  # of a rough sum: a tenth of a second or so
_MOST_POSITIONS = 64  # of one pulse
_MOST_TAPS = 96  # the brightest slots of a spread pulse; the others are taken at their mean
_MOST_WATCHED = 4  # the brightest rivals, in guessing which patterns fail
_GOLDEN = (5**0.5 - 1) / 2


class Pulse(NamedTuple):
    """One of the wanted transmitter's."""

    light: Array  # mean counts by slot
    start: int  # where that begins, from the start of the present symbol, if the pulse has position 0

    def at(self, positions: Indices, slots: Indices) -> Array:
        index = slots - positions - self.start
        return np.where((index >= 0) & (index < len(self.light)), self.light.take(index, mode="clip"), 0.0)

    def within(self, positions: Indices, order: int) -> Array:
        """All its light in the symbol."""
        before = np.append(0, np.cumsum(self.light))
        first = -positions - self.start
        return before.take(first + order, mode="clip") - before.take(first, mode="clip")

    def reach(self, order: int) -> Indices:
        """The places in `light` that can fall in the symbol, the brightest first."""
        index = np.arange(max(1 - order - self.start, 0), min(order - self.start, len(self.light)))
        return index[np.argsort(-self.light[index], kind="stable")]


def _thinned(weights: Array, priorities: Array, most: int, along: Array) -> tuple[Indices, Array]:
    """Which to keep, and their new weights: the foremost for sure, the rest spread evenly along a measure."""
    if np.count_nonzero(weights) <= most:
        kept = np.flatnonzero(weights)
        return kept, weights[kept]
    ranked = np.argsort(-priorities, kind="stable")[: np.count_nonzero(weights)]
    tails = np.cumsum(priorities[ranked][::-1])[::-1][:most]
    spacings = tails / (most - np.arange(most))
    spacing = spacings[(priorities[ranked[:most]] <= spacings).argmax()]
    ranked = ranked[np.argsort(along[ranked], kind="stable")]
    chances = np.minimum(priorities[ranked] / spacing, 1)
    # The irrational start keeps the picks from falling into step with the patterns.
    picks = np.floor(np.cumsum(chances) + len(weights) * _GOLDEN % 1)
    is_kept = np.diff(picks, prepend=0) > 0
    return ranked[is_kept], weights[ranked[is_kept]] / chances[is_kept]


def _priorities(weights: Array, own: Array, brightest: Array, still_to_come: Array) -> Array:
    """Fractions for the likely patterns, and for those that fail if 0, 1, 2 or more sources pile on."""
    priorities, piled = weights / weights.sum(), np.append(0, np.cumsum(still_to_come))
    for extra in np.unique(piled.take([0, 1, 2, 4, 8], mode="clip")):
        exponents = np.where(
            weights > 0, np.maximum(np.sqrt(own) - np.sqrt(brightest + extra), 0) ** 2, np.inf
        )
        failing = weights * np.exp(exponents.min() - exponents)
        priorities = priorities + failing / failing.sum()
    return priorities


def _fewer_patterns(
    weights: Array, own: Array, brightest: Array, still_to_come: Array, most: int
) -> tuple[Indices, Array]:
    lead = np.sqrt(own) - np.sqrt(brightest)  # on which the error rate mostly depends
    return _thinned(weights, _priorities(weights, own, brightest, still_to_come), most, lead)


def _positions(pulse: Pulse, order: int) -> tuple[Indices, Array]:
    """With their chances. The ends of a symbol matter most, and the positions that put light into it."""
    positions, chances = np.arange(order), np.full(order, 1 / order)
    nearness, light = 1 / np.minimum(positions + 1, order - positions) ** 1.5, pulse.within(positions, order)
    priorities = chances + nearness / nearness.sum() + light / max(light.sum(), 1e-300)
    return _thinned(chances, priorities, _MOST_POSITIONS, light)


def _lit_slots(pulses: list[Pulse], positions: Indices, order: int) -> tuple[Indices, NDArray[np.bool_]]:
    """Per pattern, the slots that are worth listing, and which of them are rivals of the pulse's own."""
    taps = [pulse.reach(order)[:_MOST_TAPS] + pulse.start for pulse in pulses]
    if order <= sum(map(len, taps)):
        slots = np.tile(np.arange(order), (len(positions), 1))
    else:
        slots = np.sort(np.hstack([at[:, None] + own for at, own in zip(positions.T, taps, strict=True)]))
    is_new = np.diff(slots, prepend=-1) != 0
    return slots, is_new & (slots >= 0) & (slots < order) & (slots != positions[:, :1])


def _slots(
    pulses: list[Pulse], positions: Indices, weights: Array, steady: float, order: int
) -> tuple[Slots, Indices]:
    """And where the listed rivals lie."""
    slots, is_rival = _lit_slots(pulses, positions, order)
    own, total, listed = np.zeros(len(weights)), np.zeros(len(weights)), np.zeros(slots.shape)
    for pulse, at in zip(pulses, positions.T, strict=True):
        own += pulse.at(at, positions[:, 0])
        total += pulse.within(at, order)
        listed += pulse.at(at[:, None], slots) * is_rival
    others = order - 1 - is_rival.sum(axis=1)
    faint = np.maximum(total - own - listed.sum(axis=1), 0) / np.maximum(others, 1) * (others > 0)
    return Slots(
        weights, steady + own, np.where(is_rival, steady + listed, np.nan), steady + faint, others
    ), slots


def _with_neighbours(pulses: list[Pulse], peaks: Array, steady: float, order: int, most: int) -> Slots:
    at, weights = _positions(pulses[0], order) if len(pulses[0].light) > 1 else (np.zeros(1, int), np.ones(1))
    positions = at[:, None]
    for number in range(1, len(pulses)):
        pulse, (at, chances) = pulses[number], _positions(pulses[number], order)
        so_far, slots = _slots(pulses[:number], positions, weights, steady, order)
        own = so_far.own[:, None] + pulse.at(at, positions[:, :1])
        taps = pulse.reach(order)[:_MOST_TAPS] + pulse.start + at[:, None]
        alone = steady + (pulse.at(at[:, None], taps) * (taps >= 0) * (taps < order)).max(axis=1)
        rival, rows = np.maximum(so_far.brightest[:, None], alone), np.arange(len(slots))
        for column in np.argsort(-so_far.rivals).T[:_MOST_WATCHED]:
            piled = so_far.rivals[rows, column, None] + pulse.at(at, slots[rows, column, None])
            rival = np.fmax(rival, piled)
        weights = np.outer(weights, chances).ravel()
        kept, weights = _fewer_patterns(weights, own.ravel(), rival.ravel(), peaks[number:], most)
        positions = np.column_stack([positions[kept // len(at)], at[kept % len(at)]])
    return _slots(pulses, positions, weights, steady, order)[0]


def _with_other(slots: Slots, light: float, still_to_come: Array, order: int, most: int) -> Slots:
    """Another transmitter's pulse falls on a listed rival, on one of the rest, or on the pulse's own slot."""
    levels = np.column_stack([slots.rivals, slots.rest, np.full(len(slots.own), -np.inf)])
    counts = np.column_stack([~np.isnan(slots.rivals), slots.rest_count, np.ones(len(slots.own))])
    is_own = np.arange(levels.shape[1]) == levels.shape[1] - 1
    own, rival = slots.own[:, None] + light * is_own, np.fmax(slots.brightest[:, None], levels + light)
    weights = (slots.weights[:, None] * counts / order).ravel()
    kept, weights = _fewer_patterns(weights, own.ravel(), rival.ravel(), still_to_come, most)
    rows, columns = np.divmod(kept, levels.shape[1])
    is_hit = np.arange(levels.shape[1] - 1) == columns[:, None]
    rivals = levels[rows, :-1] + light * is_hit
    rivals[~is_hit[:, -1], -1] = np.nan  # one of the rest is listed only once it is hit
    rivals = -np.sort(-rivals)[:, : max(np.count_nonzero(~np.isnan(rivals), axis=1).max(), 1)]
    return Slots(
        weights, own[rows, columns], rivals, slots.rest[rows], slots.rest_count[rows] - is_hit[:, -1]
    )


def patterns(pulses: list[Pulse], others: Array, steady: float, order: int, is_rough: bool) -> Slots:
    """The first pulse is the symbol's own. `others` are those of other transmitters, the brightest first."""
    listed = min(order, sum(min(len(pulse.light), _MOST_TAPS) for pulse in pulses) + len(others))
    work = listed * (len(pulses) ** 3 + len(others))
    most = int(np.clip(_MOST_WORK / work, _FEWEST_PATTERNS, _MOST_PATTERNS)) if is_rough else _MOST_PATTERNS
    peaks = np.append([pulse.light[pulse.reach(order)[0]] for pulse in pulses[1:]], others)
    slots = _with_neighbours(pulses, peaks, steady, order, most)
    for number, light in enumerate(others.tolist()):
        slots = _with_other(slots, light, others[number + 1 :], order, most)
    return slots
