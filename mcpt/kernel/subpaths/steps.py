"""Subpaths: photons that start at a terminal and go from event to event."""

from typing import NamedTuple

from mcpt.kernel import guides, mis, polarisation, tallies, uniforms
from mcpt.kernel.geometry import hits
from mcpt.kernel.guides import NO_CELL, GuideTable
from mcpt.kernel.optics.interactions import optics_of
from mcpt.kernel.settings import RECEIVER, Stream
from mcpt.kernel.simd.compiling import LANES, inline, stage, unit
from mcpt.kernel.simd.lanes import lane_numbers, store, where
from mcpt.kernel.simd.vectors import spread
from mcpt.kernel.subpaths import emission, flights
from mcpt.kernel.subpaths.flights import Flight
from mcpt.kernel.tallies import EVENTS, WORK, Tally
from mcpt.kernel.wave import (
    AT_TERMINAL,
    AXIS,
    FAR_AXIS,
    FAR_POSITION,
    FLIGHT_CELLS,
    KIND,
    LAUNCH_CELL,
    NORMAL,
    NUMBER,
    ORDER,
    PDF_RATIO,
    POSITION,
    SURFACE,
    TRAVELLED,
    WEIGHT,
    Wave,
)
from mcpt.kernel.world import PackedTerminal, World


class Step(NamedTuple):
    """How a wave is taken to its next event."""

    side: int  # the terminal that it started from
    number: int  # how many events it has behind it
    flight: Flight
    sobol_event: int  # which three coordinates of the Sobol points it takes
    is_in_order: bool  # whether no photon has been moved within the wave


@inline
def terminals_of(world: World, side: int) -> tuple[PackedTerminal, PackedTerminal]:
    """A side's own terminal, and the far one."""
    ends = world.transmitter, world.receiver
    return ends[side], ends[1 - side]


@stage
def launch(wave: Wave, photons: int, source: PackedTerminal, far: PackedTerminal) -> None:
    """Puts that many photons at a terminal, with a weight of 1. The rest of the wave gets none."""
    for index in range(len(wave)):
        packet = wave[index]
        number = lane_numbers() + index * LANES
        store(packet, NUMBER, number)
        store(packet, WEIGHT, where(number < photons, 1.0, 0.0))
        store(packet, POSITION, spread(source.position))
        store(packet, AXIS, spread(source.axis))
        store(packet, KIND, AT_TERMINAL)
        store(packet, FAR_POSITION, spread(far.position))
        store(packet, FAR_AXIS, spread(far.axis))
        store(packet, PDF_RATIO, 1.0)
        store(packet, NORMAL, spread((0.0, 0.0, 0.0)))
        mis.store_sums(packet, mis.no_sums())
        for row in SURFACE, TRAVELLED, ORDER:
            store(packet, row, 0.0)
        for row in LAUNCH_CELL, FLIGHT_CELLS, FLIGHT_CELLS + 1:
            store(packet, row, NO_CELL)


@unit
def take_step(
    wave: Wave, photons: int, world: World, guide: GuideTable, stream: Stream, step: Step, tally: Tally
) -> None:
    """Draws a direction for each photon, and moves it to its next event."""
    source, far = terminals_of(world, step.side)
    rows = step.side * guides.ROWS_PER_TERMINAL
    uniforms.draw_for_event(wave, stream.key, stream.first, step.sobol_event, step.is_in_order)
    if step.number == 0:
        emission.leave_terminal(wave, source, far, guide, rows)
        if step.side == RECEIVER:
            tallies.note_arrivals(wave, 0.0, source.axis, tally)
    else:
        emission.leave_event(wave, optics_of(world), step.side == RECEIVER)
    if world.matrices.size:
        polarisation.depart(wave, world, step.side == RECEIVER)
    hits.cast_rays(wave, world.solids)
    if step.flight.choice == flights.EVENLY:
        flights.guide_flights(wave, guide, rows, step.number)
    flights.advance(wave, world, step.flight)
    tally.sums[EVENTS] += photons
    tally.sums[WORK] += len(wave) * LANES + photons * hits.work_per_ray(world.solids)
