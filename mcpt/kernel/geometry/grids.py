"""The terrain's triangles, which are made from its grid as they are needed."""

from typing import Any, NamedTuple

import numpy as np

from mcpt.kernel.geometry.triangles import Shear, Sheared, fraction_to_plane, passage, sheared
from mcpt.kernel.simd.compiling import FAN, inline
from mcpt.kernel.simd.lanes import (
    Floats,
    Ints,
    Mask,
    Vectors,
    any_lane,
    gather,
    load,
    load_fan_from,
    maximum,
    minimum,
    sqrt,
    to_ints,
    where,
)
from mcpt.kernel.simd.vectors import Triple, dot, spread
from mcpt.kernel.wave import HIT_COLUMN, HIT_ROW, HIT_UPPER, Packet
from mcpt.kernel.world import GROUND_FACE, MARGIN_PER_METRE, ON_RIM, RIM_PER_METRE, WIDEST_RIM, Grid

Corner = Any  # x, y and z, as lanes or as fans

_PLACES = 2 * np.arange(FAN, dtype=np.float32)  # in a strip, of the lower triangles; the upper ones follow


class Plane(NamedTuple):
    normal: Corner
    margin: Floats
    rim: Floats


@inline
def _less(first: Corner, second: Corner) -> Corner:
    return first[0] - second[0], first[1] - second[1], first[2] - second[2]


@inline
def _plane_of(a: Corner, b: Corner, c: Corner) -> Plane:
    u, v, w = _less(b, a), _less(c, a), _less(c, b)
    x, y, z = u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]
    per_area = 1 / sqrt(x * x + y * y + z * z)
    sizes: Corner = (
        maximum(maximum(abs(a[0]), abs(b[0])), abs(c[0])),
        maximum(maximum(abs(a[1]), abs(b[1])), abs(c[1])),
        maximum(maximum(abs(a[2]), abs(b[2])), abs(c[2])),
    )
    margin = 1e-8 + MARGIN_PER_METRE * (sizes[0] * abs(x) + sizes[1] * abs(y) + sizes[2] * abs(z)) * per_area
    thinness = sqrt(maximum(maximum(dot(u, u), dot(v, v)), dot(w, w))) * per_area
    rim = minimum(RIM_PER_METRE * maximum(maximum(sizes[0], sizes[1]), sizes[2]) * thinness, WIDEST_RIM)
    return Plane((x * per_area, y * per_area, z * per_area), margin, rim)


@inline
def _corners(grid: Grid, first: int, axes: tuple[int, int, int]) -> Corner:
    vertices = grid.vertices
    return (
        load_fan_from(vertices[axes[0]], first),
        load_fan_from(vertices[axes[1]], first),
        load_fan_from(vertices[axes[2]], first),
    )


@inline
def _sheared(grid: Grid, first: int, shear: Shear) -> Sheared:
    corners = _corners(grid, first, shear.axes)
    return sheared(corners[0], corners[1], corners[2], shear)


@inline
def strip_of(grid: Grid, leaf: int) -> tuple[int, int]:
    """Its row and first column."""
    row, strip = divmod(leaf - grid.first_leaf, grid.width // FAN)
    return row, strip * FAN


@inline
def try_strip(
    grid: Grid, leaf: int, is_upper: int, shear: Shear, start: Triple, end: Triple
) -> tuple[Floats, Floats]:
    """One segment against a strip's lower or upper triangles. Gives fractions, and places in the strip."""
    row, column = strip_of(grid, leaf)
    first = row * grid.width + column
    second, last = first + (1 if is_upper else grid.width), first + grid.width + 1
    passes, inset = passage(
        _sheared(grid, first, shear), _sheared(grid, second, shear), _sheared(grid, last, shear)
    )
    places = load_fan_from(_PLACES, 0) + is_upper
    if not any_lane(passes):
        return where(passes, 0.0, 1.0), places
    corner = _corners(grid, first, (0, 1, 2))
    plane = _plane_of(corner, _corners(grid, second, (0, 1, 2)), _corners(grid, last, (0, 1, 2)))
    start_height, end_height = dot(plane.normal, _less(start, corner)), dot(plane.normal, _less(end, corner))
    fractions = fraction_to_plane(passes, start_height, end_height, plane.margin)
    return fractions, places + where(inset < plane.rim, ON_RIM, 0.0)


@inline
def note_hit(packet: Packet, lane: int, grid: Grid, leaf: int, place: float) -> float:
    """Returns the face."""
    row, column = strip_of(grid, leaf)
    packet[HIT_ROW, lane], packet[HIT_COLUMN, lane] = row, column + int(place) // 2
    packet[HIT_UPPER, lane] = int(place) % 2
    return GROUND_FACE + place - int(place)


@inline
def _vertices(grid: Grid, numbers: Ints) -> Corner:
    return (
        gather(grid.vertices[0], numbers),
        gather(grid.vertices[1], numbers),
        gather(grid.vertices[2], numbers),
    )


@inline
def first_vertex_hit(packet: Packet, is_on_terrain: Mask, grid: Grid) -> Ints:
    row = where(is_on_terrain, load(packet, HIT_ROW), 0.0)
    return to_ints(row) * grid.width + to_ints(where(is_on_terrain, load(packet, HIT_COLUMN), 0.0))


@inline
def triangle_hit(packet: Packet, is_on_terrain: Mask, grid: Grid) -> tuple[Plane, Vectors, Vectors, Vectors]:
    """Its plane and its corners."""
    first = first_vertex_hit(packet, is_on_terrain, grid)
    second = where(load(packet, HIT_UPPER) > 0, first + 1, first + grid.width)
    a, b, c = _vertices(grid, first), _vertices(grid, second), _vertices(grid, first + (grid.width + 1))
    return _plane_of(a, b, c), spread(a), spread(b), spread(c)
