"""The paper's estimator: survival weighting, and next-event estimation at the receiver."""

import math

from mcpt.kernel import polarisation, tallies, uniforms
from mcpt.kernel.geometry import hits
from mcpt.kernel.guides import GuideTable
from mcpt.kernel.optics import interactions
from mcpt.kernel.optics.interactions import Optics
from mcpt.kernel.optics.layers import depth_along
from mcpt.kernel.optics.lobes import pattern_pdf
from mcpt.kernel.settings import KernelSettings, Stream
from mcpt.kernel.simd.compiling import LANES, stage, unit
from mcpt.kernel.simd.fastmath import exp
from mcpt.kernel.simd.lanes import load, load_vectors, store, where
from mcpt.kernel.simd.vectors import direction_and_distance, spread, versine_between
from mcpt.kernel.subpaths import emission, flights, roulette, steps
from mcpt.kernel.subpaths.flights import Flight
from mcpt.kernel.tallies import CUT_OFF, EVENTS, WORK, Tally
from mcpt.kernel.wave import (
    DIRECTION,
    ORDER,
    PATH_COLUMN,
    PATH_LENGTH,
    POSITION,
    SCORE,
    TARGET,
    TRAVELLED,
    U_POLAR,
    WEIGHT,
    Wave,
    is_reflection,
    packets_for,
)
from mcpt.kernel.world import EXTINCTION_RATE, PackedTerminal, World


@stage
def _score_in_view(wave: Wave, optics: Optics, receiver: PackedTerminal, longest_subpath: int) -> None:
    """What each event sends straight to the receiver."""
    for index in range(len(wave)):
        packet = wave[index]
        origin, weight = load_vectors(packet, POSITION), load(packet, WEIGHT)
        direction, distance = direction_and_distance(origin, spread(receiver.position))
        sent = interactions.at_event(packet, direction, optics, False).value
        accepted = pattern_pdf(receiver, versine_between(spread(receiver.axis), -direction))
        passed = exp(-depth_along(optics.medium, EXTINCTION_RATE, origin[2], direction[2], distance))
        score = weight * sent * accepted * passed / (distance * distance)
        store(packet, DIRECTION, -direction)
        store(packet, TARGET, spread(receiver.position))
        store(packet, SCORE, where(weight > 0, score, 0.0))
        store(packet, PATH_LENGTH, load(packet, TRAVELLED) + distance)
        store(
            packet,
            PATH_COLUMN,
            tallies.column_of(load(packet, ORDER), is_reflection(packet), longest_subpath),
        )


@unit
def trace_wave(
    wave: Wave,
    photons: int,
    world: World,
    no_guide: GuideTable,
    settings: KernelSettings,
    stream: Stream,
    tally: Tally,
) -> None:
    wave = wave[: packets_for(photons)]
    steps.launch(wave, photons, world.transmitter, world.receiver)
    for order in range(1, settings.longest_subpath + 1):
        tally.sums[EVENTS] += photons
        tally.sums[WORK] += 2 * len(wave) * LANES * (1 + hits.work_per_ray(world.solids))
        for offset in range(3):
            uniforms.draw_independent(wave, U_POLAR + offset, stream.key, stream.first, 3 * order + offset)
        if order == 1:
            emission.leave_terminal(wave, world.transmitter, world.receiver, no_guide, 0)
        else:
            emission.leave_event(wave, interactions.optics_of(world), False)
        if world.matrices.size:
            polarisation.depart(wave, world, False)
        hits.cast_rays(wave, world.solids)
        flights.advance(wave, world, Flight(flights.ANALOG, 0.0, flights.NO_CONE))
        _score_in_view(wave, interactions.optics_of(world), world.receiver, settings.longest_subpath)
        hits.drop_shadowed_scores(wave, POSITION, world.solids)
        if world.matrices.size:
            polarisation.score_in_view(wave, world)
        tallies.note_arrivals(wave, math.inf, world.receiver.axis, tally)
        tallies.record(wave, tally)

        threshold = settings.survival_threshold if order < settings.longest_subpath else math.inf
        tally.sums[CUT_OFF] += roulette.end_photons_below(wave, threshold)
        photons, have_moved = roulette.keep_living(wave)
        if photons == 0:
            return
        if have_moved:
            wave = wave[: packets_for(photons)]
