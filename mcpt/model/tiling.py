"""Cuts a footprint into convex pieces that cannot reach outside it."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from mcpt.model.arrays import Array

Corner = tuple[float, float]
Ring = list[Corner]

_MOST_CORNERS = 16
_THINNEST = 1e-14  # of the coordinates: thinner pieces and shorter edges are rounding


def edges(ring: list[Any]) -> list[Any]:
    return list(zip(ring, ring[1:] + ring[:1], strict=True))


def _turn(a: Corner, b: Corner, c: Corner) -> float:
    return (b[0] - a[0]) * (c[1] - b[1]) - (b[1] - a[1]) * (c[0] - b[0])


def _least_turn(ring: Ring) -> float:
    """Negative unless the ring is convex."""
    return min(map(_turn, ring[-2:] + ring[:-2], ring[-1:] + ring[:-1], ring))


def _hull(corners: Ring, rounding: float) -> Ring:
    """Anticlockwise, without the corners that only rounding sets apart. Under three are left of a line."""
    ordered, ring = sorted(set(corners)), []
    for chain in ordered, ordered[::-1]:
        side: Ring = []
        for corner in chain:
            while len(side) > 1 and _turn(side[-2], side[-1], corner) <= 0:
                side.pop()
            side.append(corner)
        ring += side[:-1]
    for corner in list(ring):
        at = ring.index(corner)
        before, after = ring[at - 1], ring[(at + 1) % len(ring)]
        is_between = math.dist(before, after) + rounding >= max(
            math.dist(before, corner), math.dist(corner, after)
        )
        if (
            len(ring) > 2
            and is_between
            and _turn(before, corner, after) <= rounding * math.dist(before, after)
        ):
            del ring[at]
    return ring


def _merged(pieces: list[Ring]) -> list[Ring]:
    """Remove every shared edge whose removal leaves a small convex piece."""
    owner = {edge: index for index, piece in enumerate(pieces) for edge in edges(piece)}
    for a, b in list(owner):
        if (a, b) not in owner or (b, a) not in owner or owner[a, b] == owner[b, a]:
            continue
        kept, absorbed = owner[a, b], owner[b, a]
        first, second = pieces[kept], pieces[absorbed]
        i, j = first.index(b), second.index(a)
        union = (first[i:] + first[:i])[:-1] + (second[j:] + second[:j])[:-1]
        if len(set(union)) == len(union) <= _MOST_CORNERS and _least_turn(union) >= 0:
            del owner[a, b], owner[b, a]
            owner.update(dict.fromkeys(edges(union), kept))
            pieces[kept], pieces[absorbed] = union, []
    return [piece for piece in pieces if piece]


def _trapezoids(rings: tuple[Array, ...]) -> Iterator[Ring]:
    """Strips between the corners' x. There are many, but touching rings do not trouble them."""
    sides = np.concatenate([np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in rings])
    (x0, y0), (x1, y1) = sides.transpose(1, 2, 0)
    for left, right in pairwise(np.unique(x0).tolist()):
        at = (np.minimum(x0, x1) <= left) & (np.maximum(x0, x1) >= right)
        ends = y0[at, None] + (y1 - y0)[at, None] * (([left, right] - x0[at, None]) / (x1 - x0)[at, None])
        for low, high in ends[np.argsort(ends.sum(axis=1))].reshape(-1, 2, 2).tolist():
            yield [(left, low[0]), (right, low[1]), (right, high[1]), (left, high[0])]


def _triangles(rings: tuple[Array, ...]) -> list[Ring] | None:
    """None where the library fails, or gives triangles that are not the footprint."""
    import shapely

    footprint = shapely.Polygon(rings[0], rings[1:])
    try:
        triangles = shapely.constrained_delaunay_triangles(footprint)
    except shapely.errors.GEOSException:
        return None
    if not math.isclose(triangles.area, footprint.area, rel_tol=1e-9):
        return None
    corners = shapely.get_coordinates(shapely.orient_polygons(triangles)).reshape(-1, 4, 2)[:, :3]
    return [list(map(tuple, triangle)) for triangle in corners.tolist()]


def convex_pieces(rings: tuple[Array, ...]) -> list[Ring]:
    """Anticlockwise convex outlines, each with an area, that tile a valid footprint."""
    outline: Ring = list(map(tuple, rings[0].tolist()))
    if len(rings) == 1 and (turn := _least_turn(outline)) >= 0:
        if turn > 1e-3:
            return [outline]
        pieces = [outline]
    else:
        triangles = _triangles(rings)
        pieces = list(_trapezoids(rings)) if triangles is None else _merged(triangles)
    rounding = _THINNEST * max(max(abs(x), abs(y)) for x, y in outline)
    return [ring for piece in pieces if len(ring := _hull(piece, rounding)) > 2]
