"""The running estimates of traced points, and the figures that follow. Arrays have one row per point."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.estimation import planning
from mcpt.estimation.planning import Counts
from mcpt.estimation.strata import CLASSES
from mcpt.scene.curves import Array
from mcpt.scene.link import SPEED_OF_LIGHT, Scene
from mcpt.transport import tallies
from mcpt.transport.tallies import CUT_OFF, EXCESS, EXCESS_SQUARED, MEAN_COLUMNS
from mcpt.transport.world import World

States = NDArray[np.void]
Values = dict[str, NDArray[Any]]

_GAIN_COLUMNS = np.arange(MEAN_COLUMNS) < EXCESS
# Scattered, reflected, multiple, orders 1 to 4 and their total, as sums of columns.
_PARTS = np.array(
    [
        np.isin(np.arange(MEAN_COLUMNS), columns)
        for columns in ([0], [1], [2, 3, 4], [0, 1], [2], [3], [4], [0, 1, 2, 3, 4])
    ],
    float,
)


class Constants(NamedTuple):
    """What the figures need to know of each point's scene."""

    etendue: Array
    link_range: Array
    rounding: Array  # the relative error that is left however many photons are traced

    @classmethod
    def of(cls, scenes: list[Scene], worlds: list[World]) -> "Constants":
        rows = [(s.etendue, w.link_range, _rounding_error(s, w)) for s, w in zip(scenes, worlds, strict=True)]
        return cls(*np.array(rows).T)

    def at(self, points: Any) -> "Constants":
        return Constants(*(column[points] for column in self))


def _rounding_error(scene: Scene, world: World) -> float:
    wider = max(scene.transmitter.half_angle, scene.receiver.half_angle)
    single = 1e-6 * (1 + min(scene.optical_depth, 100)) + 2e-7 / wider
    tabulation = 2e-5 if world.medium.tables.size and not scene.air.mie_curve else 0.0
    return single + 5e-7 * math.sqrt(scene.site.sharpest_exponent) + tabulation


def blank_states(count: int, bins: int) -> States:
    """All that is needed to go on with each point. Sums over rounds are weighted by their photons."""
    histogram = (2, bins + 1 if bins else 0)
    fields: list[Any] = [
        ("photons", np.int64),  # the pilot's included
        ("counted", np.int64),
        ("rounds", np.int64),
        ("goal", np.int64),  # the photons at which the error is next looked at
        ("events", np.int64),
        ("seconds", float),
        ("direct", float),
        ("is_sealed", np.int8),
        ("has_had_pilot", np.int8),
        ("way", np.int8, CLASSES),  # per class of paths
        ("variance", float, CLASSES),
        ("cost", np.float32, CLASSES),
        ("measured_size", np.int64),  # of the replicates in which those two were measured
        ("sums", float, MEAN_COLUMNS),
        ("covariance", float, (MEAN_COLUMNS, MEAN_COLUMNS)),
        ("squares", float),
        ("usual_squares", float),  # as the replicates without the largest scores have them
        ("largest", float),
        ("usual_largest", float),  # as the replicates' lesser maxima predict it
        ("histogram", float, histogram),
        ("histogram_variance", float, histogram),
    ]
    states = np.zeros(count, fields)
    states["variance"], states["cost"] = planning.USUAL_VARIANCE, planning.USUAL_COST
    states["measured_size"] = planning.USUAL_SIZE
    return states


def _tail(sums: Array, weights: Array) -> tuple[Array, Array]:
    """The squares and the largest score that a round like this usually has, per stratum.

    Both come from middle ranks of the replicates, so they hardly depend on whether this round met
    a rare large score. Maxima follow Frechet's law, which carries them from a replicate to the round.
    """
    replicates = sums.shape[1]
    squares, maxima = (
        np.sort(sums[..., c] * weights**p, axis=1) for c, p in ((tallies.SQUARES, 2), (tallies.LARGEST, 1))
    )
    if replicates < 8:
        return squares.sum(axis=1), maxima[:, -1]
    ranks = np.arange(replicates // 2, replicates - replicates // 16)
    reduced = -np.log(-np.log((ranks + 0.7) / (replicates + 0.4)))
    logs, centred = np.log(maxima[:, ranks] + 1e-300), (reduced - reduced.mean())[:, None]
    slope = np.minimum((logs * centred).sum(axis=1) / (centred**2).sum(), 1)
    largest = np.exp(logs.mean(axis=1) + slope * (math.log(replicates / math.log(2)) - reduced.mean()))
    # Where most replicates have no score, there is no law to fit.
    largest = np.where(maxima[:, ranks[0]] > 0, largest, maxima[:, -1])
    return np.minimum(squares, squares[:, ranks[-1], None]).sum(axis=1), largest


def add_round(state: States, sizes: Counts, sums: Array, histogram_moments: Array) -> None:
    """`sizes` is (point, replicate, stratum); `sums` has the kernel's columns as a fourth axis."""
    replicates, photons = sizes.shape[1], sizes.sum(axis=(1, 2))
    per_photon = 1 / np.maximum(sizes, 1)
    deviations = sums[..., :MEAN_COLUMNS] * per_photon[..., None]
    mean = deviations.mean(axis=1, keepdims=True)
    deviations -= mean * (replicates > 1)
    deviations = deviations.reshape(len(sums), -1, MEAN_COLUMNS)
    # Two less, not one, makes up for the scatter of this estimate itself, pooled over a few strata (Student).
    each = photons[:, None, None] / replicates
    scale = photons[:, None, None] ** 2.0 / (replicates * max(replicates - 2, 1))
    state["sums"] += photons[:, None] * mean.sum(axis=(1, 2))
    state["covariance"] += scale * (deviations.swapaxes(1, 2) @ deviations)
    weights = each * per_photon
    usual_squares, usual_largest = _tail(sums, weights)
    state["squares"] += (sums[..., tallies.SQUARES] * weights**2).sum(axis=(1, 2))
    state["usual_squares"] += usual_squares.sum(axis=1)
    state["largest"] = np.maximum(state["largest"], (sums[..., tallies.LARGEST] * weights).max(axis=(1, 2)))
    state["usual_largest"] = np.maximum(state["usual_largest"], usual_largest.max(axis=1))
    if histogram_moments.size:
        first, second = histogram_moments[:, :, 0], histogram_moments[:, :, 1]
        spread = np.maximum(second - first**2 / replicates, 0) if replicates > 1 else second
        state["histogram"] += each * first.sum(axis=1)
        state["histogram_variance"] += scale * spread.sum(axis=1)
    state["photons"] += photons
    state["counted"] += photons
    state["rounds"] += 1


def _variances(gradients: Array, covariance: Array) -> Array:
    return np.abs((gradients @ covariance * gradients).sum(axis=-1))


def _delays(mean: Array, covariance: Array, gain: Array, link_range: Array) -> Values:
    first, second = mean[:, EXCESS] / gain, mean[:, EXCESS_SQUARED] / gain
    spread = np.sqrt(np.maximum(second - first * first, 0))
    gradients = -np.stack([first, second], axis=1)[..., None] * _GAIN_COLUMNS
    gradients[:, 0, EXCESS] = gradients[:, 1, EXCESS_SQUARED] = 1
    gradients[:, 1] -= 2 * first[:, None] * gradients[:, 0]
    gradients[:, 1] /= np.where(spread > 0, 2 * spread, np.inf)[:, None]
    errors = np.sqrt(_variances(gradients / gain[:, None, None], covariance)) / SPEED_OF_LIGHT
    return {
        "mean_delay_s": (link_range + first) / SPEED_OF_LIGHT,
        "mean_delay_s_stderr": errors[:, 0],
        "delay_spread_s": spread / SPEED_OF_LIGHT,
        "delay_spread_s_stderr": errors[:, 1],
    }


def scale_of(state: States, constants: Constants) -> Array:
    """From sums to gains."""
    return constants.etendue / np.maximum(state["counted"], 1)


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def summarise(state: States, constants: Constants) -> Values:
    """The result's entries."""
    scale, direct = scale_of(state, constants), state["direct"]
    mean, covariance = state["sums"] * scale[:, None], state["covariance"] * scale[:, None, None] ** 2
    parts = (mean[:, None] * _PARTS).sum(axis=2)
    variances = _variances(_PARTS, covariance)
    # A run that has yet to meet its largest score is low, and too sure of itself.
    unmet = np.maximum(state["usual_largest"] ** 2 - state["largest"] ** 2, 0) * scale**2
    variances *= 1 + np.nan_to_num(unmet / variances[:, -1], posinf=0)[:, None]
    errors = np.sqrt(variances + (constants.rounding[:, None] * parts) ** 2)
    gain, error, squares = direct + parts[:, -1], errors[:, -1], state["squares"] * scale**2
    values = {
        "path_loss_db": -10 * np.log10(gain),
        "path_loss_stderr_db": 10 / math.log(10) * error / gain,
        "gain": gain,
        "gain_stderr": error,
        "direct": direct,
        "direct_stderr": 0 * direct,
        "gain_by_order": np.column_stack([direct, parts[:, 3:7]]),
        "gain_by_order_stderr": np.column_stack([0 * direct, errors[:, 3:7]]),
        "photons": state["photons"],
        "events": state["events"],
        "seconds": state["seconds"],
        "effective_photons": np.where(gain > 0, gain * gain / squares, 0.0),
        "truncated_energy": state["sums"][:, CUT_OFF] / np.maximum(state["counted"], 1),
        **_delays(mean, covariance, gain, constants.link_range),
    }
    for index, name in enumerate(("scattered", "reflected", "multiple")):
        values[name], values[f"{name}_stderr"] = parts[:, index], errors[:, index]
    return values


def responses(state: States, constants: Constants, width: float) -> tuple[Values, Array]:
    """The result's entries over time, and the variance of each bin with the late arrivals last."""
    scale = scale_of(state, constants)[:, None, None]
    parts, variances = state["histogram"] * scale, state["histogram_variance"] * scale**2
    variances += (constants.rounding[:, None, None] * parts) ** 2
    total, variance = parts.sum(axis=1), variances.sum(axis=1)
    arrival = np.minimum(constants.link_range / SPEED_OF_LIGHT / width, total.shape[1] - 1).astype(int)
    total[np.arange(len(total)), arrival] += state["direct"]
    values = {"late_gain": total[:, -1], "late_gain_stderr": np.sqrt(variance[:, -1])}
    for name, part, spread in (
        ("", total, variance),
        ("_order1", parts[:, 0], variances[:, 0]),
        ("_multiple", parts[:, 1], variances[:, 1]),
    ):
        values[f"impulse_response{name}"] = part[:, :-1]
        values[f"impulse_response{name}_stderr"] = np.sqrt(spread[:, :-1])
    return values, variance
