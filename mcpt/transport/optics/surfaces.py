"""Where a ray lands, and on what."""

from mcpt.simd.compiling import inline
from mcpt.simd.lanes import (
    Floats,
    Ints,
    Vectors,
    any_lane,
    gather,
    maximum,
    splat,
    to_floats,
    to_ints,
    vector,
    where,
)
from mcpt.simd.vectors import dot
from mcpt.transport.world import (
    CENTRE_X,
    DIFFUSE_FRACTION,
    MARGIN,
    NORMAL_X,
    NORMAL_Y,
    NORMAL_Z,
    OFFSET,
    REFLECTANCE,
    RIM,
    SPECULAR_EXPONENT,
    Solids,
    Table,
)

# Faces that differ by less lie in one plane.
SAME_NORMAL, SAME_OFFSET_M = 2e-6, 2e-3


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
def mirror_of(mirrors: Table, solids: Solids, face: Floats, point: Vectors, normal: Vectors) -> Floats:
    """The number of the listed mirror that has this face's plane and surface, or 0."""
    found, offset = splat(0.0), dot(normal, point)
    if mirrors.shape[1] == 1:
        return found
    reflectance, exponent = of_face(solids, REFLECTANCE, face), of_face(solids, SPECULAR_EXPONENT, face)
    diffuse_fraction = of_face(solids, DIFFUSE_FRACTION, face)
    for number in range(mirrors.shape[1] - 1, 0, -1):
        own = mirrors[:, number]
        tilt = normal - vector(own[NORMAL_X], own[NORMAL_Y], own[NORMAL_Z])
        is_in_plane = (dot(tilt, tilt) < SAME_NORMAL**2) & (abs(offset - own[OFFSET]) < SAME_OFFSET_M)
        is_alike = (reflectance == own[REFLECTANCE]) & (exponent == own[SPECULAR_EXPONENT])
        found = where(is_in_plane & is_alike & (diffuse_fraction == own[DIFFUSE_FRACTION]), number, found)
    return found
