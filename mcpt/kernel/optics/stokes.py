"""Stokes vectors, and what terminals, air and surfaces do to them.

A vector is relative to the scalar weight of its path. Its first axis is carried with it, and its second is
the direction of travel crossed with that. Against the light, the same matrices serve for an analyser's row.
"""

import math
from typing import NamedTuple

from mcpt.kernel.optics import interactions
from mcpt.kernel.optics.interactions import Reflector
from mcpt.kernel.optics.layers import layer_at
from mcpt.kernel.optics.surfaces import at_angle, fresnel_parts, is_smooth, of_surface
from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.fastmath import TINY, atan2
from mcpt.kernel.simd.lanes import (
    Floats,
    Ints,
    Mask,
    Vectors,
    any_lane,
    gather,
    maximum,
    minimum,
    splat,
    sqrt,
    to_floats,
    to_ints,
    where,
)
from mcpt.kernel.simd.vectors import cross, dot, mirrored, spread
from mcpt.kernel.world import (
    ABSORPTION_INDEX,
    MATRIX_STEPS,
    REFRACTIVE_INDEX,
    SPECULAR_EXPONENT,
    Medium,
    PackedTerminal,
    Table,
)

_PARALLEL = 1e-10  # a squared sine, under which two directions span no plane


class Stokes(NamedTuple):
    i: Floats
    q: Floats
    u: Floats
    v: Floats
    axis: Vectors


class Matrix(NamedTuple):
    """A Mueller matrix over its first element. The first axis lies across the plane of the two directions."""

    m12: Floats
    m22: Floats
    m33: Floats
    m34: Floats
    m44: Floats


@inline
def either(is_first: Mask, first: Stokes, second: Stokes) -> Stokes:
    return Stokes(
        where(is_first, first.i, second.i),
        where(is_first, first.q, second.q),
        where(is_first, first.u, second.u),
        where(is_first, first.v, second.v),
        where(is_first, first.axis, second.axis),
    )


@inline
def _carried(axis: Vectors, before: Vectors, after: Vectors) -> Vectors:
    """A vector across one direction, by the shortest rotation to another."""
    both = before + after
    return axis - both * (2 * dot(both, axis) / (dot(both, both) + TINY))


@inline
def _across(first: Vectors, second: Vectors, otherwise: Vectors) -> Vectors:
    """The unit normal of their plane. The difference keeps it exact where they are nearly in line."""
    normal = cross(first, second - first * where(dot(first, second) < 0, -1.0, 1.0))
    size = dot(normal, normal)
    return where(size > _PARALLEL, normal * (1 / sqrt(size)), otherwise)


@inline
def _on_axis(light: Stokes, direction: Vectors, axis: Vectors) -> Stokes:
    """The same light, with another first axis."""
    cos, sin = dot(light.axis, axis), dot(cross(direction, light.axis), axis)
    scale = 1 / (cos * cos + sin * sin + TINY)
    cos_2, sin_2 = (cos * cos - sin * sin) * scale, 2 * cos * sin * scale
    return Stokes(
        light.i, light.q * cos_2 + light.u * sin_2, light.u * cos_2 - light.q * sin_2, light.v, axis
    )


@inline
def _times(matrix: Matrix, light: Stokes, axis: Vectors) -> Stokes:
    return Stokes(
        light.i + matrix.m12 * light.q,
        matrix.m12 * light.i + matrix.m22 * light.q,
        matrix.m33 * light.u + matrix.m34 * light.v,
        matrix.m44 * light.v - matrix.m34 * light.u,
        axis,
    )


@inline
def product(row: Stokes, direction: Vectors, column: Stokes) -> Floats:
    """Of two that meet head on. `direction` is the row's. Their second axes are opposed."""
    row = _on_axis(row, direction, column.axis)
    return row.i * column.i + row.q * column.q - row.u * column.u + row.v * column.v


@inline
def leaving(end: PackedTerminal, direction: Vectors) -> Stokes:
    """An analyser's factor of a half is in the receiver's etendue."""
    axis = _carried(spread(end.field), spread(end.axis), direction)
    return Stokes(splat(1.0), splat(end.polarised), splat(0.0), splat(0.0), axis)


@inline
def _element(matrices: Table, row: int, index: Ints, part: Floats) -> Floats:
    start = gather(matrices[row], index)
    return start + part * (gather(matrices[row], index + 1) - start)


@inline
def scattered(
    light: Stokes, before: Vectors, after: Vectors, height: Floats, medium: Medium, matrices: Table
) -> Stokes:
    chord, both = after - before, after + before
    steps = atan2(sqrt(dot(chord, chord)), sqrt(dot(both, both))) * (2 * MATRIX_STEPS / math.pi)
    step = to_ints(where(steps > 0, minimum(steps, MATRIX_STEPS - 0.5), 0.0))
    index, part = to_ints(layer_at(medium, height)) * (MATRIX_STEPS + 1) + step, steps - to_floats(step)
    matrix = Matrix(
        _element(matrices, 0, index, part),
        _element(matrices, 1, index, part),
        _element(matrices, 2, index, part),
        _element(matrices, 3, index, part),
        _element(matrices, 4, index, part),
    )
    axis = _across(before, after, light.axis)
    return _times(matrix, _on_axis(light, before, axis), axis)


@inline
def _mirror(surfaces: Table, surface: Floats, cosine: Floats) -> tuple[Matrix, Floats]:
    """That of the lobe, and the polarisation of what crosses the face. The paper's is a perfect conductor."""
    smooth, one, nothing = is_smooth(surfaces, surface), splat(1.0), splat(0.0)
    if not any_lane(smooth):
        return Matrix(nothing, one, -one, nothing, -one), nothing
    parts = fresnel_parts(
        of_surface(surfaces, REFRACTIVE_INDEX, surface),
        of_surface(surfaces, ABSORPTION_INDEX, surface),
        maximum(cosine, 0.0),
    )
    scale = 1 / (parts.across + parts.along + TINY)
    m12 = where(smooth, (parts.across - parts.along) * scale, 0.0)
    m33, m34 = where(smooth, 2 * parts.in_phase * scale, -1.0), where(smooth, 2 * parts.lagging * scale, 0.0)
    entering = maximum(2 - parts.across - parts.along, 1e-6)  # under that, it is rounding
    return Matrix(m12, one, m33, m34, m33), where(smooth, (parts.along - parts.across) / entering, 0.0)


@inline
def _specular_share(
    arriving: Vectors, going: Vectors, normal: Vectors, surface: Floats, surfaces: Table
) -> Floats:
    """For the light's own two directions."""
    cos_in, cos_out = maximum(-dot(normal, arriving), 0.0), maximum(dot(normal, going), 0.0)
    fraction = at_angle(surfaces, surface, cos_in).diffuse_fraction
    exponent = of_surface(surfaces, SPECULAR_EXPONENT, surface)
    face = Reflector(normal, mirrored(arriving, normal), surface, fraction, exponent, splat(0.0), splat(0.0))
    specular = (1 - fraction) * interactions.lobe(face, going, cos_in * cos_out, surfaces)
    matt = fraction * (1 / math.pi) * cos_out * at_angle(surfaces, surface, cos_out).exit_factor
    return specular / (specular + matt + TINY)


@inline
def reflected(
    light: Stokes,
    before: Vectors,
    after: Vectors,
    normal: Vectors,
    surface: Floats,
    surfaces: Table,
    against_light: bool,
) -> Stokes:
    """The lobe carries the mirrored field along. The matt body depolarises what has crossed the face."""
    arriving, going = (-after, -before) if against_light else (before, after)
    share, image = _specular_share(arriving, going, normal, surface, surfaces), mirrored(arriving, normal)
    matrix, entering = _mirror(surfaces, surface, -dot(normal, arriving))
    escaping = _mirror(surfaces, surface, dot(normal, going))[1]
    # At normal incidence any axis across the rays will do.
    spare = _carried(light.axis, going, image) if against_light else light.axis
    incidence = _across(arriving, normal, spare)
    in_lobe = _carried(incidence, image, going)
    escape = _across(going, normal, in_lobe)
    if against_light:
        specular = _times(matrix, _on_axis(light, before, in_lobe), incidence)
        body = light.i + escaping * _on_axis(light, before, escape).q
        matt = Stokes(body, body * entering, splat(0.0), splat(0.0), incidence)
    else:
        light = _on_axis(light, before, incidence)
        body = light.i + entering * light.q
        specular = _on_axis(_times(matrix, light, in_lobe), after, escape)
        matt = Stokes(body, body * escaping, splat(0.0), splat(0.0), escape)
    return Stokes(
        share * specular.i + (1 - share) * matt.i,
        share * specular.q + (1 - share) * matt.q,
        share * specular.u,
        share * specular.v,
        matt.axis,
    )
