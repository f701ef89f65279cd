"""The running estimate of one traced point, and the figures that follow from it."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcpt.results.response import spectrum
from mcpt.scene.curves import Array
from mcpt.scene.link import SPEED_OF_LIGHT, Scene
from mcpt.transport import tallies
from mcpt.transport.tallies import CUT_OFF, EXCESS, EXCESS_SQUARED, MEAN_COLUMNS

MOST_STRATA = 8
_FEWEST_EFFECTIVE_PHOTONS = 500
_LARGEST_SHARE = 0.01

_GAIN_COLUMNS = np.arange(MEAN_COLUMNS) < EXCESS
# Scattered, reflected, multiple, orders 1 to 4 and their total, as sums of columns.
_PARTS = np.array(
    [
        np.isin(np.arange(MEAN_COLUMNS), columns)
        for columns in ([0], [1], [2, 3, 4], [0, 1], [2], [3], [4], [0, 1, 2, 3, 4])
    ],
    float,
)


def state_type(bins: int) -> np.dtype[Any]:
    """All that is needed to go on with a point. Sums over rounds are weighted by their photons."""
    histogram = (2, bins + 1 if bins else 0)
    return np.dtype(
        [
            ("photons", np.int64),  # the pilot's included
            ("counted", np.int64),
            ("rounds", np.int64),
            ("goal", np.int64),  # the photons at which the error is next looked at
            ("events", np.int64),
            ("seconds", float),
            ("direct", float),
            ("pilot_size", np.int64),
            ("choice", np.int8, MOST_STRATA),  # per class of paths, the way that the pilot found best
            ("variance", float, MOST_STRATA),
            ("cost", float, MOST_STRATA),
            ("sums", float, MEAN_COLUMNS),
            ("covariance", float, (MEAN_COLUMNS, MEAN_COLUMNS)),
            ("squares", float),
            ("largest", float),
            ("histogram", float, histogram),
            ("histogram_variance", float, histogram),
        ]
    )


def add_round(state: np.void, sizes: NDArray[np.int64], sums: Array, histogram_moments: Array) -> None:
    """`sizes` is (replicate, stratum); `sums` has the kernel's columns as a third axis."""
    replicates, photons = len(sizes), int(sizes.sum())
    means = sums[..., :MEAN_COLUMNS] / sizes[..., None]
    mean = means.mean(axis=0)
    deviations = (means - mean).reshape(-1, MEAN_COLUMNS) if replicates > 1 else mean
    # Three less, not one: the error in units of this estimate then has unit variance (Student).
    scale = photons**2 / (replicates * max(replicates - 3, 1))
    state["sums"] += photons * mean.sum(axis=0)
    state["covariance"] += scale * (deviations.T @ deviations)
    weights = photons / (replicates * sizes)
    state["squares"] += (sums[..., tallies.SQUARES] * weights**2).sum()
    state["largest"] = max(state["largest"], (sums[..., tallies.LARGEST] * weights).max())
    if histogram_moments.size:
        first, second = histogram_moments[:, 0], histogram_moments[:, 1]
        spread = np.maximum(second - first**2 / replicates, 0) if replicates > 1 else second
        state["histogram"] += photons / replicates * first.sum(axis=0)
        state["histogram_variance"] += scale * spread.sum(axis=0)
    state["events"] += int(sums[..., tallies.EVENTS].sum())
    state["photons"] += photons
    state["counted"] += photons
    state["rounds"] += 1


def _rounding_error(scene: Scene) -> float:
    """The relative error that single precision leaves however many photons are traced."""
    wider = max(scene.transmitter.half_angle, scene.receiver.half_angle)
    depth = min(scene.air.extinction * scene.link_range, 100)
    return 1e-6 * (1 + depth) + 2e-7 / wider + 5e-7 * math.sqrt(scene.site.sharpest_exponent)


def _delays(mean: Array, covariance: Array, gain: float, link_range: float) -> dict[str, float]:
    if not gain > 0:
        return dict.fromkeys(
            ("mean_delay_s", "mean_delay_s_stderr", "delay_spread_s", "delay_spread_s_stderr"), math.nan
        )
    first, second = mean[EXCESS] / gain, mean[EXCESS_SQUARED] / gain
    spread = math.sqrt(max(second - first * first, 0))
    gradients = np.outer([-first, -second], _GAIN_COLUMNS) / gain
    gradients[0, EXCESS] = gradients[1, EXCESS_SQUARED] = 1 / gain
    gradients[1] = (gradients[1] - 2 * first * gradients[0]) / (2 * spread or math.inf)
    errors = np.sqrt(np.abs((gradients @ covariance * gradients).sum(axis=1)))
    return {
        "mean_delay_s": (link_range + first) / SPEED_OF_LIGHT,
        "mean_delay_s_stderr": errors[0] / SPEED_OF_LIGHT,
        "delay_spread_s": spread / SPEED_OF_LIGHT,
        "delay_spread_s_stderr": errors[1] / SPEED_OF_LIGHT,
    }


def _photons_to_find_peaks(scene: Scene, direct: float) -> float:
    """Roughly the fewest that come upon a mirror's glint, or the forward peak about a direct path."""
    density = max(scene.transmitter.peak, scene.receiver.peak)
    return max(60 * scene.site.sharpest_exponent / density, 80 / (1 - scene.air.g) if direct else 0)


def path_loss_db(gain: float) -> float:
    return -10 * math.log10(gain) if gain else math.inf


def summarise(state: np.void, scene: Scene) -> tuple[dict[str, Any], list[str]]:
    """The result's entries, and reasons to doubt them."""
    scale, direct = scene.etendue / state["counted"], float(state["direct"])
    mean, covariance = state["sums"] * scale, state["covariance"] * scale**2
    parts = _PARTS @ mean
    variances = np.abs((_PARTS @ covariance * _PARTS).sum(axis=1))
    errors = np.sqrt(variances + (_rounding_error(scene) * parts) ** 2).tolist()
    gain, error, squares = direct + float(parts[-1]), errors[-1], state["squares"] * scale**2
    values: dict[str, Any] = {
        "path_loss_db": path_loss_db(gain),
        "path_loss_stderr_db": 10 / math.log(10) * error / gain if gain else math.nan,
        "gain": gain,
        "gain_stderr": error,
        "direct": direct,
        "direct_stderr": 0.0,
        "gain_by_order": [direct, *parts[3:7]],
        "gain_by_order_stderr": [0.0, *errors[3:7]],
        "photons": state["photons"],
        "events": state["events"],
        "seconds": state["seconds"],
        "effective_photons": gain * gain / squares if squares else (math.inf if gain else 0.0),
        "truncated_energy": state["sums"][CUT_OFF] / state["counted"],
        **_delays(mean, covariance, gain, scene.link_range),
    }
    for index, name in enumerate(("scattered", "reflected", "multiple")):
        values[name], values[f"{name}_stderr"] = parts[index], errors[index]

    doubts = []
    if not math.isfinite(gain):
        doubts.append("not converged: a score overflowed; check the scene's scales")
    elif not gain:
        doubts.append("not converged: no light reached the receiver; check the geometry with `mcpt plot`")
    elif (
        values["effective_photons"] < _FEWEST_EFFECTIVE_PHOTONS
        or state["largest"] * scale > _LARGEST_SHARE * gain
    ):
        doubts.append(
            "not converged: a few photons carry the result, so its error bar is unsure; use more photons"
        )
    elif state["counted"] < _photons_to_find_peaks(scene, direct):
        doubts.append(
            "not converged: a sharp specular or forward peak may have been missed; use more photons"
        )
    return values, doubts


def summarise_response(state: np.void, scene: Scene, width: float) -> tuple[dict[str, Any], list[str]]:
    scale = scene.etendue / state["counted"]
    parts, variances = state["histogram"] * scale, state["histogram_variance"] * scale**2
    variances += (_rounding_error(scene) * parts) ** 2
    total, variance = parts.sum(axis=0), variances.sum(axis=0)
    total[int(min(scene.link_range / SPEED_OF_LIGHT / width, len(total) - 1))] += state["direct"]
    values, notes = spectrum(total[:-1], variance, total[-1], width)
    for name, part, spread in zip(
        ("", "_order1", "_multiple"), (total, *parts), (variance, *variances), strict=True
    ):
        values[f"impulse_response{name}"] = part[:-1]
        values[f"impulse_response{name}_stderr"] = np.sqrt(spread[:-1])
    return values | {"late_gain": total[-1], "late_gain_stderr": math.sqrt(variance[-1])}, notes
