"""Which strata can score in a scene, and how many photons each gets. Arrays have one row per link."""

import math
from typing import NamedTuple

import numpy as np

from mcpt.kernel.settings import LONG, SHORT_STRATA, STRATA
from mcpt.model.arrays import Array, Bools, Counts
from mcpt.model.points import Effort
from mcpt.model.scene import Scene
from mcpt.sampling import tuning

_EVENTS_IN_SUBPATHS = np.array([*map(sum, SHORT_STRATA), 0])
_EVEN_WORK = np.where(np.arange(STRATA) == LONG, 3.0, 1.0)
_FIRST_COSTS = np.array([2.0, 3, 3, 4, 4, 4, 15])


class Experience(NamedTuple):
    photons: Counts  # from which the rest is known
    variance: Array  # of one photon, by stratum
    cost: Array


def possible(connections_bend: Bools, effort: Effort) -> Bools:
    """By link and stratum. A straight connection between the terminals is the direct path, which is exact.

    The long stratum is always traced, as it also measures what the order limit cuts off.
    """
    if effort.is_classic:
        return np.tile(np.arange(STRATA) == LONG, (len(connections_bend), 1))
    can_score = np.tile(effort.highest_order >= _EVENTS_IN_SUBPATHS, (len(connections_bend), 1))
    can_score[:, 0] = connections_bend
    return can_score


def first_costs(scene: Scene, effort: Effort) -> Array:
    """The work per photon in each stratum, until it has been measured."""
    costs = _FIRST_COSTS * (3 if scene.site.is_large else 1)
    if effort.is_classic:
        albedos = [air.scattering / air.extinction for _, _, air in scene.air.slabs if air.extinction]
        survival = max([*albedos, 1e-3, *(surface.mean_albedo for surface in scene.surfaces.distinct)])
        events = math.log(max(effort.survival_threshold, 1e-45)) / math.log(min(survival, 1 - 1e-9))
        costs[LONG] = costs[0] * (1 + min(events, effort.longest_subpath))
    return costs


def first_fractions(weights: Array) -> Array:
    """Of an estimate's photons, by estimate and term, until the terms' variances are known."""
    wanted = (weights / np.maximum(weights.sum(axis=2, keepdims=True), 1e-300)).mean(axis=1)
    return _normalised(wanted + tuning.EVEN_AMONG_TERMS / weights.shape[2])


def _step_of_three_bits(values: Array) -> Array:
    """The power of two, at least 1, in whose multiples each value has three significant bits."""
    _, exponents = np.frexp(values)
    return np.asarray(np.maximum(2.0 ** (exponents - 3), 1))


def _normalised(values: Array) -> Array:
    return values / np.maximum(values.sum(axis=1, keepdims=True), 1e-300)


def allocate(photons: Counts, replicates: int, known: Experience, can_score: Bools) -> Counts:
    """Photons by link, replicate and stratum: for the least variance at a given work, with some for each.

    They add up to `photons`, unless those are too few to give each stratum of each replicate one.
    """
    evidence, variance, cost = known
    even, best = _normalised(_EVEN_WORK * can_score), _normalised(np.sqrt(variance * cost) * can_score)
    even_fraction = np.maximum(
        tuning.PHOTONS_TO_ALLOCATE / (tuning.PHOTONS_TO_ALLOCATE + evidence), tuning.LEAST_EVEN_FRACTION
    )[:, None]
    wanted = _normalised((even_fraction * even + (1 - even_fraction) * best) / cost)
    exact = wanted * photons[:, None] / replicates
    # Sobol points are most even in small multiples of a power of two.
    unit = _step_of_three_bits(exact)
    each = (unit * np.maximum(exact // unit, 1) * can_score).astype(np.int64)
    rows = np.arange(len(photons))
    for stratum in np.argsort((each - exact) / unit, axis=1, kind="stable").T:
        step = (unit[rows, stratum] * can_score[rows, stratum]).astype(np.int64)
        each[rows, stratum] += step * (replicates * (each.sum(axis=1) + step) <= photons)
    counts = replicates * each
    counts[rows, each.argmax(axis=1)] += photons - counts.sum(axis=1)
    counts = np.maximum(counts, replicates * can_score)
    return (counts[:, None] + np.arange(replicates)[::-1, None]) // replicates
