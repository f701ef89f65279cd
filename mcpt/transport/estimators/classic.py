"""The paper's estimator: survival weighting, and a score toward the receiver at every event."""

import math

import numpy as np

from mcpt.simd.compiling import sequence
from mcpt.transport import tallies, uniforms
from mcpt.transport.estimators import emission, joining, walking
from mcpt.transport.estimators.guiding import Guide
from mcpt.transport.estimators.walking import ANALOG
from mcpt.transport.geometry import hits
from mcpt.transport.strata import Settings
from mcpt.transport.tallies import CUT_OFF, EVENTS, Tally
from mcpt.transport.wave import (
    CLOSING_RAY,
    ORIGIN,
    PHOTON_RAY,
    U_POLAR,
    Wave,
    packets_for,
)
from mcpt.transport.world import World


@sequence
def trace_wave(
    memory: Wave,
    no_guide: Guide,
    world: World,
    settings: Settings,
    key: np.uint64,
    first: int,
    photons: int,
    tally: Tally,
) -> None:
    medium, sink = world.medium, world.receiver
    wave = memory[: packets_for(photons)]
    walking.launch(wave, photons, world.transmitter, sink)
    for order in range(1, settings.max_order + 1):
        tally.sums[EVENTS] += photons
        for offset in range(3):
            uniforms.draw_independent(wave, U_POLAR + offset, key, first, 3 * order + offset)
        if order == 1:
            emission.leave_terminal(wave, PHOTON_RAY, world.transmitter, sink, 0.0, no_guide)
        else:
            emission.leave_event(wave, PHOTON_RAY, medium, sink, 0.0)
            emission.evaluate_event(wave, PHOTON_RAY, PHOTON_RAY, medium, False)
        hits.cast_rays(wave, PHOTON_RAY, world.solids)
        walking.advance(wave, PHOTON_RAY, medium, world.solids, ANALOG, 0.0)

        joining.target_sink(wave, sink)
        joining.aim_closing_ray(wave, PHOTON_RAY + ORIGIN)
        emission.evaluate_event(wave, PHOTON_RAY, CLOSING_RAY, medium, False)
        for column in range(tallies.column_of(order, True), tallies.column_of(order, False) + 1):
            joining.score_in_view(wave, medium, sink)
            if order == 1:
                tallies.keep_scores_of(wave, column)
            hits.drop_shadowed_scores(wave, PHOTON_RAY + ORIGIN, world.solids)
            tallies.record(wave, tally, column)

        threshold = settings.survival_threshold if order < settings.max_order else math.inf
        tally.sums[CUT_OFF] += walking.end_photons_below(wave, threshold)
        photons = walking.count_living(wave)
        if photons == 0:
            return
        if packets_for(photons) < len(wave):
            walking.compact(wave, photons, False)
            wave = wave[: packets_for(photons)]
