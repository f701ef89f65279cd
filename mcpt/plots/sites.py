"""A site drawn from above, for scenes and maps."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.path import Path

from mcpt.model.arrays import Array
from mcpt.model.meshes import Mesh
from mcpt.model.site import Site
from mcpt.model.terrain import Terrain

SOLID: dict[str, Any] = {"facecolor": "0.78", "edgecolor": "0.35", "linewidth": 0.5}
EARTH = "#c9bda9"
_MANY = 3000  # shapes; more are drawn as a picture, even in a PDF
_MOST_TRIANGLES = 300_000
_TERRAIN_SAMPLES = 160


def overlaps(corners: Array, low: Array, high: Array) -> Any:
    """For (shape, corner, axis), by their boxes."""
    return ((corners[..., :2].max(axis=-2) >= low) & (corners[..., :2].min(axis=-2) <= high)).all(axis=-1)


def _walls(mesh: Mesh, low: Array, high: Array) -> Array:
    """Upright triangles are lines from above, and together they outline the buildings."""
    corners = mesh.corners[overlaps(mesh.corners, low, high) & (np.abs(mesh.normals[:, 2]) < 0.2)]
    return corners[:_MOST_TRIANGLES, :, :2]


def _draw_roofs(axes: Any, mesh: Mesh, low: Array, high: Array) -> None:
    corners = mesh.corners[overlaps(mesh.corners, low, high) & (np.abs(mesh.normals[:, 2]) >= 0.2)]
    corners = corners[np.argsort(corners[..., 2].mean(axis=1))][-_MOST_TRIANGLES:]
    shades = 0.88 - 0.3 * (corners[..., 2].mean(axis=1) - mesh.box[0][2]) / (np.ptp(mesh.box, axis=0)[2] or 1)
    colours = np.repeat(shades[:, None], 3, axis=1)
    axes.add_collection(
        PolyCollection(corners[..., :2], facecolor=colours, antialiased=False, linewidth=0, rasterized=True)
    )


def _draw_terrain(axes: Any, terrain: Terrain, low: Array, high: Array) -> None:
    x, y = np.meshgrid(*np.linspace(low, high, _TERRAIN_SAMPLES).T)
    heights = terrain.heights_at(np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)
    if np.isfinite(heights).any() and np.nanmax(heights) - np.nanmin(heights) > 0.01:
        lines = axes.contour(x, y, heights, 8, colors="#7a6648", linewidths=0.5, linestyles="solid")
        axes.clabel(lines, fontsize=6, fmt="%g m")


def draw_from_above(axes: Any, site: Site, low: Array, high: Array, is_filled: bool = True) -> None:
    """What lies between two corners. Unfilled, a map shows through the meshes."""
    if site.terrain:
        _draw_terrain(axes, site.terrain, low, high)
    paths = [
        Path.make_compound_path(*(Path(np.vstack([ring, ring[:1]]), closed=True) for ring in prism.rings))
        for prism in site.prisms
        if overlaps(prism.rings[0], low, high)
    ]
    style = SOLID if is_filled else SOLID | {"facecolor": "none", "linewidth": 0.35}
    axes.add_collection(PathCollection(paths, rasterized=len(paths) > _MANY, **style), autolim=False)
    for mesh in site.meshes:
        if is_filled:
            _draw_roofs(axes, mesh, low, high)
        walls = _walls(mesh, low, high)
        lines = LineCollection(
            list(walls), color=SOLID["edgecolor"], linewidth=0.3, rasterized=len(walls) > _MANY
        )
        axes.add_collection(lines, autolim=False)
