"""Error rates of an ideal photon-counting receiver, without interference between slots."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import constants, optimize, special

from mcpt.config.schema import Link
from mcpt.results.quantities import stderr_name
from mcpt.scene.curves import Array

_SMALL_SPREAD = 0.1  # of a slot
_LOWEST_RATE = 1e-6


def ook_ber(signal: float, background: float) -> float:
    """With the best threshold. Both are mean counts per bit; a one carries twice the mean signal."""
    pulse = 2 * signal
    if not background or pulse <= 1e-300:
        return math.exp(-pulse) / 2
    threshold = float(math.floor(pulse / math.log1p(pulse / background)))
    return float(special.pdtr(threshold, pulse + background) + special.pdtrc(threshold, background)) / 2


def _poisson(counts: Array, mean: float) -> Array:
    if mean < 1e6:
        return np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1))
    # Stirling's series avoids the difference of huge logarithms.
    deviance = counts * np.log1p((counts - mean) / mean) - (counts - mean)
    return np.exp(-deviance - 1 / (12 * counts)) / np.sqrt(2 * np.pi * counts)


def ppm_ber(signal: float, background: float, order: int) -> float:
    """The fullest slot wins and ties are drawn by lot. Both are mean counts per bit."""
    bits, rivals = math.log2(order), order - 1
    pulse, noise = signal * bits, background * bits / order
    if not noise:
        return math.exp(-pulse) / 2
    if (math.sqrt(pulse + noise) - math.sqrt(noise)) ** 2 > 760:  # below the smallest float
        return 0.0
    stride = max(1, int(math.sqrt(noise) / 20))  # wide distributions are smooth
    first = max(0, math.floor(noise - 12 * math.sqrt(noise)))
    counts = np.arange(float(first), pulse + noise + 12 * math.sqrt(pulse + noise) + 30, stride)
    tie, above = _poisson(counts, noise), special.pdtrc(counts, noise)
    at_most = special.pdtr(counts, noise)
    with np.errstate(divide="ignore", invalid="ignore"):
        some_tie = -np.expm1(order * np.log1p(-np.minimum(tie / at_most, 1)))
        losing = 1 - at_most**order * some_tie / (order * tie)
    # The same chance as a series, where subtracting from one would leave only rounding.
    rare = rivals * (above + tie / 2 - (rivals - 1) / 2 * (above * above + above * tie + tie * tie / 3))
    losing = np.where(rivals * (above + tie) < 1e-4, rare, losing)
    return float(stride * _poisson(counts, pulse + noise) @ losing) * order / (2 * rivals)


def highest_rate(
    ber: Callable[[float, float], float], signal: float, background: float, target: float
) -> float:
    """For signal and background in counts per second; 0 if no rate will do."""

    def excess(log_rate: float) -> float:
        rate = math.exp(log_rate)
        return math.log(max(ber(signal / rate, background / rate), 1e-300) / target)

    if signal <= 0:
        return 0.0
    high = math.log(17 * signal / -math.log(2 * target))  # too fast even in the dark
    while high > math.log(_LOWEST_RATE):
        if excess(high - 2) < 0:
            return math.exp(optimize.brentq(excess, high - 2, high, xtol=1e-9))
        high -= 2
    return 0.0


def _figures(link: Link, gain: float) -> dict[str, float]:
    photon_energy = constants.h * constants.c / (link.wavelength_nm * 1e-9)
    signal = link.power_w * gain * link.filter_transmission * link.quantum_efficiency / photon_energy
    values = {"photoelectrons_per_bit": signal / link.bit_rate_bps}
    schemes: dict[str, Callable[[float, float], float]] = {
        "ook": ook_ber,
        "ppm": partial(ppm_ber, order=link.ppm_order),
    }
    for scheme, ber in schemes.items():
        values[f"ber_{scheme}"] = ber(signal / link.bit_rate_bps, link.background_per_s / link.bit_rate_bps)
        values[f"max_rate_{scheme}_bps"] = highest_rate(ber, signal, link.background_per_s, link.target_ber)
    return values


def budget(link: Link, values: dict[str, float]) -> tuple[dict[str, float], list[str]]:
    """The result's entries for a point with these values, and notes."""
    figures, notes = _figures(link, values["gain"]), []
    if "gain_stderr" in values:
        shifted = _figures(link, max(values["gain"] - values["gain_stderr"], 0))
        figures |= {stderr_name(name): abs(shifted[name] - value) for name, value in figures.items()}
    spread = values.get("delay_spread_s", math.nan)
    for scheme, slots_per_bit in ("ook", 1), ("ppm", link.ppm_order / math.log2(link.ppm_order)):
        for name, rate in (
            (f"ber_{scheme}", link.bit_rate_bps),
            (f"max_rate_{scheme}_bps", figures[f"max_rate_{scheme}_bps"]),
        ):
            if spread * rate * slots_per_bit > _SMALL_SPREAD:
                notes.append(f"{name} is optimistic: the delay spread is over a tenth of the slot")
    return figures, notes
