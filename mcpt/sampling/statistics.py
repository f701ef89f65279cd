"""The running estimates of traced points, and the figures that follow. Arrays have one row per point."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.recfunctions import repack_fields
from numpy.typing import NDArray

from mcpt.kernel import tallies
from mcpt.kernel.settings import LONG
from mcpt.kernel.tallies import CUT_OFF, EXCESS, EXCESS_SQUARED, GAIN_COLUMNS, GROUPS, MEAN_COLUMNS
from mcpt.kernel.world import World
from mcpt.model.curves import Array
from mcpt.model.scene import SPEED_OF_LIGHT, Scene
from mcpt.sampling.allocation import Flags
from mcpt.sampling.rounds import Round
from mcpt.sampling.tuning import ALONE, TOGETHER

States = NDArray[np.void]
Values = dict[str, NDArray[Any]]

_FINDS_TO_TRUST = 3  # after a few, the scores themselves show how unsure such light is
_LATENESS = 4  # how much more the square of the delay rests on scores that are yet to be met
# Scattered, reflected, multiple, orders 1 to 4 and their total, as sums of columns.
_PARTS = np.array(
    [
        np.isin(np.arange(MEAN_COLUMNS), columns)
        for columns in ([0], [1], [2, 3, 4, 5], [0, 1], [2], [3], [4, 5], range(GAIN_COLUMNS))
    ],
    float,
)
ORDER_1_AND_MULTIPLE, _MULTIPLE_AND_TOTAL = [3, 2], [2, 7]
# The sums whose variances are kept. The delays also need how the last three vary together.
_FIGURES = np.vstack([_PARTS, np.eye(MEAN_COLUMNS)[[EXCESS, EXCESS_SQUARED]]])
_PAIRS = [-3, -3, -2], [-2, -1, -1]


class Constants(NamedTuple):
    """What the figures need to know of each point's scene."""

    etendue: Array
    link_range: Array
    rounding: Array  # the relative error that is left however many photons are traced
    can_arrive: Flags  # by each of the parts
    rare_gains: Array  # that the geometry shows, by the decade of the joins that it takes to find them

    @classmethod
    def of(
        cls, scenes: list[Scene], worlds: list[World], highest_order: int, rare_gains: Array
    ) -> "Constants":
        rows = [
            (
                scene.etendue,
                scene.link_range,
                _rounding_error(scene, world),
                _can_arrive(scene, world, highest_order),
            )
            for scene, world in zip(scenes, worlds, strict=True)
        ]
        etendue, link_range, rounding, can_arrive = map(np.array, zip(*rows, strict=True))
        return cls(etendue, link_range, rounding, can_arrive, rare_gains)

    def at(self, points: Any) -> "Constants":
        return Constants(*(column[points] for column in self))


def _can_arrive(scene: Scene, world: World, highest_order: int) -> Flags:
    scatters, reflects = world.medium.scatters, scene.surfaces.reflect
    columns = np.array([scatters, reflects, *[scatters or reflects] * 4]) & (
        np.array([1, 1, 2, 3, 4, 4]) <= highest_order
    )
    return _PARTS[:, :GAIN_COLUMNS] @ columns > 0


def _rounding_error(scene: Scene, world: World) -> float:
    wider = max(scene.transmitter.half_angle, scene.receiver.half_angle)
    single = 1e-6 * (1 + min(scene.optical_depth, 100)) + 2e-7 / wider
    tabulation = 2e-5 if world.medium.tables.size and not scene.air.mie_curve else 0.0
    return single + 5e-7 * math.sqrt(scene.surfaces.sharpest_exponent) + tabulation


def blank_states(count: int, bins: int, cells: int = 0) -> States:
    """With its lesson, all that is needed to go on with each point. Sums over rounds carry their weights."""
    histogram = (2, bins + 1 if bins else 0)
    fields: list[Any] = [
        ("photons", np.int64),
        ("unwalked", np.int64),  # those of the photons that join the terminals themselves
        ("rounds", np.int64),
        ("weight", float),
        ("goal", np.int64),  # the photons at which the error is next looked at
        ("events", np.int64),
        ("seconds", float),
        ("direct", float),
        ("is_sealed", np.int8),
        ("sums", float, MEAN_COLUMNS),
        ("variances", float, len(_FIGURES)),
        ("covariances", float, len(_PAIRS[0])),
        ("squares", float),
        ("largest", float),
        ("overflows", np.int64),
        ("overflowed", float),  # a bound on what those scores would have added
        ("histogram", float, histogram),
        ("histogram_variance", float, histogram),
        # Of every GROUPS-th replicate. Their scatter gives the errors of what follows from the histogram.
        ("histogram_groups", np.float32, (GROUPS, histogram[1])),
        ("arrivals", float, (cells,)),
        ("arrival_variance", float, (cells,)),
    ]
    return np.zeros(count, fields)


_UNBINNED = [
    name for name in blank_states(0, 0).dtype.names or () if not name.startswith(("histogram", "arrival"))
]


def set_without_bins(states: States, points: Any, state: States) -> None:
    states[_UNBINNED][points] = state


def without_bins(states: States, points: Any) -> States:
    """A copy of those points' states, which is small however many bins they have."""
    return np.asarray(repack_fields(states[_UNBINNED])[points])


def _squares(done: Round) -> Array:
    """The sum of the squares of the independent contributions to the round's mean.

    The joins of a long walk rise and fall together. The replicates' scatter shows by how much.
    """
    replicates, per_photon = done.sizes.shape[1], 1 / np.maximum(done.sizes, 1)
    squares = (done.sums[..., tallies.SQUARES] * per_photon**2).sum(axis=1) / replicates**2
    means = done.sums[:, :, LONG, :GAIN_COLUMNS].sum(axis=2) * per_photon[..., LONG]
    squares[:, LONG] = np.maximum(squares[:, LONG], means.var(axis=1) / max(replicates - 1, 1))
    return np.asarray(squares.sum(axis=1))


def _unmet_covariance(done: Round, mean: Array, unmet_score: Array) -> Array:
    """`mean` is by point, stratum and column. A typical score is the squares over the sum."""
    sums = done.sums.sum(axis=1)
    effective = sums[..., :GAIN_COLUMNS].sum(axis=2) ** 2 / np.maximum(sums[..., tallies.SQUARES], 1e-300)
    unmet = mean * (unmet_score[:, None] / np.maximum(effective, 1))[..., None]
    unmet[..., CUT_OFF] = 0
    covariance = unmet.swapaxes(1, 2) @ unmet
    covariance[:, EXCESS_SQUARED, EXCESS_SQUARED] *= _LATENESS**2
    return covariance


def round_weights(done: Round, are_even: Flags) -> tuple[Array, Array]:
    """Of each point's round: its weight, and the factor from squared deviations to a variance.

    A larger round has a better guide and more even points, so its weight is more than in proportion.
    """
    replicates, weight = done.sizes.shape[1], np.asarray(done.photons**1.5, float)
    lost = np.where(are_even, TOGETHER.replicates_lost, ALONE.replicates_lost)
    return weight, weight**2 / (replicates * np.maximum(replicates - lost, 1))


def add_round(state: States, done: Round, are_even: Flags) -> None:
    """To the states of the round's points, all but the bins."""
    replicates, (weight, scale) = done.sizes.shape[1], round_weights(done, are_even)
    per_photon = 1 / np.maximum(done.sizes, 1)
    deviations = done.sums[..., :MEAN_COLUMNS] * per_photon[..., None]
    mean = deviations.mean(axis=1, keepdims=True)
    if replicates > 1:
        deviations -= mean
    deviations = deviations.reshape(len(state), -1, MEAN_COLUMNS)
    state["sums"] += weight[:, None] * mean.sum(axis=(1, 2))
    covariance = scale[:, None, None] * (deviations.swapaxes(1, 2) @ deviations)
    covariance += weight[:, None, None] ** 2 * _unmet_covariance(
        done, mean[:, 0], np.where(are_even, TOGETHER.unmet_score, ALONE.unmet_score)
    )
    covariance = _FIGURES @ covariance @ _FIGURES.T
    state["variances"] += np.abs(covariance.diagonal(axis1=1, axis2=2))
    state["covariances"] += covariance[:, *_PAIRS]

    per_replicate = weight[:, None, None] / replicates
    per_score = per_replicate * per_photon
    state["squares"] += weight**2 * _squares(done)
    largest = (done.sums[..., tallies.LARGEST] * per_score).max(axis=(1, 2))
    state["largest"] = np.maximum(state["largest"], largest)
    state["overflows"] += done.sums[..., tallies.OVERFLOWS].sum(axis=(1, 2)).astype(np.int64)
    state["overflowed"] += (done.sums[..., tallies.OVERFLOWED] * per_score).sum(axis=(1, 2))
    state["events"] += done.sums[..., tallies.EVENTS].sum(axis=(1, 2)).astype(np.int64)
    state["photons"] += done.photons
    state["unwalked"] += done.sizes[..., 0].sum(axis=1)
    state["weight"] += weight
    state["rounds"] += 1


def _variances(gradients: Array, covariance: Array) -> Array:
    return np.abs((gradients @ covariance * gradients).sum(axis=-1))


def _delay_covariance(state: States) -> Array:
    """Of the gain, the excess and its square."""
    covariance = state["variances"][:, -3:, None] * np.eye(3)
    covariance[:, *_PAIRS] = covariance[:, *_PAIRS[::-1]] = state["covariances"]
    return covariance


def _delays(mean: Array, covariance: Array, gain: Array, link_range: Array) -> Values:
    first, second = mean[:, EXCESS] / gain, mean[:, EXCESS_SQUARED] / gain
    spread = np.sqrt(np.maximum(second - first * first, 0))
    gradients = np.zeros((len(gain), 2, 3))
    gradients[:, 0, 0], gradients[:, 1, 0] = -first, -second
    gradients[:, 0, 1] = gradients[:, 1, 2] = 1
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
    return constants.etendue / np.maximum(state["weight"], 1)


def _unmet_gain(state: States, constants: Constants) -> Array:
    """Of the light that the geometry shows, what so many joins between the terminals are likely to miss."""
    finds = state["unwalked"][:, None] / 10.0 ** np.arange(constants.rare_gains.shape[1])
    return np.asarray((constants.rare_gains * np.exp(-finds / _FINDS_TO_TRUST)).sum(axis=1))


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def summarise(state: States, constants: Constants) -> Values:
    """The result's entries."""
    scale, direct = scale_of(state, constants), state["direct"]
    mean = state["sums"] * scale[:, None]
    parts = (mean[:, None] * _PARTS).sum(axis=2)
    variances = state["variances"][:, : len(_PARTS)] * scale[:, None] ** 2
    # The largest score could come once more: shared among the parts, or whole to one that has had none.
    largest = (state["largest"] * scale)[:, None]
    variances += np.where(parts > 0, largest * parts / parts[:, -1:], largest * constants.can_arrive) ** 2
    variances[:, _MULTIPLE_AND_TOTAL] += _unmet_gain(state, constants)[:, None] ** 2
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
        "truncated_energy": state["sums"][:, CUT_OFF] / np.maximum(state["weight"], 1),
        **_delays(mean, _delay_covariance(state) * scale[:, None, None] ** 2, gain, constants.link_range),
    }
    for index, name in enumerate(("scattered", "reflected", "multiple")):
        values[name], values[f"{name}_stderr"] = parts[:, index], errors[:, index]
    return values
