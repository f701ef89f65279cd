"""Resampled connections: chooses which of the cached vertices to connect.

Many pairs get a cheap estimate of their score, the target. A few are then drawn in proportion to it.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel import mis, uniforms
from mcpt.kernel.connections.chains import connections_reflect
from mcpt.kernel.connections.vertex_cache import CAPACITY, FIRST, VertexCache
from mcpt.kernel.mis import MisSums, OpenStrategies
from mcpt.kernel.optics.interactions import Interaction, peak_fraction
from mcpt.kernel.optics.layers import depth_along, layer_at
from mcpt.kernel.optics.lobes import glint_lobe, pattern_pdf
from mcpt.kernel.settings import FEWEST_LONG_EVENTS, RECEIVER, TRANSMITTER
from mcpt.kernel.simd.compiling import LANES, inline, pasted, stage, unit
from mcpt.kernel.simd.fastmath import TINY
from mcpt.kernel.simd.lanes import (
    Floats,
    Vectors,
    any_lane,
    gather,
    lane_bits,
    lane_numbers,
    load,
    load_from,
    lowest_bit,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    sum_lanes,
    to_floats,
    to_ints,
    vector,
    where,
    widen,
)
from mcpt.kernel.simd.vectors import direction_and_distance, dot, versine_between
from mcpt.kernel.wave import (
    AXIS,
    DIFFUSE_CHANCE,
    EXPONENT,
    KIND,
    MIRROR_CHANCE,
    NORMAL,
    ON_SURFACE,
    ORDER,
    POSITION,
    STOKES,
    TRAVELLED,
    VERTEX_ROWS,
    WEIGHT,
    Wave,
)
from mcpt.kernel.world import REDUCED_RATE, SKETCH_STEPS, Medium, PackedTerminal, World

_PARTNERS = 5  # of the receiver's vertices, for each of the transmitter's
_MOST_PACKETS = (_PARTNERS + 2) * (CAPACITY // LANES + 1)
# Per steradian: what a crooked connection may find outside a lobe. Less would make those finds rare and
# large.
_STRAY, _STRAY_BY_PEAK, _STRAY_BY_MIRROR = 1e-4, 0.003, 0.03
# The target sees no obstacle, so the best pairs may all be blocked. This fraction of the connections ignores
# it.
_BLIND_FRACTION = 0.2

Caches = tuple[VertexCache, VertexCache]


class Pairs(NamedTuple):
    """By packet of pairs, whose vertices follow each other in both caches."""

    columns: Annotated[NDArray[np.int64], 2]  # the first in each cache
    multiplicities: NDArray[np.float64]  # for how many pairs each stands
    targets: Annotated[NDArray[np.float32], 2]  # by lane too
    chosen: NDArray[np.int64]  # packet x LANES + lane


def new_pairs() -> Pairs:
    return Pairs(
        np.zeros((_MOST_PACKETS, 2), np.int64),
        np.zeros(_MOST_PACKETS),
        np.zeros((_MOST_PACKETS, LANES), np.float32),
        np.zeros(2 * CAPACITY, np.int64),
    )


@inline
def _vectors(cache: VertexCache, row: int, first: int) -> Vectors:
    return vector(
        load_from(cache[row], first), load_from(cache[row + 1], first), load_from(cache[row + 2], first)
    )


@inline
def _open_strategies(cache: VertexCache, row: int, first: int) -> OpenStrategies:
    sums = _vectors(cache, row, first)
    return OpenStrategies(sums[0], sums[1], sums[2])


@inline
def _rough_terminal(end: PackedTerminal, versine: Floats, medium: Medium) -> Floats:
    sent = pattern_pdf(end, versine)
    if medium.peak_width:
        beyond = maximum(sqrt(versine) - math.sqrt(end.width), 0.0)
        sent += (0.05 / (end.width + medium.peak_width)) / (1 + beyond * beyond * (0.25 / medium.peak_width))
    return sent


@pasted
def _rough_event(
    cache: VertexCache, first: int, direction: Vectors, versine: Floats, medium: Medium
) -> tuple[Floats, Floats]:
    """What it sends, and the odds that a connection passes it."""
    layer = layer_at(medium, load_from(cache[POSITION + 2], first))
    step = to_ints(minimum(sqrt(sqrt(0.5 * versine)), 0.999) * SKETCH_STEPS)
    sent, connection_odds = gather(medium.sketch, to_ints(layer) * SKETCH_STEPS + step), splat(0.0)
    if medium.peak_width:
        connection_odds = 0.9 * peak_fraction(medium, layer, versine, sent)
    reflects = load_from(cache[KIND], first) == ON_SURFACE
    if any_lane(reflects):
        diffuse_fraction = load_from(cache[DIFFUSE_CHANCE], first)
        cosine = dot(_vectors(cache, NORMAL, first), direction)
        width = 1 / (load_from(cache[EXPONENT], first) + 1) + medium.peak_width
        specular = (1 - diffuse_fraction) * glint_lobe(versine, width)
        reflected = where(cosine > 0, diffuse_fraction * (1 / math.pi) * cosine + specular, 0.0)
        sent = where(reflects, reflected, sent)
        by_mirror = load_from(cache[MIRROR_CHANCE], first) * specular / (specular + 1)
        connection_odds = where(reflects, by_mirror, connection_odds)
    return sent, connection_odds


@inline
def _rough_sums(
    cache: VertexCache, first: int, direction: Vectors, end: PackedTerminal, medium: Medium, stray: float
) -> MisSums:
    versine = versine_between(_vectors(cache, AXIS, first), direction)
    if first < FIRST:
        sent, connection_odds = _rough_terminal(end, versine, medium), splat(0.0)
    else:
        sent, connection_odds = _rough_event(cache, first, direction, versine, medium)
    free, tied = _open_strategies(cache, mis.FREE, first), _open_strategies(cache, mis.TIED, first)
    mis_sums = MisSums(load_from(cache[mis.CLOSED], first), free, tied)
    sent += stray
    interaction = Interaction(sent, sent, maximum(sent, 0.02), splat(1.0), connection_odds, splat(0.0))
    return mis.after_vertex(mis_sums, interaction, load_from(cache[KIND], first) == ON_SURFACE)


@pasted
def _target(caches: Caches, here: int, there: int, world: World) -> Floats:
    """A packet's scores, were its connections straight and clear: the weights over the MIS total."""
    sent, taken, medium = caches[TRANSMITTER], caches[RECEIVER], world.medium
    stray = (
        _STRAY_BY_MIRROR if connections_reflect(world) else (_STRAY_BY_PEAK if medium.peak_width else _STRAY)
    )
    start = _vectors(taken, POSITION, there)
    direction, distance = direction_and_distance(start, _vectors(sent, POSITION, here))
    factor = mis.inverse_transmittance(
        minimum(depth_along(medium, REDUCED_RATE, start[2], direction[2], distance), 30.0)
    )
    leaving = _rough_sums(taken, there, direction, world.receiver, medium, stray)
    arriving = mis.after_flight(leaving, distance * (1 / world.link_range), factor)
    meeting = _rough_sums(sent, here, -direction, world.transmitter, medium, stray)
    total = mis.path_total(arriving, meeting, distance < 0)  # as if no path returned to a plane
    weight = load_from(sent[WEIGHT], here) * load_from(taken[WEIGHT], there)
    target = weight / total
    # Late paths bring little of the gain and much of the delay spread, so they are preferred.
    target *= load_from(sent[TRAVELLED], here) + load_from(taken[TRAVELLED], there) + distance
    is_long = load_from(sent[ORDER], here) + load_from(taken[ORDER], there) >= FEWEST_LONG_EVENTS
    return where(is_long & (target > 0), target, 0.0)


@inline
def _list(pairs: Pairs, packet: int, here: int, there: int, multiplicity: float, left: int) -> int:
    """Add a packet, of whose lanes `left` or all are pairs. Returns the next."""
    pairs.columns[packet, TRANSMITTER], pairs.columns[packet, RECEIVER] = here, there
    pairs.multiplicities[packet] = multiplicity
    store(pairs.targets, packet, where(lane_numbers() < left, multiplicity, 0.0))
    return packet + 1


@stage
def list_pairs(pairs: Pairs, counts: tuple[int, int], photons: int, key: np.uint64) -> int:
    """Each vertex with the other terminal, and with a few of the other's vertices. Returns the packets."""
    sent, taken = counts
    packets = 0
    for first in range(0, sent, LANES):
        packets = _list(pairs, packets, FIRST + first, 0, 1.0, sent - first)
    for first in range(0, taken, LANES):
        packets = _list(pairs, packets, 0, FIRST + first, 1.0, taken - first)
    partners, shift = min(_PARTNERS, taken), uniforms.one_number(key)
    for partner in range(partners):
        offset, multiplicity = int((partner + shift) / partners * taken), taken / (partners * photons)
        for first in range(0, sent, LANES):
            there = FIRST + (offset + first) % taken
            packets = _list(pairs, packets, FIRST + first, there, multiplicity, sent - first)
    return packets


@inline
def _blind_target(pairs: Pairs, packet: int, caches: Caches) -> Floats:
    """It only prefers few events, so steeply that the many pairs of long subpaths do not drown those."""
    events = load_from(caches[TRANSMITTER][ORDER], pairs.columns[packet, TRANSMITTER])
    events += load_from(caches[RECEIVER][ORDER], pairs.columns[packet, RECEIVER])
    return where(load(pairs.targets, packet) > 0, 1 / (events * events * events * events), 0.0)


@unit
def evaluate_targets(pairs: Pairs, packets: int, caches: Caches, world: World) -> float:
    """Fills in the targets of the listed packets, and returns their sum."""
    total, blind_total = widen(splat(0.0)), widen(splat(0.0))
    for packet in range(packets):
        target = _target(caches, pairs.columns[packet, TRANSMITTER], pairs.columns[packet, RECEIVER], world)
        multiplicity = load(pairs.targets, packet)
        target = where(multiplicity > 0, target * multiplicity, 0.0)
        store(pairs.targets, packet, target)
        total += target
        blind_total += _blind_target(pairs, packet, caches)
    whole = sum_lanes(total) / (1 - _BLIND_FRACTION)
    scale = _BLIND_FRACTION * whole / (sum_lanes(blind_total) + TINY)
    for packet in range(packets):
        mixed = load(pairs.targets, packet) + scale * _blind_target(pairs, packet, caches)
        store(pairs.targets, packet, mixed)
    return whole


@stage
def choose_pairs(pairs: Pairs, packets: int, spacing: float, key: np.uint64) -> int:
    """Systematic resampling: each lane chooses a pair per `spacing` of its targets. Returns their number."""
    starts = widen(to_floats(lane_numbers() * 7 & LANES - 1) / LANES) + uniforms.one_number(key)
    count, left = 0, where(starts < 1, starts, starts - 1) * spacing
    for packet in range(packets):
        left -= load(pairs.targets, packet)
        while any_lane(left < 0):
            bits = lane_bits(left < 0)
            left = where(left < 0, left + spacing, left)
            while bits:
                pairs.chosen[count] = packet * LANES + lowest_bit(bits)
                count, bits = count + 1, bits & (bits - 1)
    return count


@stage
def load_pairs(
    waves: tuple[Wave, Wave], pairs: Pairs, caches: Caches, first: int, count: int, spacing: float
) -> None:
    """Put chosen pairs into the two waves, with weights that make up for the choice."""
    for index in range(len(waves[0]) * LANES):
        packet, lane = divmod(pairs.chosen[first + min(index, count - 1)], LANES)
        place = np.uint64(index % LANES)
        for side in range(2):
            target, cache = waves[side][index // LANES], caches[side]
            column = np.uint64(pairs.columns[packet, side] + lane)
            for row in range(np.uint64(VERTEX_ROWS)):
                target[row, place] = cache[row, column]
            for extra in range(len(cache) - VERTEX_ROWS):
                target[STOKES + extra, place] = cache[VERTEX_ROWS + extra, column]
        weight = spacing / pairs.targets[packet, lane] * pairs.multiplicities[packet]
        waves[RECEIVER][index // LANES, WEIGHT, place] *= weight if index < count else 0.0
