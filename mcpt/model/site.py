"""The shape of everything solid in a scene."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcpt.model.arrays import Array, Position
from mcpt.model.boxes import BoxIndex
from mcpt.model.meshes import Mesh
from mcpt.model.pieces import Pieces, cut_into_pieces
from mcpt.model.prisms import Prism
from mcpt.model.terrain import Terrain

MOST_PIECES_TRIED_IN_TURN = 24


@dataclass(frozen=True, eq=False)
class Site:
    prisms: tuple[Prism, ...] = ()
    has_flat_ground: bool = False  # an endless plane at z = 0
    meshes: tuple[Mesh, ...] = ()
    terrain: Terrain | None = None

    @property
    def has_triangles(self) -> bool:
        return bool(self.meshes or self.terrain)

    @property
    def ground_name(self) -> str:
        return "terrain" if self.terrain else "ground"

    def ground_levels(self, points: Array) -> Array:
        """The z of the terrain or the plane at each (x, y); NaN where there is none."""
        if self.terrain:
            return self.terrain.heights_at(points)
        return np.full(len(points), 0.0 if self.has_flat_ground else np.nan)

    def mesh_levels(self, points: Array, below: Array | None = None) -> Array:
        """Likewise of the highest of the meshes, or the highest below some z."""
        levels = [mesh.heights_at(points, below) for mesh in self.meshes]
        return np.asarray(np.fmax.reduce([np.full(len(points), np.nan), *levels]))

    @cached_property
    def heights(self) -> tuple[float, float]:
        """The lowest and the highest z of its solids and its ground; infinite without any."""
        boxes = [own.box for own in (*self.meshes, self.terrain) if own]
        levels = [float(corner[2]) for box in boxes for corner in box] + [0.0] * self.has_flat_ground
        levels += [level for prism in self.prisms for level in (prism.base, prism.top)]
        return min(levels, default=math.inf), max(levels, default=-math.inf)

    @cached_property
    def corner_count(self) -> int:
        return sum([len(ring) for prism in self.prisms for ring in prism.rings])

    @cached_property
    def is_large(self) -> bool:
        """Whether rays are traced through a hierarchy."""
        most = MOST_PIECES_TRIED_IN_TURN
        has_many_pieces = self.corner_count > most and len(self.pieces.low) > most
        return has_many_pieces or self.has_triangles

    @cached_property
    def pieces(self) -> Pieces:
        return cut_into_pieces(self.prisms)

    def name_of(self, piece: int) -> str:
        return self.prisms[int(self.pieces.prism[self.pieces.first_face[piece]])].name

    @cached_property
    def _index(self) -> BoxIndex:
        return BoxIndex(self.pieces.low, self.pieces.high)

    @cached_property
    def _boxes(self) -> list[list[float]]:
        return list(np.concatenate([self.pieces.low, self.pieces.high], axis=1).tolist())

    @cached_property
    def _planes(self) -> dict[int, list[list[float]]]:
        return {}

    def heights_over_pieces(self, point: Position, margin: float) -> Iterator[tuple[int, float, float]]:
        """Per piece whose box comes within a margin: how far the point is outside, and the piece's size.

        It runs for each cell of a map, where plain floats are many times quicker than small arrays.
        """
        pieces, boxes, (x, y, z) = self.pieces, self._boxes, point
        is_indexed = len(boxes) > MOST_PIECES_TRIED_IN_TURN and margin <= self._index.padding
        for piece in self._index.near(x, y).tolist() if is_indexed else range(len(boxes)):
            west, south, _, east, north, _ = box = boxes[piece]
            if west - margin < x < east + margin and south - margin < y < north + margin:
                if piece not in self._planes:
                    faces = slice(*pieces.first_face[piece : piece + 2])
                    self._planes[piece] = np.hstack([pieces.normals[faces], pieces.ends[0, faces]]).tolist()
                heights = [
                    a * (x - u) + b * (y - v) + c * (z - w) for a, b, c, u, v, w in self._planes[piece]
                ]
                yield piece, max(heights), math.dist(box[:3], box[3:])
