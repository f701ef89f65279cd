"""Segments against two-sided triangles.

A corner is sheared into the ray's frame alike in every triangle that has it, so no ray slips
between neighbours (Woop, Benthin and Wald's watertight test).
"""

from typing import NamedTuple

from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.lanes import Floats, Mask, load_fan, maximum, minimum, multiply_add, where
from mcpt.kernel.simd.vectors import Triple
from mcpt.kernel.wave import TARGET, Packet
from mcpt.kernel.world import (
    ON_RIM,
    PLANE_MARGIN,
    PLANE_NORMAL,
    PLANE_OFFSET,
    TRIANGLE_FACE,
    TRIANGLE_RIM,
    Table,
)

Sheared = tuple[Floats, Floats]


class Shear(NamedTuple):
    """The axis that a ray mostly follows and the two others, and its start and slopes on them."""

    axes: tuple[int, int, int]
    start: tuple[float, float, float]
    slopes: tuple[float, float]


@inline
def shear_of(packet: Packet, lane: int, origin: int) -> Shear:
    x = abs(packet[TARGET, lane] - packet[origin, lane])
    y = abs(packet[TARGET + 1, lane] - packet[origin + 1, lane])
    z = abs(packet[TARGET + 2, lane] - packet[origin + 2, lane])
    k = 2 if z >= max(x, y) else int(y > x)
    i, j = (k + 1) % 3, (k + 2) % 3
    start = packet[origin + i, lane], packet[origin + j, lane], packet[origin + k, lane]
    run = packet[TARGET + k, lane] - start[2]
    slopes = (start[0] - packet[TARGET + i, lane]) / run, (start[1] - packet[TARGET + j, lane]) / run
    return Shear((i, j, k), start, slopes)


@inline
def sheared(first: Floats, second: Floats, along: Floats, shear: Shear) -> Sheared:
    """A corner, given on the shear's axes."""
    along -= shear.start[2]
    return (
        multiply_add(along, shear.slopes[0], first - shear.start[0]),
        multiply_add(along, shear.slopes[1], second - shear.start[1]),
    )


@inline
def _corner(leaves: Table, row: int, shear: Shear) -> Sheared:
    i, j, k = shear.axes
    return sheared(load_fan(leaves, row + i), load_fan(leaves, row + j), load_fan(leaves, row + k), shear)


@inline
def _side_of(a: Sheared, b: Sheared) -> tuple[Floats, Floats]:
    """On which side of an edge the ray passes, and the rounding error of that."""
    return a[0] * b[1] - a[1] * b[0], 2.0**-22 * abs(a[0] * b[1])


@inline
def _height_over(leaves: Table, first: int, point: Triple) -> Floats:
    row = first + PLANE_NORMAL
    x, y, z = load_fan(leaves, row), load_fan(leaves, row + 1), load_fan(leaves, row + 2)
    return x * point[0] + y * point[1] + z * point[2] - load_fan(leaves, first + PLANE_OFFSET)


@inline
def passage(a: Sheared, b: Sheared, c: Sheared) -> tuple[Mask, Floats]:
    """Whether the ray's line goes through a triangle, and how far inside its nearest edge, as a fraction."""
    (u, du), (v, dv), (w, dw) = _side_of(b, c), _side_of(c, a), _side_of(a, b)
    area = u + v + w
    winding = where(area < 0, -1.0, 1.0)
    inset = minimum(minimum(u * winding + du, v * winding + dv), w * winding + dw)
    return (inset >= 0) & (abs(area) > du + dv + dw), inset / abs(area)


@inline
def fraction_to_plane(passes: Mask, start_height: Floats, end_height: Floats, margin: Floats) -> Floats:
    """It stops a rounding error short of a hit, and is 1 without one."""
    descent = start_height - end_height
    fraction = maximum(abs(start_height) - margin, 0.0) / abs(descent)
    return where(passes & (start_height * descent >= 0) & (fraction < 1), fraction, 1.0)


@inline
def try_triangles(
    leaves: Table, first: int, shear: Shear, start: Triple, end: Triple
) -> tuple[Floats, Floats]:
    """One segment against the triangles of a leaf. Gives fractions and faces."""
    passes, inset = passage(
        _corner(leaves, first, shear), _corner(leaves, first + 3, shear), _corner(leaves, first + 6, shear)
    )
    start_height, end_height = _height_over(leaves, first, start), _height_over(leaves, first, end)
    fractions = fraction_to_plane(passes, start_height, end_height, load_fan(leaves, first + PLANE_MARGIN))
    on_rim = inset < load_fan(leaves, first + TRIANGLE_RIM)
    return fractions, load_fan(leaves, first + TRIANGLE_FACE) + where(on_rim, ON_RIM, 0.0)
