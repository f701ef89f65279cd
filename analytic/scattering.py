"""The scattered energy Q_sca, with exact shadows as its weighting factor."""

import math
from typing import Any

from analytic.compiling import called_from_python, compiled, inlined
from analytic.halfplanes import Room, Setting, View, angle_along, off_axis, partner_angle, views
from analytic.link import Array
from analytic.optics import intensity, phase_function, response
from analytic.polarisation import scattering_factor, stokes
from analytic.quadrature import Estimate, add_cut, add_graded_cuts, eased, integrator, start_cuts
from analytic.shadows import (
    SKY,
    Faces,
    Section,
    angle_on,
    at_path_length,
    climb,
    distance_to,
    height_above,
    landing,
    section_at,
)

_NARROW_PEAK = 0.1


@inlined
def _kernel(theta_t: float, context: Any) -> Estimate:
    """The paper's G, without the factors that are constant along a ray from R."""
    air, beam, r, transmitter, cos_r, sin_r, taken = context
    cos_t, sin_t = math.cos(theta_t), math.sin(theta_t)
    sin_beta = sin_t * cos_r + cos_t * sin_r  # beta = theta_t + theta_r
    epsilon_plus_nu = r * (sin_t + sin_r) / max(sin_beta, 1e-100)
    versine_beta = ((cos_t - cos_r) ** 2 + (sin_t + sin_r) ** 2) / 2
    sent = intensity(beam, off_axis(transmitter, cos_t, sin_t))
    phase = phase_function(air, versine_beta)
    if air.matrix.size:
        phase *= scattering_factor(air, versine_beta, phase, stokes(transmitter, cos_t, sin_t), taken)
    return sent * phase * math.exp(-air.k_e * epsilon_plus_nu), 0.0


_over_theta_t = integrator(_kernel, 60)


@compiled
def cut_at_forward_peak(cuts: Array, count: int, setting: Setting) -> int:
    width = setting.air.peak_width
    return add_graded_cuts(cuts, count, 0.0, width) if width < _NARROW_PEAK else count


@compiled
def along_ray(
    setting: Setting, receiver: View, transmitter: View, theta_r: float, start: float, end: float, room: Room
) -> Estimate:
    """The integral over the part of a ray from R that T sees between two angles."""
    cuts, cos_r, sin_r = room.cuts[2], math.cos(theta_r), math.sin(theta_r)
    count = cut_at_forward_peak(cuts, start_cuts(cuts, start, end), setting)
    context = setting.air, setting.beam, setting.r, transmitter, cos_r, sin_r, stokes(receiver, cos_r, sin_r)
    value, error = _over_theta_t(cuts[:count], setting.tolerance / 4, room.panels[2], context)
    factor = setting.air.k_s * response(setting.fov, off_axis(receiver, cos_r, sin_r)) / setting.r
    return factor * value, factor * error


@compiled
def _lit_parts(theta_r: float, context: Any) -> Estimate:
    setting, receiver, transmitter, section, blocker, room = context
    first = partner_angle(theta_r, setting.path_lengths[0], setting.r)
    last = partner_angle(theta_r, setting.path_lengths[1], setting.r)
    if blocker != SKY:
        reach = distance_to(section.segments[blocker], receiver, theta_r)
        last = min(last, angle_along(receiver, theta_r, reach, transmitter))
    total = total_error = 0.0
    for index in range(len(section.lit)):
        lit = section.lit[index]
        start, end = max(lit["start"], first), min(lit["end"], last)
        if start < end and lit["segment"] != SKY:  # keep what is in front of the segment
            segment = section.segments[lit["segment"]]
            height, rise = height_above(segment, receiver), climb(segment, receiver, theta_r)
            if height > 0 > rise:
                end = min(end, angle_along(receiver, theta_r, -height / rise, transmitter))
            elif height <= 0 < rise:
                start = max(start, angle_along(receiver, theta_r, -height / rise, transmitter))
            elif height <= 0:
                continue
        if start < end:
            value, error = along_ray(setting, receiver, transmitter, theta_r, start, end, room)
            total, total_error = total + value, total_error + error
    return total, total_error


_over_theta_r = integrator(_lit_parts, 100)


@compiled
def _cut_at_path_lengths(cuts: Array, count: int, setting: Setting, segment: Any, receiver: View) -> int:
    for length in setting.path_lengths:
        for s in at_path_length(segment, length, setting.r):
            if segment["first"] < s < segment["last"]:
                count = add_cut(cuts, count, angle_on(segment, s, receiver))
    return count


@compiled
def _cut_at_lit_corners(
    cuts: Array, count: int, setting: Setting, section: Section, receiver: View, transmitter: View
) -> int:
    for index in range(len(section.lit)):
        lit = section.lit[index]
        for theta_t in lit["start"], lit["end"]:
            corner = math.pi
            if lit["segment"] != SKY:
                segment = section.segments[lit["segment"]]
                corner = angle_on(segment, landing(segment, transmitter, theta_t), receiver)
            for length in setting.path_lengths:
                count = add_cut(cuts, count, min(corner, partner_angle(theta_t, length, setting.r)))
        if lit["segment"] != SKY:
            count = _cut_at_path_lengths(cuts, count, setting, section.segments[lit["segment"]], receiver)
    return count


@compiled
def _half_plane(t: float, context: Any) -> Estimate:
    setting, faces, chis, room, memory = context
    chi, weight = eased(chis, t)
    receiver, transmitter = views(setting, chi)
    cuts = room.cuts[1]
    section = section_at(chi, setting, faces, cuts, memory)
    total = total_error = 0.0
    for index in range(len(section.seen) if len(section.lit) else 0):
        seen = section.seen[index]
        count = cut_at_forward_peak(cuts, start_cuts(cuts, seen["start"], seen["end"]), setting)
        count = _cut_at_lit_corners(cuts, count, setting, section, receiver, transmitter)
        if seen["segment"] != SKY:
            count = _cut_at_path_lengths(cuts, count, setting, section.segments[seen["segment"]], receiver)
        rays = setting, receiver, transmitter, section, seen["segment"], room
        value, error = _over_theta_r(cuts[:count], setting.tolerance / 4, room.panels[1], rays)
        total, total_error = total + value, total_error + error
    return weight * total, weight * total_error


_over_chi = integrator(_half_plane, 1000)


@called_from_python
def scattered_energy(setting: Setting, faces: Faces, chis: Array, room: Room, memory: Section) -> Estimate:
    """Per unit of Q_t and of receiver area."""
    context = setting, faces, chis, room, memory
    return _over_chi(room.cuts[0, : len(chis)], setting.tolerance / 2, room.panels[0], context)
