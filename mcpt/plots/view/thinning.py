"""The solids of a site as triangles, few enough for a browser. What is left out goes into `notes`."""

import math

import numpy as np
import shapely

from mcpt.model.arrays import Array, Indices
from mcpt.model.meshes import Mesh, area_vectors
from mcpt.model.prisms import Prism
from mcpt.model.site import Site
from mcpt.model.terrain import Terrain
from mcpt.plots.sites import overlaps

MOST_TRIANGLES = 300_000  # of prisms, and again of meshes
MOST_ALONG_A_SIDE = 250  # cells of terrain or of a map


def spread_over(count: int) -> Indices:
    """Indices from first to last: all, or as many as a side may have."""
    return np.linspace(0, count - 1, min(count, MOST_ALONG_A_SIDE)).round().astype(int)


def _prism_triangles(prisms: list[Prism], has_floor: bool) -> Mesh:
    outlines = [shapely.Polygon(prism.rings[0], prism.rings[1:]) for prism in prisms]
    tiles, tile_owners = shapely.get_parts(
        shapely.constrained_delaunay_triangles(outlines), return_index=True
    )
    flat = shapely.get_coordinates(tiles).reshape(-1, 4, 2)[:, :3]
    rings, ring_owners = shapely.get_rings(outlines, return_index=True)
    corners, ring_of = shapely.get_coordinates(rings, return_index=True)
    is_edge = ring_of[:-1] == ring_of[1:]
    edges = np.stack([corners[:-1], corners[1:]], axis=1)[is_edge]
    edge_owners = ring_owners[ring_of[1:][is_edge]]
    levels = np.array([(prism.base, prism.top) for prism in prisms])
    # Each kind of face: its x and y, its prism, and whether each corner is at the top.
    faces = [
        (flat, tile_owners, [1, 1, 1]),
        (edges[:, [0, 1, 1]], edge_owners, [0, 0, 1]),
        (edges[:, [0, 1, 0]], edge_owners, [0, 1, 1]),
        *([(flat, tile_owners, [0, 0, 0])] if has_floor else []),
    ]
    triangles = [np.dstack([places, levels[owners][:, is_top]]) for places, owners, is_top in faces]
    surfaces = np.array([prism.surface_number for prism in prisms])
    return Mesh("", np.concatenate(triangles), np.concatenate([surfaces[owners] for _, owners, _ in faces]))


def _nearest_prisms(site: Site, low: Array, high: Array, middle: Array, notes: list[str]) -> list[Mesh]:
    prisms = [prism for prism in site.prisms if overlaps(prism.rings[0], low[:2], high[:2])]
    prisms.sort(key=lambda prism: np.abs(prism.rings[0] - middle[:2]).max(axis=1).min())
    triangles = np.cumsum([3 * sum(map(len, prism.rings)) for prism in prisms])
    kept = prisms[: max(1, int(np.searchsorted(triangles, MOST_TRIANGLES)))]
    if len(kept) < len(site.prisms):
        notes.append(f"Of {len(site.prisms):,} buildings, the {len(kept):,} nearest the link are drawn.")
    has_floor = not site.has_flat_ground or any(prism.base > 0 for prism in kept)
    return [_prism_triangles(kept, has_floor)] if kept else []


def _coarse_meshes(site: Site, low: Array, high: Array, notes: list[str]) -> list[Mesh]:
    """Corners snap to an ever coarser grid, until few enough triangles keep any area."""
    if not site.meshes:
        return []
    every = np.concatenate([mesh.corners for mesh in site.meshes])
    is_shown = overlaps(every, low[:2], high[:2])
    corners = every[is_shown]
    surfaces = np.concatenate([mesh.surface_numbers for mesh in site.meshes])[is_shown]
    if len(corners) > MOST_TRIANGLES:
        step = math.sqrt(np.median(np.linalg.norm(area_vectors(corners), axis=1)))
        while (has_area := area_vectors(np.round(corners / step)).any(axis=1)).sum() > MOST_TRIANGLES:
            step *= 1.5
        corners, surfaces = np.round(corners[has_area] / step) * step, surfaces[has_area]
        notes.append(f"Meshes of {len(every):,} triangles are thinned to a grid of {step:.2g} m.")
    return [Mesh("", corners, surfaces)]


def obstacles(site: Site, low: Array, high: Array, middle: Array, notes: list[str]) -> list[Mesh]:
    """Those between two corners. `middle` is where the link is."""
    return _nearest_prisms(site, low, high, middle, notes) + _coarse_meshes(site, low, high, notes)


def coarse_terrain(terrain: Terrain, notes: list[str]) -> Terrain:
    rows, columns = map(spread_over, terrain.heights.shape)
    if len(rows) * len(columns) < terrain.heights.size:
        whole = "{:,} by {:,}".format(*terrain.heights.shape)
        notes.append(f"The terrain is thinned from {whole} cells to {len(rows)} by {len(columns)}.")
    return Terrain(terrain.name, terrain.heights[np.ix_(rows, columns)], terrain.placing)
