"""Everything solid in a scene."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mcpt.scene.boxes import BoxIndex, Indices
from mcpt.scene.curves import Array
from mcpt.scene.meshes import Mesh
from mcpt.scene.prisms import Prism, Surface
from mcpt.scene.tiling import Corner, Ring, convex_pieces, edges

Point = tuple[float, float, float]

MOST_PIECES_TRIED_IN_TURN = 24
_SHARP = math.cos(math.radians(175))


class Pieces(NamedTuple):
    """Convex solids as the planes that bound them: each one's underside, roof, then walls."""

    normals: Array
    ends: Array  # (2, face, 3): the extremes of a face that matter to its plane
    first_face: Indices
    prism: Indices  # per face
    low: Array
    high: Array

    def planes(self, origin: Point, faces: Any = slice(None)) -> tuple[Array, Array]:
        """The offsets of faces from an origin, and the size of the terms that are rounded in them."""
        terms = (self.ends[:, faces] - origin) * self.normals[faces]
        return terms[0].sum(axis=1), np.abs(terms).sum(axis=2).max(axis=0)


def _walls(outline: Ring) -> Iterator[tuple[Corner, Corner, Corner]]:
    """Start, end and direction. A sharp corner is cut off, or growing its walls would grow a long spike."""
    sides = [(a, b, ((b[0] - a[0]) / (d := math.dist(a, b)), (b[1] - a[1]) / d)) for a, b in edges(outline)]
    for side, (_, _, following) in edges(sides):
        yield side
        x, y = side[2]
        if x * following[0] + y * following[1] < _SHARP:
            yield side[1], side[1], (-y, x)


@dataclass(frozen=True, eq=False)
class Site:
    prisms: tuple[Prism, ...] = ()
    ground: Surface | None = None  # an endless plane at z = 0
    meshes: tuple[Mesh, ...] = ()
    terrain: Mesh | None = None

    @property
    def all_meshes(self) -> tuple[Mesh, ...]:
        return (*self.meshes, self.terrain) if self.terrain else self.meshes

    @cached_property
    def is_large(self) -> bool:
        """Whether rays are traced through a hierarchy."""
        return bool(self.all_meshes) or len(self.pieces.low) > MOST_PIECES_TRIED_IN_TURN

    @cached_property
    def surfaces(self) -> set[Surface]:
        of_meshes = {surface for mesh in self.all_meshes for surface in mesh.surfaces}
        return (
            {prism.surface for prism in self.prisms} | of_meshes | ({self.ground} if self.ground else set())
        )

    @cached_property
    def reflects(self) -> bool:
        return any(surface.reflectance for surface in self.surfaces)

    @cached_property
    def sharpest_exponent(self) -> float:
        glossy = [
            surface for surface in self.surfaces if surface.reflectance and surface.diffuse_fraction < 1
        ]
        return max((surface.specular_exponent for surface in glossy), default=0.0)

    @cached_property
    def pieces(self) -> Pieces:
        faces: list[tuple[float, ...]] = []  # normal, start, end
        first_face, owners, boxes = [0], list[int](), []
        for index, prism in enumerate(self.prisms):
            for outline in convex_pieces(prism.rings):
                xs, ys = zip(*outline, strict=True)
                low, high = (min(xs), min(ys), prism.base), (max(xs), max(ys), prism.top)
                faces += [(0, 0, -1, *low, *low), (0, 0, 1, *high, *high)]
                faces += [(y, -x, 0, *a, prism.base, *b, prism.base) for a, b, (x, y) in _walls(outline)]
                first_face.append(len(faces))
                owners += [index] * (len(faces) - len(owners))
                boxes.append((low, high))
        table = np.array(faces, float).reshape(-1, 3, 3).swapaxes(0, 1)
        box = np.array(boxes, float).reshape(-1, 2, 3)
        return Pieces(
            table[0], table[1:], np.array(first_face), np.array(owners, np.int64), box[:, 0], box[:, 1]
        )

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

    def heights_over_pieces(self, point: Point, margin: float) -> Iterator[tuple[int, float, float]]:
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
