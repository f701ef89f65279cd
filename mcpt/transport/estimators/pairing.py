"""Chooses which cached vertices to join: many pairs are guessed at, and a few drawn by their guess."""

import math

import numpy as np

from mcpt.simd.compiling import LANES, inline, stage
from mcpt.simd.fastmath import exp
from mcpt.simd.lanes import (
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
from mcpt.simd.vectors import dot, versine_between
from mcpt.transport import uniforms
from mcpt.transport.estimators.learning import Map, favour_toward
from mcpt.transport.estimators.rarity import LEAST_DENSITY, bare_rarity, chord
from mcpt.transport.estimators.vertex_cache import FIRST, PARTNERS, Cache, Workspace
from mcpt.transport.optics.layers import depth_along
from mcpt.transport.optics.lobes import glint_lobe, pattern_density
from mcpt.transport.wave import (
    AXIS,
    DIFFUSE,
    EXPONENT,
    FAR_RAY,
    LAST_RARITY,
    NORMAL,
    ORDER,
    ORIGIN,
    PHASE,
    RARITY,
    SCORE,
    VERTEX_ROWS,
    WEIGHT,
    Wave,
)
from mcpt.transport.world import BRIDGE_RATE, SKETCH_STEPS, End, Medium, World

_GUESS, _MULTIPLICITY = range(2)
_STRAY = 0.003  # per steradian: what small deflections may bring from outside a lobe


@inline
def _vectors(cache: Cache, row: int, first: int) -> Vectors:
    return vector(
        load_from(cache[row], first), load_from(cache[row + 1], first), load_from(cache[row + 2], first)
    )


@inline
def _sent(cache: Cache, first: int, direction: Vectors, end: End, medium: Medium) -> Floats:
    """Roughly what vertices send in a direction. It is zero only where they can send nothing."""
    versine = versine_between(_vectors(cache, AXIS, first), direction)
    if first < FIRST:
        sent = pattern_density(end, versine)
        if medium.peak_width:
            beyond = maximum(sqrt(versine) - math.sqrt(end.width), 0.0)
            sent += _STRAY + (0.05 / end.width) / (1 + beyond * beyond * (0.25 / medium.peak_width))
        return sent
    step = to_ints(minimum(sqrt(0.5 * versine), 0.999) * SKETCH_STEPS)
    sent = gather(medium.sketch, to_ints(load_from(cache[PHASE], first)) * SKETCH_STEPS + step)
    diffuse = load_from(cache[DIFFUSE], first)
    if any_lane(diffuse >= 0):
        cosine = dot(_vectors(cache, NORMAL, first), direction)
        lobe = glint_lobe(versine, 1 / (load_from(cache[EXPONENT], first) + 1) + medium.peak_width)
        reflected = where(cosine > 0, diffuse * (1 / math.pi) * cosine + (1 - diffuse) * lobe, 0.0)
        sent = where(diffuse >= 0, reflected + _STRAY, sent)
    return sent


@inline
def _guess(
    space: Workspace, here: int, there: int, maps: tuple[Map, Map], world: World, stratum: np.void
) -> Floats:
    """The scores of a packet of pairs, were the flights between them straight and clear."""
    near, far, medium = space.caches[0], space.caches[1], world.medium
    start = _vectors(near, ORIGIN, here)
    direction, distance, depth = chord(medium, start, _vectors(far, ORIGIN, there))
    sent = _sent(near, here, direction, world.transmitter, medium)
    taken = _sent(far, there, -direction, world.receiver, medium)
    own = bare_rarity(distance, depth) / ((sent + LEAST_DENSITY) * (taken + LEAST_DENSITY))
    if here < FIRST and len(maps[0]):
        own /= favour_toward(maps[0], world.transmitter, direction)
    if there < FIRST and len(maps[1]):
        own /= favour_toward(maps[1], world.receiver, -direction)
    rivals = load_from(near[RARITY], here) + load_from(near[LAST_RARITY], here) / (sent + LEAST_DENSITY)
    rivals += load_from(far[RARITY], there) + load_from(far[LAST_RARITY], there) / (taken + LEAST_DENSITY)
    weight = load_from(near[WEIGHT], here) * load_from(far[WEIGHT], there)
    guess = weight * sent * taken * exp(-depth) / (distance * distance) * (own / (own + rivals))
    order = load_from(near[ORDER], here) + load_from(far[ORDER], there)
    missing = stratum["first_order"] - order
    if medium.peak_width:  # a bridge can supply the events that are missing
        chance = minimum(depth_along(medium, BRIDGE_RATE, start[2], direction[2], distance), 1.0)
        guess *= where(missing > 0, chance, 1.0) * where(missing > 1, 0.5 * chance, 1.0)
    else:
        guess = where(missing > 0, 0.0, guess)
    return where((order <= stratum["last_order"]) & (guess > 0), guess, 0.0)


@stage
def guess_pairs(
    space: Workspace,
    counts: tuple[int, int],
    maps: tuple[Map, Map],
    photons: int,
    world: World,
    stratum: np.void,
    key: np.uint64,
) -> tuple[int, float]:
    """Each vertex with the other terminal, and with a few of the other's vertices; then the two terminals.

    Returns the number of packets, and the sum of the guesses.
    """
    packets, total, shift = 0, widen(splat(0.0)), uniforms.one_number(key)
    partners = min(PARTNERS, counts[1])
    for series in range(-3, partners):
        length = 1 if series == -3 else counts[int(series == -2)]
        multiplicity = counts[1] / (partners * photons) if series >= 0 else (photons if series == -3 else 1.0)
        there = int((series + shift) / partners * counts[1]) if series >= 0 else 0
        for step in range(0, length, LANES):
            while there >= counts[1] > 0:
                there -= counts[1]
            space.pairs[packets, 0] = FIRST + step if series >= -1 else 0
            space.pairs[packets, 1] = FIRST + there if series >= 0 or series == -2 else 0
            guess = _guess(space, space.pairs[packets, 0], space.pairs[packets, 1], maps, world, stratum)
            guess = where(lane_numbers() < length - step, guess * multiplicity, 0.0)
            store(space.guesses[packets], _GUESS, guess)
            store(space.guesses[packets], _MULTIPLICITY, multiplicity)
            packets, total, there = packets + 1, total + guess, there + LANES
    return packets, sum_lanes(total)


@stage
def choose_pairs(space: Workspace, packets: int, spacing: float, key: np.uint64) -> int:
    """Systematic resampling: each lane chooses a pair per `spacing` of its guesses. Returns their number."""
    starts = widen(to_floats(lane_numbers() * 7 & LANES - 1) / LANES) + uniforms.one_number(key)
    count, left = 0, where(starts < 1, starts, starts - 1) * spacing
    for packet in range(packets):
        left -= load(space.guesses[packet], _GUESS)
        while any_lane(left < 0):
            bits = lane_bits(left < 0)
            left = where(left < 0, left + spacing, left)
            while bits:
                space.chosen[count] = packet * LANES + lowest_bit(bits)
                count, bits = count + 1, bits & (bits - 1)
    return count


@stage
def load_pairs(wave: Wave, space: Workspace, first: int, count: int, spacing: float) -> None:
    """Put chosen pairs at the origins of the two rays. SCORE starts as their weight."""
    for index in range(len(wave) * LANES):
        packet, lane = divmod(space.chosen[first + min(index, count - 1)], LANES)
        target, place = wave[index // LANES], np.uint64(index % LANES)
        here, there = np.uint64(space.pairs[packet, 0] + lane), np.uint64(space.pairs[packet, 1] + lane)
        for row in range(np.uint64(VERTEX_ROWS)):
            target[row, place] = space.caches[0, row, here]
            target[np.uint64(FAR_RAY) + row, place] = space.caches[1, row, there]
        weight = spacing / space.guesses[packet, _GUESS, lane] * space.guesses[packet, _MULTIPLICITY, lane]
        target[SCORE, place] = (
            weight * target[WEIGHT, place] * target[FAR_RAY + WEIGHT, place] * (index < count)
        )
