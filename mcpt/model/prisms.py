"""Obstacles: upright prisms on any footprint."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcpt.model.arrays import Array
from mcpt.model.tiling import Corner

# The paper's angles of the corners, clockwise from -y.
_CORNER_DEGREES = {"triangle": (30, 150, 270), "pentagon": (54, 126, 198, 270, 342)}


@dataclass(frozen=True, eq=False)
class Prism:
    name: str
    shape: str
    rings: tuple[Array, ...]  # the outline anticlockwise, then any holes clockwise
    base: float
    top: float
    surface_number: int


def _placed(corners: list[Corner], center: Corner, orientation: float) -> Array:
    cos, sin = math.cos(orientation), math.sin(orientation)
    return np.array([(x * cos + y * sin + center[0], y * cos - x * sin + center[1]) for x, y in corners])


def rectangle(center: Corner, length: float, depth: float, orientation: float) -> Array:
    x, y = depth / 2, length / 2
    return _placed([(x, -y), (x, y), (-x, y), (-x, -y)], center, orientation)


def regular(shape: str, center: Corner, radius: float, orientation: float) -> Array:
    angles = map(math.radians, reversed(_CORNER_DEGREES[shape]))
    return _placed([(-radius * math.sin(a), -radius * math.cos(a)) for a in angles], center, orientation)


def radius_from_side(shape: str, side: float) -> float:
    return side / (2 * math.sin(math.pi / len(_CORNER_DEGREES[shape])))


def _rings(footprint: Any) -> tuple[Array, ...]:
    import shapely

    rings = shapely.get_rings(shapely.orient_polygons(shapely.remove_repeated_points(footprint)))
    return tuple(shapely.get_coordinates(ring)[:-1] for ring in rings)


def _has_corners(ring: Any) -> bool:
    return len(set(map(tuple, np.asarray(ring).tolist()))) > 2


def polygon(outline: Any, holes: Any = ()) -> tuple[Array, ...]:
    """The rings of a footprint given in either direction, closed or not."""
    import shapely

    if not all(map(_has_corners, (outline, *holes))):
        raise ValueError("an outline needs at least three different corners")
    footprint = shapely.Polygon(outline, holes)
    if not footprint.is_valid:
        reason = shapely.is_valid_reason(footprint)
        raise ValueError(f"not a valid footprint ({reason}); list the corners in order around it")
    return _rings(footprint)


def repaired(outline: Any, holes: Any) -> list[tuple[Array, ...]]:
    """The footprints that an invalid outline encloses, less its holes."""
    import shapely

    if not _has_corners(outline):
        return []
    footprint = shapely.Polygon(outline, list(filter(_has_corners, holes)))
    parts = shapely.get_parts(shapely.make_valid(footprint, method="structure", keep_collapsed=False))
    return [_rings(part) for part in parts if part.geom_type == "Polygon" and part.area > 0]
