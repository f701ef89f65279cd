"""The stratum with three or more events traced. All vertices are cached, and some pairs of them connected."""

import math

from mcpt.kernel import uniforms
from mcpt.kernel.connections import connecting, resampling, vertex_cache
from mcpt.kernel.guides import GuideTable
from mcpt.kernel.integrators.memory import Memory
from mcpt.kernel.settings import FEWEST_LONG_EVENTS, RECEIVER, TRANSMITTER, KernelSettings, Stream
from mcpt.kernel.simd.compiling import LANES, inline, unit
from mcpt.kernel.subpaths import flights, roulette, steps
from mcpt.kernel.subpaths.flights import Flight
from mcpt.kernel.subpaths.steps import Step
from mcpt.kernel.tallies import CUT_OFF, OVERFLOWED, OVERFLOWS, WORK, Tally
from mcpt.kernel.wave import U_POLAR, WAVE_PHOTONS, packets_for
from mcpt.kernel.world import World

# In thin air few analog flights end near the link, so this fraction of the first few is sampled
# equiangularly.
_EQUIANGULAR_FRACTION, _EQUIANGULAR_FLIGHTS = 0.5, 3
# The roulette's threshold is this fraction of the mean importance after the first event, and grows as a power
# of the order, as each later vertex has a smaller MIS weight. Lower ones cost time and spare rare paths.
_THRESHOLD, _THRESHOLD_POWER = 0.45, 0.65
_CONNECTIONS_PER_PHOTON, _CONNECTIONS_PER_VERTEX = 1.5, 0.1  # whichever gives more
_WORK_PER_TARGET, _WORK_PER_LOAD = 0.25, 1.0
_FIRST_PAIRING_STREAM = 2  # of a replicate, after those of the two sides
_PARTNER_STREAM, _RESAMPLING_STREAM, _PATCH_STREAM = range(3)  # the spare keys of a wave's pairing
_ROULETTE_STREAM = 0  # the spare key of one event
_PATCH_DIMENSION = 55  # the first of three; any other would do as well, and give a seed other numbers


@inline
def _flight(number: int, link_depth: float) -> Flight:
    if number == 0:
        return Flight(flights.EVENLY, _EQUIANGULAR_FRACTION, flights.NO_CONE)
    equiangular_fraction = _EQUIANGULAR_FRACTION / (1 + link_depth) if number < _EQUIANGULAR_FLIGHTS else 0.0
    return Flight(flights.BY_ENERGY, equiangular_fraction, flights.NO_CONE)


@unit
def _trace_subpaths(
    memory: Memory,
    photons: int,
    side: int,
    world: World,
    guide: GuideTable,
    settings: KernelSettings,
    stream: Stream,
    tally: Tally,
) -> int:
    """Returns the number of vertices in the side's cache."""
    stream = Stream(uniforms.subkey(stream.key, side), stream.first)  # each side has its own
    wave, cache = memory.waves[side][: packets_for(photons)], memory.caches[side]
    source, far = steps.terminals_of(world, side)
    steps.launch(wave, photons, source, far)
    vertex_cache.keep_terminal(wave, cache)
    is_in_order, threshold, count, thinning = True, 0.0, 0, 1
    for number in range(settings.longest_subpath):
        step = Step(side, number, _flight(number, world.link_depth), number, is_in_order)
        steps.take_step(wave, photons, world, guide, stream, step, tally)
        key = uniforms.subkey(uniforms.spare_key(stream.key, number), stream.first)
        count, thinning = vertex_cache.keep_vertices(wave, cache, count, thinning, key)
        if number + 1 == settings.longest_subpath and side == TRANSMITTER:
            tally.sums[CUT_OFF] += roulette.end_photons_below(wave, math.inf)
        mean_importance = roulette.estimate_importance(wave, world.medium, world.link_range) / photons
        if number == 0:
            threshold = _THRESHOLD * mean_importance
        else:
            threshold *= 1 + _THRESHOLD_POWER / (number + 1)
        roulette.play_roulette(wave, threshold, uniforms.spare_key(key, _ROULETTE_STREAM))
        photons, have_moved = roulette.keep_living(wave)
        if not photons:
            break
        if have_moved:
            wave, is_in_order = wave[: packets_for(photons)], False
    vertex_cache.close(cache, count)
    return count


@unit
def trace_wave(
    memory: Memory,
    photons: int,
    world: World,
    guide: GuideTable,
    settings: KernelSettings,
    stream: Stream,
    tally: Tally,
) -> None:
    counts = (
        _trace_subpaths(memory, photons, TRANSMITTER, world, guide, settings, stream, tally),
        _trace_subpaths(memory, photons, RECEIVER, world, guide, settings, stream, tally),
    )
    key, pairs = uniforms.subkey(stream.key, _FIRST_PAIRING_STREAM + stream.first), memory.pairs
    packets = resampling.list_pairs(pairs, counts, photons, uniforms.spare_key(key, _PARTNER_STREAM))
    total = resampling.evaluate_targets(pairs, packets, memory.caches, world)
    tally.sums[WORK] += _WORK_PER_TARGET * packets * LANES
    if not total < math.inf:
        tally.sums[OVERFLOWS] += 1
        tally.sums[OVERFLOWED] = math.inf
    if not 0 < total < math.inf:
        return
    connections = max(_CONNECTIONS_PER_PHOTON * photons, _CONNECTIONS_PER_VERTEX * (counts[0] + counts[1]))
    spacing = total / connections
    chosen = resampling.choose_pairs(pairs, packets, spacing, uniforms.spare_key(key, _RESAMPLING_STREAM))
    tally.sums[WORK] += _WORK_PER_LOAD * chosen
    for first in range(0, chosen, WAVE_PHOTONS):
        count = min(WAVE_PHOTONS, chosen - first)
        tx, rx = (
            memory.waves[TRANSMITTER][: packets_for(count)],
            memory.waves[RECEIVER][: packets_for(count)],
        )
        resampling.load_pairs((tx, rx), pairs, memory.caches, first, count, spacing)
        connection_key = uniforms.subkey(key, first)
        if len(world.patches.sides):
            patch_key = uniforms.spare_key(key, _PATCH_STREAM)
            for offset in range(3):
                uniforms.draw_independent(rx, U_POLAR + offset, patch_key, first, _PATCH_DIMENSION + offset)
        connecting.connect(
            rx, tx, FEWEST_LONG_EVENTS, memory.connection, world, guide, settings, connection_key, tally
        )
