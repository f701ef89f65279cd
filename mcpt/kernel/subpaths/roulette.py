"""Stages that end photons: Russian roulette, and the cut-off."""

import numpy as np

from mcpt.kernel import uniforms
from mcpt.kernel.simd.compiling import LANES, stage
from mcpt.kernel.simd.fastmath import exp
from mcpt.kernel.simd.lanes import (
    lane_numbers,
    load,
    load_vectors,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    sum_lanes,
    to_floats,
    where,
    widen,
)
from mcpt.kernel.simd.vectors import direction_and_distance
from mcpt.kernel.wave import (
    FAR_POSITION,
    IMPORTANCE,
    PDF_RATIO,
    POSITION,
    STOKES,
    SUBPATH_ROWS,
    WEIGHT,
    Wave,
    packets_for,
)
from mcpt.kernel.world import Medium


@stage
def estimate_importance(wave: Wave, medium: Medium, link_range: float) -> float:
    """Fills in each photon's IMPORTANCE, and returns their sum.

    A photon that guiding has made likely has a low weight, and is no less important for that.
    """
    total = widen(splat(0.0))
    for index in range(len(wave)):
        packet = wave[index]
        weight = load(packet, WEIGHT)
        _, distance = direction_and_distance(
            load_vectors(packet, POSITION), load_vectors(packet, FAR_POSITION)
        )
        nearness = exp(minimum(medium.attenuation * (link_range - distance), 40.0))
        # Far photons bring little of the gain and much of the delay spread, so more of them are spared.
        lateness = sqrt(distance + link_range)
        importance = where(
            weight > 0, weight * maximum(load(packet, PDF_RATIO), 1.0) * nearness * lateness, 0.0
        )
        store(packet, IMPORTANCE, importance)
        total += importance
    return sum_lanes(total)


@stage
def play_roulette(wave: Wave, threshold: float, key: np.uint64) -> None:
    """Photons with less importance than the threshold die or are raised to it, which keeps the mean.

    The survivors are chosen systematically along each lane, so their total weight hardly varies.
    """
    left = to_floats(lane_numbers() * 7 & LANES - 1) / LANES + uniforms.one_number(key)
    left = where(left < 1, left, left - 1)
    for index in range(len(wave)):
        packet = wave[index]
        weight = load(packet, WEIGHT)
        chance = where(weight > 0, minimum(load(packet, IMPORTANCE) / threshold, 1.0), 0.0)
        survives = left < chance
        left = where(survives, left + (1 - chance), left - chance)
        store(packet, WEIGHT, where(survives, weight / chance, 0.0))


@stage
def end_photons_below(wave: Wave, threshold: float) -> float:
    """Returns the weight that was cut off."""
    cut = widen(splat(0.0))
    for index in range(len(wave)):
        weight = load(wave[index], WEIGHT)
        cut += where(weight < threshold, weight, 0.0)
        store(wave[index], WEIGHT, where(weight < threshold, 0.0, weight))
    return sum_lanes(cut)


@stage
def keep_living(wave: Wave) -> tuple[int, bool]:
    """Count the living photons, and if it saves enough move them to the front.

    Returns their number, and whether they were moved.
    """
    count = splat(0.0)
    for index in range(len(wave)):
        count += where(load(wave[index], WEIGHT) > 0, 1.0, 0.0)
    living = int(sum_lanes(widen(count)))
    if 8 * packets_for(living) > 7 * len(wave):
        return living, False
    lanes = np.uint64(LANES)
    donor = np.uint64(len(wave) * LANES)
    for gap in range(np.uint64(living)):
        target, lane = wave[gap // lanes], gap % lanes
        if target[WEIGHT, lane] > 0:
            continue
        donor -= np.uint64(1)
        while not wave[donor // lanes, WEIGHT, donor % lanes] > 0:
            donor -= np.uint64(1)
        source = wave[donor // lanes]
        for row in range(np.uint64(SUBPATH_ROWS)):
            target[row, lane] = source[row, donor % lanes]
        for extra in range(STOKES, len(source)):
            target[extra, lane] = source[extra, donor % lanes]
        source[WEIGHT, donor % lanes] = 0
    return living, True
