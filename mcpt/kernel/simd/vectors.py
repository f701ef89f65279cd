"""Directions. Angles are carried as versines (1 - cos), which keep a milliradian in float32."""

import math

from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.fastmath import TINY, sincos
from mcpt.kernel.simd.lanes import Floats, Vectors, maximum, sqrt, vector, where

Triple = tuple[float, float, float]


@inline
def spread(triple: Triple) -> Vectors:
    return vector(triple[0], triple[1], triple[2])


@inline
def dot(a: Vectors, b: Vectors) -> Floats:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vectors, b: Vectors) -> Vectors:
    return vector(a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


@inline
def direction_and_distance(start: Vectors, end: Vectors) -> tuple[Vectors, Floats]:
    offset = end - start
    distance = sqrt(dot(offset, offset) + TINY)
    return offset * (1 / distance), distance


@inline
def versine_between(a: Vectors, b: Vectors) -> Floats:
    chord = a - b
    return 0.5 * dot(chord, chord)


@inline
def mirrored(direction: Vectors, normal: Vectors) -> Vectors:
    return direction - normal * (2 * dot(direction, normal))


@inline
def _pole_for_axis(axis: Vectors, way: Vectors) -> Vectors:
    """A Householder reflection that swaps the axis with the nearer pole."""
    bisector = vector(axis[0], axis[1], axis[2] + where(axis[2] < 0, -1.0, 1.0))
    return bisector * (dot(bisector, way) / (1 + abs(axis[2]))) - way


@inline
def deflected(axis: Vectors, versine: Floats, azimuth: Floats) -> Vectors:
    """The direction at `versine` from the axis, a fraction `azimuth` of the way around it."""
    sine = sqrt(maximum(versine * (2 - versine), 0.0))
    across, along = sincos((azimuth - 0.5) * (2 * math.pi))
    height = where(axis[2] < 0, versine - 1, 1 - versine)
    result = _pole_for_axis(axis, vector(sine * along, sine * across, height))
    return result * (1.5 - 0.5 * dot(result, result))  # or rounding builds up along a subpath
