"""The obstacle-boundary approximation: Q_sca with the weighting factor S_wei of Steps 1 to 3.

The paper orders P and the prism's vertical edges by their angles Psi and Upsilon within a tilted
plane. Seen from above that order is unchanged, so horizontal bearings stand in for those angles.
"""

import math
from typing import Any, NamedTuple

from analytic.compiling import called_from_python, compiled
from analytic.halfplanes import (
    Room,
    Setting,
    View,
    angle_along,
    cut_at_rings,
    in_plane,
    is_in_cone,
    roots,
    views,
)
from analytic.link import Array
from analytic.optics import Vector
from analytic.quadrature import Estimate, add_cut, eased, integrator, start_cuts
from analytic.scattering import along_ray, cut_at_forward_peak

OVER, BEFORE, BETWEEN, PAST = range(4)


class Outlook(NamedTuple):
    """The prism as one terminal has it."""

    y: float
    ahead: float
    heading: tuple[float, float]  # cos alpha and sin alpha
    upsilon_upp: float
    upsilon_min: float
    upsilon_max: float
    to_axis: float  # the horizontal distance to the prism's axis


class Boundary(NamedTuple):
    receiver: Outlook
    transmitter: Outlook
    center: tuple[float, float]
    gamma_rad: float  # the radius of the circumscribed cylinder


@compiled
def tilt(y: float, heading: tuple[float, float], p: Vector) -> float:
    """The paper's phi at R and sigma at T: of the plane through P and the level line across the heading."""
    return math.atan2(p[2], p[0] * heading[0] + (p[1] - y) * heading[1])


@compiled
def bearing(y: float, ahead: float, p: Vector) -> float:
    """From the other terminal; negative on the side away from the prism."""
    return math.atan2(-p[0], ahead * (p[1] - y))


@compiled
def _place(outlook: Outlook, p: Vector) -> int:
    if tilt(outlook.y, outlook.heading, p) >= outlook.upsilon_upp:
        return OVER
    psi_esp = bearing(outlook.y, outlook.ahead, p)
    if psi_esp < outlook.upsilon_min:
        return BEFORE
    return PAST if psi_esp > outlook.upsilon_max else BETWEEN


@compiled
def _is_near(boundary: Boundary, outlook: Outlook, p: Vector) -> bool:
    lambda_tmp = math.sqrt(p[0] ** 2 + (p[1] - outlook.y) ** 2)
    gamma_tmp = math.sqrt((p[0] - boundary.center[0]) ** 2 + (p[1] - boundary.center[1]) ** 2)
    return lambda_tmp < outlook.to_axis and gamma_tmp > boundary.gamma_rad


@compiled
def s_wei(boundary: Boundary, p: Vector) -> bool:
    """Steps 2 and 3. Step 1, that P is in the beam, is in the limits of the integral."""
    from_r = _place(boundary.receiver, p)
    if from_r == BEFORE:
        return True
    from_t = _place(boundary.transmitter, p)
    if from_r == OVER:
        return from_t != BETWEEN or _is_near(boundary, boundary.transmitter, p)
    if from_r == BETWEEN:
        return _is_near(boundary, boundary.receiver, p) and (from_t == OVER or from_t == BEFORE)  # noqa: SIM109
    return from_t != BETWEEN


@compiled
def _plane_angles(outlook: Outlook, chi: float) -> tuple[float, float, float]:
    """Where the half-plane meets the three planes through a terminal at which `_place` can change."""
    sine, ahead = math.sin(outlook.upsilon_upp), outlook.ahead
    roof = -sine * outlook.heading[0], -sine * outlook.heading[1], math.cos(outlook.upsilon_upp)
    first = math.cos(outlook.upsilon_min), ahead * math.sin(outlook.upsilon_min), 0.0
    last = math.cos(outlook.upsilon_max), ahead * math.sin(outlook.upsilon_max), 0.0
    return _trace(roof, chi, ahead), _trace(first, chi, ahead), _trace(last, chi, ahead)


@compiled
def _trace(normal: Vector, chi: float, ahead: float) -> float:
    along, up, _ = in_plane(normal, chi, ahead)
    return math.atan2(-along, up) % math.pi


@compiled
def _cut_at_cylinders(
    cuts: Array, count: int, boundary: Boundary, chi: float, view: View, theta: float, other: View
) -> int:
    """Cuts at the angles, from the other terminal, at which `_is_near` can change along a ray."""
    dx, dy = math.sin(theta) * math.cos(chi), view.ahead * math.cos(theta)
    for x, y, radius in (
        (boundary.center[0], boundary.center[1], boundary.gamma_rad),
        (0.0, boundary.receiver.y, boundary.receiver.to_axis),
        (0.0, boundary.transmitter.y, boundary.transmitter.to_axis),
    ):
        along = x * dx + (y - view.y) * dy
        for distance in roots(dx * dx + dy * dy, -along, x * x + (y - view.y) ** 2 - radius * radius):
            if distance > 0:
                count = add_cut(cuts, count, angle_along(view, theta, distance, other))
    return count


@compiled
def _weighted_ray(theta_r: float, context: Any) -> Estimate:
    setting, boundary, chi, receiver, transmitter, planes, beam_start, beam_end, room = context
    cuts, last = room.cuts[3], min(beam_end, math.pi - theta_r)
    if not beam_start < last:
        return 0.0, 0.0
    count = _cut_at_cylinders(
        cuts, start_cuts(cuts, beam_start, last), boundary, chi, receiver, theta_r, transmitter
    )
    for theta_t in planes:
        count = add_cut(cuts, count, theta_t)
    total = total_error = 0.0
    start = beam_start
    for index in range(count):
        if index < count - 1:
            theta_t = (cuts[index] + cuts[index + 1]) / 2
            nu = setting.r * math.sin(theta_t) / math.sin(theta_t + theta_r)
            h = nu * math.sin(theta_r)
            if s_wei(boundary, (h * math.cos(chi), nu * math.cos(theta_r), h * math.sin(chi))):
                continue
        if start < cuts[index]:
            value, error = along_ray(setting, receiver, transmitter, theta_r, start, cuts[index], room)
            total, total_error = total + value, total_error + error
        start = cuts[index + 1]
    return total, total_error


_over_theta_r = integrator(_weighted_ray, 100)


@compiled
def _weighted_half_plane(t: float, context: Any) -> Estimate:
    setting, boundary, chis, room = context
    chi, weight = eased(chis, t)
    receiver, transmitter = views(setting, chi)
    planes = _plane_angles(boundary.transmitter, chi)
    cuts, fov, beam = room.cuts[1], room.cuts[4], room.cuts[5]
    total = total_error = 0.0
    for i in range(cut_at_rings(fov, receiver, setting.fov) - 1):
        for j in range(cut_at_rings(beam, transmitter, setting.beam) - 1):
            is_seen = is_in_cone(receiver, setting.fov, (fov[i] + fov[i + 1]) / 2)
            is_lit = is_in_cone(transmitter, setting.beam, (beam[j] + beam[j + 1]) / 2)
            last = min(fov[i + 1], math.pi - beam[j])
            if not (is_seen and is_lit and fov[i] < last):
                continue
            count = cut_at_forward_peak(cuts, start_cuts(cuts, fov[i], last), setting)
            for theta_r in _plane_angles(boundary.receiver, chi):
                count = add_cut(cuts, count, theta_r)
            for theta_t in beam[j], beam[j + 1]:
                count = _cut_at_cylinders(cuts, count, boundary, chi, transmitter, theta_t, receiver)
            rays = setting, boundary, chi, receiver, transmitter, planes, beam[j], beam[j + 1], room
            value, error = _over_theta_r(cuts[:count], setting.tolerance / 4, room.panels[1], rays)
            total, total_error = total + value, total_error + error
    return weight * total, weight * total_error


_over_chi = integrator(_weighted_half_plane, 1000)


@called_from_python
def approximate_scattered_energy(setting: Setting, boundary: Boundary, chis: Array, room: Room) -> Estimate:
    """Per unit of Q_t and of receiver area."""
    context = setting, boundary, chis, room
    return _over_chi(room.cuts[0, : len(chis)], setting.tolerance / 2, room.panels[0], context)
