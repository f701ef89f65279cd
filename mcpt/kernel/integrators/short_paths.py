"""The strata with up to two events walked. Each photon's two walks are joined at their ends."""

from mcpt.kernel import uniforms
from mcpt.kernel.connections import chains, connecting
from mcpt.kernel.guides import Guide
from mcpt.kernel.integrators.memory import Memory
from mcpt.kernel.settings import RECEIVER, TRANSMITTER, Settings, Stream
from mcpt.kernel.simd.compiling import inline, stage
from mcpt.kernel.subpaths import flights, steps
from mcpt.kernel.subpaths.flights import Flight
from mcpt.kernel.subpaths.steps import Step
from mcpt.kernel.tallies import Tally
from mcpt.kernel.wave import packets_for
from mcpt.kernel.world import End, World

# Of the scatterings. Aiming finds the short paths, and nature the dense layers.
_AIMED_SHARE, _AIMED_SHARE_IN_VIEW = 0.5, 0.75
_CONE_WIDTHS = 10.0  # a beam has next to nothing beyond this many times the versine of its half angle


@inline
def _flight(world: World, far: End, ends_in_view: bool) -> Flight:
    """The event that is joined to the far terminal itself is placed in its cone."""
    if not ends_in_view:
        return Flight(flights.EVENLY, _AIMED_SHARE, flights.NO_CONE)
    if world.medium.tables.size or chains.joins_reflect(
        world
    ):  # crooked joins and layers need nature's share
        return Flight(flights.EVENLY, _AIMED_SHARE_IN_VIEW, min(far.edge, _CONE_WIDTHS * far.width))
    return Flight(flights.EVENLY, 1.0, far.edge)


@stage
def trace_wave(
    memory: Memory,
    photons: int,
    events: tuple[int, int],
    world: World,
    guide: Guide,
    settings: Settings,
    stream: Stream,
    tally: Tally,
) -> None:
    join_key, sobol_event = uniforms.subkey(stream.key, -1 - stream.first), 0
    waves = memory.waves[TRANSMITTER][: packets_for(photons)], memory.waves[RECEIVER][: packets_for(photons)]
    for side in range(2):
        source, far = steps.ends_of(world, side)
        steps.launch(waves[side], photons, source, far)
        for number in range(events[side]):
            ends_in_view = number + 1 == events[side] and events[1 - side] == 0
            if ends_in_view and world.mirrors.shape[1] > 1:
                chains.pivot_on_images(waves[side], side, memory.join.legs, world, guide, join_key)
            step = Step(side, number, _flight(world, far, ends_in_view), sobol_event, True)
            steps.take_step(waves[side], photons, world, guide, stream, step, tally)
            sobol_event += 1
    if len(world.patches.sides):
        uniforms.draw_for_event(waves[RECEIVER], stream.key, stream.first, sobol_event, True)
    connecting.join(
        waves[RECEIVER],
        waves[TRANSMITTER],
        events[0] + events[1],
        memory.join,
        world,
        guide,
        settings,
        join_key,
        tally,
    )
