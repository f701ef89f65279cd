"""Which strata can score in a scene, and how many photons each gets. Arrays have one row per point."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel.connections.chains import joins_reflect
from mcpt.kernel.settings import LONG, SHORT_STRATA, STRATA
from mcpt.kernel.world import World
from mcpt.model.curves import Array
from mcpt.model.scene import Scene

Counts = NDArray[np.int64]
Flags = NDArray[np.bool_]

DEFAULT_MAX_ORDER = 1000
_EVENTS_WALKED = np.array([*map(sum, SHORT_STRATA), 0])
# Part of the work is shared out whatever the variances say, as a stratum that has yet to meet its rare scores
# seems to need none. More caution finds them sooner, and slows the scenes that have none.
_EVEN_WORK = np.where(np.arange(STRATA) == LONG, 3.0, 1.0)
_PHOTONS_TO_TRUST, _LEAST_CAUTION = 50_000, 0.2


class Experience(NamedTuple):
    photons: Counts  # how far to trust the rest
    variance: Array  # of one photon, by stratum
    cost: Array


def possible(world: World, highest_order: int, is_classic: bool) -> Flags:
    """The long stratum is always traced, as it also measures what the order limit cuts off."""
    if is_classic:
        return np.arange(STRATA) == LONG
    can_score = highest_order >= _EVENTS_WALKED
    can_score[0] = bool(world.medium.peak_width or joins_reflect(world))
    return can_score


def first_costs(scene: Scene, is_classic: bool, survival_threshold: float, longest_walk: int) -> Array:
    """The work per photon, until it has been measured."""
    costs = np.array([2.0, 3, 3, 4, 4, 4, 15]) * (3 if scene.site.is_large else 1)
    if is_classic:
        albedos = [air.scattering / air.extinction for _, _, air in scene.air.slabs if air.extinction]
        survival = max([*albedos, 1e-3, *(surface.mean_albedo for surface in scene.surfaces.distinct)])
        events = math.log(max(survival_threshold, 1e-45)) / math.log(min(survival, 1 - 1e-9))
        costs[LONG] = costs[0] * (1 + min(events, longest_walk))
    return costs


def _normalised(values: Array) -> Array:
    return values / np.maximum(values.sum(axis=1, keepdims=True), 1e-300)


def share_photons(photons: Counts, replicates: int, known: Experience, can_score: Flags) -> Counts:
    """By replicate and stratum, for the least variance at a given work, but with some for every stratum.

    They add up to `photons`, unless those are too few to give each stratum of each replicate one.
    """
    evidence, variance, cost = known
    even, best = _normalised(_EVEN_WORK * can_score), _normalised(np.sqrt(variance * cost) * can_score)
    caution = np.maximum(_PHOTONS_TO_TRUST / (_PHOTONS_TO_TRUST + evidence), _LEAST_CAUTION)[:, None]
    wanted = _normalised((caution * even + (1 - caution) * best) / cost)
    exact = wanted * photons[:, None] / replicates
    # Sobol points are most even in small multiples of a power of two.
    unit = np.maximum(np.ldexp(0.125, np.frexp(exact)[1]), 1)
    each = (unit * np.maximum(exact // unit, 1) * can_score).astype(np.int64)
    rows = np.arange(len(photons))
    for stratum in np.argsort((each - exact) / unit, axis=1, kind="stable").T:
        step = (unit[rows, stratum] * can_score[rows, stratum]).astype(np.int64)
        each[rows, stratum] += step * (replicates * (each.sum(axis=1) + step) <= photons)
    counts = replicates * each
    counts[rows, each.argmax(axis=1)] += photons - counts.sum(axis=1)
    counts = np.maximum(counts, replicates * can_score)
    return (counts[:, None] + np.arange(replicates)[::-1, None]) // replicates
