"""The ground as a grid of heights, with two triangles between each four neighbouring cell centres.

With rows running down and columns across, the lower triangle has the corners a, b, c and the upper a, c, d:

    a d
    b c
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mcpt.model.arrays import Array
from mcpt.model.meshes import Mesh

_POWERS = np.arange(8)
_SAMPLES = np.cos(np.linspace(0, np.pi, 24))  # denser toward the edges, where a fit is worst
_MOST_MISFIT = 1e-3  # of a cell
_ON_EDGE = 1e-6


def _terms(points: Array) -> Array:
    """The products of the powers of each point's two coordinates."""
    powers = points[..., None] ** _POWERS
    return (powers[:, 0, :, None] * powers[:, 1, None, :]).reshape(len(points), len(_POWERS) ** 2)


class Placing(NamedTuple):
    """Between the scene's x and y and a grid's rows and columns, which here both run from -1 to 1.

    A map projection is so smooth that polynomials follow it, and no cell has to be projected on its own.
    """

    forward: Array  # coefficients, to x and y
    centre: Array
    rough_inverse: Array  # a matrix, from about the centre
    backward: Array  # coefficients that correct it

    @classmethod
    def fitted(cls, shape: tuple[int, ...], place_of: Callable[[Array], Array]) -> Self:
        """`place_of` gives x and y for rows and columns, which need not be whole."""
        scaled = np.stack(np.meshgrid(_SAMPLES, _SAMPLES), axis=-1).reshape(-1, 2)
        half_size = (np.array(shape) - 1) / 2
        places = place_of((scaled + 1) * half_size)
        centre = places.mean(axis=0)
        forward = np.linalg.lstsq(_terms(scaled), places - centre)[0]
        rough_inverse = np.linalg.lstsq(places - centre, scaled)[0]
        rough = (places - centre) @ rough_inverse
        placing = cls(forward, centre, rough_inverse, np.linalg.lstsq(_terms(rough), scaled - rough)[0])
        misfit = (placing.on_grid(centre + _terms(scaled) @ forward) - scaled) * half_size
        if not np.abs(misfit).max() < _MOST_MISFIT:
            raise ValueError("its grid bends too much, as near a pole; set ground.radius_m, or reproject it")
        return placing

    def on_grid(self, places: Array) -> Array:
        rough = (places - self.centre) @ self.rough_inverse
        return rough + _terms(np.clip(rough, -1.2, 1.2)) @ self.backward

    def on_map(self, rows: Array, columns: Array, axis: int) -> Array:
        """The x or the y of every row with every column."""
        coefficients = self.forward[:, axis].reshape(len(_POWERS), -1)
        return self.centre[axis] + rows[:, None] ** _POWERS @ coefficients @ (columns[:, None] ** _POWERS).T


@dataclass(frozen=True, eq=False)
class Terrain:
    name: str
    heights: NDArray[np.float32]
    placing: Placing

    @cached_property
    def _last(self) -> Array:
        return np.array(self.heights.shape) - 1

    def coordinate(self, rows: Any, columns: Any, axis: int) -> Array:
        """The x, y or z of every row with every column."""
        if axis == 2:
            return self.heights[np.ix_(rows, columns)].astype(float)
        last_row, last_column = self._last
        return self.placing.on_map(
            2 * np.array(rows) / last_row - 1, 2 * np.array(columns) / last_column - 1, axis
        )

    def vertices(self, rows: Any, columns: Any) -> Array:
        return np.dstack([self.coordinate(rows, columns, axis) for axis in range(3)])

    def triangles(self, rows: Any, columns: Any) -> Array:
        grid = self.vertices(rows, columns)
        a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
        return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, 3)

    @cached_property
    def cell_size(self) -> float:
        """The side of a square with a cell's diagonal."""
        corners = self.vertices([0, 1], [0, 1])[..., :2]
        return float(np.linalg.norm(corners[1, 1] - corners[0, 0]) / 2**0.5)

    @cached_property
    def box(self) -> tuple[Array, Array]:
        x, y = (self.placing.on_map(_SAMPLES, _SAMPLES, axis) for axis in range(2))
        every: list[Any] = [x, y, self.heights]
        return np.array([own.min() for own in every]), np.array([own.max() for own in every])

    def cells_at(self, points: Array) -> tuple[NDArray[np.int64], Array]:
        """The row and column of corner a of the nearest cell, and how far on from it each (x, y) lies."""
        places = (self.placing.on_grid(points) + 1) * (self._last / 2)
        first = np.clip(places, 0, self._last - 1).astype(np.int64)
        return first, places - first

    def heights_at(self, points: Array) -> Array:
        """At each (x, y); NaN beyond the grid."""
        first, onward = self.cells_at(points)
        (row, column), (down, across) = first.T, onward.T
        is_lower = down >= across
        a, c = self.heights[row, column].astype(float), self.heights[row + 1, column + 1].astype(float)
        third = self.heights[row + is_lower, column + ~is_lower]
        levels = a + np.maximum(down, across) * (third - a) + np.minimum(down, across) * (c - third)
        return np.where(np.abs(onward - 0.5).max(axis=1) <= 0.5 + _ON_EDGE, levels, np.nan)

    def patch_at(self, x: float, y: float) -> Mesh:
        """The triangles about a place."""
        (first,), _ = self.cells_at(np.array([[x, y]]))
        rows, columns = map(np.arange, np.maximum(first - 1, 0), np.minimum(first + 2, self._last) + 1)
        corners = self.triangles(rows, columns)
        return Mesh(self.name, corners, np.zeros(len(corners), np.int64))
