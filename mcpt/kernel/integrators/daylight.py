"""Daylight within a site: subpaths from the receiver, which score the sky and the sun.

They run in the slab between the floor and the top of the site. The open sky is known at that top.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel import uniforms
from mcpt.kernel.geometry import hits
from mcpt.kernel.optics import interactions
from mcpt.kernel.optics.interactions import Optics
from mcpt.kernel.optics.layers import depth_along
from mcpt.kernel.simd.compiling import LANES, inline, stage
from mcpt.kernel.simd.fastmath import atan2, exp
from mcpt.kernel.simd.lanes import (
    Floats,
    Vectors,
    gather,
    lane_of,
    load,
    load_ints,
    load_vectors,
    maximum,
    minimum,
    sqrt,
    store,
    to_floats,
    to_ints,
    where,
)
from mcpt.kernel.simd.vectors import Triple, spread
from mcpt.kernel.subpaths import emission, flights, roulette, steps
from mcpt.kernel.subpaths.flights import Flight
from mcpt.kernel.wave import (
    DIRECTION,
    EXPONENT,
    HIT_FACE,
    IMPORTANCE,
    NUMBER,
    ORDER,
    POSITION,
    REACH,
    SCORE,
    TARGET,
    U_DISTANCE,
    U_POLAR,
    WAVE_PHOTONS,
    WEIGHT,
    Wave,
    packets_for,
)
from mcpt.kernel.world import EXTINCTION_RATE, NO_FACE, Column, Medium, Table, World

Scores = Annotated[NDArray[np.float64], 2]  # (kind, ray)
BY_SKY, BY_SUN, CUT_OFF = range(3)
# Rows of the rays: where each starts, its direction, and uniform numbers for its first flight and event.
RAY_START, RAY_DIRECTION, RAY_UNIFORMS, RAY_ROWS = 0, 3, 6, 9

# The exponents of the sharpest lobes that mirror the sun: as wide as its disc where the receiver sees the
# mirror itself, and 4 degrees wide on longer paths, which would otherwise next to never find it.
SHARPEST_IN_VIEW, SHARPEST = 1e5, 200.0
_ROULETTE_WEIGHT = 0.1
_MOST_EVENTS = 10_000


class PackedSky(NamedTuple):
    sun: Triple  # the direction toward it
    level_sun: Triple  # the same on the horizon
    floor: float
    top: float
    radiances: Column  # row after row; even in the roots of the elevation and of the azimuth
    columns: int


@inline
def _radiance(sky: PackedSky, direction: Vectors) -> Floats:
    along = direction[0] * sky.level_sun[0] + direction[1] * sky.level_sun[1]
    across = abs(direction[1] * sky.level_sun[0] - direction[0] * sky.level_sun[1])
    elevation = atan2(direction[2], sqrt(along * along + across * across))
    rows = len(sky.radiances) // sky.columns
    y = minimum(sqrt(maximum(elevation * (2 / math.pi), 0.0)), 0.99999) * (rows - 1)
    x = minimum(sqrt(maximum(atan2(across, along + 1e-20) * (1 / math.pi), 0.0)), 0.99999) * (sky.columns - 1)
    row, column = to_ints(where(y >= 0, y, 0.0)), to_ints(where(x >= 0, x, 0.0))
    first, up, aside = row * sky.columns + column, y - to_floats(row), x - to_floats(column)
    lower = gather(sky.radiances, first) * (1 - aside) + gather(sky.radiances, first + 1) * aside
    first += sky.columns
    upper = gather(sky.radiances, first) * (1 - aside) + gather(sky.radiances, first + 1) * aside
    return lower + (upper - lower) * up


@stage
def _start(wave: Wave, rays: Table, first: int, count: int) -> None:
    for number in range(len(wave) * LANES):
        packet, lane, ray = wave[number // LANES], number % LANES, first + min(number, count - 1)
        for axis in range(3):
            packet[POSITION + axis, lane] = rays[RAY_START + axis, ray]
            packet[DIRECTION + axis, lane] = rays[RAY_DIRECTION + axis, ray]


@stage
def _take_uniforms(wave: Wave, row: int, rays: Table, ray_row: int, first: int) -> None:
    for index in range(len(wave)):
        numbers = minimum(to_floats(load_ints(wave[index], NUMBER)), rays.shape[1] - 1 - first)
        store(wave[index], row, gather(rays[ray_row, first:], to_ints(numbers)))


@stage
def _score_sky(wave: Wave, medium: Medium, sky: PackedSky) -> None:
    """What each ray sees at the top of the slab. One that meets no solid ends there, or on the floor."""
    for index in range(len(wave)):
        packet = wave[index]
        direction, height, weight = (
            load_vectors(packet, DIRECTION),
            load(packet, POSITION + 2),
            load(packet, WEIGHT),
        )
        is_open = (load(packet, HIT_FACE) == NO_FACE) & (load(packet, REACH) > 0.5 * hits.FAR)
        rise = maximum(where(direction[2] > 0, sky.top - height, height - sky.floor), 0.0)
        reach = minimum(rise / (abs(direction[2]) + 1e-9), hits.FAR)
        seen = _radiance(sky, direction) * exp(
            -depth_along(medium, EXTINCTION_RATE, height, direction[2], reach)
        )
        store(packet, SCORE, where(is_open & (direction[2] > 0) & (weight > 0), weight * seen, 0.0))
        store(packet, REACH, where(is_open, reach, load(packet, REACH)))


@stage
def _score_sun(wave: Wave, optics: Optics, sky: PackedSky) -> None:
    """What each event takes from the sun, if nothing shades it."""
    sun = spread(sky.sun)
    for index in range(len(wave)):
        packet = wave[index]
        position, weight, exponent = (
            load_vectors(packet, POSITION),
            load(packet, WEIGHT),
            load(packet, EXPONENT),
        )
        store(packet, EXPONENT, minimum(exponent, where(load(packet, ORDER) > 1, SHARPEST, SHARPEST_IN_VIEW)))
        taken = interactions.at_event(packet, sun, optics, True).value
        store(packet, EXPONENT, exponent)
        reach = maximum(sky.top - position[2], 0.0) * (1 / sky.sun[2])
        passed = exp(-depth_along(optics.medium, EXTINCTION_RATE, position[2], sun[2], reach))
        store(packet, TARGET, position + sun * (reach + 1.0))
        store(packet, SCORE, where(weight > 0, weight * taken * passed, 0.0))


@stage
def _add_scores(wave: Wave, row: int, scores: NDArray[np.float64]) -> None:
    for index in range(len(wave)):
        packet, numbers = wave[index], to_floats(load_ints(wave[index], NUMBER))
        for lane in range(LANES):
            if packet[row, lane] > 0:
                scores[int(lane_of(numbers, lane))] += packet[row, lane]


@stage
def trace_wave(
    wave: Wave, world: World, sky: PackedSky, rays: Table, first: int, key: np.uint64, scores: Scores
) -> None:
    """For the rays from the number `first` on."""
    count, optics = min(WAVE_PHOTONS, rays.shape[1] - first), interactions.optics_of(world)
    wave = wave[: packets_for(count)]
    steps.launch(wave, count, world.receiver, world.transmitter)
    _start(wave, rays, first, count)
    for event in range(_MOST_EVENTS):
        for offset in range(3):
            uniforms.draw_independent(wave, U_POLAR + offset, key, first, 3 * event + offset)
        if event == 0:
            _take_uniforms(wave, U_DISTANCE, rays, RAY_UNIFORMS, first)
        else:
            for offset in range(2 if event == 1 else 0):
                _take_uniforms(wave, U_POLAR + offset, rays, RAY_UNIFORMS + 1 + offset, first)
            emission.leave_event(wave, optics, True)
        hits.cast_rays(wave, world.solids)
        _score_sky(wave, world.medium, sky)
        _add_scores(wave, SCORE, scores[BY_SKY, first:])
        flights.advance(wave, world, Flight(flights.BY_ENERGY, 0.0, flights.NO_CONE))
        for index in range(len(wave)):
            store(wave[index], IMPORTANCE, load(wave[index], WEIGHT))
        roulette.play_roulette(wave, _ROULETTE_WEIGHT, uniforms.subkey(uniforms.spare_key(key, event), first))
        count, have_moved = roulette.keep_living(wave)
        if not count:
            return
        if have_moved:
            wave = wave[: packets_for(count)]
        _score_sun(wave, optics, sky)
        hits.drop_shadowed_scores(wave, POSITION, world.solids)
        _add_scores(wave, SCORE, scores[BY_SUN, first:])
    _add_scores(wave, WEIGHT, scores[CUT_OFF, first:])
