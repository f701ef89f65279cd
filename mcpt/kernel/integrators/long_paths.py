"""The stratum with three or more events walked. All vertices are cached, and some pairs of them joined."""

import math

from mcpt.kernel import uniforms
from mcpt.kernel.connections import connecting, resampling, vertex_cache
from mcpt.kernel.guides import Guide
from mcpt.kernel.integrators.memory import Memory
from mcpt.kernel.settings import FEWEST_LONG_EVENTS, RECEIVER, TRANSMITTER, Settings, Stream
from mcpt.kernel.simd.compiling import LANES, inline, stage
from mcpt.kernel.subpaths import flights, roulette, steps
from mcpt.kernel.subpaths.flights import Flight
from mcpt.kernel.subpaths.steps import Step
from mcpt.kernel.tallies import CUT_OFF, OVERFLOWED, OVERFLOWS, WORK, Tally
from mcpt.kernel.wave import U_CHOICE, U_POLAR, WAVE_PHOTONS, packets_for
from mcpt.kernel.world import World

# In thin air few natural flights end near the link, so this share of the first few is aimed.
_AIMED_SHARE, _AIMED_FLIGHTS = 0.5, 3
# The roulette's threshold is this share of the mean worth after the first event, and grows as a power of
# the order, as each later vertex has a smaller share of its paths. Lower ones cost time and spare rare paths.
_THRESHOLD, _THRESHOLD_POWER = 0.45, 0.65
_JOINS_PER_PHOTON, _JOINS_PER_VERTEX = 1.5, 0.1  # whichever gives more
_WORK_PER_GUESS, _WORK_PER_LOAD = 0.25, 1.0


@inline
def _flight(number: int, link_depth: float) -> Flight:
    if number == 0:
        return Flight(flights.EVENLY, _AIMED_SHARE, flights.NO_CONE)
    aimed_share = _AIMED_SHARE / (1 + link_depth) if number < _AIMED_FLIGHTS else 0.0
    return Flight(flights.BY_ENERGY, aimed_share, flights.NO_CONE)


@stage
def _walk(
    memory: Memory,
    photons: int,
    side: int,
    world: World,
    guide: Guide,
    settings: Settings,
    stream: Stream,
    tally: Tally,
) -> int:
    """Returns the number of vertices in the side's cache."""
    wave, cache = memory.waves[side][: packets_for(photons)], memory.caches[side]
    source, far = steps.ends_of(world, side)
    steps.launch(wave, photons, source, far)
    vertex_cache.keep_terminal(wave, cache)
    is_in_order, threshold, count, thinning = True, 0.0, 0, 1
    for number in range(settings.longest_walk):
        step = Step(side, number, _flight(number, world.link_depth), number, is_in_order)
        steps.take_step(wave, photons, world, guide, stream, step, tally)
        key = uniforms.subkey(uniforms.subkey(stream.key, -1 - number), stream.first)
        count, thinning = vertex_cache.keep_vertices(wave, cache, count, thinning, key)
        if number + 1 == settings.longest_walk and side == TRANSMITTER:
            tally.sums[CUT_OFF] += roulette.end_photons_below(wave, math.inf)
        mean_worth = roulette.appraise(wave, world.medium, world.link_range) / photons
        if number == 0:
            threshold = _THRESHOLD * mean_worth
        else:
            threshold *= 1 + _THRESHOLD_POWER / (number + 1)
        uniforms.draw_independent(wave, U_CHOICE, key, 0, 0)
        roulette.play_roulette(wave, threshold)
        photons, have_moved = roulette.keep_living(wave)
        if not photons:
            break
        if have_moved:
            wave, is_in_order = wave[: packets_for(photons)], False
    vertex_cache.close(cache, count)
    return count


@stage
def trace_wave(
    memory: Memory, photons: int, world: World, guide: Guide, settings: Settings, stream: Stream, tally: Tally
) -> None:
    counts = 0, 0
    for side in range(2):
        own_stream = Stream(uniforms.subkey(stream.key, side), stream.first)
        counts = counts[1], _walk(memory, photons, side, world, guide, settings, own_stream, tally)
    key, pairs = uniforms.subkey(stream.key, 2 + stream.first), memory.pairs
    packets = resampling.list_pairs(pairs, counts, photons, uniforms.subkey(key, -1))
    total = resampling.guess_pairs(pairs, packets, memory.caches, world)
    tally.sums[WORK] += _WORK_PER_GUESS * packets * LANES
    if not total < math.inf:
        tally.sums[OVERFLOWS] += 1
        tally.sums[OVERFLOWED] = math.inf
    if not 0 < total < math.inf:
        return
    joins = max(_JOINS_PER_PHOTON * photons, _JOINS_PER_VERTEX * (counts[0] + counts[1]))
    spacing = total / joins
    chosen = resampling.choose_pairs(pairs, packets, spacing, uniforms.subkey(key, -2))
    tally.sums[WORK] += _WORK_PER_LOAD * chosen
    for first in range(0, chosen, WAVE_PHOTONS):
        count = min(WAVE_PHOTONS, chosen - first)
        sent, taken = (
            memory.waves[TRANSMITTER][: packets_for(count)],
            memory.waves[RECEIVER][: packets_for(count)],
        )
        resampling.load_pairs((sent, taken), pairs, memory.caches, first, count, spacing)
        join_key = uniforms.subkey(key, first)
        if len(world.patches.sides):
            for row in range(U_POLAR, U_POLAR + 3):
                uniforms.draw_independent(taken, row, uniforms.subkey(key, -3), first, row)
        connecting.join(taken, sent, FEWEST_LONG_EVENTS, memory.join, world, guide, settings, join_key, tally)
