"""The error rate of a photon counter at a given signal, and the highest bit rate that meets a target."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from mcpt.analysis import interference
from mcpt.model.arrays import Array
from mcpt.model.points import LinkParameters

_LOWEST_RATE = 1e-6
_FADES_LEFT_OUT = 1e-4  # of the error rate
_FINEST_FADE_STEP = 0.04  # in the logarithm of the signal


def _faded(ber_at: Callable[[float], float], scintillation_index: float, has_threshold: bool) -> float:
    """The mean over a log-normal factor, summed outward from its median until the rest cannot matter.

    A threshold moves in whole counts, which puts kinks into the error rate, so the steps are then refined.
    """
    deviation = math.sqrt(math.log1p(scintillation_index))

    def term(z: float) -> float:
        return (
            ber_at(math.exp(deviation * (z - deviation / 2))) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        )

    step, terms = min(0.8, 0.3 / deviation), {}
    for side in -1, 1:
        for z in (side * step * (np.arange(13 / step) + 0.5)).tolist():
            terms[z] = term(z)
            most_ber = terms[z] * math.exp(z * z / 2) * math.sqrt(2 * math.pi) if side > 0 else 0.5
            if special.ndtr(-abs(z)) * most_ber <= _FADES_LEFT_OUT * step * sum(terms.values()):
                break
    while has_threshold and step * deviation > _FINEST_FADE_STEP:
        # Thirds keep the old nodes in the middle of their steps.
        least, step = _FADES_LEFT_OUT * sum(terms.values()), step / 3
        for z, value in list(terms.items()):
            terms |= {z + shift: term(z + shift) if value > least else value for shift in (-step, step)}
    return step * sum(terms.values())


class Channel(NamedTuple):
    """Light in counts per second."""

    link: LinkParameters
    signal: float
    others: Array  # from concurrent transmitters
    response: Array | None = None  # the fraction of the signal per time bin; the rest comes later
    bin_s: float = 0.0
    fills_bins: bool = True

    def slot_s(self, scheme: str, rate: float) -> float:
        """`scheme` is "ook" or "ppm", and the rate is in bit/s."""
        return (1 if scheme == "ook" else math.log2(self.link.ppm_order) / self.link.ppm_order) / rate

    def ber(self, scheme: str, rate: float, is_rough: bool = False) -> float:
        link, spread, late = self.link, interference.NO_SPREAD, 0.0
        if self.response is not None:
            bins_per_slot = self.slot_s(scheme, rate) / self.bin_s
            spread = interference.spread_over_slots(self.response, bins_per_slot, self.fills_bins)
            late = max(1 - self.response.sum(), 0)
            # Late light is taken to come one window late, which may still be within a long slot.
            within = max(1 - self.bin_s * len(self.response) / self.slot_s(scheme, rate), 0)
            spread.fractions[spread.own] += within * late
            late *= 1 - within

        dead = link.dead_time_s / self.slot_s(scheme, rate)

        def ber_at(factor: float) -> float:
            signal = factor * self.signal
            light = signal / rate, (link.background_per_s + late * signal) / rate, self.others / rate, spread
            if scheme == "ook":
                return interference.ook_ber(*light, dead)
            return interference.ppm_ber(*light, link.ppm_order, is_rough, dead)

        return (
            _faded(ber_at, link.scintillation_index, scheme == "ook")
            if link.scintillation_index
            else ber_at(1.0)
        )

    def resolved_rate(self, scheme: str) -> float:
        """The highest whose slots are no shorter than a time bin."""
        return math.inf if self.response is None else self.slot_s(scheme, 1.0) / self.bin_s

    def highest_rate(self, scheme: str, at_most: float = math.inf) -> float:
        """0 if no rate will do, and NaN beyond what the time bins resolve. A known bound saves time."""
        target = self.link.target_ber

        @cache
        def excess(log_rate: float) -> float:
            # The error rate is steep in the bit rate, so a rough one places it well.
            return math.log(max(self.ber(scheme, math.exp(log_rate), is_rough=True), 1e-300) / target)

        if self.signal <= 0 or at_most == 0:
            return 0.0
        # Where noise no longer matters, the neighbours alone may be too bright.
        if (
            len(self.others)
            and excess(math.log(1e-4 * self.signal**2 / (self.signal + self.link.background_per_s))) > 0
        ):
            return 0.0
        too_fast_in_the_dark = 17 * self.signal / -math.log(2 * target)
        high = math.log(min(too_fast_in_the_dark, self.resolved_rate(scheme)))
        step, tolerance = 2.0, 1e-9 if self.response is None and not len(self.others) else 1e-5
        if at_most < math.exp(high) and excess(math.log(at_most)) >= 0:
            high, step = math.log(at_most), 0.1
        elif excess(high) < 0:
            return math.nan
        while high > math.log(_LOWEST_RATE):
            if excess(high - step) < 0:
                return math.exp(optimize.brentq(excess, high - step, high, xtol=tolerance))
            high, step = high - step, min(2 * step, 2)
        return 0.0
