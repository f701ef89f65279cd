"""Leans the rays of a terminal toward the other one, where scattered light is brightest.

A guide is a piecewise linear map of each of a ray's two uniform numbers. Its knots lie at
multiples of a power of two, which keeps Sobol points as even as they were.
"""

import numpy as np
from numpy.typing import NDArray

from mcpt.simd.compiling import LANES, inline, stage
from mcpt.simd.lanes import (
    Floats,
    gather,
    lane_numbers,
    load_vectors,
    minimum,
    splat,
    sqrt,
    store,
    to_floats,
    to_ints,
)
from mcpt.simd.vectors import direction_and_distance, spread, versine_between
from mcpt.transport.optics.layers import layer_at
from mcpt.transport.optics.lobes import phase_value_and_density
from mcpt.transport.wave import DIRECTION, U_POLAR, U_TURN, WAVE_PHOTONS, WORTH, Wave
from mcpt.transport.world import End, Medium

Guide = NDArray[np.float32]  # the knots for U_POLAR and for U_TURN, then a row to work in

_STEPS = 16  # its square is a wave
_UNGUIDED_SHARE = 0.1
_HIGHEST_SMOOTH_PHASE = 5.0


def new_guides() -> NDArray[np.float32]:
    return np.zeros((2, 3, _STEPS + 1), np.float32)


@inline
def guided(knots: NDArray[np.float32], u: Floats) -> tuple[Floats, Floats]:
    """The mapped number, and the weight that makes up for the map."""
    step = to_ints(u * _STEPS)
    start = gather(knots, step)
    width = gather(knots, step + 1) - start
    return start + width * (u * _STEPS - to_floats(step)), width * _STEPS


@stage
def draw_grid(wave: Wave) -> None:
    for index in range(len(wave)):
        number = lane_numbers() + index * LANES
        store(wave[index], U_POLAR, (to_floats(number >> 4) + 0.5) / _STEPS)
        store(wave[index], U_TURN, (to_floats(number & (_STEPS - 1)) + 0.5) / _STEPS)


@stage
def fit_guide(wave: Wave, medium: Medium, end: End, other: End, guide: Guide) -> None:
    """From a whole wave of photon rays that have left `end` by `draw_grid`."""
    to_far, _ = direction_and_distance(spread(end.position), spread(other.position))
    ceiling = _HIGHEST_SMOOTH_PHASE if medium.tables.size else np.inf  # the grid cannot resolve a peak
    layer = layer_at(medium, splat(end.position[2]))
    for index in range(len(wave)):
        direction = load_vectors(wave[index], DIRECTION)
        phase, _ = phase_value_and_density(medium, layer, direction, to_far)
        # The root allows for the broadening by further scatterings.
        store(
            wave[index],
            WORTH,
            sqrt(minimum(phase, ceiling) / (versine_between(direction, to_far) + 1e-3) + 1e-12),
        )
    masses = guide[2]
    for dimension in range(2):
        masses[:], total = 0, 0.0
        for number in range(WAVE_PHOTONS):
            worth = wave[number // LANES, WORTH, number % LANES]
            masses[number % _STEPS if dimension else number // _STEPS] += worth
            total += worth
        knot, below = 1, 0.0
        for step in range(_STEPS):
            mass = _UNGUIDED_SHARE + (1 - _UNGUIDED_SHARE) * _STEPS * masses[step] / total
            while knot < min(below + mass, _STEPS):
                guide[dimension, knot] = (step + (knot - below) / mass) / _STEPS
                knot += 1
            below += mass
        guide[dimension, 0], guide[dimension, _STEPS] = 0, 1
