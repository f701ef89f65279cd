"""Frequency response and bandwidths from impulse responses."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.model.curves import Array
from mcpt.results.contents import Arrays

_FINEST_PERIOD_IN_BINS = 8  # binning dulls such a frequency by 2.5 %
_MOST_LATE_SHARE = 0.02
_PADDING = 16
# Of the error that independent bins would give. That from a few groups is now and then far too small.
_LEAST_ERROR = 0.6
_LEVELS = {"bandwidth_hz": 0.5, "electrical_bandwidth_hz": math.sqrt(0.5)}


class Noise(NamedTuple):
    """Of traced responses, as gains."""

    deviations: Array  # (point, group of replicates, bin); their squares add up to a variance
    variances: Array  # (point, bin)
    unmet: Array  # by point, a score that the run may have yet to meet


def frequencies(bins: int, width: float) -> Array:
    return np.fft.rfftfreq(2 * bins, width).astype(float)


def _crossing(transform: NDArray[np.complex128], level: float) -> tuple[float, Array] | None:
    """The index at which the magnitude first falls to a level, and how light in each bin would move it.

    The light is a share of the gain. The last entry is for late light, which only adds to the gain.
    """
    size = 2 * (len(transform) - 1)
    magnitude = np.abs(transform[: size // _FINEST_PERIOD_IN_BINS + 1])
    if not (magnitude < level).any():
        return None
    at = int((magnitude < level).argmax())
    fall = magnitude[at - 1] - magnitude[at]
    phases = 2 * np.pi * at / size * np.arange(size // (2 * _PADDING)) + np.angle(transform[at])
    return at - (level - magnitude[at]) / fall, (np.append(np.cos(phases), 0) - level) / fall


def _error(slopes: Array, shares: Array, noise: Noise, row: int) -> float:
    """Of a figure with these slopes. The bins of one walk vary together, so whole responses are compared."""
    by_groups, by_bins = (
        np.linalg.norm(noise.deviations[row] @ slopes),
        math.sqrt(noise.variances[row] @ slopes**2),
    )
    unmet = noise.unmet[row] * math.sqrt(shares @ slopes**2)
    return math.hypot(max(float(by_groups), _LEAST_ERROR * by_bins), unmet)


def spectra(values: Arrays, noise: Noise | None, width: float, notes: list[list[str]]) -> Arrays:
    """More entries and notes for the points in `values`. A bandwidth that the bins cannot give is NaN."""
    count, bins = values["impulse_response"].shape
    found = {name + end: np.full(count, np.nan) for name in _LEVELS for end in ("", "_stderr")}
    found["frequency_response"] = np.full((count, bins + 1), np.nan)
    step = 1 / (2 * bins * _PADDING * width)
    for row, (response, late) in enumerate(zip(values["impulse_response"], values["late_gain"], strict=True)):
        gain = response.sum() + late
        if not gain > 0:
            continue
        transform = np.fft.rfft(response / gain, 2 * bins * _PADDING)
        transform[0] = 1  # late light counts in full at zero frequency, and averages out above it
        found["frequency_response"][row] = np.abs(transform[::_PADDING])
        if late > _MOST_LATE_SHARE * gain:
            notes[row].append(
                "no bandwidth: over 2 % of the gain arrives after the last bin; raise duration_ns"
            )
            continue
        for name, level in _LEVELS.items():
            missing = "no " + name.removesuffix("_hz").replace("_", " ")
            if crossing := _crossing(transform, level):
                found[name][row], slopes = step * crossing[0], step * crossing[1] / gain
                if noise:
                    shares = np.append(response, late) / gain
                    found[f"{name}_stderr"][row] = _error(slopes, shares, noise, row)
            elif values["direct"][row] >= level * gain:
                notes[row].append(
                    f"{missing}: the direct path keeps the response above {level:.3g} at every frequency"
                )
            else:
                notes[row].append(
                    f"{missing}: the time bins cannot resolve it, as it exceeds 1 / (8 bins); lower bin_ns"
                )
    return {name: array for name, array in found.items() if noise or not name.endswith("_stderr")}
