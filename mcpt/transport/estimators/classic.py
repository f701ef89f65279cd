"""The paper's estimator: survival weighting, and a score toward the receiver at every event."""

import math

import numpy as np

from mcpt.simd.compiling import stage
from mcpt.transport import tallies, uniforms
from mcpt.transport.estimators import emission, joining, walking
from mcpt.transport.estimators.guiding import Guide
from mcpt.transport.estimators.learning import Map
from mcpt.transport.geometry import hits
from mcpt.transport.strata import ANALOG, Settings
from mcpt.transport.tallies import CUT_OFF, EVENTS, Tally
from mcpt.transport.wave import (
    CLOSING_RAY,
    ORIGIN,
    PHOTON_RAY,
    U_POLAR,
    WALK_ROWS,
    Wave,
    packets_for,
)
from mcpt.transport.world import World


@stage
def trace_wave(
    wave: Wave,
    no_guide: Guide,
    no_map: Map,
    world: World,
    settings: Settings,
    key: np.uint64,
    first: int,
    photons: int,
    tally: Tally,
) -> None:
    medium, far = world.medium, world.receiver
    walking.launch(wave, photons, world.transmitter, far)
    for order in range(1, settings.max_order + 1):
        tally.sums[EVENTS] += photons
        for offset in range(3):
            uniforms.draw_independent(wave, U_POLAR + offset, key, first, 3 * order + offset)
        if order == 1:
            emission.leave_terminal(wave, PHOTON_RAY, world.transmitter, far, 0.0, no_guide, no_map)
        else:
            emission.leave_event(wave, medium, far, 0.0)
            emission.evaluate_event(wave, PHOTON_RAY, PHOTON_RAY, medium, False)
        hits.cast_rays(wave, PHOTON_RAY, world.solids)
        walking.advance(wave, medium, world.solids, ANALOG, 0.0)

        joining.target_terminal(wave, far)
        joining.aim_closing_ray(wave, ORIGIN)
        emission.evaluate_event(wave, PHOTON_RAY, CLOSING_RAY, medium, False)
        for column in range(tallies.column_of(order, True), tallies.column_of(order, False) + 1):
            joining.score_in_view(wave, medium, far)
            if order == 1:
                tallies.keep_scores_of(wave, column)
            hits.drop_shadowed_scores(wave, ORIGIN, world.solids)
            tallies.record(wave, tally, column)

        threshold = settings.survival_threshold if order < settings.max_order else math.inf
        tally.sums[CUT_OFF] += walking.end_photons_below(wave, threshold)
        photons, has_moved = walking.keep_living(wave, WALK_ROWS)
        if photons == 0:
            return
        if has_moved:
            wave = wave[: packets_for(photons)]
