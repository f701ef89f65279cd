"""The functions that Python calls."""

import numpy as np
from numpy.typing import NDArray

from mcpt.simd.compiling import entry_point, inline, stage
from mcpt.transport import uniforms
from mcpt.transport.estimators import (
    classic,
    emission,
    guiding,
    learning,
    next_event,
    rays,
    two_sided,
    walking,
)
from mcpt.transport.estimators.guiding import Guide
from mcpt.transport.estimators.learning import Map
from mcpt.transport.estimators.vertex_cache import Workspace
from mcpt.transport.geometry import hits, skyline
from mcpt.transport.strata import BACKWARD, REFLECTION, TWO_SIDED, Settings
from mcpt.transport.tallies import CUT_OFF, Tally
from mcpt.transport.wave import ORIGIN, PHOTON_RAY, WAVE_PHOTONS, WEIGHT, Wave, packets_for
from mcpt.transport.world import Solids, World

Array = NDArray[np.float64]


@stage
def _prepare_terminals(
    memory: Wave, world: World, strata: NDArray[np.void], sizes: NDArray[np.int64], guides: Guide, maps: Map
) -> None:
    """Fit each terminal's guide; in a large site also its skyline, and its map in each stratum."""
    ends, no_map = (world.transmitter, world.receiver), maps[0, 0, :0]
    for step in range(4):
        side, is_fitted = step >> 1, step & 1
        if is_fitted and not strata[0]["learns"]:
            continue
        walking.launch(memory, WAVE_PHOTONS, ends[side], ends[1 - side])
        guiding.draw_grid(memory)
        emission.leave_terminal(
            memory, PHOTON_RAY, ends[side], ends[1 - side], 0.0, guides[side, : 2 * is_fitted], no_map
        )
        if not is_fitted:
            guiding.fit_guide(memory, world.medium, ends[side], ends[1 - side], guides[side])
            continue
        skyline.fit_skyline(world.solids.skylines[side], world.solids, ends[side].position)
        hits.cast_rays(memory, PHOTON_RAY, world.solids)
        learning.survey(memory, maps[-1, side])
        for column in range(len(strata)):
            stratum = strata[column]
            nearest = stratum["events"][side * (stratum["last_order"] == 2)]
            if sizes[0, column]:
                is_surveyed = stratum["guided"] and nearest != REFLECTION
                guide = guides[side, : 2 * stratum["guided"]]
                learning.start(maps[column, side], maps[-1, side], is_surveyed, ends[side], guide)


@inline
def _refits(replicate: int, first: int, photons: int) -> bool:
    """Between replicates, though seldom between small ones; and early in a batch's first."""
    if first:
        return replicate == 0 and first <= 16 * WAVE_PHOTONS and not first & (first - 1)
    return replicate == 0 or photons >= WAVE_PHOTONS or (photons >= 16 and replicate in (5, 16))


@inline
def _move_histogram(histogram: Array, photons: int, moments: Array) -> None:
    for part in range(2):
        for time_bin in range(histogram.shape[1]):
            mean = histogram[part, time_bin] / photons
            moments[0, part, time_bin] += mean
            moments[1, part, time_bin] += mean * mean
            histogram[part, time_bin] = 0


@entry_point
def trace_replicates(
    memory: Wave,
    space: Workspace | None,
    guides: Guide,
    maps: Map,
    world: World,
    settings: Settings,
    strata: NDArray[np.void],
    sizes: NDArray[np.int64],
    first_number: int,
    sums: Array,
    histogram: Array,
    histogram_moments: Array,
) -> None:
    """Trace `sizes[replicate, stratum]` photons into `sums` at the same place.

    Each histogram and its square are added to the stratum's. Without a `space`, the estimator is
    the classic one; Numba compiles the two apart.
    """
    if space is not None:
        _prepare_terminals(memory, world, strata, sizes, guides, maps)
    for index in range(sizes.size):
        replicate, column = divmod(index, len(strata))
        stratum, total = strata[column], sizes[replicate, column]
        key = uniforms.subkey(settings.key, first_number + (replicate << 8) + column)
        tally = Tally(sums[replicate, column], histogram, settings.bin_length, world.link_range)
        for first in range(0, total, WAVE_PHOTONS):
            photons = min(WAVE_PHOTONS, total - first)
            wave = memory[: packets_for(photons)]
            if space is not None and stratum["learns"] and _refits(replicate, first, total):
                for side in range(2):
                    learning.refit(maps[column, side])
                # Sobol points avoid the earlier ones of their scrambling, on which the maps now depend.
                key = uniforms.subkey(key, 2**40)
            if settings.max_order == 0:
                tally.sums[CUT_OFF] += photons
            elif space is None:
                classic.trace_wave(
                    wave, guides[0, :0], maps[0, 0, :0], world, settings, key, first, photons, tally
                )
            elif stratum["route"] == TWO_SIDED:
                two_sided.trace_wave(
                    memory, space, guides, maps[column], world, settings, stratum, key, first, photons, tally
                )
            else:
                side = int(stratum["route"] == BACKWARD)
                walk = rays.walk_from(world, guides, maps[column], stratum, side, key, first)
                next_event.trace_wave(wave, world, settings, stratum, walk, photons, tally)
        if total:
            _move_histogram(histogram, total, histogram_moments[column])


@entry_point
def first_hits(wave: Wave, solids: Solids) -> None:
    """Trace the weighted photons from their origin to TARGET."""
    hits.find_hits(wave, ORIGIN, WEIGHT, False, solids)
