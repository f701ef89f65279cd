"""Error rates of an ideal photon counter. Light is given in mean counts per bit."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from mcpt.model.arrays import Array

_LARGE_MEAN = 1e5  # from here on, scipy's series for the tails stops too early
_gauss_legendre = cache(np.polynomial.legendre.leggauss)
_NO_OVERLAP = 760  # (root of one mean - root of the other)^2 at which errors are below the smallest float
_NEGLIGIBLE_EXPONENT = 16
# In the root of a mean count, whose noise is 1/2. The step leaves under 1 % at an error rate of 1e-30.
_LEVEL_STEP, _BAND = 0.015, 4


def _asymptotic_tail(counts: Any, mean: Any, sign: int) -> Any:
    """Temme's uniform expansion of the incomplete gamma function."""
    a = counts + 1
    excess = (mean - a) / a
    is_central = np.abs(excess) < 1e-4
    squared = np.where(
        is_central, excess**2 * (1 - 2 * excess / 3 + excess**2 / 2), 2 * (excess - np.log1p(excess))
    )
    eta = np.sign(excess) * np.sqrt(squared)
    correction = np.where(is_central, eta / 12 - 1 / 3, 1 / excess - 1 / eta)
    rest = np.exp(-a * squared / 2) / np.sqrt(2 * np.pi * a) * correction
    return np.clip(special.erfc(sign * eta * np.sqrt(a / 2)) / 2 + sign * rest, 0, 1)


def _tail(counts: Any, mean: Any, sign: int) -> Any:
    exact = special.pdtr if sign > 0 else special.pdtrc
    if np.max(mean) < _LARGE_MEAN:
        return exact(counts, mean)
    with np.errstate(divide="ignore", invalid="ignore"):
        is_large = np.asarray(mean) >= _LARGE_MEAN
        return np.where(is_large, _asymptotic_tail(counts, mean, sign), exact(counts, mean * ~is_large))


def at_most(counts: Any, mean: Any) -> Any:
    return _tail(counts, mean, 1)


def more_than(counts: Any, mean: Any) -> Any:
    return _tail(counts, mean, -1)


def exactly(counts: Any, mean: Any) -> Any:
    plain = np.exp(np.minimum(counts * np.log(mean + 1e-300) - mean - special.gammaln(counts + 1), 0))
    if np.max(mean) < _LARGE_MEAN:
        return plain
    # Stirling's series avoids the difference of huge logarithms.
    with np.errstate(divide="ignore", invalid="ignore"):
        deviance = counts * np.log1p((counts - mean) / mean) - (counts - mean)
        large = np.exp(-deviance - 1 / (12 * counts)) / np.sqrt(2 * np.pi * counts)
    return np.where((mean >= _LARGE_MEAN) & (counts > 0), large, plain)


def _best_threshold(pulse: float, background: float) -> float:
    return float(math.floor(pulse / math.log1p(pulse / background))) if background else 0.0


def ook_ber(signal: float, background: float) -> float:
    """With the best threshold. A one carries twice the mean signal."""
    pulse = 2 * signal
    if not background or pulse <= 1e-300:
        return math.exp(-pulse) / 2
    threshold = _best_threshold(pulse, background)
    return float(at_most(threshold, pulse + background) + more_than(threshold, background)) / 2


def least_over_thresholds(errors_at: Callable[[Array], Array], low: float, high: float) -> float:
    while True:
        thresholds = np.unique(np.linspace(low, high + 1, 17).round())
        errors = errors_at(thresholds)
        best = int(errors.argmin())
        if high - low < 16 or not errors[best] or high - low < 1e-9 * high:
            return float(errors[best])
        low, high = thresholds[max(best - 1, 0)], thresholds[min(best + 1, len(errors) - 1)]


def mixed_ook_ber(signal: float, backgrounds: Array, chances: Array) -> float:
    """With the best fixed threshold, where the background of a bit is one of several."""
    if signal <= 1e-300:
        return 0.5

    def errors_at(thresholds: Array) -> Array:
        column = thresholds[:, None]
        return np.asarray(
            (at_most(column, 2 * signal + backgrounds) + more_than(column, backgrounds)) @ chances / 2
        )

    low, high = (_best_threshold(2 * signal, level) for level in (backgrounds.min(), backgrounds.max()))
    return least_over_thresholds(errors_at, low, high)


def chance_of_losing(tie: Array, above: Array, below: Array, order: int) -> Array:
    """For a slot's count, from the chances that one of its rivals has as many, more, and no more."""
    rivals = order - 1
    with np.errstate(divide="ignore", invalid="ignore"):
        some_tie = -np.expm1(order * np.log1p(-np.minimum(tie / below, 1)))
        losing = np.where(tie > 0, 1 - below**order * some_tie / (order * tie), 1 - below**rivals)
    # The same chance as a series, where subtracting from one would leave only rounding.
    rare = rivals * (above + tie / 2 - (rivals - 1) / 2 * (above * above + above * tie + tie * tie / 3))
    return np.where(rivals * (above + tie) < 1e-4, rare, losing)


def ppm_ber(signal: float, background: float, order: int) -> float:
    """The fullest slot wins and ties are drawn by lot."""
    bits, rivals = math.log2(order), order - 1
    pulse, noise = signal * bits, background * bits / order
    if not noise:
        return math.exp(-pulse) / 2
    if (math.sqrt(pulse + noise) - math.sqrt(noise)) ** 2 > _NO_OVERLAP:
        return 0.0
    stride = max(1, int(math.sqrt(noise) / 20))  # wide distributions are smooth
    first = max(0, math.floor(noise - 12 * math.sqrt(noise)))
    counts = np.arange(float(first), pulse + noise + 12 * math.sqrt(pulse + noise) + 30, stride)
    losing = chance_of_losing(exactly(counts, noise), more_than(counts, noise), at_most(counts, noise), order)
    return float(stride * exactly(counts, pulse + noise) @ losing) * order / (2 * rivals)


class Slots(NamedTuple):
    """Mean counts in the slots of a symbol, with a row for each pattern of the other pulses."""

    weights: Array
    own: Array  # of the slot that was sent
    rivals: Array  # of other slots, one by one; NaN pads them
    rest: Array  # of each of the slots that are not listed
    rest_count: Any

    @property
    def brightest(self) -> Array:
        return np.fmax(np.fmax.reduce(self.rivals, axis=1), np.where(self.rest_count > 0, self.rest, 0))

    def at(self, rows: Any) -> "Slots":
        return Slots(*(column[rows] for column in self))


def _rival_levels(slots: Slots, lowest: float, highest: float) -> tuple[Array, Any]:
    """Mean counts, and how many rivals each pattern has at each. Many are shared out over a grid."""
    levels = np.column_stack([slots.rivals, slots.rest])
    counts = np.column_stack([~np.isnan(slots.rivals), slots.rest_count]).astype(float)
    rows, columns = np.nonzero(counts)
    levels, counts = np.clip(levels[rows, columns], lowest, highest), counts[rows, columns]
    steps = np.unique(np.floor(np.sqrt(levels) / _LEVEL_STEP))
    nodes = min(np.unique(levels), (np.union1d(steps, steps + 1) * _LEVEL_STEP) ** 2, key=len)
    place = np.interp(levels, nodes, np.arange(len(nodes)))
    below = place.astype(int)
    fractions = np.append(counts * (below + 1 - place), counts * (place - below))
    places = np.tile(rows, 2), np.append(below, np.minimum(below + 1, len(nodes) - 1))
    return nodes, sparse.csr_array((fractions, places), (len(slots.own), len(nodes)))


def _symbol_errors(slots: Slots, likeliest: Array, order: int) -> float:
    """For patterns whose own slot is likeliest to hold about as many counts when it loses."""
    low, high = math.sqrt(likeliest.min()), math.sqrt(likeliest.max())
    stride = max(math.floor(low / 4), 1)
    counts = np.arange(math.floor(max(low * (low - 6), 0)), high * (high + 6) + 8, stride, dtype=float)
    # Dimmer rivals never win, and brighter ones always do.
    nodes, rivals = _rival_levels(slots, max(low - 31, 0) ** 2, (high + 12) ** 2)
    tie, above = exactly(counts, nodes[:, None]), more_than(counts, nodes[:, None])
    losing = np.zeros((len(likeliest), len(counts)))
    # Ties are drawn by giving each slot a uniform number, over which this integrates.
    for lot, weight in zip(*_gauss_legendre(min(order // 2, 16)), strict=True):
        beaten = np.log1p(-np.minimum(above + tie * (lot + 1) / 2, 1 - 1e-16))
        losing -= weight / 2 * np.expm1(rivals @ beaten)
    return float(stride * slots.weights @ (exactly(counts, slots.own[:, None]) * losing).sum(axis=1))


def mixed_ppm_ber(slots: Slots, order: int) -> float:
    own, brightest = slots.own, slots.brightest
    # An error rate falls as e to minus this.
    exponents = np.maximum(np.sqrt(own) - np.sqrt(brightest), 0) ** 2
    if exponents.min() > _NO_OVERLAP:
        return 0.0
    exponents -= np.log(slots.weights)
    can_fail = exponents < exponents.min() + _NEGLIGIBLE_EXPONENT + math.log(order)
    always_fails = np.sqrt(brightest) > np.sqrt(own) + 6
    errors, likeliest = float(slots.weights[always_fails].sum()), np.minimum(own, np.sqrt(own * brightest))
    bands = np.where(can_fail & ~always_fails, np.sqrt(likeliest) // _BAND, -1)
    for band in np.unique(bands[bands >= 0]):
        errors += _symbol_errors(slots.at(bands == band), likeliest[bands == band], order)
    return errors / slots.weights.sum() * order / (2 * (order - 1))
