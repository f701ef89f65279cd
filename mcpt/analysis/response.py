"""Frequency response and bandwidths from impulse responses."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcpt.model.arrays import Array
from mcpt.model.flags import Flag, Notes
from mcpt.sampling.bins import ResponseNoise

MOST_LATE_FRACTION = 0.02
_FINEST_PERIOD_IN_BINS = 8  # binning dulls such a frequency by 2.5 %
_PADDING = 16
# Of the error that independent bins would give. That from a few groups is now and then far too small.
_LEAST_ERROR = 0.6
_LEVELS = {"bandwidth_hz": 0.5, "electrical_bandwidth_hz": math.sqrt(0.5)}
_FLAGS = {"bandwidth_hz": Flag.NO_BANDWIDTH, "electrical_bandwidth_hz": Flag.NO_ELECTRICAL_BANDWIDTH}


def _crossing(transform: NDArray[np.complex128], level: float) -> tuple[float, Array] | None:
    """The index at which the magnitude first falls to a level, and how light in each bin would move it.

    The light is a fraction of the gain. The last entry is for late light, which only adds to the gain.
    """
    size = 2 * (len(transform) - 1)
    magnitude = np.abs(transform[: size // _FINEST_PERIOD_IN_BINS + 1])
    if not (magnitude < level).any():
        return None
    at = int((magnitude < level).argmax())
    fall = magnitude[at - 1] - magnitude[at]
    phases = 2 * np.pi * at / size * np.arange(size // (2 * _PADDING)) + np.angle(transform[at])
    return at - (level - magnitude[at]) / fall, (np.append(np.cos(phases), 0) - level) / fall


def _error(slopes: Array, fractions: Array, noise: ResponseNoise) -> float:
    """Of a figure with these slopes. Bins vary together, so whole responses are compared."""
    groups = len(noise.deviations)
    # Three less, not one, makes up for the scatter of an error from so few groups (Student).
    by_groups = float(np.linalg.norm(noise.deviations * math.sqrt(groups / (groups - 3)) @ slopes))
    by_bins, unmet = math.sqrt(noise.variances @ slopes**2), noise.unmet * math.sqrt(fractions @ slopes**2)
    return math.hypot(max(by_groups, _LEAST_ERROR * by_bins), unmet)


def frequency_response(
    values: dict[str, Any], noise: ResponseNoise | None, bin_s: float
) -> tuple[dict[str, Any], Notes]:
    """Further entries for one point, from its own. A bandwidth that the bins cannot give is NaN."""
    response, late = values["impulse_response"], values["late_gain"]
    found: dict[str, Any] = {name + end: math.nan for name in _LEVELS for end in ("", "_stderr")}
    gain, size, notes = response.sum() + late, 2 * len(response) * _PADDING, Notes()
    if not gain > 0:
        return found, notes
    transform, step = np.fft.rfft(response / gain, size), 1 / (size * bin_s)
    transform[0] = 1  # late light counts in full at zero frequency, and averages out above it
    found["frequency_response"] = np.abs(transform[::_PADDING])
    if late > MOST_LATE_FRACTION * gain:
        cause = "no bandwidth: over 2 % of the gain arrives after the last bin; raise duration_ns"
        return found, {Flag.NO_BANDWIDTH: cause}
    for name, level in _LEVELS.items():
        missing = "no " + name.removesuffix("_hz").replace("_", " ")
        if crossing := _crossing(transform, level):
            found[name], slopes = step * crossing[0], step * crossing[1] / gain
            if noise:
                found[f"{name}_stderr"] = _error(slopes, np.append(response, late) / gain, noise)
        elif values["direct"] >= level * gain:
            notes[_FLAGS[name]] = (
                f"{missing}: the direct path keeps the response above {level:.3g} at every frequency"
            )
        else:
            notes[_FLAGS[name]] = (
                f"{missing}: the time bins cannot resolve it, as it exceeds 1 / (8 bins); lower bin_ns"
            )
    return found, notes
