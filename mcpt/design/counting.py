"""Error rates of an ideal photon counter. Light is given in mean counts per bit."""

import math
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from mcpt.scene.curves import Array

_LARGE_MEAN = 1e5  # from here on, scipy's series for the tails stops too early
_gauss_legendre = cache(np.polynomial.legendre.leggauss)
_NO_OVERLAP = 760  # (root of one mean - root of the other)^2 at which errors are below the smallest float
_NEGLIGIBLE_EXPONENT = 16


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


def mixed_ook_ber(signal: float, backgrounds: Array, chances: Array) -> float:
    """With the best fixed threshold, where the background of a bit is one of several."""
    if signal <= 1e-300:
        return 0.5
    low, high = (_best_threshold(2 * signal, level) for level in (backgrounds.min(), backgrounds.max()))
    while True:
        thresholds = np.unique(np.linspace(low, high + 1, 17).round())[:, None]
        errors = (
            (at_most(thresholds, 2 * signal + backgrounds) + more_than(thresholds, backgrounds)) @ chances / 2
        )
        best = int(errors.argmin())
        if high - low < 16 or not errors[best] or high - low < 1e-9 * high:
            return float(errors[best])
        low, high = thresholds[max(best - 1, 0), 0], thresholds[min(best + 1, len(errors) - 1), 0]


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
    tie, above, below = exactly(counts, noise), more_than(counts, noise), at_most(counts, noise)
    with np.errstate(divide="ignore", invalid="ignore"):
        some_tie = -np.expm1(order * np.log1p(-np.minimum(tie / below, 1)))
        losing = 1 - below**order * some_tie / (order * tie)
    # The same chance as a series, where subtracting from one would leave only rounding.
    rare = rivals * (above + tie / 2 - (rivals - 1) / 2 * (above * above + above * tie + tie * tie / 3))
    losing = np.where(rivals * (above + tie) < 1e-4, rare, losing)
    return float(stride * exactly(counts, pulse + noise) @ losing) * order / (2 * rivals)


def mixed_ppm_ber(slots: Array) -> float:
    """Over equally likely rows of mean counts per slot, in which the pulse's own slot comes first."""
    order = slots.shape[1]
    rows, repeats = np.unique(
        np.column_stack([slots[:, 0], np.sort(slots[:, 1:])]), axis=0, return_counts=True
    )
    # A row's error rate falls as e to minus this.
    exponents = np.maximum(np.sqrt(rows[:, 0]) - np.sqrt(rows[:, -1]), 0) ** 2
    if exponents.min() > _NO_OVERLAP:
        return 0.0
    can_fail = exponents < exponents.min() + _NEGLIGIBLE_EXPONENT
    own, rivals = rows[can_fail, :1], rows[can_fail, 1:]
    likeliest = np.minimum(own, np.sqrt(own * rivals[:, -1:]))  # count of the pulse's slot, when it loses
    width = np.sqrt(likeliest)
    first, stride = np.floor(np.maximum(likeliest - 6 * width, 0)), np.maximum(np.floor(0.6 * width), 1)
    counts = first + stride * np.arange(((likeliest + 6 * width + 6 - first) / stride).max())
    tie = exactly(counts[:, None], rivals[..., None])
    if stride.max() == 1:  # summing is far faster
        steps = np.concatenate([tie[..., 1:], more_than(counts[:, None, -1:], rivals[..., None])], axis=2)
        above = steps[..., ::-1].cumsum(axis=2)[..., ::-1]
    else:
        above = more_than(counts[:, None], rivals[..., None])
    # Ties are drawn by giving each slot a uniform number, over which this integrates.
    lots, weights = _gauss_legendre(min(order // 2, 12))
    with np.errstate(divide="ignore"):
        winning = np.log1p(-np.minimum(above + tie * (lots[:, None, None, None] + 1) / 2, 1)).sum(axis=2)
    losing = -np.tensordot(weights / 2, np.expm1(winning), 1)
    errors = (stride * exactly(counts, own) * losing).sum(axis=1)
    return float(errors @ repeats[can_fail]) / len(slots) * order / (2 * (order - 1))
