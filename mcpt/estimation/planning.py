"""The pilot's verdict, and the photons for each class. Arrays have one row per point.

A pilot's scores are thrown away, so its choices cannot bias the result, and cost is counted in
operations, not seconds, so they are the same on every run.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mcpt.estimation.strata import FIRST_ORDERS, IS_APART, IS_TWO_SIDED, NO_WAY, TOGETHER, Flags
from mcpt.scene.curves import Array
from mcpt.scene.link import Scene
from mcpt.transport import tallies

Counts = NDArray[np.int64]

PILOT_REPLICATES = 16
FEWEST_PHOTONS_FOR_PILOT = 16_384
FEWEST_PHOTONS_FOR_STRATA = 512
# What a photon of each class is taken to give and to cost until that has been measured.
USUAL_VARIANCE = np.array([1, 0.004, 0.2, 0.03, 0.03, 0.02, 0.06, 0.03, 1])
USUAL_COST = np.array([3.0, 3, 4, 4, 4, 4, 7, 12, 7])
USUAL_SIZE = 48

_PILOT_SHARE = 1 / 10
_LARGEST_PILOT_REPLICATE = 1024
_LEAST_SHARE = 0.02  # a class that the pilot missed is still looked at
# Sobol points make the variance fall as photons^-(1 + this).
_SOBOL_GAIN = np.select([FIRST_ORDERS == 1, (FIRST_ORDERS == 2) & IS_APART], [0.5, 0.15])
# One-sided walks have rare large scores, which a pilot misses.
_FAVOUR = np.where(IS_TWO_SIDED, np.maximum(2 * FIRST_ORDERS[:, None] - 2, 1), 1)


def _power_of_two_below(values: Array) -> Array:
    return np.ldexp(0.5, np.frexp(values)[1])


def pilot_size(photons: Array, strata: Counts) -> Counts:
    """Photons per replicate of a pilot for a run of about this many."""
    size = _power_of_two_below(_PILOT_SHARE * photons / (PILOT_REPLICATES * strata))
    return np.clip(size, 8, _LARGEST_PILOT_REPLICATE).astype(np.int64)


def measure(sums: Array, sizes: Counts) -> tuple[Array, Array, Array]:
    """The mean, variance and cost of one photon in each stratum, from (point, replicate, stratum, column)."""
    sizes = np.maximum(sizes, 1)
    gains = sum(sums[..., column] for column in range(tallies.EXCESS)) / sizes
    cost = np.maximum((sums[..., tallies.WORK] / sizes).mean(axis=1), 1)
    return gains.mean(axis=1), gains.var(axis=1, ddof=1) * sizes[:, 0], cost


def judge_pilot(sums: Array, sizes: Counts, is_offered: Flags) -> tuple[Counts, Array, Array]:
    """Per class: the best of the ways offered, and the variance and cost of one photon in it.

    A point's strata are those ways in turn; any that follow have no photons.
    """
    figures = np.zeros((4, *is_offered.shape))
    figures[:, is_offered] = np.array([*measure(sums, sizes), sizes.sum(axis=1)])[:, sizes[:, 0] > 0]
    mean, variance, cost, photons = figures
    cost = np.maximum(cost, 1)
    # Light that only another way found is as if this one had a large score still to come.
    variance = variance + photons * (mean.max(axis=2, keepdims=True) - mean) ** 2 / 4
    best = np.where(photons > 0, variance * cost / _FAVOUR, np.inf).argmin(axis=2)[..., None]
    variance, cost, found = (np.take_along_axis(part, best, 2)[..., 0] for part in (variance, cost, mean))
    ways, efforts = np.where(photons.any(axis=2), best[..., 0], NO_WAY), np.sqrt(variance * cost)
    missed = np.maximum(found[:, IS_APART].sum(axis=1) - found[:, TOGETHER], 0)
    together = np.sqrt((variance[:, TOGETHER] + photons.max(axis=(1, 2)) * missed**2 / 4) * cost[:, TOGETHER])
    has_both = (ways[:, TOGETHER] != NO_WAY) & (ways[:, IS_APART] != NO_WAY).any(axis=1)
    stays_apart = efforts[:, IS_APART].sum(axis=1) <= together
    ways[has_both & stays_apart, TOGETHER] = NO_WAY
    ways[(has_both & ~stays_apart)[:, None] & IS_APART] = NO_WAY
    return ways, variance, cost


def share_photons(photons: Counts, replicates: int, state: NDArray[np.void]) -> Counts:
    """Photons per class for the least variance at a given cost; they add up to `photons`."""
    exists = state["way"] != NO_WAY
    variance, size, g = state["variance"] * exists, state["measured_size"][:, None], _SOBOL_GAIN
    needs = variance / np.maximum(variance.max(axis=1, keepdims=True), 1e-300) / state["cost"] + 1e-12
    level, each = 1.0, photons[:, None] / replicates
    for _ in range(4):
        wanted = (level * (1 + g) * needs * size**g) ** (1 / (2 + g)) * exists
        level = level * (each / wanted.sum(axis=1, keepdims=True)) ** 2.25
    wanted = np.maximum(wanted / wanted.sum(axis=1, keepdims=True), _LEAST_SHARE) * exists
    exact = each * wanted / wanted.sum(axis=1, keepdims=True)
    # Sobol points are most even in small multiples of a power of two.
    unit = np.maximum(_power_of_two_below(exact) / 2, 1)
    counts = (replicates * unit * np.maximum(exact // unit, 1) * exists).astype(np.int64)
    rows = np.arange(len(photons))
    for index in np.argsort(counts / np.maximum(wanted, 1e-9), axis=1, kind="stable").T:
        step = replicates * unit[rows, index].astype(np.int64) * exists[rows, index]
        counts[rows, index] += step * (step <= photons - counts.sum(axis=1))
    # What is left goes to the largest class, unless that would spoil the evenness of order 1.
    left = photons - counts.sum(axis=1)
    taker = (wanted * np.where((FIRST_ORDERS == 1) & (left[:, None] > 0), 1e-6, 1)).argmax(axis=1)
    counts[rows, taker] += left
    return counts


def unplanned_cost(scene: Scene, survival_threshold: float, max_order: int) -> float:
    """An upper estimate of the work per photon, where all paths are traced together."""
    albedos = [air.scattering / air.extinction for _, _, air in scene.air.slabs if air.extinction]
    survival = max([*albedos, 1e-3, *(surface.reflectance for surface in scene.site.surfaces)])
    return 1 + min(math.log(max(survival_threshold, 1e-45)) / math.log(min(survival, 1 - 1e-9)), max_order)
