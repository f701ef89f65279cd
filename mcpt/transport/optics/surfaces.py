"""Reflection at a face."""

import math

from mcpt.simd.compiling import inline
from mcpt.simd.lanes import (
    Floats,
    Ints,
    Vectors,
    any_lane,
    gather,
    maximum,
    to_floats,
    to_ints,
    vector,
    where,
)
from mcpt.simd.vectors import dot, versine_between
from mcpt.transport.optics.lobes import cosine_lobe
from mcpt.transport.world import CENTRE_X, MARGIN, NORMAL_X, OFFSET, RIM, Solids


@inline
def of_face(solids: Solids, row: int, face: Floats) -> Floats:
    return gather(solids.faces[row], to_ints(face))


@inline
def _vector_of(solids: Solids, row: int, face: Ints) -> Vectors:
    faces = solids.faces
    return vector(gather(faces[row], face), gather(faces[row + 1], face), gather(faces[row + 2], face))


@inline
def landing(solids: Solids, hit: Floats, point: Vectors, direction: Vectors) -> tuple[Vectors, Vectors]:
    """The point put a rounding error off the face that it has hit, and the normal on that side."""
    face = to_ints(hit)
    normal, offset = _vector_of(solids, NORMAL_X, face), of_face(solids, OFFSET, hit)
    clearance = 2.0**-22 * dot(abs(normal), abs(point)) + 1e-9
    if len(solids.first_row) - 1 > solids.piece_leaves:
        margin = of_face(solids, MARGIN, hit)
        side = where((margin > 0) & (dot(normal, direction) > 0), -1.0, 1.0)
        normal, offset, clearance = normal * side, offset * side, maximum(3 * margin, clearance)
        on_rim = hit > to_floats(face)
        if any_lane(on_rim):  # or rounding might put it behind the neighbour
            inward = (_vector_of(solids, CENTRE_X, face) - point) * (3 * of_face(solids, RIM, hit))
            point = where(on_rim, point + inward, point)
    return point + normal * (clearance - (dot(normal, point) - offset)), normal


@inline
def reflection_terms(
    diffuse_fraction: Floats, exponent: Floats, mirror: Vectors, outgoing: Vectors
) -> tuple[Floats, Floats]:
    """The paper's pattern is the first term times the outgoing cosine, plus the second.

    Both terms stay the same when the path is reversed. Light sent below the horizon is
    not removed here but by its shadow ray, which is reliable at grazing angles.
    """
    lobe = cosine_lobe(versine_between(mirror, outgoing), exponent)
    return diffuse_fraction * (1 / math.pi), (1 - diffuse_fraction) * lobe
