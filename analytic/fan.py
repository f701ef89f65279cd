"""The half-planes at which the outermost integral is cut: where the picture in them changes."""

import math

import numpy as np
from numpy.typing import NDArray

from analytic.halfplanes import Setting
from analytic.link import Array
from analytic.optics import Cone
from analytic.reflection import SHARP_EXPONENT
from analytic.shadows import Faces

_MOST_LANDMARKS = 400  # farther ones are small, and left to the bisection


def _chi_of(points: Array) -> Array:
    return np.arctan2(points[..., 2], points[..., 0])


def _cone_span(cone: Cone, ring: float) -> tuple[float, float]:
    """The chi of the axis, and how far from it a half-plane touches the ring."""
    x, _, z = cone.axis
    sine, aside = math.sqrt(ring * (2 - ring)), math.hypot(x, z)
    return math.atan2(z, x), math.asin(sine / aside) if sine < aside else math.pi / 2


def _holds(cone: Cone, offsets: Array) -> NDArray[np.bool_]:
    return offsets @ cone.axis >= (1 - cone.rings[-1] - 1e-12) * np.linalg.norm(offsets, axis=1)


def _edge_crossings(cone: Cone, apex: Array, edges: Array) -> Array:
    """The points at which edges pierce the cone."""
    start, step, edge = edges[:, 0] - apex, edges[:, 1] - edges[:, 0], cone.rings[-1]

    def form(a: Array, b: Array) -> Array:
        a_along, b_along = a @ cone.axis, b @ cone.axis
        across = ((a - np.outer(a_along, cone.axis)) * (b - np.outer(b_along, cone.axis))).sum(axis=1)
        return (1 - edge) ** 2 * across - edge * (2 - edge) * a_along * b_along

    a, half_b, c = form(step, step), form(start, step), form(start, start)
    with np.errstate(divide="ignore", invalid="ignore"):
        q = -half_b - np.copysign(np.sqrt(half_b**2 * (1 + 1e-15) - a * c), half_b)
        parts = np.array([q / a, c / q])
    which, index = np.nonzero((parts > 0) & (parts < 1))
    points = start[index] + parts[which, index, None] * step[index]
    return points[(points @ cone.axis) * np.sign(1 - edge) >= -1e-6 * np.linalg.norm(points, axis=1)] + apex


def landmarks(setting: Setting, faces: Faces) -> Array:
    """Corners within either cone, edges that enter one, and the ground's horizon."""
    if not len(faces.offsets):
        return np.zeros(0)
    ends, corners = np.array([[0, 0, 0], [0, setting.r, 0]]), faces.edges.reshape(-1, 3)
    found = []
    for cone, apex in zip((setting.fov, setting.beam), ends, strict=True):
        found += [corners[_holds(cone, corners - apex)], _edge_crossings(cone, apex, faces.edges)]
    points = np.concatenate(found)
    points = points[np.argsort(np.linalg.norm(points[:, None] - ends, axis=2).sum(axis=1))]
    chis = _chi_of(points)
    nearest = np.sort(np.unique(chis.round(12), return_index=True)[1])[:_MOST_LANDMARKS]
    ground = _chi_of(faces.normals[np.diff(faces.first_edge) == 0])
    return np.concatenate([chis[nearest], ground - math.pi / 2, ground + math.pi / 2])


def glints(setting: Setting, faces: Faces) -> Array:
    """Graded cuts about the mirror points of faces with a sharp specular lobe."""
    height_r, height_t = -faces.offsets, faces.normals[:, 1] * setting.r - faces.offsets
    sharp = np.flatnonzero((faces.surfaces[:, 2] > SHARP_EXPONENT) & (height_r > 0) & (height_t > 0))
    found = [np.zeros(0)]
    for face in sharp[np.argsort((height_r * height_t)[sharp])][:_MOST_LANDMARKS]:
        normal = faces.normals[face]
        image = np.array([0, setting.r, 0]) - 2 * height_t[face] * normal
        share = height_t[face] / (height_r[face] + height_t[face])
        width = share * np.linalg.norm(image) / (math.hypot(image[0], image[2]) + 1e-100)
        steps = width / math.sqrt(faces.surfaces[face, 2]) * np.array([-12, -4, -1, 1, 4, 12])
        found.append(_chi_of(image) + steps[np.abs(steps) < 1])
    return np.concatenate(found)


def fan(setting: Setting, cuts: Array, fewest_panels: int) -> Array:
    """Ascending cuts across the half-planes that meet both cones; none if there are no such."""
    cones = setting.fov, setting.beam
    centre, reach = 0.0, math.pi
    for cone in cones:
        chi, span = _cone_span(cone, cone.rings[-1])
        if cone.rings[-1] < 1 and span < min(reach, math.pi / 2):
            centre, reach = chi, span
    spans = np.array([_cone_span(cone, ring) for cone in cones for ring in cone.rings])
    touching = np.concatenate([spans[:, 0] - spans[:, 1], spans[:, 0] + spans[:, 1]])
    turns = (np.concatenate([cuts, touching, touching + math.pi]) - centre + math.pi) % (
        2 * math.pi
    ) - math.pi
    inside = np.sort(turns[np.abs(turns) < reach * (1 - 1e-12)])
    bounds = np.concatenate([[-reach], inside[np.diff(inside, prepend=-reach) > 1e-12 * reach], [reach]])
    pieces = np.ceil(np.diff(bounds) * (fewest_panels / (2 * reach)) * (1 - 1e-9))
    return centre + np.interp(np.arange(pieces.sum() + 1), np.append(0, np.cumsum(pieces)), bounds)
