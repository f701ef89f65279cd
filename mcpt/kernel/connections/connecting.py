"""Connects a vertex of the receiver's subpath to one of the transmitter's, and scores the path.

A connection may pass mirrors, patches and deflections on its way. Sharp lobes and small faces are thus drawn,
where a subpath or a straight connection would have to hit them by luck.
"""

import math
from typing import NamedTuple

import numpy as np

from mcpt.kernel import tallies, uniforms
from mcpt.kernel.connections import bridges, chains, polarised, throughput, weighting
from mcpt.kernel.connections import segments as rows
from mcpt.kernel.connections.chains import Route
from mcpt.kernel.connections.throughput import Connection
from mcpt.kernel.connections.weighting import MisWeight
from mcpt.kernel.geometry import hits
from mcpt.kernel.geometry.faces import landing, mirror_of, surface_hit
from mcpt.kernel.guides import NO_CELL, GuideTable
from mcpt.kernel.optics.layers import depth_along
from mcpt.kernel.settings import KernelSettings
from mcpt.kernel.simd.compiling import LANES, inline, pasted, stage, unit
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
    POSITION,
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
_PATCH_RATES = (
    1.0,
    0.25,
    0.125,
)  # the fraction of the packets that is connected by a patch, by the events traced
_GOLDEN = (math.sqrt(5) - 1) / 2
_FURTHER_PATCH = 0.25  # the chance that a packet is connected once more, by one more patch
_FAR_FROM_OVERFLOW = 1e30  # a relative pdf under this has no weight beside one that overflows
_SHIFT_STREAM = 0  # among a call's spare keys; the later ones are for the passes by one patch, two, ...
_DEFLECTION_STREAM, _CHORD_STREAM = range(2)  # of a packet
_ROULETTE_NUMBER = chains.MOST_LEGS  # in a packet's own stream, after those that choose its mirrors


class ConnectionMemory(NamedTuple):
    legs: Wave
    segments: Wave


def new_connection_memory(highest_order: int) -> ConnectionMemory:
    legs = aligned(np.zeros((chains.MOST_LEGS, chains.LEG_ROWS, LANES)))
    return ConnectionMemory(legs, np.zeros((highest_order + _SPARE_SEGMENTS, rows.ROWS, LANES), np.float32))


@stage
def _drop_blocked(wave: Wave, segments: Wave, world: World) -> int:
    """For one packet. A segment to a mirror has to hit it, and any other nothing. Returns the rays."""
    packet, rays = wave[0], 0
    start = load_vectors(packet, POSITION)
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
def _add_second_moments(second_moments: np.ndarray, cells: Floats, scores: Floats) -> None:
    bits = lane_bits((cells > NO_CELL) & (scores > 0))
    while bits:
        lane, bits = lowest_bit(bits), bits & (bits - 1)
        second_moments[np.uint64(lane_of(cells, lane))] += np.float64(lane_of(scores, lane)) ** 2


@stage
def _teach_guide(second_moments: np.ndarray, rx: Packet, tx: Packet, legs: Wave) -> None:
    """Adds the squared scores to the cells of the guide by which their paths were drawn."""
    scores = load(rx, SCORE)
    for packet in rx, tx:
        if any_lane(load(packet, ORDER) > 0):
            for row in LAUNCH_CELL, FLIGHT_CELLS, FLIGHT_CELLS + 1:
                _add_second_moments(second_moments, load(packet, row), scores)
    for number in range(len(legs)):
        _add_second_moments(second_moments, load(legs[number], chains.CHAIN_CELL), scores)


@inline
def _after_roulette(rx: Packet, tx: Packet, world: World, stream: np.uint64) -> Floats:
    """The weights after a roulette among the deepest connections, which cost much and bring little."""
    weight = load(rx, WEIGHT) * load(tx, WEIGHT)
    if not world.medium.peak_width:
        return weight
    start = load_vectors(rx, POSITION)
    chord, distance = direction_and_distance(start, load_vectors(tx, POSITION))
    depth = depth_along(world.medium, REDUCED_RATE, start[2], chord[2], distance)
    chance = exp(0.5 * minimum(world.link_depth + _DEPTH_TO_SPARE - depth, 0.0))
    return where(uniforms.independent(stream, _ROULETTE_NUMBER) < chance, weight / chance, 0.0)


@pasted
def _draw(
    rx: Packet,
    tx: Packet,
    weight: Floats,
    memory: ConnectionMemory,
    world: World,
    guide: GuideTable,
    stream: np.uint64,
    route: Route,
) -> Connection:
    count, chance = chains.draw_chain(memory.legs, world, guide, stream, route, load_vectors(rx, U_POLAR))
    legs = memory.legs[:count]
    # A dead photon may be anywhere, and a long way would take many deflections.
    start = where(weight > 0, load_vectors(rx, POSITION), 0.0)
    goal = where(weight > 0, load_vectors(tx, POSITION), 0.0)
    chains.lay_out(legs, start, goal)
    if world.medium.peak_width:
        steps = bridges.draw_deflections(
            legs, memory.segments, world.medium, uniforms.subkey(stream, _DEFLECTION_STREAM)
        )
    else:
        steps = bridges.leave_straight(legs, memory.segments)
    if 1 < count < steps:  # the deflections move the points of reflection, and so change the levers
        for attempt in range(_LAYOUTS + 1):
            bridges.find_bends(legs)
            if attempt < _LAYOUTS:
                chains.lay_out(legs, start, goal)
    return Connection(rx, tx, legs, memory.segments[:steps], weight / (chance + TINY))


@inline
def _apply_mis(weight: MisWeight, packet: Packet, tally: Tally) -> None:
    """A score or an MIS weight that single precision cannot hold is counted apart."""
    unweighted = load(packet, SCORE)
    is_known = (weight.total < math.inf) | (weight.own < _FAR_FROM_OVERFLOW)
    score = where(weight.total < math.inf, unweighted * (weight.own / weight.total), 0.0)
    overflows = (unweighted > 0) & ~(is_known & (unweighted < math.inf))
    if any_lane(overflows):
        tally.sums[OVERFLOWS] += sum_lanes(widen(where(overflows, 1.0, 0.0)))
        tally.sums[OVERFLOWED] += sum_lanes(widen(where(overflows, unweighted, 0.0)))
    store(packet, SCORE, where((score > 0) & ~overflows, score, 0.0))


@pasted
def _connect_packet(
    rx: Wave,
    tx: Packet,
    weight: float,
    route: Route,
    memory: ConnectionMemory,
    world: World,
    guide: GuideTable,
    settings: KernelSettings,
    stream: np.uint64,
    tally: Tally,
) -> None:
    """Leaves the scores in `rx`, which is a wave of one packet."""
    weights = weight * _after_roulette(rx[0], tx, world, stream)
    store(rx[0], SCORE, 0.0)
    if not any_lane(weights > 0):
        return
    drawn = _draw(rx[0], tx, weights, memory, world, guide, stream, route)
    last_interaction = throughput.score_unshadowed(
        drawn, world, settings, uniforms.subkey(stream, _CHORD_STREAM)
    )
    tally.sums[WORK] += _WORK_PER_SEGMENT * len(drawn.segments) * LANES
    if not hits.is_empty(world.solids):
        tally.sums[WORK] += _drop_blocked(rx, drawn.segments, world) * hits.work_per_ray(world.solids)
    if not any_lane(load(drawn.rx, SCORE) > 0):
        return
    _apply_mis(weighting.mis_weight(drawn.rx, drawn.segments, drawn.tx, last_interaction), drawn.rx, tally)
    if world.matrices.size:
        polarised.score_connection(drawn.rx, drawn.tx, drawn.legs, drawn.segments, world)
    if len(guide.second_moments):
        _teach_guide(guide.second_moments, drawn.rx, drawn.tx, drawn.legs)


@unit
def connect(
    rx: Wave,
    tx: Wave,
    events: int,
    memory: ConnectionMemory,
    world: World,
    guide: GuideTable,
    settings: KernelSettings,
    key: np.uint64,
    tally: Tally,
) -> None:
    """Each vertex of the receiver's wave with that at the same place in the transmitter's.

    `events` is the fewest events that a pair has behind it; at 0, they are the terminals. All are connected
    without a patch. A fraction of the packets is connected again by one patch, which takes its uniform
    numbers from `rx`; fewer by two, and so on. So patches add no noise to the first connection.
    """
    by_patches, rate, shift = 0, 1.0, uniforms.one_number(uniforms.spare_key(key, _SHIFT_STREAM))
    while True:
        pass_key = uniforms.spare_key(key, by_patches) if by_patches else key
        is_any, route = False, Route(by_patches, events == 0)
        for index in range(len(rx)):
            if (shift + index * _GOLDEN) % 1 < rate:  # with that chance, and evenly through the wave
                stream, is_any = chains.chain_stream(pass_key, index), True
                own = rx[index : index + 1]
                _connect_packet(
                    own, tx[index], 1 / rate, route, memory, world, guide, settings, stream, tally
                )
            else:
                store(rx[index], SCORE, 0.0)
        if not is_any:
            return
        tallies.note_arrivals(rx, 0.0, world.receiver.axis, tally)
        tallies.record(rx, tally)
        if not len(world.patches.sides):
            return
        if not by_patches:
            rate = _PATCH_RATES[min(events, 2)]
        elif events or by_patches >= world.patches.longest_relay:
            rate *= _FURTHER_PATCH
        by_patches += 1
