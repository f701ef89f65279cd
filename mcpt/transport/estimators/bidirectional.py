"""The default estimator: walks from one end or both, joined through one more event."""

import math
from typing import Any, NamedTuple

import numpy as np

from mcpt.simd.compiling import LANES, sequence
from mcpt.transport import tallies, uniforms
from mcpt.transport.estimators import emission, joining, sharing, walking
from mcpt.transport.estimators.guiding import Guide
from mcpt.transport.estimators.walking import EITHER, REFLECTION, SCATTERING
from mcpt.transport.geometry import hits
from mcpt.transport.strata import BACKWARD, TWO_SIDED, Settings
from mcpt.transport.tallies import CUT_OFF, EVENTS, WORK, Tally
from mcpt.transport.wave import (
    CLOSING_RAY,
    ORIGIN,
    PHOTON_RAY,
    SINK_RAY,
    U_POLAR,
    U_ROULETTE,
    Wave,
    packets_for,
)
from mcpt.transport.world import End, World

_DIRECTION_HOMING = 0.25
_DISTANCE_HOMING = 0.5
_FULL_HOMING_EVENTS = 3  # later ones home less, or the weights of long walks would spread without bound
_STAKE = 0.5  # of the mean worth of a wave when it first scores
_EARLY_STAKE = 0.2  # before that, only photons that are next to worthless play


class _Walk(NamedTuple):
    """One of a path's two ends, as all the paths of a wave have it."""

    ray: Any  # widened to int64, so that both ends have one type
    terminal: End
    guide: Guide
    against_light: bool
    events: int
    homing: float


@sequence
def _draw_ray(wave: Wave, world: World, walk: _Walk, sink: End) -> None:
    if walk.events:
        emission.leave_event(wave, walk.ray, world.medium, sink, walk.homing)
        emission.evaluate_event(wave, walk.ray, walk.ray, world.medium, walk.against_light)
    else:
        emission.leave_terminal(wave, walk.ray, walk.terminal, sink, walk.homing, walk.guide)
    if walk.homing:
        emission.mix_in_homing(wave, walk.ray, sink, walk.homing)
    hits.cast_rays(wave, walk.ray, world.solids)


@sequence
def _join(wave: Wave, world: World, own: _Walk, other: _Walk, event: int, shares: bool, tally: Tally) -> None:
    """Score the paths that are completed by one more event, on the ray of `own`."""
    medium, solids = world.medium, world.solids
    if event == SCATTERING:
        joining.place_in_air(wave, own.ray, other.terminal, not other.events and other.terminal.edge <= 1)
    else:
        joining.place_on_surface(wave, own.ray, solids)
    joining.aim_closing_ray(wave, other.ray + ORIGIN)
    if other.events:
        emission.evaluate_event(wave, other.ray, CLOSING_RAY, medium, other.against_light)
    else:
        emission.evaluate_terminal(wave, CLOSING_RAY, other.terminal)
    if other.homing:
        emission.mix_in_homing(wave, CLOSING_RAY, own.terminal, other.homing)
    if event == SCATTERING:
        joining.score_scattering(wave, own.ray, medium)
    else:
        joining.score_reflection(wave, own.ray, medium, solids, own.against_light)
    if shares:
        sharing.keep_joints_share(wave, own.ray, medium, event == SCATTERING, own.events, other.events)
    hits.drop_shadowed_scores(wave, other.ray + ORIGIN, solids)
    tallies.record(wave, tally, tallies.column_of(own.events + other.events + 1, event == SCATTERING))


@sequence
def _move(wave: Wave, world: World, walk: _Walk, events: int, two_sided: bool, homing: float) -> None:
    if two_sided and walk.events:
        sharing.note_turn(wave, walk.ray)
    walking.advance(wave, walk.ray, world.medium, world.solids, events, 0.0 if two_sided else homing)
    if two_sided and walk.events:
        sharing.count_bend(wave, walk.ray, world.medium)


@sequence
def _draw_uniforms(wave: Wave, key: np.uint64, first: int, order: int, in_order: bool) -> None:
    for offset in range(3):
        dimension = 3 * (order - 1) + offset
        if dimension < uniforms.SOBOL_DIMENSIONS:
            uniforms.draw_sobol(wave, U_POLAR + offset, key, first, dimension, in_order)
        else:
            uniforms.draw_independent(wave, U_POLAR + offset, key, first, dimension)


@sequence
def trace_wave(
    memory: Wave,
    guides: Guide,
    world: World,
    settings: Settings,
    stratum: np.void,
    key: np.uint64,
    first: int,
    photons: int,
    tally: Tally,
) -> None:
    medium, backward, two_sided = world.medium, stratum["route"] == BACKWARD, stratum["route"] == TWO_SIDED
    source, sink = (world.receiver, world.transmitter) if backward else (world.transmitter, world.receiver)
    possible = SCATTERING * (medium.scattering > 0) + REFLECTION * world.reflects
    # The sink's walk takes this share of the events, so at any order each split is as likely.
    sink_share = uniforms.spread_over_waves(key, first) if two_sided else 0.0
    wave = memory[: packets_for(photons)]
    walking.launch(wave, photons, source, sink)
    guide_rows = 2 * stratum["guided"]
    in_order, stake = True, 0.0
    for order in range(1, stratum["last_order"] + 1):
        tally.sums[EVENTS] += photons
        tally.sums[WORK] += len(wave) * LANES
        events = possible & (stratum["events"][order - 1] if order <= 2 else EITHER)
        fading = min(1.0, (_FULL_HOMING_EVENTS / order) ** 2)
        homes = events & SCATTERING and not two_sided and (order > 1 or stratum["homes_at_launch"])
        sink_events = int(sink_share * order)
        walks = (
            _Walk(
                np.int64(PHOTON_RAY),
                source,
                guides[int(backward), :guide_rows],
                backward,
                order - 1 - sink_events,
                _DIRECTION_HOMING * fading * bool(homes),
            ),
            _Walk(
                np.int64(SINK_RAY), sink, guides[1 - backward, :guide_rows], not backward, sink_events, 0.0
            ),
        )
        moving = int(sink_share * (order + 1)) - sink_events

        _draw_uniforms(wave, key, first, order, in_order)
        scores = order >= stratum["first_order"]
        for side in range(2):
            if scores or side == moving:
                _draw_ray(wave, world, walks[side], sink)
        for side in range(2 if scores else 0):
            for event in SCATTERING, REFLECTION:
                if events & event:
                    _join(wave, world, walks[side], walks[1 - side], event, two_sided, tally)
        if order == stratum["last_order"] and order < settings.max_order:
            return

        _move(wave, world, walks[moving], events, two_sided, _DISTANCE_HOMING * fading)
        if order == settings.max_order:
            tally.sums[CUT_OFF] += walking.end_photons_below(wave, math.inf)
            return
        if order >= 2:
            mean_worth = walking.appraise(wave, medium, world.link_range) / photons
            if order < max(stratum["first_order"], 3):
                stake = _STAKE * mean_worth
            uniforms.draw_independent(wave, U_ROULETTE, key, first, -1 - order)
            walking.play_roulette(wave, stake if scores else _EARLY_STAKE * stake)
        photons = walking.count_living(wave)
        if photons == 0:
            return
        if 8 * packets_for(photons) <= 7 * len(wave):
            walking.compact(wave, photons, two_sided)
            wave, in_order = wave[: packets_for(photons)], False
