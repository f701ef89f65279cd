"""Questions about a packed scene that a few rays answer."""

from functools import lru_cache

import numpy as np

from mcpt.kernel import entry_points, wave
from mcpt.kernel.simd.compiling import LANES
from mcpt.kernel.world import GROUND_FACE, OFFSET, Solids
from mcpt.model.arrays import Array, Indices
from mcpt.model.meshes import area_vectors


def first_hits(solids: Solids, starts: Array, ends: Array) -> tuple[Array, Indices]:
    """Per segment, the fraction of it that is free and the face that it hits.

    The terrain's triangles are numbered after all other faces, two to each vertex.
    """
    count, packets = len(starts), -(-len(starts) // LANES)
    memory = np.zeros((packets, wave.ROWS, LANES), np.float32)
    packet, lane = np.divmod(np.arange(count), LANES)
    memory[packet, wave.POSITION : wave.POSITION + 3, lane] = starts
    memory[packet, wave.TARGET : wave.TARGET + 3, lane] = ends
    memory[packet, wave.WEIGHT, lane] = 1
    entry_points.first_hits(memory, solids)
    fractions, faces = memory[packet, wave.HIT_FRACTION, lane], memory[packet, wave.HIT_FACE, lane]
    row, column, is_upper = memory[packet, wave.HIT_ROW : wave.HIT_UPPER + 1, lane].astype(int).T
    if solids.terrain.width:
        triangles = solids.faces.shape[1] + 2 * (row * solids.terrain.width + column) + is_upper
        return fractions.astype(float), np.where(
            faces.astype(int) == GROUND_FACE, triangles, faces.astype(int)
        )
    return fractions.astype(float), faces.astype(int)


def terrain_corners(solids: Solids, triangles: Indices) -> Array:
    """By triangle, corner and axis, for the terrain's triangles counted from 0."""
    (first, is_upper), grid = np.divmod(triangles, 2), solids.terrain
    numbers = np.column_stack([first, first + np.where(is_upper, 1, grid.width), first + grid.width + 1])
    return np.moveaxis(grid.vertices[:, numbers], 0, -1).astype(float)


def planes_of(solids: Solids, faces: Indices) -> tuple[Array, Array]:
    """The normals and offsets of faces with those numbers."""
    is_listed = faces < solids.faces.shape[1]
    planes = solids.faces[: OFFSET + 1, faces * is_listed].astype(float).T
    if not is_listed.all():
        corners = terrain_corners(solids, faces[~is_listed] - solids.faces.shape[1])
        normals = area_vectors(corners)
        normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
        planes[~is_listed] = np.column_stack([normals, (normals * corners[:, 0]).sum(axis=1)])
    return planes[:, :OFFSET], planes[:, OFFSET]


def surfaces_of(solids: Solids, faces: Indices) -> Indices:
    return solids.surface_of[np.where(faces < solids.faces.shape[1], faces, GROUND_FACE)].astype(np.int64)


@lru_cache(maxsize=1)
def even_directions(count: int) -> Array:
    """A Fibonacci lattice on the sphere."""
    z, azimuth = 1 - (2 * np.arange(count) + 1) / count, np.pi * (1 + 5**0.5) * np.arange(count)
    return np.column_stack([np.sqrt(1 - z * z) * np.cos(azimuth), np.sqrt(1 - z * z) * np.sin(azimuth), z])
