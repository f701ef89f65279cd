"""Obstacles: upright prisms on any footprint."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcpt.scene.curves import Array

# The paper's angles of the corners, clockwise from -y.
_CORNER_DEGREES = {"triangle": (30, 150, 270), "pentagon": (54, 126, 198, 270, 342)}


@dataclass(frozen=True)
class Surface:
    reflectance: float
    diffuse_fraction: float
    specular_exponent: float


@dataclass(frozen=True, eq=False)
class Prism:
    name: str
    shape: str
    rings: tuple[Array, ...]  # the outline anticlockwise, then any holes clockwise
    base: float
    top: float
    surface: Surface

    def convex_pieces(self) -> list[Array]:
        """Anticlockwise convex outlines that tile the footprint."""
        if len(self.rings) == 1 and (self.shape != "polygon" or _is_convex(self.rings[0].tolist())):
            return [self.rings[0]]
        import shapely

        footprint = shapely.Polygon(self.rings[0], self.rings[1:])
        triangles = shapely.orient_polygons(shapely.constrained_delaunay_triangles(footprint))
        corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
        return [np.array(piece) for piece in _merged([list(map(tuple, t)) for t in corners.tolist()])]


def _is_convex(ring: list[Any]) -> bool:
    return all(
        (b[0] - a[0]) * (c[1] - b[1]) >= (b[1] - a[1]) * (c[0] - b[0])
        for a, b, c in zip(ring, ring[1:] + ring[:1], ring[2:] + ring[:2], strict=True)
    )


def _edges(ring: list[Any]) -> list[Any]:
    return list(zip(ring, ring[1:] + ring[:1], strict=True))


def _merged(pieces: list[list[Any]]) -> list[list[Any]]:
    """Remove every shared edge whose removal leaves a small convex piece."""
    owner = {edge: index for index, piece in enumerate(pieces) for edge in _edges(piece)}
    for a, b in list(owner):
        if (a, b) not in owner or (b, a) not in owner:
            continue
        kept, absorbed = owner[a, b], owner[b, a]
        first, second = pieces[kept], pieces[absorbed]
        i, j = first.index(b), second.index(a)
        union = (first[i:] + first[:i])[:-1] + (second[j:] + second[:j])[:-1]
        if len(union) <= 16 and _is_convex(union):
            del owner[a, b], owner[b, a]
            owner.update(dict.fromkeys(_edges(union), kept))
            pieces[kept], pieces[absorbed] = union, []
    return [piece for piece in pieces if piece]


def _placed(corners: Array, center: tuple[float, float], orientation: float) -> Array:
    cos, sin = math.cos(orientation), math.sin(orientation)
    return corners @ np.array([[cos, -sin], [sin, cos]]) + center


def rectangle(center: tuple[float, float], length: float, depth: float, orientation: float) -> Array:
    x, y = depth / 2, length / 2
    return _placed(np.array([(x, -y), (x, y), (-x, y), (-x, -y)]), center, orientation)


def regular(shape: str, center: tuple[float, float], radius: float, orientation: float) -> Array:
    angles = np.radians(_CORNER_DEGREES[shape][::-1])
    return _placed(-radius * np.column_stack([np.sin(angles), np.cos(angles)]), center, orientation)


def radius_from_side(shape: str, side: float) -> float:
    return side / (2 * math.sin(math.pi / len(_CORNER_DEGREES[shape])))


def polygon(outline: Any, holes: Any = ()) -> tuple[Array, ...]:
    """The rings of a footprint given in either direction, closed or not."""
    import shapely

    if any(len({tuple(corner) for corner in ring}) < 3 for ring in (outline, *holes)):
        raise ValueError("an outline needs at least three different corners")
    footprint = shapely.Polygon(outline, holes)
    if not footprint.is_valid:
        reason = shapely.is_valid_reason(footprint)
        raise ValueError(f"not a valid footprint ({reason}); list the corners in order around it")
    footprint = shapely.orient_polygons(shapely.remove_repeated_points(footprint))
    return tuple(np.array(ring.coords)[:-1] for ring in (footprint.exterior, *footprint.interiors))
