"""Where a ray lands, and on what."""

from typing import Any, NamedTuple

from mcpt.kernel.geometry import grids
from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.fastmath import TINY
from mcpt.kernel.simd.lanes import (
    Floats,
    Ints,
    Vectors,
    any_lane,
    gather,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    to_floats,
    to_ints,
    vector,
    where,
)
from mcpt.kernel.simd.vectors import cross, direction_and_distance, dot, spread
from mcpt.kernel.wave import HIT_FACE, HIT_UPPER, Packet
from mcpt.kernel.world import (
    CORNERS,
    GROUND_FACE,
    MARGIN,
    MIRROR_SURFACE,
    NORMAL_X,
    NORMAL_Y,
    NORMAL_Z,
    OFFSET,
    RIM_PER_METRE,
    Solids,
    Table,
    World,
)

SAME_NORMAL = 2e-6  # faces whose normals differ by less may lie in one plane
_LONGEST_STEP = 16  # insets


class SurfacePoint(NamedTuple):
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
def _from_edge(point: Vectors, start: Vectors, end: Vectors, normal: Vectors, inset: Floats) -> Vectors:
    """The step that takes a point away from an edge of an anticlockwise triangle, if it is that near."""
    inward = cross(normal, end - start)
    inward *= 1 / sqrt(dot(inward, inward) + TINY)
    return inward * maximum(inset - 0.5 * dot(inward, point - start), 0.0)


@inline
def _off_rim(point: Vectors, a: Vectors, b: Vectors, c: Vectors, normal: Vectors) -> Vectors:
    """Some rounding errors into a triangle, or the point might be behind a neighbour.

    It steps straight away from each edge, so that it stays in its place along a thin triangle. A short step
    toward the centre takes it out of a sharp corner.
    """
    sizes = maximum(maximum(abs(a), abs(b)), abs(c))
    inset = RIM_PER_METRE * maximum(maximum(sizes[0], sizes[1]), sizes[2])
    to_centre, distance = direction_and_distance(point, (a + b + c) * (1 / 3))
    point += to_centre * minimum(_LONGEST_STEP * inset, 0.5 * distance)
    steps = _from_edge(point, a, b, normal, inset) + _from_edge(point, b, c, normal, inset)
    return point + steps + _from_edge(point, c, a, normal, inset)


@inline
def landing(packet: Packet, solids: Solids, point: Vectors, direction: Vectors) -> SurfacePoint:
    """On the face that was last hit."""
    faces, face = solids.faces, to_ints(load(packet, HIT_FACE))
    normal, offset = _vector_of(faces, NORMAL_X, face), gather(faces[OFFSET], face)
    clearance = 2.0**-22 * dot(abs(normal), abs(point)) + 1e-9
    side = face_hit(packet, solids) * 2
    if solids.terrain.width or len(solids.first_row) - 1 > solids.piece_leaves:
        margin, on_rim = gather(faces[MARGIN], face), load(packet, HIT_FACE) > to_floats(face)
        a = b = c = point
        if any_lane(on_rim):
            a, b = _vector_of(faces, CORNERS, face), _vector_of(faces, CORNERS + 3, face)
            c = _vector_of(faces, CORNERS + 6, face)
        is_on_terrain = to_floats(face) == GROUND_FACE
        if solids.terrain.width and any_lane(is_on_terrain):
            plane, own_a, own_b, own_c = grids.triangle_hit(packet, is_on_terrain, solids.terrain)
            normal = where(is_on_terrain, spread(plane.normal), normal)
            offset = where(is_on_terrain, dot(normal, own_a), offset)
            margin, a = where(is_on_terrain, plane.margin, margin), where(is_on_terrain, own_a, a)
            b, c = where(is_on_terrain, own_b, b), where(is_on_terrain, own_c, c)
        if any_lane(on_rim):
            point = where(on_rim, _off_rim(point, a, b, c, normal), point)
        is_behind = (margin > 0) & (dot(normal, direction) > 0)
        sign, side = where(is_behind, -1.0, 1.0), where(is_behind, side + 1, side)
        normal, offset, clearance = normal * sign, offset * sign, maximum(3 * margin, clearance)
    return SurfacePoint(point + normal * (clearance - (dot(normal, point) - offset)), normal, offset, side)


@inline
def mirror_of(world: World, surface: Floats, landed: SurfacePoint) -> Floats:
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
