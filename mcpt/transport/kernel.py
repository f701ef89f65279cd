"""The functions that Python calls."""

import numpy as np
from numpy.typing import NDArray

from mcpt.simd.compiling import entry_point
from mcpt.transport import uniforms
from mcpt.transport.estimators import bidirectional, classic, emission, guiding
from mcpt.transport.estimators.guiding import Guide
from mcpt.transport.geometry import hits
from mcpt.transport.strata import Settings
from mcpt.transport.tallies import CUT_OFF, Tally
from mcpt.transport.wave import (
    HIT_FRACTION,
    ORIGIN,
    PHOTON_RAY,
    WAVE_PHOTONS,
    WEIGHT,
    Wave,
)
from mcpt.transport.world import Solids, World


@entry_point
def trace_replicates(
    memory: Wave,
    guides: Guide,
    world: World,
    settings: Settings,
    strata: NDArray[np.void],
    replicates: NDArray[np.void],
    sums: NDArray[np.float64],
    histogram: NDArray[np.float64],
    histogram_moments: NDArray[np.float64],
) -> None:
    """Fill a row of `sums` per replicate, and add each histogram and its square to its stratum's."""
    ends = world.transmitter, world.receiver
    for side in range(2):
        guiding.draw_grid(memory)
        emission.leave_terminal(memory, PHOTON_RAY, ends[side], ends[1 - side], 0.0, guides[0, :0])
        guiding.fit_guide(memory, world.medium, ends[side], ends[1 - side], guides[side])
    for index in range(len(replicates)):
        replicate = replicates[index]
        stratum, total = strata[replicate["stratum"]], replicate["photons"]
        key = uniforms.subkey(settings.key, replicate["number"])
        tally = Tally(sums[index], histogram, settings.bin_length, world.link_range)
        for first in range(0, total, WAVE_PHOTONS):
            photons = min(WAVE_PHOTONS, total - first)
            if settings.max_order == 0:
                tally.sums[CUT_OFF] += photons
            elif stratum["classic"]:
                classic.trace_wave(memory, guides[0, :0], world, settings, key, first, photons, tally)
            else:
                bidirectional.trace_wave(memory, guides, world, settings, stratum, key, first, photons, tally)
        moments = histogram_moments[replicate["stratum"]]
        for part in range(2):
            for time_bin in range(histogram.shape[1]):
                mean = histogram[part, time_bin] / total
                moments[0, part, time_bin] += mean
                moments[1, part, time_bin] += mean * mean
                histogram[part, time_bin] = 0


@entry_point
def first_hits(wave: Wave, solids: Solids) -> float:
    """Trace the weighted photons from their origin to TARGET. Returns the first one's free fraction."""
    hits.find_first_hits(wave, PHOTON_RAY + ORIGIN, WEIGHT, solids)
    return wave[0, HIT_FRACTION, 0]
