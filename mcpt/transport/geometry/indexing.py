"""Sorts convex pieces into the cells of a grid."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcpt.scene.site import Pieces
from mcpt.simd.compiling import LANES
from mcpt.transport.world import (
    FIRST_PRISM_FACE,
    NO_FACE,
    NORMAL_X,
    NORMAL_Y,
    OFFSET,
    SIDE_FACE,
    SIDE_OFFSET,
    SIDE_X,
    SIDE_Y,
    Grid,
)

Indices = NDArray[np.int64]

_NO_INDICES = np.zeros(1, np.int64)
NO_GRID = Grid(
    (0.0, 0.0), 1.0, (0, 0), 0.0, 0.0,
    np.zeros(0, np.float32), _NO_INDICES, _NO_INDICES, np.zeros((0, 4, LANES), np.float32),
)  # fmt: skip

_PIECES_PER_CELL = 7.0
_MOST_CELLS = 2_000_000
_MOST_CELLS_PER_PIECE = 12


def _runs(lengths: Indices) -> tuple[Indices, Indices]:
    """For runs laid end to end: which run each item is in, and its place in that run."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]


def _bounds(lengths: Indices) -> Indices:
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def _cover(low: Any, high: Any, size: float) -> tuple[Indices, Indices, tuple[int, int]]:
    """The (cell, piece) pairs whose boxes overlap, and the shape of the grid."""
    first, last = (low // size).astype(np.int64), (high // size).astype(np.int64)
    columns, rows = (last.max(axis=0) + 1).tolist()
    spans = last - first + 1
    piece, place = _runs(spans.prod(axis=1))
    column, row = np.divmod(place, spans[piece, 1])
    return (first[piece, 0] + column) * rows + first[piece, 1] + row, piece, (columns, rows)


class Index:
    """The layout of a site's grid, which is the same wherever the receiver stands."""

    def __init__(self, pieces: Pieces) -> None:
        extent = float((pieces.high.max(axis=0) - pieces.low.min(axis=0)).max())
        self._padding = 1e-2 + 1e-5 * extent  # covers single-precision rounding
        self._corner = pieces.low.min(axis=0) - self._padding
        low, high = pieces.low - self._padding - self._corner, pieces.high + self._padding - self._corner
        self._height = float(high[:, 2].max())

        self._size = extent + 3 * self._padding
        while True:
            cell, piece, self._shape = _cover(low[:, :2], high[:, :2], self._size)
            counts = np.bincount(cell, minlength=self._shape[0] * self._shape[1])
            crowding = (counts * counts).sum() / counts.sum()
            is_large = len(counts) > _MOST_CELLS or len(cell) > _MOST_CELLS_PER_PIECE * len(low)
            if crowding <= _PIECES_PER_CELL or is_large:
                break
            self._size *= 0.5 if crowding > 8 * _PIECES_PER_CELL else 0.9
        self._cell_top = np.full(len(counts), -np.inf)
        np.maximum.at(self._cell_top, cell, high[piece, 2])

        self._first_group = _bounds(-(-counts // LANES))
        piece = piece[np.argsort(cell, kind="stable")]
        cell, place = _runs(counts)
        group, lane = self._first_group[cell] + place // LANES, place % LANES
        side_counts = np.diff(pieces.first_face)[piece]
        longest = np.zeros(self._first_group[-1], np.int64)
        np.maximum.at(longest, group, side_counts)
        self._first_side = _bounds(longest)
        entry, side = _runs(side_counts)
        self._faces = np.full((self._first_side[-1], LANES), NO_FACE)
        self._faces[self._first_side[group[entry]] + side, lane[entry]] = (
            FIRST_PRISM_FACE + pieces.first_face[piece[entry]] + side
        )

    def grid(self, faces: NDArray[np.float32], origin: tuple[float, float, float]) -> Grid:
        # NO_FACE pads the groups: as a wall it cuts nothing, and as a roof it cuts everything.
        sides = np.empty((len(self._faces), 4, LANES), np.float32)
        for side_row, face_row in (SIDE_X, NORMAL_X), (SIDE_Y, NORMAL_Y), (SIDE_OFFSET, OFFSET):
            sides[:, side_row] = faces[face_row][self._faces]
        sides[:, SIDE_FACE] = self._faces
        for cap in 0, 1:
            rows = self._first_side[:-1] + cap
            sides[rows, SIDE_OFFSET] = np.where(self._faces[rows] == NO_FACE, -1e20, sides[rows, SIDE_OFFSET])
        x, y, bottom = (self._corner - origin).tolist()
        tops = (self._cell_top + bottom).astype(np.float32)
        return Grid(
            (x, y), self._size, self._shape, bottom, bottom + self._height,
            tops, self._first_group, self._first_side, sides,
        )  # fmt: skip
