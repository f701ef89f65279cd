"""Where a ray lands, and on what."""

from typing import Any, NamedTuple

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
    sqrt,
    to_floats,
    to_ints,
    vector,
    where,
)
from mcpt.simd.vectors import dot, spread
from mcpt.transport.geometry import grids
from mcpt.transport.wave import HIT_FACE, HIT_UPPER, Packet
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
    World,
)

SAME_NORMAL = 2e-6  # faces whose normals differ by less may lie in one plane


class Landing(NamedTuple):
    point: Vectors  # a rounding error off the face
    normal: Vectors  # on the side that the ray came from
    offset: Floats  # of the face's plane, along that normal
    side: Ints  # twice the face's number, and 1 more for its back


@inline
def same_plane_within(distance: Any, link_range: float) -> Any:
    """The gap under which two planes are one, at a distance from the origin. It grows as rounding does."""
    return 2.0**-18 * distance + 1e-5 * link_range


@inline
def surface_hit(packet: Packet, solids: Solids) -> Floats:
    return gather(solids.surface_of, to_ints(load(packet, HIT_FACE)))


@inline
def face_hit(packet: Packet, solids: Solids) -> Ints:
    """The terrain's triangles are numbered after all other faces, two to each vertex."""
    face = to_ints(load(packet, HIT_FACE))
    if not solids.terrain.width:
        return face
    is_on_terrain = face == GROUND_FACE
    triangle = grids.first_vertex_hit(packet, is_on_terrain, solids.terrain) * 2 + to_ints(
        load(packet, HIT_UPPER)
    )
    return where(is_on_terrain, triangle + solids.faces.shape[1], face)


@inline
def _vector_of(faces: Table, row: int, face: Ints) -> Vectors:
    return vector(gather(faces[row], face), gather(faces[row + 1], face), gather(faces[row + 2], face))


@inline
def landing(packet: Packet, solids: Solids, point: Vectors, direction: Vectors) -> Landing:
    """On the face that was last hit."""
    faces, face = solids.faces, to_ints(load(packet, HIT_FACE))
    normal, offset = _vector_of(faces, NORMAL_X, face), gather(faces[OFFSET], face)
    clearance = 2.0**-22 * dot(abs(normal), abs(point)) + 1e-9
    side = face_hit(packet, solids) * 2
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
        is_behind = (margin > 0) & (dot(normal, direction) > 0)
        sign, side = where(is_behind, -1.0, 1.0), where(is_behind, side + 1, side)
        normal, offset, clearance = normal * sign, offset * sign, maximum(3 * margin, clearance)
        point = where(
            on_rim, point + (centre - point) * (3 * rim), point
        )  # or it might be behind a neighbour
    return Landing(point + normal * (clearance - (dot(normal, point) - offset)), normal, offset, side)


@inline
def mirror_of(world: World, surface: Floats, landed: Landing) -> Floats:
    """The number of the listed mirror that has this plane and surface, or 0."""
    found = splat(0.0)
    within = same_plane_within(sqrt(dot(landed.point, landed.point)), world.link_range)
    for number in range(world.mirrors.shape[1] - 1, 0, -1):
        own = world.mirrors[:, number]
        tilt = landed.normal - vector(own[NORMAL_X], own[NORMAL_Y], own[NORMAL_Z])
        gap = dot(tilt, landed.point) - (landed.offset - own[OFFSET])
        is_in_plane = (dot(tilt, tilt) < SAME_NORMAL**2) & (abs(gap) < within)
        found = where(is_in_plane & (surface == own[MIRROR_SURFACE]), number, found)
    return found
