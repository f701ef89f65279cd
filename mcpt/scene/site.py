"""Everything solid in a scene, and where a terminal can stand among it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.scene.curves import Array
from mcpt.scene.prisms import Prism, Surface

Point = tuple[float, float, float]

_LEAST_CLEARANCE = 1e-6
_CLEARANCE_PER_METRE = 2.0**-21  # a few float32 rounding errors


class BuriedError(ValueError):
    """A terminal is inside a solid."""


class Pieces(NamedTuple):
    """Convex solids as the planes that bound them: each one's underside, roof, then walls."""

    normals: Array
    ends: Array  # (2, face, 3): the extremes of a face that matter to its plane
    first_face: NDArray[np.int64]
    prism: NDArray[np.int64]
    low: Array
    high: Array

    def planes(self, origin: Point, faces: Any = slice(None)) -> tuple[Array, Array]:
        """The offsets of faces from an origin, and the size of the terms that are rounded in them."""
        terms = (self.ends[:, faces] - origin) * self.normals[faces]
        return terms[0].sum(axis=1), np.abs(terms).sum(axis=2).max(axis=0)


@dataclass(frozen=True, eq=False)
class Site:
    prisms: tuple[Prism, ...] = ()
    ground: Surface | None = None

    @cached_property
    def surfaces(self) -> set[Surface]:
        return {prism.surface for prism in self.prisms} | ({self.ground} if self.ground else set())

    @cached_property
    def sharpest_exponent(self) -> float:
        glossy = [
            surface for surface in self.surfaces if surface.reflectance and surface.diffuse_fraction < 1
        ]
        return max((surface.specular_exponent for surface in glossy), default=0.0)

    @cached_property
    def pieces(self) -> Pieces:
        starts, ends, caps, first_face, owners, low, high = [], [], [], [0], [], [], []
        for index, prism in enumerate(self.prisms):
            for outline in prism.convex_pieces():
                corners = [(x, y, prism.base) for x, y in outline.tolist()]
                xs, ys, _ = zip(*corners, strict=True)
                low.append((min(xs), min(ys), prism.base))
                high.append((max(xs), max(ys), prism.top))
                starts += [low[-1], high[-1], *corners]
                ends += [low[-1], high[-1], *corners[1:], corners[0]]
                caps += [-1.0, 1.0] + [0.0] * len(corners)
                first_face.append(len(caps))
                owners.append(index)
        extremes = np.array([starts, ends], float).reshape(2, -1, 3)
        along = extremes[1] - extremes[0]
        normals = np.column_stack([along[:, 1], -along[:, 0], caps])
        normals /= np.sqrt((normals * normals).sum(axis=1, keepdims=True))
        box = np.array([low, high], float).reshape(2, -1, 3)
        return Pieces(normals, extremes, np.array(first_face), np.array(owners, np.int64), box[0], box[1])

    def standing_point(self, position: Point, origin: Point) -> Point:
        """The position, moved just outside any face that it lies on.

        The move is a micron, or what single precision needs that far from `origin`.
        """
        relative = np.subtract(position, origin)
        if self.ground:
            least = max(_LEAST_CLEARANCE, 2 * _CLEARANCE_PER_METRE * abs(origin[2]))
            if position[2] < -least:
                raise BuriedError("is below the ground; raise it to z = 0 or more")
            position = (position[0], position[1], max(position[2], least))
        if not self.prisms:
            return position
        pieces = self.pieces
        margin = 0.01 + 1e-5 * (np.abs(relative).max() + pieces.high - pieces.low)
        near = np.flatnonzero(
            ((pieces.low - margin < position) & (position < pieces.high + margin)).all(axis=1)
        )
        groups = [np.arange(pieces.first_face[piece], pieces.first_face[piece + 1]) for piece in near]
        if not groups:
            return position
        faces = np.concatenate(groups)
        starts = np.cumsum([0] + [len(group) for group in groups[:-1]])
        normals = pieces.normals[faces]
        heights = -pieces.planes(position, faces)[0]
        rounded = pieces.planes(origin, faces)[1] + np.abs(normals) @ np.abs(relative)
        clearances = np.maximum(_LEAST_CLEARANCE, _CLEARANCE_PER_METRE * rounded)
        touched = np.maximum.reduceat(heights - 0.99 * clearances, starts) < 0
        if not touched.any():
            return position

        # A prism that stands on z = 0 is a building, with no way out underneath.
        is_floor = (normals[:, 2] < 0) & (pieces.ends[0, faces, 2] == 0)
        exits = np.flatnonzero((np.abs(heights) < 2 * clearances) & ~is_floor)
        exits = exits[np.argsort(-clearances[exits])]
        exits = exits[np.unique(normals[exits].round(9), axis=0, return_index=True)[1]]
        for count in 3, 2, 1:  # off every face of a corner, or rounding would decide what it hides
            for chosen in map(list, combinations(exits, count)):
                move = np.linalg.lstsq(normals[chosen], (clearances - heights)[chosen])[0]
                is_clear = np.maximum.reduceat(heights + normals @ move - 0.99 * clearances, starts) >= 0
                if is_clear.all() and np.abs(move).max() < 100 * clearances.max():
                    x, y, z = (move + position).tolist()
                    return x, y, z
        name = self.prisms[pieces.prism[near[touched][0]]].name
        raise BuriedError(f"is inside {name}; move one of them")
