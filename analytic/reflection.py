"""The reflected energy Q_ref, over the parts of faces that T lights and R sees."""

import math
from typing import Any

import numpy as np

from analytic.compiling import called_from_python, compiled, inlined
from analytic.halfplanes import Room, Setting, View, off_axis, views
from analytic.link import Array
from analytic.optics import intensity, reflection_pattern, response
from analytic.polarisation import lobe_factor
from analytic.quadrature import Estimate, add_cut, add_graded_cuts, eased, integrator, start_cuts
from analytic.shadows import (
    SKY,
    Faces,
    Section,
    at_path_length,
    foot_on,
    height_above,
    landing,
    point_on,
    section_at,
)

SHARP_EXPONENT = 30.0


@inlined
def _surface_element(s: float, context: Any) -> Estimate:
    setting, receiver, transmitter, segment, surface = context
    y, h = point_on(segment, s)
    epsilon, nu = math.hypot(setting.r - y, h), math.hypot(y, h)
    if not setting.path_lengths[0] <= epsilon + nu < setting.path_lengths[1]:
        return 0.0, 0.0
    slant = segment["slant"]  # the length of the normal's part within the half-plane
    cos_theta_i = slant * height_above(segment, transmitter) / epsilon
    cos_theta_1 = slant * height_above(segment, receiver) / nu
    # The mirrored direction less the direction to R.
    miss_y = (y - setting.r) / epsilon + 2 * cos_theta_i * slant * segment["normal_y"] + y / nu
    miss_h = h / epsilon + 2 * cos_theta_i * slant * segment["normal_h"] + h / nu
    versine_2 = (miss_y**2 + miss_h**2 + (2 * cos_theta_i * segment["lean"]) ** 2) / 2

    sent = intensity(setting.beam, off_axis(transmitter, (setting.r - y) / epsilon, h / epsilon))
    turned = surface[0] * reflection_pattern(surface[1], surface[2], cos_theta_1, versine_2)
    if setting.air.matrix.size:
        matt = surface[0] * surface[1] * cos_theta_1 / math.pi
        normal = slant * segment["normal_y"], slant * segment["normal_h"], segment["lean"]
        from_t, from_r = ((setting.r - y) / epsilon, h / epsilon, 0.0), (y / nu, h / nu, 0.0)
        turned = matt + (turned - matt) * lobe_factor(transmitter, from_t, receiver, from_r, normal)
    cos_delta = response(setting.fov, off_axis(receiver, y / nu, h / nu))
    spreading = math.exp(-setting.air.k_e * (epsilon + nu)) / (epsilon * nu) ** 2
    return sent * cos_theta_i * turned * cos_delta * spreading * h / slant, 0.0


_over_segment = integrator(_surface_element, 100)


@compiled
def _cut_at_peaks(
    cuts: Array, count: int, segment: np.void, receiver: View, transmitter: View, m_s: float
) -> int:
    """Light gathers under each terminal and about the mirror point."""
    height_r, height_t = height_above(segment, receiver), height_above(segment, transmitter)
    foot_r, foot_t = foot_on(segment, receiver), foot_on(segment, transmitter)
    count = add_graded_cuts(cuts, count, foot_r, 2 * height_r)
    count = add_graded_cuts(cuts, count, foot_t, 2 * height_t)
    if m_s > SHARP_EXPONENT:
        share, heights = height_r / (height_r + height_t), height_r + height_t
        width = share * (1 - share) * ((foot_t - foot_r) ** 2 + heights**2) / heights / math.sqrt(m_s)
        count = add_graded_cuts(cuts, count, foot_r + share * (foot_t - foot_r), width)
    return count


@compiled
def _extent(segment: np.void, view: View, stretch: np.void) -> tuple[float, float]:
    first, second = landing(segment, view, stretch["start"]), landing(segment, view, stretch["end"])
    return min(first, second), max(first, second)


@compiled
def _reflecting_half_plane(t: float, context: Any) -> Estimate:
    setting, faces, chis, room, memory = context
    chi, weight = eased(chis, t)
    receiver, transmitter = views(setting, chi)
    cuts = room.cuts[1]
    section = section_at(chi, setting, faces, cuts, memory)
    total = total_error = 0.0
    for i in range(len(section.seen)):
        for j in range(len(section.lit)):
            seen, lit = section.seen[i], section.lit[j]
            if seen["segment"] == SKY or seen["segment"] != lit["segment"]:
                continue
            segment = section.segments[seen["segment"]]
            in_view, in_beam = _extent(segment, receiver, seen), _extent(segment, transmitter, lit)
            start, end = max(in_view[0], in_beam[0]), min(in_view[1], in_beam[1])
            if not start < end:
                continue
            surface = faces.surfaces[segment["face"]]
            count = _cut_at_peaks(
                cuts, start_cuts(cuts, start, end), segment, receiver, transmitter, surface[2]
            )
            for length in setting.path_lengths:
                for s in at_path_length(segment, length, setting.r):
                    count = add_cut(cuts, count, s)
            element = setting, receiver, transmitter, segment, surface
            value, error = _over_segment(cuts[:count], setting.tolerance / 4, room.panels[1], element)
            total, total_error = total + value, total_error + error
    return weight * total, weight * total_error


_over_chi = integrator(_reflecting_half_plane, 2000)


@called_from_python
def reflected_energy(setting: Setting, faces: Faces, chis: Array, room: Room, memory: Section) -> Estimate:
    """Per unit of Q_t and of receiver area."""
    context = setting, faces, chis, room, memory
    return _over_chi(room.cuts[0, : len(chis)], setting.tolerance / 2, room.panels[0], context)
