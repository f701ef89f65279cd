"""Frequency response and bandwidth from an impulse response."""

import math
from typing import Any

import numpy as np

from mcpt.scene.curves import Array

_FINEST_PERIOD_IN_BINS = 8  # binning dulls such a frequency by 2.5 %
_MOST_LATE_SHARE = 0.02
_PADDING = 16


def frequencies(bins: int, width: float) -> Array:
    return np.fft.rfftfreq(2 * bins, width).astype(float)


def spectrum(
    response: Array, variance: Array | None, late: float, width: float
) -> tuple[dict[str, Any], list[str]]:
    """The result's entries, and notes. The bandwidth is NaN where the bins cannot give it."""
    gain, bins = response.sum() + late, len(response)
    values: dict[str, Any] = {"frequency_response": math.nan, "bandwidth_hz": math.nan}
    if variance is not None:
        values["bandwidth_hz_stderr"] = math.nan
    if not gain > 0:
        return values, []
    size = 2 * bins * _PADDING
    transform = np.fft.rfft(response / gain, size)
    magnitude = np.abs(transform)
    magnitude[0] = 1  # late light counts in full at zero frequency, and averages out above it
    values["frequency_response"] = magnitude[::_PADDING]
    if late > _MOST_LATE_SHARE * gain:
        return values, ["no bandwidth: over 2 % of the gain arrives after the last bin; raise duration_ns"]
    below = np.flatnonzero(magnitude[: size // _FINEST_PERIOD_IN_BINS + 1] < 0.5)
    if not len(below):
        return values, [
            "no bandwidth: the time bins cannot resolve it, as it exceeds 1 / (8 bins); lower bin_ns"
        ]
    at = below[0]
    fall, step = magnitude[at - 1] - magnitude[at], 1 / (size * width)
    values["bandwidth_hz"] = (at - (0.5 - magnitude[at]) / fall) * step
    if variance is not None:
        phases = 2 * np.pi * at / size * np.arange(bins) + np.angle(transform[at])
        sensitivity = (np.append(np.cos(phases), 0) - 0.5) / gain
        values["bandwidth_hz_stderr"] = math.sqrt(sensitivity**2 @ variance) / fall * step
    return values, []
