"""Bidirectional path tracing: walks from both terminals, whose cached vertices are joined in pairs."""

import math

import numpy as np

from mcpt.simd.compiling import LANES, inline, stage
from mcpt.simd.lanes import any_lane, load, load_vectors, store, where
from mcpt.simd.vectors import versine_between
from mcpt.transport import tallies, uniforms
from mcpt.transport.estimators import (
    bridges,
    emission,
    learning,
    pairing,
    rarity,
    rays,
    vertex_cache,
    walking,
)
from mcpt.transport.estimators.guiding import Guide
from mcpt.transport.estimators.learning import MAP_ROWS, Map
from mcpt.transport.estimators.rays import Walk
from mcpt.transport.estimators.vertex_cache import Cache, Workspace
from mcpt.transport.geometry import hits
from mcpt.transport.optics.lobes import pattern_density
from mcpt.transport.strata import Settings
from mcpt.transport.tallies import CUT_OFF, WORK, Tally
from mcpt.transport.wave import (
    AT_TERMINAL,
    AXIS,
    CACHING_WALK_ROWS,
    DENSITY,
    DIFFUSE,
    DIRECTION,
    FAR_RAY,
    ORIGIN,
    PATH_LENGTH,
    PATH_ORDER,
    PHOTON_RAY,
    SCORE,
    U_CHOICE,
    VALUE,
    WAVE_PHOTONS,
    Wave,
    packets_for,
)
from mcpt.transport.world import End, Medium, World

_THRESHOLD = 0.4  # of the mean worth of a wave after its first event
_THRESHOLD_POWER = 0.65  # of the order, as each later vertex has a smaller share of its paths
_JOINS_PER_VERTEX = 0.1
# In thin air, where few flights would end between the terminals:
_AIMED_FIRST_FLIGHTS, _THIN_THRESHOLD, _THIN_JOINS_PER_PHOTON = 0.6, 0.7, 0.6
_WORK_PER_GUESS, _WORK_PER_SEGMENT, _WORK_PER_CACHING = 0.5, 4, 2


@inline
def _is_thin(world: World) -> bool:
    return world.medium.scattering * world.link_range < 1 and not world.medium.peak_width


@stage
def _walk(
    wave: Wave,
    world: World,
    settings: Settings,
    stratum: np.void,
    walk: Walk,
    photons: int,
    cache: Cache,
    tally: Tally,
) -> int:
    """Returns the number of vertices in the cache."""
    medium, is_narrow = world.medium, walk.source.width < world.medium.peak_width
    walking.launch(wave, photons, walk.source, walk.far)
    rarity.start_walks(wave)
    vertex_cache.keep_terminal(wave, cache, not is_narrow)
    in_order, threshold, count, thinning = True, 0.0, 0, 1
    for order in range(1, min(stratum["last_order"], settings.max_order) + 1):
        tallies.count_flights(tally, wave, photons)
        tally.sums[WORK] += _WORK_PER_CACHING * len(wave) * LANES
        uniforms.draw_for_event(wave, walk.key, walk.first, order, in_order)
        rays.draw_direction(wave, medium, walk, order, 0.0)
        rarity.note_departure(wave, medium, walk.source, walk.maps[0][: MAP_ROWS * (order == 1)])
        rays.count_aimed_share(wave, PHOTON_RAY, walk, order, 0.0)
        hits.cast_rays(wave, PHOTON_RAY, world.solids)
        aiming = _AIMED_FIRST_FLIGHTS * (order == 1 and _is_thin(world))
        walking.advance(wave, medium, world.solids, rays.allowed_events(world, stratum, walk, order), aiming)
        stream = uniforms.subkey(uniforms.subkey(walk.key, -1 - 2 * order), walk.first)
        uniforms.draw_independent(wave, U_CHOICE, stream, walk.first, 0)
        rarity.note_arrival(wave, medium, order, is_narrow and order == 1)
        count, thinning = vertex_cache.keep_vertices(wave, medium, cache, count, thinning, stream)
        if order == settings.max_order and not walk.against_light:
            tally.sums[CUT_OFF] += walking.end_photons_below(wave, math.inf)
        mean_worth = rays.appraise(wave, world, walk, order) / photons
        share = _THIN_THRESHOLD if _is_thin(world) else _THRESHOLD
        threshold = share * mean_worth if order == 1 else threshold * (1 + _THRESHOLD_POWER / order)
        uniforms.draw_independent(wave, U_CHOICE, stream, walk.first, 1)
        walking.play_roulette(wave, threshold)
        photons, have_moved = walking.keep_living(wave, CACHING_WALK_ROWS)
        if not photons:
            break
        if have_moved:
            wave, in_order = wave[: packets_for(photons)], False
    vertex_cache.close(cache, count)
    return count


@stage
def _finish_vertex(wave: Wave, ray: int, end: End, own_map: Map) -> None:
    """`evaluate_event` has taken terminals for surfaces. Their pattern replaces its value."""
    for index in range(len(wave)):
        packet = wave[index]
        is_terminal = load(packet, ray + DIFFUSE) == AT_TERMINAL
        if any_lane(is_terminal):
            direction = load_vectors(packet, ray + DIRECTION)
            density = pattern_density(end, versine_between(load_vectors(packet, ray + AXIS), direction))
            favour = learning.favour_toward(own_map, end, direction)
            store(packet, ray + VALUE, where(is_terminal, density, load(packet, ray + VALUE)))
            store(packet, ray + DENSITY, where(is_terminal, favour * density, load(packet, ray + DENSITY)))


@stage
def _finish_scores(wave: Wave, medium: Medium, last_order: int) -> None:
    for index in range(len(wave)):
        packet = wave[index]
        _, distance, depth = rarity.chord(
            medium, load_vectors(packet, ORIGIN), load_vectors(packet, FAR_RAY + ORIGIN)
        )
        own = rarity.bare_rarity(distance, depth) / (
            rarity.density_of(packet, 0) * rarity.density_of(packet, FAR_RAY)
        )
        share = own / (own + rarity.rarity_behind(packet, 0) + rarity.rarity_behind(packet, FAR_RAY))
        score = load(packet, SCORE) * share * load(packet, VALUE) * load(packet, FAR_RAY + VALUE)
        counts = (load(packet, SCORE) > 0) & (load(packet, PATH_ORDER) <= last_order)
        store(packet, SCORE, where(counts, score, 0.0))
        store(packet, PATH_LENGTH, where(counts, load(packet, PATH_LENGTH), 0.0))


@stage
def _join(
    memory: Wave,
    space: Workspace,
    world: World,
    stratum: np.void,
    maps: tuple[Map, Map],
    counts: tuple[int, int],
    photons: int,
    key: np.uint64,
    tally: Tally,
) -> None:
    packets, total = pairing.guess_pairs(
        space, counts, maps, photons, world, stratum, uniforms.subkey(key, -1)
    )
    tally.sums[WORK] += _WORK_PER_GUESS * packets * LANES
    joins = photons * (_THIN_JOINS_PER_PHOTON if _is_thin(world) else 1.0)
    spacing = total / max(joins, _JOINS_PER_VERTEX * (counts[0] + counts[1]))
    chosen = (
        pairing.choose_pairs(space, packets, spacing, uniforms.subkey(key, -2)) if 0 < total < math.inf else 0
    )
    for first in range(0, chosen, WAVE_PHOTONS):
        count = min(WAVE_PHOTONS, chosen - first)
        wave, stream = memory[: packets_for(count)], uniforms.subkey(key, first)
        pairing.load_pairs(wave, space, first, count, spacing)
        steps = bridges.span(wave, space.bridge, world.medium, world.solids, stratum["first_order"], stream)
        tally.sums[WORK] += _WORK_PER_SEGMENT * steps * LANES
        for side in range(2):
            ray = side * FAR_RAY
            emission.evaluate_event(wave, ray, ray, world.medium, side == 1)
            _finish_vertex(wave, ray, world.receiver if side else world.transmitter, maps[side])
        _finish_scores(wave, world.medium, stratum["last_order"])
        tallies.record_by_order(wave, tally)
        for side in range(2 if len(maps[0]) else 0):
            learning.credit(wave, side * FAR_RAY, maps[side])


@stage
def trace_wave(
    memory: Wave,
    space: Workspace,
    guides: Guide,
    maps: Map,
    world: World,
    settings: Settings,
    stratum: np.void,
    key: np.uint64,
    first: int,
    photons: int,
    tally: Tally,
) -> None:
    counts = 0, 0
    for side in range(2):
        walk = rays.walk_from(world, guides, maps, stratum, side, uniforms.subkey(key, side), first)
        wave = memory[: packets_for(photons)]
        counts = counts[1], _walk(wave, world, settings, stratum, walk, photons, space.caches[side], tally)
    both_maps, joining_key = (walk.maps[1], walk.maps[0]), uniforms.subkey(key, 2 + first)
    _join(memory, space, world, stratum, both_maps, counts, photons, joining_key, tally)
