"""Angular densities about an axis, per steradian, each with the sampler that draws its versine."""

import math

from mcpt.simd.compiling import inline
from mcpt.simd.fastmath import BELOW_ONE, TINY, exp, expm1, log, log1p
from mcpt.simd.lanes import (
    Floats,
    Ints,
    Mask,
    Vectors,
    gather,
    lane_numbers,
    maximum,
    minimum,
    splat,
    sqrt,
    where,
)
from mcpt.simd.vectors import versine_between
from mcpt.transport.world import TABLE_CUMULATIVE, TABLE_DENSITY, TABLE_VERSINE, End, Medium, Table


@inline
def split(u: Floats, share: Floats) -> tuple[Mask, Floats]:
    """A choice with probability `share`, and what is left of `u` as a fresh uniform number."""
    chosen = u < share
    fresh = where(chosen, u, u - share) / where(chosen, share, 1 - share)
    return chosen, minimum(fresh, BELOW_ONE)


@inline
def cosine_lobe(versine: Floats, exponent: Floats) -> Floats:
    power = exp(exponent * log1p(-minimum(versine, 1.0)))
    return where(versine < 1, (exponent + 1) * (0.5 / math.pi) * power, 0.0)


@inline
def sample_cosine_lobe(u: Floats, exponent: Floats) -> Floats:
    return -expm1(log1p(-u) / (exponent + 1))


@inline
def homing_lobe(versine: Floats) -> Floats:
    """Rises as angle^-1.5, faster than the 1 / angle of light scattered along the axis."""
    half_sine = sqrt(0.5 * versine + 1e-16)
    return (1 / (16 * math.pi)) / (half_sine * sqrt(half_sine))


@inline
def sample_homing_lobe(u: Floats) -> Floats:
    return 2 * (u * u) * (u * u)


@inline
def _interval_of(table: Table, row: int, value: Floats) -> Ints:
    """Bisection; a table has a power of two of intervals."""
    index = lane_numbers() * 0
    stride = table.shape[1] >> 1
    while stride:
        index = where(gather(table[row], index + stride) <= value, index + stride, index)
        stride >>= 1
    return index


@inline
def _start_and_rise(table: Table, row: int, index: Ints) -> tuple[Floats, Floats]:
    start = gather(table[row], index)
    return start, gather(table[row], index + 1) - start


@inline
def _table_density(table: Table, versine: Floats) -> Floats:
    index = _interval_of(table, TABLE_VERSINE, versine)
    start, width = _start_and_rise(table, TABLE_VERSINE, index)
    density, rise = _start_and_rise(table, TABLE_DENSITY, index)
    return density + rise * minimum((versine - start) / width, 1.0)


@inline
def _sample_table(table: Table, u: Floats) -> Floats:
    index = _interval_of(table, TABLE_CUMULATIVE, u)
    start, width = _start_and_rise(table, TABLE_VERSINE, index)
    density, rise = _start_and_rise(table, TABLE_DENSITY, index)
    before, mass = _start_and_rise(table, TABLE_CUMULATIVE, index)
    part = minimum((u - before) / mass, 1.0)
    level = density / (density + 0.5 * rise + TINY)  # the density at the start over its mean
    root = sqrt(maximum(level * level + 4 * (1 - level) * part, 0.0))
    return start + width * (2 * part / (level + root + TINY))


@inline
def pattern_density(end: End, versine: Floats) -> Floats:
    if end.table.size:
        density = _table_density(end.table, versine)
    elif end.exponent == 0:
        density = splat(end.peak)
    elif end.exponent == 1:
        density = end.peak * (1 - versine)
    else:
        density = cosine_lobe(versine, splat(end.exponent))
    return where(minimum(versine, 2.0) <= end.edge, density, 0.0)


@inline
def sample_pattern(end: End, u: Floats) -> Floats:
    if end.table.size:
        versine = _sample_table(end.table, u)
    elif end.exponent == 0:
        versine = u * end.edge
    elif end.exponent == 1:
        sine_squared = u * (end.edge * (2 - end.edge))
        versine = sine_squared / (1 + sqrt(1 - sine_squared))
    else:
        versine = sample_cosine_lobe(u, splat(end.exponent))
    return minimum(versine, end.edge)


@inline
def phase_axis(medium: Medium, incoming: Vectors) -> Vectors:
    """Phase angles are measured from the peak, which lies backwards for g < 0."""
    return incoming * (-1.0 if medium.g < 0 else 1.0)


@inline
def _phase_shares(medium: Medium) -> tuple[float, float, float]:
    """The integrals of the terms that are sampled. A negative term only shows in the weight."""
    return medium.peaked, 4 * math.pi * max(medium.flat, 0.0), 4 * math.pi / 3 * max(medium.square, 0.0)


@inline
def phase_value_and_density(medium: Medium, incoming: Vectors, outgoing: Vectors) -> tuple[Floats, Floats]:
    versine = versine_between(phase_axis(medium, incoming), outgoing)
    if medium.table.size:
        tabulated = _table_density(medium.table, versine)
        return tabulated, tabulated
    g = abs(medium.g)
    base = (1 - g) * (1 - g) + 2 * g * versine
    peak = medium.peaked * (1 - g * g) / (4 * math.pi) / (base * sqrt(base))
    mu_squared = (1 - versine) * (1 - versine)
    peaked, flat, square = _phase_shares(medium)
    sampled = peak + max(medium.flat, 0.0) + max(medium.square, 0.0) * mu_squared
    return peak + medium.flat + medium.square * mu_squared, sampled * (1 / (peaked + flat + square))


@inline
def sample_phase(medium: Medium, u: Floats) -> Floats:
    """The versine from `phase_axis`."""
    if medium.table.size:
        return _sample_table(medium.table, u)
    peaked, flat, square = _phase_shares(medium)
    in_peak, u = split(u, splat(peaked / (peaked + flat + square)))
    g = abs(medium.g)
    divisor = (1 - g) + 2 * g * (1 - u)
    peak = 2 * (1 - g) * (1 - g) * u * (1 + g * (1 - u)) / (divisor * divisor)
    is_flat, u = split(u, splat(flat / (flat + square + TINY)))
    cube = 1 - 2 * u
    root = exp(log(abs(cube)) * (1 / 3))
    mu = where(is_flat, cube, where(cube < 0, -root, root))
    return where(in_peak, minimum(peak, 2.0), 1 - mu)
