"""Patches: the pdfs on small faces, from which a connection draws its point of reflection.

Each is a product of two Cauchy distributions, cut off at the rectangle about its face.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.fastmath import sincos
from mcpt.kernel.simd.lanes import Floats, Ints, Vectors, any_lane, gather, lane_numbers, splat, vector, where
from mcpt.kernel.simd.vectors import dot
from mcpt.kernel.world import (
    AIM_WEIGHT,
    AREA_WEIGHT,
    FIRST_ANGLES,
    PATCH_CENTRE,
    PATCH_ROWS,
    PEAK_PDF,
    SIDE_U,
    SIDE_V,
    WHOLE_ANGLES,
    Patches,
)


class Chances(NamedTuple):
    """How readily connections reflect at some point, as the weights take it."""

    by_aim: Floats  # against a subpath that follows the specular lobe
    by_area: Floats  # a pdf, per squared link range


@inline
def of_patch(patches: Patches, row: int, patch: Ints) -> Floats:
    return gather(patches.rows, patch * PATCH_ROWS + row)


@inline
def vector_of_patch(patches: Patches, row: int, patch: Ints) -> Vectors:
    return vector(
        of_patch(patches, row, patch), of_patch(patches, row + 1, patch), of_patch(patches, row + 2, patch)
    )


@inline
def _last_up_to(ordered: NDArray[Any], value: Floats) -> Ints:
    """The place of the last entry that does not exceed the value; 0 if all do."""
    place, left = lane_numbers() * 0, len(ordered)
    while left > 1:
        half = left // 2
        place, left = where(gather(ordered, place + half) <= value, place + half, place), left - half
    return place


@inline
def choose(patches: Patches, u: Floats) -> Ints:
    return _last_up_to(patches.starts, u)


@inline
def cauchy(first_angle: Floats, whole_angle: Floats, u: Floats) -> Floats:
    """Draws from the Cauchy distribution of width 1, between the tangents of two angles."""
    sine, cosine = sincos(first_angle + whole_angle * u)
    return sine / cosine


@inline
def draw_point(patches: Patches, patch: Ints, u: Floats, v: Floats) -> tuple[Vectors, Floats]:
    """A point in the plane of the patch's face, and its pdf per square metre."""
    s = cauchy(of_patch(patches, FIRST_ANGLES, patch), of_patch(patches, WHOLE_ANGLES, patch), u)
    t = cauchy(of_patch(patches, FIRST_ANGLES + 1, patch), of_patch(patches, WHOLE_ANGLES + 1, patch), v)
    offset = vector_of_patch(patches, SIDE_U, patch) * s + vector_of_patch(patches, SIDE_V, patch) * t
    pdf = of_patch(patches, PEAK_PDF, patch) / ((1 + s * s) * (1 + t * t))
    return vector_of_patch(patches, PATCH_CENTRE, patch) + offset, pdf


@inline
def chances_of(patches: Patches, patch: Ints, point: Vectors) -> Chances:
    """By one patch, for a point on its face."""
    offset = point - vector_of_patch(patches, PATCH_CENTRE, patch)
    u, v = vector_of_patch(patches, SIDE_U, patch), vector_of_patch(patches, SIDE_V, patch)
    s, t = dot(offset, u) / dot(u, u), dot(offset, v) / dot(v, v)
    by_area = of_patch(patches, AREA_WEIGHT, patch) / ((1 + s * s) * (1 + t * t))
    return Chances(of_patch(patches, AIM_WEIGHT, patch), by_area)


@inline
def chances_on(patches: Patches, side: Ints, point: Vectors) -> Chances:
    """By all the patches on one side of a face, for a point there."""
    by_aim = by_area = splat(0.0)
    if not len(patches.sides):
        return Chances(by_aim, by_area)
    patch = _last_up_to(patches.sides, side)
    is_on_it = gather(patches.sides, patch) == side
    while any_lane(is_on_it):
        own = chances_of(patches, patch, point)
        by_aim, by_area = (
            by_aim + where(is_on_it, own.by_aim, 0.0),
            by_area + where(is_on_it, own.by_area, 0.0),
        )
        is_on_it &= patch > 0
        patch = where(is_on_it, patch - 1, patch)
        is_on_it &= gather(patches.sides, patch) == side
    return Chances(by_aim, by_area)
