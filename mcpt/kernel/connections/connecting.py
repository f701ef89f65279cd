"""Joins a vertex of the receiver's walk to one of the transmitter's, and scores the path.

A join may pass mirrors, patches and deflections on its way. Sharp lobes and small faces are thus drawn,
where a walk or a straight join would have to hit them by luck.
"""

import math
from typing import NamedTuple

import numpy as np

from mcpt.kernel import arrivals, tallies, uniforms
from mcpt.kernel.connections import bridges, chains, throughput, weighting
from mcpt.kernel.connections import segments as rows
from mcpt.kernel.connections.chains import Route
from mcpt.kernel.connections.throughput import Join
from mcpt.kernel.connections.weighting import Share
from mcpt.kernel.geometry import hits
from mcpt.kernel.geometry.faces import landing, mirror_of, surface_hit
from mcpt.kernel.guides import NO_CELL, Guide
from mcpt.kernel.optics.layers import depth_along
from mcpt.kernel.settings import Settings
from mcpt.kernel.simd.compiling import LANES, inline, stage
from mcpt.kernel.simd.fastmath import TINY, exp
from mcpt.kernel.simd.lanes import (
    Floats,
    any_lane,
    lane_bits,
    lane_of,
    load,
    load_vectors,
    lowest_bit,
    minimum,
    store,
    sum_lanes,
    where,
    widen,
)
from mcpt.kernel.simd.vectors import direction_and_distance
from mcpt.kernel.tallies import OVERFLOWED, OVERFLOWS, WORK, Tally
from mcpt.kernel.wave import (
    FLIGHT_CELLS,
    HIT_FRACTION,
    LAUNCH_CELL,
    ORDER,
    ORIGIN,
    SCORE,
    SEGMENT_START,
    TARGET,
    U_POLAR,
    WEIGHT,
    Packet,
    Wave,
    aligned,
)
from mcpt.kernel.world import REDUCED_RATE, World

_SPARE_SEGMENTS = 1024  # a packet needs as many for each leg as its most crooked photon
_DEPTH_TO_SPARE = 5.0  # beyond that of the link itself
_WORK_PER_SEGMENT = 1.0
_LAYOUTS = 3  # after the deflections are drawn; each is closer to the mirrors' lobes
_PATCH_RATES = 1.0, 0.25, 0.125  # the share of the packets that is joined by a patch, by the events walked
_GOLDEN = (math.sqrt(5) - 1) / 2
_FURTHER_PATCH = 0.25  # the chance that a packet is joined once more, by one more patch
_FAR_FROM_OVERFLOW = 1e30  # a rarity under this has no share beside one that overflows


class JoinMemory(NamedTuple):
    legs: Wave
    segments: Wave


def new_join_memory(highest_order: int) -> JoinMemory:
    legs = aligned(np.zeros((chains.MOST_LEGS, chains.LEG_ROWS, LANES)))
    return JoinMemory(legs, np.zeros((highest_order + _SPARE_SEGMENTS, rows.ROWS, LANES), np.float32))


@stage
def _drop_blocked(wave: Wave, segments: Wave, world: World) -> int:
    """For one packet. A segment to a mirror has to hit it, and any other nothing. Returns the rays."""
    packet, rays = wave[0], 0
    start = load_vectors(packet, ORIGIN)
    for step in range(len(segments)):
        end, ends_at = load_vectors(segments[step], rows.END), load(segments[step], rows.ENDS_AT)
        score, at_mirror = load(packet, SCORE), ends_at > 0
        is_wanted = (score > 0) & (ends_at >= 0)
        if not any_lane(is_wanted):
            continue
        rays += LANES
        has_mirror = any_lane(is_wanted & at_mirror)
        run = (end - start) * 2
        store(packet, SEGMENT_START, start)
        store(packet, TARGET, where(at_mirror, start + run, end))
        store(packet, SCORE, where(is_wanted, score, 0.0))
        hits.find_hits(wave, SEGMENT_START, SCORE, not has_mirror, world.solids)
        fraction = load(packet, HIT_FRACTION)
        passes = fraction == 1
        if has_mirror:
            landed = landing(packet, world.solids, start + run * fraction, run)
            mirror = mirror_of(world, surface_hit(packet, world.solids), landed)
            own = chains.own_chances(world, ends_at, load(segments[step], rows.PATCH), mirror, landed)
            passes = (at_mirror & (own.by_aim + own.by_area > 0)) | (~at_mirror & passes)
            end = where(at_mirror, landed.point, end)
            store(segments[step], rows.NORMAL, landed.normal)
            rows.store_chances(segments[step], rows.OWN_CHANCES, own)
            rows.store_chances(segments[step], rows.CHANCES, chains.chances_at(world, mirror, landed))
        store(packet, SCORE, where(is_wanted & ~passes, 0.0, score))
        start = where(is_wanted, end, start)
    return rays


@inline
def _credit_cells(credits: np.ndarray, cells: Floats, scores: Floats) -> None:
    bits = lane_bits((cells > NO_CELL) & (scores > 0))
    while bits:
        lane, bits = lowest_bit(bits), bits & (bits - 1)
        credits[np.uint64(lane_of(cells, lane))] += np.float64(lane_of(scores, lane)) ** 2


@stage
def _credit(credits: np.ndarray, taken: Packet, sent: Packet, legs: Wave) -> None:
    """Tell the guide by which of its cells the scores came."""
    scores = load(taken, SCORE)
    for packet in taken, sent:
        if any_lane(load(packet, ORDER) > 0):
            for row in LAUNCH_CELL, FLIGHT_CELLS, FLIGHT_CELLS + 1:
                _credit_cells(credits, load(packet, row), scores)
    for number in range(len(legs)):
        _credit_cells(credits, load(legs[number], chains.CHAIN_CELL), scores)


@inline
def _spared(taken: Packet, sent: Packet, world: World, stream: np.uint64) -> Floats:
    """The weights after a roulette among the deepest joins, which have many deflections and little light."""
    weight = load(taken, WEIGHT) * load(sent, WEIGHT)
    if not world.medium.peak_width:
        return weight
    start = load_vectors(taken, ORIGIN)
    chord, distance = direction_and_distance(start, load_vectors(sent, ORIGIN))
    depth = depth_along(world.medium, REDUCED_RATE, start[2], chord[2], distance)
    chance = exp(0.5 * minimum(world.link_depth + _DEPTH_TO_SPARE - depth, 0.0))
    return where(uniforms.independent(stream, chains.MOST_LEGS) < chance, weight / chance, 0.0)


@inline
def _draw(
    taken: Packet,
    sent: Packet,
    weight: Floats,
    memory: JoinMemory,
    world: World,
    guide: Guide,
    stream: np.uint64,
    route: Route,
) -> Join:
    count, chance = chains.draw_chain(memory.legs, world, guide, stream, route, load_vectors(taken, U_POLAR))
    legs = memory.legs[:count]
    # A dead photon may be anywhere, and a long way would take many deflections.
    start = where(weight > 0, load_vectors(taken, ORIGIN), 0.0)
    goal = where(weight > 0, load_vectors(sent, ORIGIN), 0.0)
    chains.lay_out(legs, start, goal)
    if world.medium.peak_width:
        steps = bridges.draw_deflections(legs, memory.segments, world.medium, uniforms.subkey(stream, 0))
    else:
        steps = bridges.leave_straight(legs, memory.segments)
    if 1 < count < steps:  # the deflections move the points of reflection, and so change the levers
        for attempt in range(_LAYOUTS + 1):
            bridges.find_bends(legs)
            if attempt < _LAYOUTS:
                chains.lay_out(legs, start, goal)
    return Join(taken, sent, legs, memory.segments[:steps], weight / (chance + TINY))


@inline
def _apply(share: Share, packet: Packet, tally: Tally) -> None:
    """A score or a share that single precision cannot hold is counted apart. No share exceeds 1."""
    unshared = load(packet, SCORE)
    is_known = (share.total < math.inf) | (share.own < _FAR_FROM_OVERFLOW)
    score = where(share.total < math.inf, unshared * (share.own / share.total), 0.0)
    overflows = (unshared > 0) & ~(is_known & (unshared < math.inf))
    if any_lane(overflows):
        tally.sums[OVERFLOWS] += sum_lanes(widen(where(overflows, 1.0, 0.0)))
        tally.sums[OVERFLOWED] += sum_lanes(widen(where(overflows, unshared, 0.0)))
    store(packet, SCORE, where((score > 0) & ~overflows, score, 0.0))


@inline
def _join_packet(
    taken: Wave,
    sent: Packet,
    weight: float,
    route: Route,
    memory: JoinMemory,
    world: World,
    guide: Guide,
    settings: Settings,
    stream: np.uint64,
    tally: Tally,
) -> None:
    """Leaves the scores in `taken`, which is a wave of one packet."""
    weights = weight * _spared(taken[0], sent, world, stream)
    store(taken[0], SCORE, 0.0)
    if not any_lane(weights > 0):
        return
    drawn = _draw(taken[0], sent, weights, memory, world, guide, stream, route)
    last_turn = throughput.score_unshadowed(drawn, world, settings, uniforms.subkey(stream, 1))
    tally.sums[WORK] += _WORK_PER_SEGMENT * len(drawn.segments) * LANES
    if not hits.is_empty(world.solids):
        tally.sums[WORK] += _drop_blocked(taken, drawn.segments, world) * hits.work_per_ray(world.solids)
    if not any_lane(load(drawn.taken, SCORE) > 0):
        return
    _apply(weighting.share_of(drawn.taken, drawn.segments, drawn.sent, last_turn), drawn.taken, tally)
    if len(guide.credits):
        _credit(guide.credits, drawn.taken, drawn.sent, drawn.legs)


@stage
def join(
    taken: Wave,
    sent: Wave,
    walked: int,
    memory: JoinMemory,
    world: World,
    guide: Guide,
    settings: Settings,
    key: np.uint64,
    tally: Tally,
) -> None:
    """Each vertex of the receiver's wave with that at the same place in the transmitter's.

    `walked` is the fewest events that a pair has behind it; at 0, they are the terminals. All are joined
    without a patch. A share of the packets is joined again by one patch, which takes its uniform numbers
    from `taken`; fewer by two, and so on. So patches add no noise to the first join.
    """
    by_patches, rate, shift = 0, 1.0, uniforms.one_number(uniforms.subkey(key, -1))
    while True:
        own_key = uniforms.subkey(key, -1 - by_patches) if by_patches else key
        is_any, route = False, Route(by_patches, walked == 0)
        for index in range(len(taken)):
            if (shift + index * _GOLDEN) % 1 < rate:  # with that chance, and evenly through the wave
                stream, is_any = chains.chain_stream(own_key, index), True
                own = taken[index : index + 1]
                _join_packet(own, sent[index], 1 / rate, route, memory, world, guide, settings, stream, tally)
            else:
                store(taken[index], SCORE, 0.0)
        if not is_any:
            return
        tallies.record(taken, tally)
        if tally.arrivals.size:
            arrivals.note_cells(taken, 0.0, world.receiver.axis, tally)
            arrivals.record(taken, tally)
        if not len(world.patches.sides):
            return
        if not by_patches:
            rate = _PATCH_RATES[min(walked, 2)]
        elif walked or by_patches >= world.patches.longest_relay:
            rate *= _FURTHER_PATCH
        by_patches += 1
