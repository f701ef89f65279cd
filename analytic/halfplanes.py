"""The coordinates of both integrals: half-planes that are hinged on the line through R and T.

In the paper's frame R is at the origin and T at (0, r, 0). The half-plane chi holds the points
(h cos chi, y, h sin chi) with h >= 0. Within it, R sees a point at theta_r from T, and T sees it
at theta_t from R. The whole path T-P-R stays in the half-plane, so shadows are plane geometry,
and the paper's cos(psi) d(nu) d(psi) d(vartheta) / epsilon^2 is d(theta_t) d(theta_r) d(chi) / r.
"""

import math
from typing import NamedTuple

from analytic.compiling import compiled, inlined
from analytic.link import Array
from analytic.optics import Air, Cone, Vector
from analytic.quadrature import add_cut, start_cuts


class Setting(NamedTuple):
    r: float
    air: Air
    beam: Cone
    fov: Cone
    path_lengths: tuple[float, float]  # only paths between these count
    tolerance: float


class Room(NamedTuple):
    """Working memory. Rows 0 to 2 serve the levels of nesting: chi, theta_r, theta_t.

    The approximation takes three more rows of cuts: along a ray, across the view and across the beam.
    """

    cuts: Array
    panels: Array


class View(NamedTuple):
    """A terminal as one half-plane has it."""

    y: float
    ahead: float  # +1 if the other terminal lies toward +y, else -1
    axis: Vector  # toward the other terminal, along h, and out of the plane
    field: Vector  # likewise


@inlined
def in_plane(vector: Vector, chi: float, ahead: float) -> Vector:
    cos, sin = math.cos(chi), math.sin(chi)
    return ahead * vector[1], vector[0] * cos + vector[2] * sin, vector[2] * cos - vector[0] * sin


@compiled
def views(setting: Setting, chi: float) -> tuple[View, View]:
    """Of the receiver and the transmitter."""
    receiver = View(0.0, 1.0, in_plane(setting.fov.axis, chi, 1.0), in_plane(setting.fov.field, chi, 1.0))
    return receiver, View(
        setting.r, -1.0, in_plane(setting.beam.axis, chi, -1.0), in_plane(setting.beam.field, chi, -1.0)
    )


@inlined
def off_axis(view: View, cos_theta: float, sin_theta: float) -> float:
    """The versine of the paper's delta at R, and of varpi at T."""
    return ((cos_theta - view.axis[0]) ** 2 + (sin_theta - view.axis[1]) ** 2 + view.axis[2] ** 2) / 2


@compiled
def angle_of(view: View, y: float, h: float) -> float:
    return math.atan2(h if h > 0 else 0.0, view.ahead * (y - view.y))


@compiled
def angle_along(view: View, theta: float, distance: float, other: View) -> float:
    """The angle at which the other terminal sees a point on a ray."""
    return angle_of(other, view.y + view.ahead * distance * math.cos(theta), distance * math.sin(theta))


@compiled
def cut_at_rings(cuts: Array, view: View, cone: Cone) -> int:
    """Cuts the angles from 0 to pi where they cross the cone's rings."""
    count = start_cuts(cuts, 0.0, math.pi)
    nearest, size = math.atan2(view.axis[1], view.axis[0]), math.hypot(view.axis[0], view.axis[1])
    for ring in cone.rings:
        sine_squared = (ring - view.axis[2] ** 2 / (1 + size)) / (2 * size)
        if 0 < sine_squared < 1 and ring < 2:
            half_width = 2 * math.asin(math.sqrt(sine_squared))
            for theta in nearest - half_width, nearest + half_width:
                count = add_cut(cuts, count, theta % (2 * math.pi))
    return count


@compiled
def is_in_cone(view: View, cone: Cone, theta: float) -> bool:
    return min(off_axis(view, math.cos(theta), math.sin(theta)), 2.0) <= cone.rings[-1]


@compiled
def partner_angle(theta: float, path_length: float, r: float) -> float:
    """The angle at one terminal that gives this path length, with theta at the other."""
    product = max(1 - 2 * r / (path_length + r), 0.0)  # of the tangents of the half angles
    return 2 * math.atan2(product * math.cos(theta / 2), math.sin(theta / 2))


@compiled
def roots(a: float, half_b: float, c: float) -> tuple[float, float]:
    """Of a x^2 + 2 half_b x + c; NaN where there are none."""
    discriminant = half_b * half_b - a * c
    if not discriminant > 0:
        return math.nan, math.nan
    q = -half_b - math.copysign(math.sqrt(discriminant), half_b)
    return q / a, c / q
