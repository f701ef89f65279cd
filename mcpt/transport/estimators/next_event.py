"""Walks from one terminal, completed to the other at every vertex through one more event."""

import math

import numpy as np

from mcpt.simd.compiling import inline, stage
from mcpt.simd.lanes import load, load_vectors, store
from mcpt.transport import tallies, uniforms
from mcpt.transport.estimators import emission, joining, learning, rays, walking
from mcpt.transport.estimators.rays import Walk
from mcpt.transport.geometry import hits
from mcpt.transport.strata import REFLECTION, SCATTERING, Settings
from mcpt.transport.tallies import CUT_OFF, Tally
from mcpt.transport.wave import (
    CLOSING_RAY,
    DENSITY,
    DIRECTION,
    FAR_RAY,
    ORIGIN,
    PHOTON_RAY,
    U_CHOICE,
    WALK_ROWS,
    Wave,
    opposite,
    packets_for,
)
from mcpt.transport.world import World

_AIMED_DIRECTIONS = 0.25
_AIMED_DISTANCES = 0.5
_FULLY_AIMED_EVENTS = 3  # later ones aim less, or the weights of long walks would spread without bound
_THRESHOLD = 0.5  # of the mean worth of a wave when it first scores
_EARLY_THRESHOLD = 0.2  # before that, only photons that are next to worthless play


@inline
def _fading(order: int) -> float:
    return min(1.0, (_FULLY_AIMED_EVENTS / order) ** 2)


@inline
def _aimed_share(stratum: np.void, events: int, order: int) -> float:
    aims = events & SCATTERING and (order > 1 or stratum["aims_at_launch"])
    return _AIMED_DIRECTIONS * _fading(order) * bool(aims)


@stage
def _cast_photon_rays(
    wave: Wave, world: World, walk: Walk, order: int, aiming: float, in_order: bool
) -> None:
    uniforms.draw_for_event(wave, walk.key, walk.first, order, in_order)
    rays.draw_direction(wave, world.medium, walk, order, aiming)
    rays.count_aimed_share(wave, PHOTON_RAY, walk, order, aiming)
    hits.cast_rays(wave, PHOTON_RAY, world.solids)


@stage
def _evaluate_closing_ray(wave: Wave, world: World, walk: Walk, ray: int, order: int, aiming: float) -> None:
    """What the origin of the other ray sends to an event on this one."""
    joining.aim_closing_ray(wave, opposite(ray) + ORIGIN)
    if ray == FAR_RAY and order > 1:
        emission.evaluate_event(wave, PHOTON_RAY, CLOSING_RAY, world.medium, walk.against_light)
    else:
        emission.evaluate_terminal(wave, CLOSING_RAY, walk.source if ray == FAR_RAY else walk.far)
    if ray == FAR_RAY:
        rays.count_aimed_share(wave, CLOSING_RAY, walk, order, aiming)


@stage
def _count_maps(wave: Wave, walk: Walk, ray: int, order: int) -> None:
    """Scale the density of the closing ray by how much more the maps favour it than this ray."""
    for side in range(0 if order == 1 else 1, 2):
        end, is_own = walk.far if side else walk.source, ray == side * FAR_RAY
        for index in range(len(wave)):
            packet = wave[index]
            direction = load_vectors(packet, (ray if is_own else CLOSING_RAY) + DIRECTION)
            favour = learning.favour_toward(walk.maps[side], end, direction)
            density = load(packet, CLOSING_RAY + DENSITY)
            store(packet, CLOSING_RAY + DENSITY, density / favour if is_own else density * favour)


@stage
def _score_next_events(
    wave: Wave,
    world: World,
    walk: Walk,
    has_far_ray: bool,
    events: int,
    order: int,
    aiming: float,
    tally: Tally,
) -> None:
    """Each kind of event, placed on the photon's ray and on a ray from the far terminal."""
    if has_far_ray:
        emission.leave_terminal(wave, FAR_RAY, walk.far, walk.far, 0.0, walk.guides[1], walk.maps[1])
        hits.cast_rays(wave, FAR_RAY, world.solids)
    for technique in range(4 if has_far_ray else 2):
        ray, event = (PHOTON_RAY, FAR_RAY)[technique >> 1], (SCATTERING, REFLECTION)[technique & 1]
        if not events & event:
            continue
        if event == SCATTERING:
            cone = walk.source if ray == FAR_RAY else walk.far
            within_cone = cone.edge <= 1 and (ray == PHOTON_RAY or order == 1)
            # A ray is alone only in a town, where the flattest paths are those that buildings block.
            joining.place_in_air(wave, ray, cone, within_cone, 1.0 * has_far_ray)
        else:
            joining.place_on_surface(wave, ray, world.solids)
        _evaluate_closing_ray(wave, world, walk, ray, order, aiming)
        if has_far_ray and len(walk.maps[0]):
            _count_maps(wave, walk, ray, order)
        if event == SCATTERING:
            joining.score_scattering(wave, ray, world.medium, has_far_ray)
        else:
            joining.score_reflection(
                wave, ray, world.medium, world.solids, walk.against_light != (ray == FAR_RAY)
            )
        hits.drop_shadowed_scores(wave, opposite(ray) + ORIGIN, world.solids)
        tallies.record(wave, tally, tallies.column_of(order, event == SCATTERING))
        for side in range(2 if len(walk.maps[0]) else 0):
            if ray == side * FAR_RAY or (order > 1 and side == 0):
                learning.credit(wave, side * FAR_RAY, walk.maps[side])


@stage
def _play_roulette(
    wave: Wave, world: World, walk: Walk, stratum: np.void, order: int, photons: int, threshold: float
) -> float:
    """Returns the threshold, which is set until the walk has begun to score."""
    if order >= 2:
        mean_worth = rays.appraise(wave, world, walk, order) / photons
        if order < max(stratum["first_order"], 3):
            threshold = _THRESHOLD * mean_worth
        uniforms.draw_independent(wave, U_CHOICE, walk.key, walk.first, -1 - 2 * order)
        walking.play_roulette(wave, threshold * (1 if order >= stratum["first_order"] else _EARLY_THRESHOLD))
    return threshold


@stage
def trace_wave(
    wave: Wave,
    world: World,
    settings: Settings,
    stratum: np.void,
    walk: Walk,
    photons: int,
    tally: Tally,
) -> None:
    walking.launch(wave, photons, walk.source, walk.far)
    in_order, threshold = True, 0.0
    for order in range(1, stratum["last_order"] + 1):
        tallies.count_flights(tally, wave, photons)
        events = rays.allowed_events(world, stratum, walk, order)
        aiming = _aimed_share(stratum, events, order)
        _cast_photon_rays(wave, world, walk, order, aiming, in_order)
        if order >= stratum["first_order"]:
            _score_next_events(wave, world, walk, stratum["has_far_ray"], events, order, aiming, tally)
        if order == stratum["last_order"] and order < settings.max_order:
            break
        walking.advance(wave, world.medium, world.solids, events, _AIMED_DISTANCES * _fading(order))
        if order == settings.max_order:
            tally.sums[CUT_OFF] += walking.end_photons_below(wave, math.inf)
        threshold = _play_roulette(wave, world, walk, stratum, order, photons, threshold)
        photons, have_moved = walking.keep_living(wave, WALK_ROWS)
        if not photons:
            break
        if have_moved:
            wave, in_order = wave[: packets_for(photons)], False
