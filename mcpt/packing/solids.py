"""A site for the kernels: its faces, and for a large one the hierarchy over them."""

from typing import Any, NamedTuple

import numpy as np

from mcpt.kernel.simd.compiling import FAN
from mcpt.kernel.wave import aligned
from mcpt.kernel.world import (
    CORNERS,
    FACE_ROWS,
    FIRST_PRISM_FACE,
    GROUND_FACE,
    MARGIN,
    MARGIN_PER_METRE,
    NO_FACE,
    NORMAL_X,
    NORMAL_Y,
    NORMAL_Z,
    OFFSET,
    REFRACTIVE_INDEX,
    RIM,
    RIM_PER_METRE,
    SIDE_OFFSET,
    SIDE_ROWS,
    TRIANGLE_ROWS,
    WIDEST_RIM,
    Solids,
    Table,
)
from mcpt.model.arrays import Array, Indices, Position
from mcpt.model.boxes import runs
from mcpt.model.meshes import area_vectors
from mcpt.model.pieces import Pieces
from mcpt.model.site import Site
from mcpt.model.surfaces import BLACK, GROUND, Surface, Surfaces
from mcpt.model.terrain import Terrain
from mcpt.packing.hierarchy import Hierarchy, build
from mcpt.packing.packer import Packer, kept
from mcpt.packing.terrain import nodes_over, pack_grid

_NORMAL = slice(NORMAL_X, NORMAL_Z + 1)


class _Layout(NamedTuple):
    """What is the same wherever the origin is."""

    nodes: Hierarchy
    sides: Indices  # (side of a leaf of pieces, lane): its face
    first_side: Indices  # per leaf of pieces, and one past the end
    triangles: Indices  # (leaf of triangles, lane); -1 pads


def _corners(site: Site) -> Array:
    return np.concatenate([mesh.corners for mesh in site.meshes] or [np.zeros((0, 3, 3))])


def _sides(pieces: Pieces, leaves: Indices) -> tuple[Indices, Indices]:
    counts = np.where(leaves < 0, 0, np.diff(pieces.first_face)[leaves])
    first_side = np.append(0, np.cumsum(counts.max(axis=1)))
    entry, side = runs(counts.ravel())
    sides = np.full((first_side[-1], FAN), NO_FACE)
    sides[first_side[entry // FAN] + side, entry % FAN] = (
        FIRST_PRISM_FACE + pieces.first_face[leaves.ravel()[entry]] + side
    )
    return sides, first_side


@kept(2)
def _layout(packer: Packer, site: Site) -> _Layout:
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


def _prism_faces(site: Site, origin: Position) -> Table:
    """With the ground's before them."""
    pieces = site.pieces
    faces = np.zeros((FACE_ROWS, FIRST_PRISM_FACE + len(pieces.prism)), np.float32)
    own = faces[:, FIRST_PRISM_FACE:]
    offsets, rounded = pieces.planes(np.array(origin, float))
    own[_NORMAL] = pieces.normals.T
    own[OFFSET] = offsets + 1e-8 + 2.0**-23 * rounded  # solids grow, so that touching ones overlap
    if site.has_flat_ground:
        faces[NORMAL_Z, GROUND_FACE], faces[OFFSET, GROUND_FACE] = 1, -origin[2]
    return faces


def _triangle_faces(site: Site, corners: Array) -> Table:
    faces = np.zeros((FACE_ROWS, len(corners)), np.float32)
    normals, centres = np.concatenate([mesh.normals for mesh in site.meshes]), corners.mean(axis=1)
    faces[_NORMAL], faces[OFFSET] = normals.T, (normals * centres).sum(axis=1)
    faces[CORNERS:] = corners.reshape(-1, 9).T
    sizes = np.abs(corners).max(axis=1)
    faces[MARGIN] = 1e-8 + MARGIN_PER_METRE * (sizes * np.abs(normals)).sum(axis=1)
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    thinness = longest / (np.linalg.norm(area_vectors(corners), axis=1) + 1e-300)
    faces[RIM] = np.minimum(RIM_PER_METRE * sizes.max(axis=1) * thinness, WIDEST_RIM)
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


def _node_rows(low: Array | Table, high: Array | Table) -> Table:
    # Boxes grow by more than the solids in them do.
    size = np.nan_to_num(np.maximum(np.abs(low), np.abs(high)), posinf=0).max(axis=2, keepdims=True)
    padding = 1e-6 + 2.0**-17 * size
    return aligned(np.concatenate([low - padding, high + padding], axis=2).swapaxes(1, 2).reshape(-1, FAN))


def _above(height: float) -> float:
    return float(height + 1e-2 + 1e-5 * abs(height))


def _with_hierarchy(packer: Packer, solids: Solids, site: Site, origin: Position) -> Solids:
    faces, layout, corners = solids.faces, _layout(packer, site), _corners(site) - origin
    leaves = [_piece_leaves(faces, layout)]
    if len(corners):
        faces = np.hstack([faces, _triangle_faces(site, corners)])
        leaves.append(_triangle_leaves(faces, corners, layout.triangles))
    first_row = SIDE_ROWS * layout.first_side
    first_row = np.append(first_row, first_row[-1] + TRIANGLE_ROWS * (1 + np.arange(len(layout.triangles))))
    return solids._replace(
        faces=faces,
        first_face=np.zeros(1, np.int64),
        nodes=_node_rows(layout.nodes.low - origin, layout.nodes.high - origin),
        roots=np.zeros(1, np.int64),
        children=layout.nodes.children.astype(np.int32),
        leaves=aligned(np.concatenate(leaves)),
        first_row=first_row,
        piece_leaves=len(layout.first_side) - 1,
        top=_above(layout.nodes.high[0, :, 2].max() - origin[2]),
    )


def _with_terrain(solids: Solids, terrain: Terrain, origin: Position) -> Solids:
    grid, first_node = pack_grid(terrain, origin, len(solids.first_row) - 1), len(solids.children)
    nodes = nodes_over(grid, first_node)
    return solids._replace(
        nodes=aligned(np.vstack([solids.nodes.reshape(-1, FAN), _node_rows(nodes.low, nodes.high)])),
        roots=np.append(solids.roots, first_node + len(nodes.children) - 1),
        children=np.ascontiguousarray(np.vstack([solids.children.reshape(-1, FAN), nodes.children])),
        terrain=grid,
        top=max(solids.top, _above(terrain.box[1][2] - origin[2])),
    )


@kept(2)
def pack_site(packer: Packer, site: Site, origin: Position, has_hierarchy: bool) -> Solids:
    """Without surfaces: each face has its number in the scene's, or -1."""
    of_prisms = np.array([prism.surface_number for prism in site.prisms], np.int64)[site.pieces.prism]
    numbers = np.concatenate([[-1, GROUND], of_prisms, *(mesh.surface_numbers for mesh in site.meshes)])
    first_face = site.pieces.first_face + FIRST_PRISM_FACE
    solids = Solids(_prism_faces(site, origin), first_face, site.has_flat_ground, numbers.astype(np.float32))
    if has_hierarchy and (site.prisms or site.meshes):
        solids = _with_hierarchy(packer, solids, site, origin)
    return _with_terrain(solids, site.terrain, origin) if site.terrain else solids


def _surface_rows(surface: Surface) -> tuple[float, ...]:
    paper = surface.reflectance, surface.diffuse_fraction, surface.specular_exponent
    index = surface.refractive_index
    return *paper, surface.mean_albedo, surface.mean_specular, index.real, index.imag


@kept(2)
def pack_solids(packer: Packer, site: Site, surfaces: Surfaces, origin: Position) -> Solids:
    """Equal surfaces share a column, so that faces in one plane can be one mirror."""
    solids, distinct = pack_site(packer, site, origin, site.is_large), [BLACK, *surfaces.distinct]
    column_of = {surface: column for column, surface in enumerate(distinct)}
    columns = np.array([*map(column_of.get, surfaces.by_number), 0], np.float32)
    rows = np.array(list(map(_surface_rows, distinct)), np.float32).T
    rows = rows if rows[REFRACTIVE_INDEX].any() else rows[:REFRACTIVE_INDEX]
    return solids._replace(surface_of=columns[solids.surface_of.astype(np.int64)], surfaces=rows.copy())
