"""A scene as the kernels see it: numbers and arrays, in metres from the receiver."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.simd.vectors import Triple

# Rows of a tabulated angular density. Without columns, the closed form applies.
Table = NDArray[np.float32]
TABLE_VERSINE, TABLE_DENSITY, TABLE_CUMULATIVE = range(3)

# Rows of `Solids.faces`. A face is the plane normal . point = offset.
NORMAL_X, NORMAL_Y, NORMAL_Z, OFFSET, REFLECTANCE, DIFFUSE_FRACTION, SPECULAR_EXPONENT = range(7)
NO_FACE = 0  # black: the sky, or the inside of a solid
GROUND_FACE = 1
FIRST_PRISM_FACE = 2

# Rows of one side in `Grid.sides`.
SIDE_X, SIDE_Y, SIDE_OFFSET, SIDE_FACE = range(4)


class End(NamedTuple):
    """A terminal, with the density peak cos^exponent out to the versine `edge`, or a table."""

    position: Triple
    axis: Triple
    exponent: float
    peak: float
    edge: float
    table: Table


class Medium(NamedTuple):
    """Air, with the phase function peaked HG(g) + flat + square mu^2, or a table."""

    scattering: float
    extinction: float
    g: float
    peaked: float
    flat: float
    square: float
    table: Table


class Grid(NamedTuple):
    """Square cells, each with groups of LANES convex pieces. Without cells, all pieces are tried."""

    corner: tuple[float, float]
    cell_size: float
    shape: tuple[int, int]
    bottom: float
    top: float
    cell_top: NDArray[np.float32]
    first_group: NDArray[np.int64]  # per cell, and one past the end
    first_side: NDArray[np.int64]  # per group, likewise
    sides: NDArray[np.float32]  # (side, row, lane); a group starts with undersides and roofs


class Solids(NamedTuple):
    faces: NDArray[np.float32]
    first_face: NDArray[np.int64]  # per convex piece: its underside, roof, then walls
    has_ground: bool
    grid: Grid


class World(NamedTuple):
    transmitter: End
    receiver: End
    medium: Medium
    solids: Solids
    reflects: bool
    link_range: float
