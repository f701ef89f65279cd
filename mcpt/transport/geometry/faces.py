"""Where a ray lands, and on what."""

from mcpt.simd.compiling import inline
from mcpt.simd.lanes import (
    Floats,
    Ints,
    Vectors,
    any_lane,
    gather,
    load,
    maximum,
    splat,
    to_floats,
    to_ints,
    vector,
    where,
)
from mcpt.simd.vectors import dot, spread
from mcpt.transport.geometry import grids
from mcpt.transport.wave import HIT_FACE, Packet
from mcpt.transport.world import (
    CENTRE_X,
    GROUND_FACE,
    MARGIN,
    MIRROR_SURFACE,
    NORMAL_X,
    NORMAL_Y,
    NORMAL_Z,
    OFFSET,
    RIM,
    Solids,
    Table,
)

# Faces that differ by less lie in one plane.
SAME_NORMAL, SAME_OFFSET_M = 2e-6, 2e-3


@inline
def surface_hit(packet: Packet, solids: Solids) -> Floats:
    return gather(solids.surface_of, to_ints(load(packet, HIT_FACE)))


@inline
def _vector_of(faces: Table, row: int, face: Ints) -> Vectors:
    return vector(gather(faces[row], face), gather(faces[row + 1], face), gather(faces[row + 2], face))


@inline
def landing(packet: Packet, solids: Solids, point: Vectors, direction: Vectors) -> tuple[Vectors, Vectors]:
    """The point put a rounding error off the face that was last hit, and the normal on that side."""
    faces, face = solids.faces, to_ints(load(packet, HIT_FACE))
    normal, offset = _vector_of(faces, NORMAL_X, face), gather(faces[OFFSET], face)
    clearance = 2.0**-22 * dot(abs(normal), abs(point)) + 1e-9
    if solids.terrain.width or len(solids.first_row) - 1 > solids.piece_leaves:
        margin, on_rim = gather(faces[MARGIN], face), load(packet, HIT_FACE) > to_floats(face)
        centre, rim = point, splat(0.0)
        if any_lane(on_rim):
            centre, rim = _vector_of(faces, CENTRE_X, face), gather(faces[RIM], face)
        is_on_terrain = to_floats(face) == GROUND_FACE
        if solids.terrain.width and any_lane(is_on_terrain):
            plane, own_offset, own_centre = grids.triangle_hit(packet, is_on_terrain, solids.terrain)
            normal = where(is_on_terrain, spread(plane.normal), normal)
            offset, margin = (
                where(is_on_terrain, own_offset, offset),
                where(is_on_terrain, plane.margin, margin),
            )
            centre, rim = where(is_on_terrain, own_centre, centre), where(is_on_terrain, plane.rim, rim)
        side = where((margin > 0) & (dot(normal, direction) > 0), -1.0, 1.0)
        normal, offset, clearance = normal * side, offset * side, maximum(3 * margin, clearance)
        point = where(
            on_rim, point + (centre - point) * (3 * rim), point
        )  # or it might be behind a neighbour
    return point + normal * (clearance - (dot(normal, point) - offset)), normal


@inline
def mirror_of(mirrors: Table, surface: Floats, point: Vectors, normal: Vectors) -> Floats:
    """The number of the listed mirror that has this plane and surface, or 0."""
    found, offset = splat(0.0), dot(normal, point)
    for number in range(mirrors.shape[1] - 1, 0, -1):
        own = mirrors[:, number]
        tilt = normal - vector(own[NORMAL_X], own[NORMAL_Y], own[NORMAL_Z])
        is_in_plane = (dot(tilt, tilt) < SAME_NORMAL**2) & (abs(offset - own[OFFSET]) < SAME_OFFSET_M)
        found = where(is_in_plane & (surface == own[MIRROR_SURFACE]), number, found)
    return found
