"""The two estimators, as sequences of stages, and the kernel that runs them."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.transport import emission, geometry, guiding, joining, sharing, tallies, uniforms, walking
from mcpt.transport.compiling import LANES, entry_point, inline, sequence
from mcpt.transport.guiding import Guide
from mcpt.transport.tallies import CUT_OFF, EVENTS, HIGHER_ORDERS, REFLECTED, SCATTERED, WORK, Tally
from mcpt.transport.walking import ANALOG, EITHER, REFLECTION, SCATTERING
from mcpt.transport.wave import (
    CLOSING_RAY,
    HIT_FRACTION,
    ORIGIN,
    PHOTON_RAY,
    SINK_RAY,
    U_POLAR,
    U_ROULETTE,
    WAVE_PHOTONS,
    WEIGHT,
    Wave,
)
from mcpt.transport.world import End, Solids, World

_DIRECTION_HOMING = 0.25
_DISTANCE_HOMING = 0.5
_FULL_HOMING_EVENTS = 3  # later ones home less, or the weights of long walks would spread without bound
_STAKE = 0.5  # of the mean worth of a wave when it first scores
_EARLY_STAKE = 0.2  # before that, only photons that are next to worthless play

# Where walks start: at the transmitter, at the receiver, or at both.
FORWARD, BACKWARD, TWO_SIDED = range(3)

# A stratum is a class of paths, and the way to sample it.
STRATUM = np.dtype(
    [
        ("class", np.int64),
        ("first_order", np.int64),
        ("last_order", np.int64),
        ("events", np.int64, 2),  # what the walk's first two events may be
        ("route", np.int8),
        ("guided", np.bool_),
        ("homes_at_launch", np.bool_),
        ("classic", np.bool_),
    ],
    align=True,
)
# A replicate is an independent estimate of one stratum.
REPLICATE = np.dtype([("stratum", np.int64), ("photons", np.int64), ("number", np.int64)])


class Settings(NamedTuple):
    key: np.uint64
    max_order: int
    survival_threshold: float
    bin_length: float


@inline
def _packets(photons: int) -> int:
    return (photons + LANES - 1) // LANES


@inline
def _column(order: int, event: int) -> int:
    if order == 1:
        return SCATTERED if event == SCATTERING else REFLECTED
    return min(order, HIGHER_ORDERS)


@sequence
def _trace_classic(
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
    wave = memory[: _packets(photons)]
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
        geometry.cast_rays(wave, PHOTON_RAY, world.solids)
        walking.advance(wave, PHOTON_RAY, medium, world.solids, ANALOG, 0.0)

        joining.target_sink(wave, sink)
        joining.aim_closing_ray(wave, PHOTON_RAY + ORIGIN)
        emission.evaluate_event(wave, PHOTON_RAY, CLOSING_RAY, medium, False)
        for column in range(_column(order, SCATTERING), _column(order, REFLECTION) + 1):
            joining.score_in_view(wave, medium, sink)
            if order == 1:
                tallies.keep_scores_of(wave, column)
            geometry.drop_shadowed_scores(wave, PHOTON_RAY + ORIGIN, world.solids)
            tallies.record(wave, tally, column)

        threshold = settings.survival_threshold if order < settings.max_order else math.inf
        tally.sums[CUT_OFF] += walking.end_photons_below(wave, threshold)
        photons = walking.count_living(wave)
        if photons == 0:
            return
        if _packets(photons) < len(wave):
            walking.compact(wave, photons, False)
            wave = wave[: _packets(photons)]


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
    geometry.cast_rays(wave, walk.ray, world.solids)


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
    geometry.drop_shadowed_scores(wave, other.ray + ORIGIN, solids)
    tallies.record(wave, tally, _column(own.events + other.events + 1, event))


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
def _trace_bidirectional(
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
    wave = memory[: _packets(photons)]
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
        if 8 * _packets(photons) <= 7 * len(wave):
            walking.compact(wave, photons, two_sided)
            wave, in_order = wave[: _packets(photons)], False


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
                _trace_classic(memory, guides[0, :0], world, settings, key, first, photons, tally)
            else:
                _trace_bidirectional(memory, guides, world, settings, stratum, key, first, photons, tally)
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
    geometry.find_first_hits(wave, PHOTON_RAY + ORIGIN, WEIGHT, solids)
    return wave[0, HIT_FRACTION, 0]
