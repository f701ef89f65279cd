"""A site for the kernels: its faces, and for a large one the hierarchy over them."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mcpt.scene.boxes import Indices, runs
from mcpt.scene.curves import Array
from mcpt.scene.meshes import area_vectors
from mcpt.scene.pieces import Pieces
from mcpt.scene.prisms import Surface
from mcpt.scene.site import Point, Site
from mcpt.simd.compiling import FAN
from mcpt.transport.geometry.hierarchy import Hierarchy, build
from mcpt.transport.wave import aligned
from mcpt.transport.world import (
    CENTRE_X,
    CENTRE_Z,
    FACE_ROWS,
    FIRST_PRISM_FACE,
    GROUND_FACE,
    MARGIN,
    NO_FACE,
    NORMAL_X,
    NORMAL_Y,
    NORMAL_Z,
    OFFSET,
    REFLECTANCE,
    RIM,
    SIDE_OFFSET,
    SIDE_ROWS,
    SPECULAR_EXPONENT,
    TRIANGLE_ROWS,
    Solids,
    Table,
)

_OPTICS = slice(REFLECTANCE, SPECULAR_EXPONENT + 1)
_NORMAL, _CENTRE = slice(NORMAL_X, NORMAL_Z + 1), slice(CENTRE_X, CENTRE_Z + 1)


class _Layout(NamedTuple):
    """What is the same wherever the origin is."""

    nodes: Hierarchy
    sides: Indices  # (side of a leaf of pieces, lane): its face
    first_side: Indices  # per leaf of pieces, and one past the end
    triangles: Indices  # (leaf of triangles, lane); -1 pads


def _optics(surfaces: list[Surface]) -> Array:
    rows = [(s.reflectance, s.diffuse_fraction, s.specular_exponent) for s in surfaces]
    return np.array(rows).reshape(-1, 3)


def _corners(site: Site) -> Array:
    return np.concatenate([mesh.corners for mesh in site.all_meshes] or [np.zeros((0, 3, 3))])


def _sides(pieces: Pieces, leaves: Indices) -> tuple[Indices, Indices]:
    counts = np.where(leaves < 0, 0, np.diff(pieces.first_face)[leaves])
    first_side = np.append(0, np.cumsum(counts.max(axis=1)))
    entry, side = runs(counts.ravel())
    sides = np.full((first_side[-1], FAN), NO_FACE)
    sides[first_side[entry // FAN] + side, entry % FAN] = (
        FIRST_PRISM_FACE + pieces.first_face[leaves.ravel()[entry]] + side
    )
    return sides, first_side


@lru_cache(maxsize=2)
def _layout(site: Site) -> _Layout:
    corners, pieces = _corners(site), site.pieces
    count = len(pieces.low)
    tree = build(
        np.vstack([pieces.low, corners.min(axis=1)]),
        np.vstack([pieces.high, corners.max(axis=1)]),
        [count, len(corners)],
    )
    of_pieces = tree.leaves[:, 0] < count
    return _Layout(
        tree, *_sides(pieces, tree.leaves[of_pieces]), np.maximum(tree.leaves[~of_pieces] - count, -1)
    )


def _prism_faces(site: Site, origin: Point) -> Table:
    """With the ground's before them."""
    pieces = site.pieces
    faces = np.zeros((FACE_ROWS, FIRST_PRISM_FACE + len(pieces.prism)), np.float32)
    own = faces[:, FIRST_PRISM_FACE:]
    offsets, rounded = pieces.planes(np.array(origin, float))
    own[_NORMAL] = pieces.normals.T
    own[OFFSET] = offsets + 1e-8 + 2.0**-23 * rounded  # solids grow, so that touching ones overlap
    own[_OPTICS] = _optics([prism.surface for prism in site.prisms])[pieces.prism].T
    if site.ground:
        faces[NORMAL_Z, GROUND_FACE], faces[OFFSET, GROUND_FACE] = 1, -origin[2]
        faces[_OPTICS, GROUND_FACE] = _optics([site.ground])[0]
    return faces


def _triangle_faces(site: Site, corners: Array) -> Table:
    faces = np.zeros((FACE_ROWS, len(corners)), np.float32)
    normals, centres = np.concatenate([mesh.normals for mesh in site.all_meshes]), corners.mean(axis=1)
    faces[_NORMAL], faces[OFFSET], faces[_CENTRE] = normals.T, (normals * centres).sum(axis=1), centres.T
    faces[_OPTICS] = np.concatenate([_optics(list(m.surfaces))[m.surface_of] for m in site.all_meshes]).T
    sizes = np.abs(corners).max(axis=1)
    faces[MARGIN] = 1e-8 + 2.0**-22 * (sizes * np.abs(normals)).sum(axis=1)
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    thinness = longest / (np.linalg.norm(area_vectors(corners), axis=1) + 1e-300)
    faces[RIM] = np.minimum(2.0**-19 * sizes.max(axis=1) * thinness, 0.3)
    return faces


def _piece_leaves(faces: Table, layout: _Layout) -> Table:
    # NO_FACE pads the leaves: as a wall it cuts nothing, and as a roof it cuts everything.
    rows = np.stack([*(faces[row][layout.sides] for row in (NORMAL_X, NORMAL_Y, OFFSET)), layout.sides], 1)
    for cap in layout.first_side[:-1], layout.first_side[:-1] + 1:
        rows[cap, SIDE_OFFSET] = np.where(layout.sides[cap] == NO_FACE, -1e20, rows[cap, SIDE_OFFSET])
    return rows.astype(np.float32).reshape(-1, FAN)


def _triangle_leaves(faces: Table, corners: Array, triangles: Indices) -> Table:
    face = faces.shape[1] - len(corners) + np.arange(len(corners))
    columns: list[Any] = [
        corners.reshape(-1, 9).T,
        faces[[NORMAL_X, NORMAL_Y, NORMAL_Z, OFFSET, MARGIN, RIM]][:, face],
        face,
    ]
    padded = np.pad(np.vstack(columns, dtype=np.float32), ((0, 0), (0, 1)))  # a triangle without area
    return padded[:, triangles].swapaxes(0, 1).reshape(-1, FAN)


def _node_rows(nodes: Hierarchy, origin: Point) -> Table:
    low, high = nodes.low - origin, nodes.high - origin
    # Boxes grow by more than the solids in them do.
    size = np.nan_to_num(np.maximum(np.abs(low), np.abs(high)), posinf=0).max(axis=2, keepdims=True)
    padding = 1e-6 + 2.0**-17 * size
    return np.concatenate([low - padding, high + padding], axis=2).swapaxes(1, 2).reshape(-1, FAN)


@lru_cache(maxsize=2)
def pack_solids(site: Site, origin: Point, has_hierarchy: bool) -> Solids:
    faces = _prism_faces(site, origin)
    if not has_hierarchy:
        return Solids(faces, site.pieces.first_face + FIRST_PRISM_FACE, bool(site.ground))
    layout, corners = _layout(site), _corners(site) - origin
    leaves = [_piece_leaves(faces, layout)]
    if len(corners):
        faces = np.hstack([faces, _triangle_faces(site, corners)])
        leaves.append(_triangle_leaves(faces, corners, layout.triangles))
    first_row = SIDE_ROWS * layout.first_side
    first_row = np.append(first_row, first_row[-1] + TRIANGLE_ROWS * (1 + np.arange(len(layout.triangles))))
    nodes, top = _node_rows(layout.nodes, origin), layout.nodes.high[0, :, 2].max() - origin[2]
    return Solids(
        faces=faces,
        first_face=np.zeros(1, np.int64),
        has_ground=bool(site.ground),
        nodes=aligned(nodes),
        children=layout.nodes.children.astype(np.int32),
        leaves=aligned(np.concatenate(leaves)),
        first_row=first_row,
        piece_leaves=len(layout.first_side) - 1,
        top=float(top + 1e-2 + 1e-5 * abs(top)),
    )
