"""The strata with up to two events traced. Each photon's two subpaths are connected at their ends."""

from mcpt.kernel import uniforms
from mcpt.kernel.connections import chains, connecting
from mcpt.kernel.guides import GuideTable
from mcpt.kernel.integrators.memory import Memory
from mcpt.kernel.settings import RECEIVER, TRANSMITTER, KernelSettings, Stream
from mcpt.kernel.simd.compiling import inline, unit
from mcpt.kernel.subpaths import flights, steps
from mcpt.kernel.subpaths.flights import Flight
from mcpt.kernel.subpaths.steps import Step
from mcpt.kernel.tallies import Tally
from mcpt.kernel.wave import packets_for
from mcpt.kernel.world import PackedTerminal, World

# Of the scatterings. Equiangular sampling finds the short paths, and transmittance sampling dense layers.
_EQUIANGULAR_FRACTION, _EQUIANGULAR_FRACTION_IN_VIEW = 0.5, 0.75
_CONE_WIDTHS = 10.0  # a beam has next to nothing beyond this many times the versine of its half angle


@inline
def _flight(world: World, far: PackedTerminal, ends_in_view: bool) -> Flight:
    """The event that is connected to the far terminal itself is placed in its cone."""
    if not ends_in_view:
        return Flight(flights.EVENLY, _EQUIANGULAR_FRACTION, flights.NO_CONE)
    # Crooked connections and layers need some transmittance sampling.
    if world.medium.tables.size or chains.connections_reflect(world):
        return Flight(flights.EVENLY, _EQUIANGULAR_FRACTION_IN_VIEW, min(far.edge, _CONE_WIDTHS * far.width))
    return Flight(flights.EVENLY, 1.0, far.edge)


@unit
def trace_wave(
    memory: Memory,
    photons: int,
    events: tuple[int, int],
    world: World,
    guide: GuideTable,
    settings: KernelSettings,
    stream: Stream,
    tally: Tally,
) -> None:
    connection_key, sobol_event = uniforms.spare_key(stream.key, stream.first), 0
    waves = memory.waves[TRANSMITTER][: packets_for(photons)], memory.waves[RECEIVER][: packets_for(photons)]
    for side in range(2):
        source, far = steps.terminals_of(world, side)
        steps.launch(waves[side], photons, source, far)
        for number in range(events[side]):
            ends_in_view = number + 1 == events[side] and events[1 - side] == 0
            if ends_in_view and world.mirrors.shape[1] > 1:
                chains.aim_at_images(waves[side], side, memory.connection.legs, world, guide, connection_key)
            step = Step(side, number, _flight(world, far, ends_in_view), sobol_event, True)
            steps.take_step(waves[side], photons, world, guide, stream, step, tally)
            sobol_event += 1
    if len(world.patches.sides):
        uniforms.draw_for_event(waves[RECEIVER], stream.key, stream.first, sobol_event, True)
    connecting.connect(
        waves[RECEIVER],
        waves[TRANSMITTER],
        events[0] + events[1],
        memory.connection,
        world,
        guide,
        settings,
        connection_key,
        tally,
    )
