"""Frequency response and bandwidths from impulse responses."""

import math

import numpy as np
from numpy.typing import NDArray

from mcpt.results.contents import Arrays
from mcpt.scene.curves import Array

_FINEST_PERIOD_IN_BINS = 8  # binning dulls such a frequency by 2.5 %
_MOST_LATE_SHARE = 0.02
_PADDING = 16
_LEVELS = {"bandwidth_hz": 0.5, "electrical_bandwidth_hz": math.sqrt(0.5)}


def frequencies(bins: int, width: float) -> Array:
    return np.fft.rfftfreq(2 * bins, width).astype(float)


def _crossing(transform: NDArray[np.complex128], level: float, variance: Array) -> tuple[float, float] | None:
    """The index at which the magnitude first falls to a level, and its standard error."""
    size = 2 * (len(transform) - 1)
    magnitude = np.abs(transform[: size // _FINEST_PERIOD_IN_BINS + 1])
    if not (magnitude < level).any():
        return None
    at = int((magnitude < level).argmax())
    fall = magnitude[at - 1] - magnitude[at]
    phases = 2 * np.pi * at / size * np.arange(len(variance) - 1) + np.angle(transform[at])
    sensitivity = np.append(np.cos(phases), 0) - level
    return at - (level - magnitude[at]) / fall, math.sqrt(sensitivity**2 @ variance) / fall


def spectra(values: Arrays, variances: Array | None, width: float, notes: list[list[str]]) -> Arrays:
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
        variance = np.zeros(bins + 1) if variances is None else variances[row] / gain**2
        for name, level in _LEVELS.items():
            missing = "no " + name.removesuffix("_hz").replace("_", " ")
            if crossing := _crossing(transform, level, variance):
                found[name][row], found[f"{name}_stderr"][row] = np.multiply(crossing, step)
            elif values["direct"][row] >= level * gain:
                notes[row].append(
                    f"{missing}: the direct path keeps the response above {level:.3g} at every frequency"
                )
            else:
                notes[row].append(
                    f"{missing}: the time bins cannot resolve it, as it exceeds 1 / (8 bins); lower bin_ns"
                )
    return {
        name: array for name, array in found.items() if variances is not None or not name.endswith("_stderr")
    }
