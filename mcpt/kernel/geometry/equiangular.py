"""Equiangular sampling: distances along a ray, spaced evenly in the angle that they subtend at a far point.

Their pdf, miss / (angle range x squared distance to the far point), cancels an inverse square.
"""

import math

from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.fastmath import TINY, atan2, sincos
from mcpt.kernel.simd.lanes import Floats, Vectors, maximum, minimum, splat, sqrt, where
from mcpt.kernel.simd.vectors import cross, dot


@inline
def closest_approach(direction: Vectors, to_far: Vectors) -> tuple[Floats, Floats]:
    """How far along the ray the far point is passed, and by how much it is missed."""
    along = dot(to_far, direction)
    aside = to_far - direction * along
    return along, sqrt(dot(aside, aside) + 1e-16 * along * along + TINY)


@inline
def subtended_angle(along: Floats, miss: Floats, distance: Floats) -> Floats:
    return atan2(distance * miss, miss * miss + along * (along - distance))


@inline
def distance_at_angle(along: Floats, miss: Floats, angle: Floats, reach: Floats) -> Floats:
    sine, cosine = sincos(angle)
    divisor = maximum(miss * cosine + along * sine, TINY)
    return minimum((along * along + miss * miss) * maximum(sine, 0.0) / divisor, reach)


@inline
def angles_in_cone(axis: Vectors, edge: float, direction: Vectors, to_far: Vectors) -> tuple[Floats, Floats]:
    """The subtended angles between which the ray is in a cone at the far point, whose edge is up to 1."""
    # For a ray almost at the far point, rounding tips the normal of their plane; that is taken out.
    normal = cross(direction, to_far)
    normal -= to_far * (dot(normal, to_far) / (dot(to_far, to_far) + TINY))
    normal *= 1 / sqrt(dot(normal, normal) + TINY)
    out_of_plane = dot(axis, normal)
    centre = atan2(dot(normal, cross(axis, to_far)), -dot(axis, to_far))
    centre = where(centre < -math.pi / 2, centre + 2 * math.pi, centre)
    chord = sqrt(maximum(edge * (2 - edge) - out_of_plane * out_of_plane, 0.0))
    half_width = atan2(chord, splat(1 - edge))
    return centre - half_width, centre + half_width
