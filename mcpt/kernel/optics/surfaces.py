"""What a surface does to light.

Every surface is a matt part and a specular lobe. A kind of surface is a rule for their fractions at each
angle, and has its branch in `at_angle`. There are two: the paper's, and a smooth face over a matt body.
"""

from typing import NamedTuple

from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.fastmath import TINY
from mcpt.kernel.simd.lanes import Floats, Mask, gather, maximum, minimum, splat, sqrt, to_ints, where
from mcpt.kernel.world import (
    ABSORPTION_INDEX,
    DIFFUSE_FRACTION,
    MEAN_SPECULAR,
    REFLECTANCE,
    REFRACTIVE_INDEX,
    Table,
)


class SurfaceAtAngle(NamedTuple):
    """At one angle from the normal."""

    albedo: Floats  # of the light that arrives there
    diffuse_fraction: Floats  # of what is then reflected
    exit_factor: Floats  # on the matt light that leaves there; its mean is 1


@inline
def of_surface(surfaces: Table, row: int, surface: Floats) -> Floats:
    return gather(surfaces[row], to_ints(surface))


@inline
def depend_on_angle(surfaces: Table) -> bool:
    return len(surfaces) > REFRACTIVE_INDEX


@inline
def is_smooth(surfaces: Table, surface: Floats) -> Mask:
    """Such a surface loses no light: the part of its lobe that points into it is folded back."""
    if not depend_on_angle(surfaces):
        return surface < 0
    return of_surface(surfaces, REFRACTIVE_INDEX, surface) > 0


class FresnelParts(NamedTuple):
    """Of the two amplitudes, across and along the plane of incidence."""

    across: Floats  # their squares
    along: Floats
    in_phase: Floats  # the first times the conjugate of the second
    lagging: Floats


@inline
def fresnel_parts(n: Floats, k: Floats, cosine: Floats) -> FresnelParts:
    """For the index n + ik. Within the surface, the wave's normal part is a + ib."""
    real, imaginary = n * n - k * k, 2 * n * k  # of the index squared
    square = (n - 1) * (n + 1) - k * k + cosine * cosine
    size = sqrt(square * square + imaginary * imaginary)
    larger = sqrt(0.5 * (size + abs(square)) + TINY)
    smaller = 0.5 * imaginary / larger
    a, b = where(square > 0, larger, smaller), where(square > 0, smaller, larger)
    across = ((cosine - a) * (cosine - a) + b * b) / ((cosine + a) * (cosine + a) + b * b)
    x, y = real * cosine, imaginary * cosine
    along = ((x - a) * (x - a) + (y - b) * (y - b)) / ((x + a) * (x + a) + (y + b) * (y + b))
    s_real, s_imaginary = cosine * cosine - a * a - b * b, -2 * cosine * b
    p_real, p_imaginary = x * x + y * y - a * a - b * b, 2 * (y * a - x * b)
    scale = 1 / (((cosine + a) * (cosine + a) + b * b) * ((x + a) * (x + a) + (y + b) * (y + b)))
    in_phase, lagging = (
        s_real * p_real + s_imaginary * p_imaginary,
        s_imaginary * p_real - s_real * p_imaginary,
    )
    return FresnelParts(across, along, in_phase * scale, lagging * scale)


@inline
def fresnel(n: Floats, k: Floats, cosine: Floats) -> Floats:
    """For unpolarised light."""
    parts = fresnel_parts(n, k, cosine)
    return minimum(0.5 * (parts.across + parts.along), 1.0)


@inline
def at_angle(surfaces: Table, surface: Floats, cosine: Floats) -> SurfaceAtAngle:
    reflectance = of_surface(surfaces, REFLECTANCE, surface)
    paper = SurfaceAtAngle(reflectance, of_surface(surfaces, DIFFUSE_FRACTION, surface), splat(1.0))
    if not depend_on_angle(surfaces):
        return paper
    index = of_surface(surfaces, REFRACTIVE_INDEX, surface)
    specular = fresnel(index, of_surface(surfaces, ABSORPTION_INDEX, surface), maximum(cosine, 0.0))
    matt, mean_entering = reflectance * (1 - specular), 1 - of_surface(surfaces, MEAN_SPECULAR, surface)
    return SurfaceAtAngle(
        where(index > 0, specular + matt, paper.albedo),
        where(index > 0, matt / (specular + matt + TINY), paper.diffuse_fraction),
        where(index > 0, (1 - specular) / (mean_entering + TINY), paper.exit_factor),
    )
