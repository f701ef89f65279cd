"""The estimates of the binned tallies. Arrays have one row per link, or per sum of links."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mcpt.kernel.tallies import GAIN_COLUMNS
from mcpt.model.arrays import Array, Arrays
from mcpt.model.scene import Scene
from mcpt.model.tallies import BinnedTally, Tallies, TimeBins
from mcpt.sampling import tuning
from mcpt.sampling.estimates import LinkFacts
from mcpt.sampling.statistics import States, parts_named, scale_of

_WINDOW = 6  # lit bins to each side, over which a typical score is found
_PARTS_IN_TIME = parts_named("order 1", "multiple")


class ResponseNoise(NamedTuple):
    """Of one impulse response with its late bin, as gains."""

    deviations: Array  # (group of replicates, bin): each group's part of the response, less their mean
    variances: Array  # by bin
    unmet: float  # a score that the run may have yet to meet


def _by_tally(states: States, tallies: Tallies) -> Iterator[tuple[BinnedTally, Array, Array]]:
    """Each with its sums and their variances, by link, part and bin."""
    first = 0
    for tally in tallies:
        own, shape = slice(first, first + tally.parts * tally.size), (len(states), tally.parts, tally.size)
        yield tally, states["bin_sums"][:, own].reshape(shape), states["bin_variances"][:, own].reshape(shape)
        first = own.stop


def _in_windows(values: Array) -> Array:
    """Sums over the bins about each. Running sums would lose the faint late ones to rounding."""
    padded = np.pad(values, ((0, 0), (0, 0), (_WINDOW, _WINDOW)))
    return np.asarray(sliding_window_view(padded, 2 * _WINDOW + 1, axis=2).sum(axis=3))


def _local_scores(parts: Array, variances: Array, otherwise: Array) -> Array:
    """By link, part and bin, from the nearest bins that have light."""
    lit_first = np.argsort(parts <= 0, axis=2, kind="stable")
    light, squares = (_in_windows(np.take_along_axis(own, lit_first, 2)) for own in (parts, variances))
    typical = np.where(light > 0, squares / np.maximum(light, 1e-300), otherwise)
    return np.take_along_axis(typical, np.maximum(np.cumsum(parts > 0, axis=2) - 1, 0), 2)


def _typical_score(states: States) -> Array:
    """As a gain: the sum of the scores' squares over their sum."""
    scored = states["sums"][:, :GAIN_COLUMNS].sum(axis=1)
    return np.asarray(states["squares"] / np.maximum(scored, 1e-300) * scale_of(states))


def _unmet_scores(
    tally: BinnedTally, gains: Array, variances: Array, states: States, facts: LinkFacts
) -> Array:
    """What a bin allows for, by link, part and bin. Scores fall steeply with time, so those are local."""
    typical = _typical_score(states)[:, None]
    if not isinstance(tally, TimeBins):
        return typical[..., None]
    unscored = typical * facts.can_arrive[:, _PARTS_IN_TIME]
    return tuning.UNMET_IN_A_BIN * _local_scores(gains, variances, unscored[..., None])


def _named(tally: BinnedTally, gains: Array, variances: Array, direct: Array) -> Arrays:
    total, variance = gains.sum(axis=1) + direct, variances.sum(axis=1)
    if not isinstance(tally, TimeBins):
        found = {tally.quantity: (total.reshape(-1, *tally.shape), variance.reshape(-1, *tally.shape))}
    else:
        found = {
            tally.quantity: (total[:, :-1], variance[:, :-1]),
            f"{tally.quantity}_order1": (gains[:, 0, :-1], variances[:, 0, :-1]),
            f"{tally.quantity}_multiple": (gains[:, 1, :-1], variances[:, 1, :-1]),
            "late_gain": (total[:, -1], variance[:, -1]),
        }
    values = {name: own for name, (own, _) in found.items()}
    return values | {f"{name}_stderr": np.sqrt(spread) for name, (_, spread) in found.items()}


def quantities(states: States, facts: LinkFacts, scenes: list[Scene], tallies: Tallies, terms: int) -> Arrays:
    """The result's binned entries, summed over each run of `terms` links."""
    values, scale = Arrays(), scale_of(states)[:, None, None]
    for tally, sums, spread in _by_tally(states, tallies):
        gains = sums * scale
        variances = spread * scale**2 + (facts.rounding[:, None, None] * gains) ** 2
        reachable = np.array([[tally.reachable(scene)] for scene in scenes])
        variances += (_unmet_scores(tally, gains, variances, states, facts) * reachable) ** 2
        direct = np.zeros((len(states), tally.size))
        direct[np.arange(len(states)), list(map(tally.direct_bin, scenes))] = states["direct"]
        values |= _named(
            tally, *(own.reshape(-1, terms, *own.shape[1:]).sum(axis=1) for own in (gains, variances, direct))
        )
    return values


def response_noise(terms: States, tallies: Tallies) -> ResponseNoise | None:
    """Of the sum of these links; None without an impulse response."""
    scale, first_in_groups = scale_of(terms)[:, None], 0
    for tally, _, spread in _by_tally(terms, tallies):
        if isinstance(tally, TimeBins):
            own = terms["bin_groups"][..., first_in_groups : first_in_groups + tally.size]
            groups, variances = (
                (own * scale[..., None]).sum(axis=0),
                (spread.sum(axis=1) * scale**2).sum(axis=0),
            )
            unmet = tuning.UNMET_IN_A_BANDWIDTH * float(np.linalg.norm(_typical_score(terms)))
            return ResponseNoise(groups - groups.mean(axis=0), variances, unmet)
        first_in_groups += tally.size if tally.keeps_groups else 0
    return None
