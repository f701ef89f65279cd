"""The running sums of traced links. Arrays have one row per link."""

from typing import Any

import numpy as np
from numpy.lib.recfunctions import repack_fields
from numpy.typing import NDArray

from mcpt.kernel import tallies
from mcpt.kernel.settings import LONG
from mcpt.kernel.tallies import CUT_OFF, EXCESS, EXCESS_SQUARED, GAIN_COLUMNS, GROUPS, MEAN_COLUMNS
from mcpt.model.arrays import Array, Bools
from mcpt.model.tallies import Tallies, bin_count
from mcpt.sampling import tuning
from mcpt.sampling.rounds import Round
from mcpt.sampling.tuning import ALONE, TOGETHER

States = NDArray[np.void]

# The parts of the gain that have errors of their own, as sums of the tally's columns.
_COLUMNS_OF = {
    "scattered": [tallies.SCATTERED],
    "reflected": [tallies.REFLECTED],
    "multiple": [tallies.ORDER_2, tallies.ORDER_3, tallies.HIGHER_ORDERS, tallies.DEEP_ORDERS],
    "order 1": [tallies.SCATTERED, tallies.REFLECTED],
    "order 2": [tallies.ORDER_2],
    "order 3": [tallies.ORDER_3],
    "higher orders": [tallies.HIGHER_ORDERS, tallies.DEEP_ORDERS],
    "total": list(range(GAIN_COLUMNS)),
}
PART_MATRIX = np.array([np.isin(np.arange(MEAN_COLUMNS), own) for own in _COLUMNS_OF.values()], float)
# The sums whose variances are kept. The delays also need how the last three vary together.
_WITH_VARIANCES = np.vstack([PART_MATRIX, np.eye(MEAN_COLUMNS)[[EXCESS, EXCESS_SQUARED]]])
_PAIRS = [-3, -3, -2], [-2, -1, -1]
_BINNED = "bin_sums", "bin_variances", "bin_groups"


def parts_named(*names: str) -> list[int]:
    """Their rows in PART_MATRIX."""
    return [list(_COLUMNS_OF).index(name) for name in names]


def blank_states(count: int, binned: Tallies) -> States:
    """With its guide, all that is needed to go on with each link. Sums over rounds carry their weights."""
    fields: list[Any] = [
        ("photons", np.int64),
        ("between_terminals", np.int64),  # those of the photons that connect the terminals themselves
        ("rounds", np.int64),
        ("weight", float),  # of the rounds
        ("gain_per_score", float),  # the receiver's etendue
        ("in_sums", float, 2),  # its weights in the gain and in the detected gain
        ("goal", np.int64),  # the photons at which the error is next looked at
        ("events", np.int64),
        ("seconds", float),
        ("direct", float),  # a gain
        ("is_sealed", np.int8),
        ("sums", float, MEAN_COLUMNS),
        ("variances", float, len(_WITH_VARIANCES)),
        ("covariances", float, len(_PAIRS[0])),
        ("squares", float),
        ("largest", float),
        ("overflows", np.int64),
        ("overflowed", float),  # a bound on what those scores would have added
        ("bin_sums", float, (bin_count(binned),)),
        ("bin_variances", float, (bin_count(binned),)),
        # Of every GROUPS-th replicate. Their scatter gives the errors of what follows from the bins.
        ("bin_groups", np.float32, (GROUPS, sum(tally.size for tally in binned if tally.keeps_groups))),
    ]
    return np.zeros(count, fields)


_UNBINNED = [name for name in blank_states(0, ()).dtype.names or () if name not in _BINNED]


def set_without_bins(states: States, links: Any, state: States) -> None:
    states[_UNBINNED][links] = state


def without_bins(states: States, links: Any) -> States:
    """A copy of those links' states, which is small however many bins they have."""
    return np.asarray(repack_fields(states[_UNBINNED])[links])


def weighted(states: States, number: int) -> States:
    """A copy whose gains are the links' parts of one of their estimates' sums."""
    states = states.copy()
    for name in "gain_per_score", "direct":
        states[name] *= states["in_sums"][:, number]
    return states


def scale_of(state: States) -> Array:
    """From sums to gains."""
    return np.asarray(state["gain_per_score"] / np.maximum(state["weight"], 1))


def _squares(done: Round) -> Array:
    """The sum of the squares of the independent contributions to the round's mean.

    The connections of a long subpath rise and fall together. The replicates' scatter shows by how much.
    """
    replicates, per_photon = done.sizes.shape[1], 1 / np.maximum(done.sizes, 1)
    squares = (done.sums[..., tallies.SQUARES] * per_photon**2).sum(axis=1) / replicates**2
    means = done.sums[:, :, LONG, :GAIN_COLUMNS].sum(axis=2) * per_photon[..., LONG]
    squares[:, LONG] = np.maximum(squares[:, LONG], means.var(axis=1) / max(replicates - 1, 1))
    return np.asarray(squares.sum(axis=1))


def _unmet_covariance(done: Round, mean: Array, seen: Array, unmet_score: Array) -> Array:
    """What lifts each stratum's variance from the one that was `seen` to that of one more, large score.

    `mean` is by link, stratum and column. A typical score is the squares over the sum.
    """
    sums = done.sums.sum(axis=1)
    effective = sums[..., :GAIN_COLUMNS].sum(axis=2) ** 2 / np.maximum(sums[..., tallies.SQUARES], 1e-300)
    unmet = mean * (unmet_score[:, None] / np.maximum(effective, 1))[..., None]
    unmet[..., CUT_OFF] = 0
    # The gain's scatter says nothing of late photons, so their allowance stays whole.
    for_lateness = (tuning.LATENESS**2 - 1) * (unmet[..., EXCESS_SQUARED] ** 2).sum(axis=1)
    allowed = unmet[..., :GAIN_COLUMNS].sum(axis=2) ** 2
    unmet *= np.sqrt(np.maximum(allowed - seen, 0) / np.maximum(allowed, 1e-300))[..., None]
    covariance = unmet.swapaxes(1, 2) @ unmet
    covariance[:, EXCESS_SQUARED, EXCESS_SQUARED] += for_lateness
    return covariance


def round_weights(done: Round, are_even: Bools) -> tuple[Array, Array]:
    """Of each link's round: its weight, and the factor from squared deviations to a variance.

    A larger round has a better guide and more even Sobol points, so its weight is more than in proportion.
    """
    replicates, weight = done.sizes.shape[1], np.asarray(done.photons**1.5, float)
    lost = np.where(are_even, TOGETHER.replicates_lost, ALONE.replicates_lost)
    return weight, weight**2 / (replicates * np.maximum(replicates - lost, 1))


def add_round(state: States, done: Round, are_even: Bools) -> None:
    """To the states of the round's links, all but the bins."""
    replicates, (weight, scale) = done.sizes.shape[1], round_weights(done, are_even)
    per_photon = 1 / np.maximum(done.sizes, 1)
    deviations = done.sums[..., :MEAN_COLUMNS] * per_photon[..., None]
    mean = deviations.mean(axis=1, keepdims=True)
    if replicates > 1:
        deviations -= mean
    seen = (scale / weight**2)[:, None] * (deviations[..., :GAIN_COLUMNS].sum(axis=3) ** 2).sum(axis=1)
    deviations = deviations.reshape(len(state), -1, MEAN_COLUMNS)
    state["sums"] += weight[:, None] * mean.sum(axis=(1, 2))
    covariance = scale[:, None, None] * (deviations.swapaxes(1, 2) @ deviations)
    covariance += weight[:, None, None] ** 2 * _unmet_covariance(
        done, mean[:, 0], seen, np.where(are_even, TOGETHER.unmet_score, ALONE.unmet_score)
    )
    covariance = _WITH_VARIANCES @ covariance @ _WITH_VARIANCES.T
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
    state["between_terminals"] += done.sizes[..., 0].sum(axis=1)
    state["weight"] += weight
    state["rounds"] += 1


def add_bins(states: States, done: Round, are_even: Bools) -> None:
    """To the states of all links, in place and a link at a time, as the bins may be many."""
    if not states["bin_sums"].size:
        return
    weights, scales = round_weights(done, are_even)
    for row, link in enumerate(done.links.tolist()):
        sums, spread, groups = done.bins_of(row)
        per_replicate, state = weights[row] / done.sizes.shape[1], states[link]
        state["bin_sums"] += per_replicate * sums
        state["bin_variances"] += scales[row] * spread
        state["bin_groups"] += per_replicate * groups


def delay_covariance(state: States) -> Array:
    """(link, 3, 3): of the sums of the scores, of their excess lengths, and of the squares of those."""
    covariance = state["variances"][:, -3:, None] * np.eye(3)
    covariance[:, *_PAIRS] = covariance[:, *_PAIRS[::-1]] = state["covariances"]
    return covariance
