"""Reflection at a face."""

import math

from mcpt.simd.compiling import inline
from mcpt.simd.lanes import Floats, Ints, Vectors, gather, vector
from mcpt.simd.vectors import dot, versine_between
from mcpt.transport.optics.lobes import cosine_lobe
from mcpt.transport.world import NORMAL_X, NORMAL_Y, NORMAL_Z, OFFSET, Solids


@inline
def landing(solids: Solids, face: Ints, point: Vectors) -> tuple[Vectors, Vectors]:
    """The point put a rounding error outside the face that it has hit, and the normal."""
    faces = solids.faces
    normal = vector(
        gather(faces[NORMAL_X], face), gather(faces[NORMAL_Y], face), gather(faces[NORMAL_Z], face)
    )
    height = dot(normal, point) - gather(faces[OFFSET], face)
    clearance = 2.0**-22 * dot(abs(normal), abs(point)) + 1e-9
    return point + normal * (clearance - height), normal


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
