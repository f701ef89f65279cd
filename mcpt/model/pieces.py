"""Prisms as convex solids, bounded by planes."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mcpt.model.arrays import Array, Indices
from mcpt.model.boxes import following_in, runs
from mcpt.model.prisms import Prism
from mcpt.model.tiling import convex_pieces

_SHARP = math.cos(math.radians(175))


class Pieces(NamedTuple):
    """Each one's faces are its underside, its roof, then its walls."""

    normals: Array
    ends: Array  # (2, face, 3): the extremes of a face that matter to its plane
    first_face: Indices
    prism: Indices  # per face
    low: Array
    high: Array

    def planes(self, origin: Any, faces: Any = slice(None)) -> tuple[Array, Array]:
        """The offsets of faces from an origin, and the size of the terms that are rounded in them."""
        terms = (self.ends[:, faces] - origin) * self.normals[faces]
        return terms[0].sum(axis=1), np.abs(terms).sum(axis=2).max(axis=0)


def _walls(corners: Array, counts: Indices) -> tuple[Indices, Array]:
    """Of outlines laid end to end: each wall's outline; and its normal, start and end on the map.

    A sharp corner is cut off by a wall of no length, or growing its walls would grow a long spike.
    """
    following = following_in(counts)
    ways = corners[following] - corners
    ways /= np.hypot(*ways.T)[:, None]
    side, cuts = runs(1 + ((ways * ways[following]).sum(axis=1) < _SHARP))
    normals = np.where(cuts[:, None], ways[side], ways[side, ::-1] * (1, -1))
    starts = np.where(cuts, following[side], side)
    return runs(counts)[0][side], np.array([normals, corners[starts], corners[following[side]]])


def cut_into_pieces(prisms: Sequence[Prism]) -> Pieces:
    tiles = [convex_pieces(prism.rings) for prism in prisms]
    owners, _ = runs(np.array([len(outlines) for outlines in tiles], np.int64))
    counts = np.array([len(outline) for outlines in tiles for outline in outlines], np.int64)
    corners = np.array([corner for outlines in tiles for ring in outlines for corner in ring]).reshape(-1, 2)
    bases, tops = np.array([(prism.base, prism.top) for prism in prisms]).reshape(-1, 2)[owners].T
    starts = np.cumsum(counts) - counts
    low = np.column_stack([np.minimum.reduceat(corners, starts), bases])
    high = np.column_stack([np.maximum.reduceat(corners, starts), tops])

    piece, walls = _walls(corners, counts)
    first_face = np.append(0, np.cumsum(2 + np.bincount(piece)))
    faces = np.zeros((3, first_face[-1], 3))  # normal, start, end
    undersides, sides = first_face[:-1], np.arange(len(piece)) + 2 * (piece + 1)
    faces[0, undersides, 2], faces[1:, undersides] = -1, low
    faces[0, undersides + 1, 2], faces[1:, undersides + 1] = 1, high
    faces[:, sides, :2], faces[1:, sides, 2] = walls, bases[piece]
    return Pieces(faces[0], faces[1:], first_face, np.repeat(owners, np.diff(first_face)), low, high)
