"""The terrain for the kernels: its vertices, and a hierarchy that follows its grid."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel.simd.compiling import FAN
from mcpt.kernel.world import Grid, Table
from mcpt.model.arrays import Position
from mcpt.model.terrain import Terrain


class Nodes(NamedTuple):
    low: Table  # (node, child, axis); the root comes last
    high: Table
    children: NDArray[np.int32]


def pack_grid(terrain: Terrain, origin: Position, first_leaf: int) -> Grid:
    """Rows are padded with their last vertex, which makes triangles without area."""
    rows, columns = terrain.heights.shape
    width = -(-(columns - 1) // FAN) * FAN + 1
    vertices = np.empty((3, rows, width), np.float32)
    for axis in range(3):
        vertices[axis, :, :columns] = terrain.coordinate(range(rows), range(columns), axis) - origin[axis]
    vertices[:, :, columns:] = vertices[:, :, columns - 1 : columns]
    return Grid(vertices.reshape(3, -1), width, first_leaf)


def _over_strips(grid: Grid, extreme: np.ufunc) -> Table:
    """By row, strip and axis."""
    vertices = grid.vertices.reshape(3, -1, grid.width)
    found = vertices[..., FAN::FAN].copy()
    for place in range(FAN):
        extreme(found, vertices[..., place:-1:FAN], out=found)
    return np.moveaxis(extreme(found[:, :-1], found[:, 1:]), 0, -1)


def _in_blocks(table: NDArray[np.generic], block: tuple[int, int], padding: float) -> Table:
    """From (row, column, ...) to (row of blocks, column of blocks, place in the block, ...)."""
    (rows, columns), rest = table.shape[:2], table.shape[2:]
    missing = [(0, -rows % block[0]), (0, -columns % block[1])] + [(0, 0)] * len(rest)
    padded = np.pad(table, missing, constant_values=padding)
    counts = padded.shape[0] // block[0], padded.shape[1] // block[1]
    blocks = padded.reshape(counts[0], block[0], counts[1], block[1], *rest).swapaxes(1, 2)
    return np.asarray(blocks.reshape(*counts, FAN, *rest))


def nodes_over(grid: Grid, first_node: int) -> Nodes:
    """The strips of FAN rows make a square, and larger nodes are kept near that shape."""
    low, high = _over_strips(grid, np.minimum), _over_strips(grid, np.maximum)
    numbers = -1 - grid.first_leaf - np.arange(low[..., 0].size, dtype=np.int32).reshape(low.shape[:2])
    levels: list[Nodes] = []
    block = FAN, 1
    while not levels or numbers.size > 1:
        lows, highs = _in_blocks(low, block, np.inf), _in_blocks(high, block, -np.inf)
        children = _in_blocks(numbers, block, 0).reshape(-1, FAN).astype(np.int32)
        levels.append(Nodes(lows.reshape(-1, FAN, 3), highs.reshape(-1, FAN, 3), children))
        low, high = lows.min(axis=2), highs.max(axis=2)
        numbers = first_node + np.arange(len(children), dtype=np.int32).reshape(low.shape[:2])
        first_node += len(children)
        block = (FAN // 2, 2) if len(levels) % 2 else (2, FAN // 2)
    return Nodes(*map(np.concatenate, zip(*levels, strict=True)))
