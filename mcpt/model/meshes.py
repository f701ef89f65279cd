"""Obstacles made of triangles, which are opaque and reflect on both sides."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcpt.model.arrays import Array, Indices
from mcpt.model.boxes import BoxIndex


def area_vectors(corners: Array) -> Array:
    """Normal to each triangle, and twice its area long."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


@dataclass(frozen=True, eq=False)
class Mesh:
    name: str
    corners: Array  # (triangle, corner, axis); none is without area
    surface_numbers: Indices  # per triangle
    is_placed_by_hand: bool = False  # whether the config gives its height

    @cached_property
    def normals(self) -> Array:
        vectors = area_vectors(self.corners)
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    @cached_property
    def box(self) -> tuple[Array, Array]:
        return self.corners.min(axis=(0, 1)), self.corners.max(axis=(0, 1))

    @cached_property
    def index(self) -> BoxIndex:
        return BoxIndex(self.corners.min(axis=1), self.corners.max(axis=1))

    def heights_at(self, points: Array, below: Array | None = None) -> Array:
        """Of the highest triangle at each (x, y), or the highest below some z; NaN where there is none."""
        point, triangle = self.index.near_each(points)
        corners = self.corners[triangle]
        x, y = (corners[..., :2] - points[point, None]).T
        weights = x[[1, 2, 0]] * y[[2, 0, 1]] - y[[1, 2, 0]] * x[[2, 0, 1]]
        with np.errstate(divide="ignore", invalid="ignore"):
            weights /= weights.sum(axis=0)
            levels = (weights * corners[..., 2].T).sum(axis=0)
        is_over = (weights > -1e-9).all(axis=0)
        if below is not None:
            is_over &= levels <= below[point] + 1e-3
        heights = np.full(len(points), np.nan)
        np.fmax.at(heights, point[is_over], levels[is_over])
        return heights
