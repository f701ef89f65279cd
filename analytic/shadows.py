"""Exact shadows in one half-plane: the faces cut to segments, and what each terminal sees of them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.compiling import compiled, inlined
from analytic.halfplanes import Setting, View, angle_of, cut_at_rings, in_plane, is_in_cone, roots, views
from analytic.link import Array
from analytic.optics import Cone
from analytic.quadrature import add_cut, start_cuts

# A segment lies on the line normal . (y, h) = offset, from `first` to `last` along (-normal_h, normal_y).
SEGMENT = np.dtype(
    [
        (name, float)
        for name in ("normal_y", "normal_h", "offset", "first", "last", "slant", "lean", "low", "high")
    ]
    + [("face", np.int64)]
)
# A stretch of angles over which a terminal sees one segment, or the sky.
STRETCH = np.dtype([("start", float), ("end", float), ("segment", np.int64)])
SKY = -1

_SLIVER = 1e-13  # radians; a gap that rounding has opened between two faces
_HORIZON = 1e9  # link ranges


class Faces(NamedTuple):
    """Flat polygons in the paper's frame. One without edges is the endless ground."""

    normals: Array
    offsets: Array
    surfaces: Array  # v_r, mu, m_s
    first_edge: NDArray[np.int64]
    edges: Array  # (edge, end, coordinate)


class Section(NamedTuple):
    """A half-plane's contents; also the memory to put them in."""

    segments: NDArray[np.void]
    seen: NDArray[np.void]  # stretches within the field of view
    lit: NDArray[np.void]  # and within the beam


@inlined
def point_on(segment: np.void, s: float) -> tuple[float, float]:
    offset, normal_y, normal_h = segment["offset"], segment["normal_y"], segment["normal_h"]
    return offset * normal_y - s * normal_h, offset * normal_h + s * normal_y


@inlined
def height_above(segment: np.void, view: View) -> float:
    return segment["normal_y"] * view.y - segment["offset"]


@inlined
def foot_on(segment: np.void, view: View) -> float:
    return -segment["normal_h"] * view.y


@compiled
def climb(segment: np.void, view: View, theta: float) -> float:
    """How fast a ray gains height above a segment's line."""
    return segment["normal_y"] * view.ahead * math.cos(theta) + segment["normal_h"] * math.sin(theta)


@compiled
def distance_to(segment: np.void, view: View, theta: float) -> float:
    return height_above(segment, view) / max(-climb(segment, view, theta), 1e-100)


@compiled
def landing(segment: np.void, view: View, theta: float) -> float:
    """Where along a segment a ray meets it."""
    run = segment["normal_y"] * math.sin(theta) - segment["normal_h"] * view.ahead * math.cos(theta)
    s = foot_on(segment, view) + run * distance_to(segment, view, theta)
    return min(max(s, segment["first"]), segment["last"])


@compiled
def angle_on(segment: np.void, s: float, view: View) -> float:
    y, h = point_on(segment, s)
    return angle_of(view, y, h)


@compiled
def at_path_length(segment: np.void, length: float, r: float) -> tuple[float, float]:
    """Where a segment's line meets the ellipse of paths of one length; NaN if nowhere."""
    if not r < length < math.inf:
        return math.nan, math.nan
    y, h = point_on(segment, 0.0)
    y, dy, dh = y - r / 2, -segment["normal_h"], segment["normal_y"]
    flatness = (length - r) * (length + r) / length**2
    return roots(
        flatness * dy * dy + dh * dh, flatness * y * dy + h * dh, flatness * (y * y - length**2 / 4) + h * h
    )


@compiled
def _slice(faces: Faces, chi: float, r: float, crossings: Array, segments: NDArray[np.void]) -> int:
    cos, sin, count = math.cos(chi), math.sin(chi), 0
    for face in range(len(faces.offsets)):
        x, y, z = faces.normals[face, 0], faces.normals[face, 1], faces.normals[face, 2]
        normal_h = x * cos + z * sin
        found = start_cuts(crossings, -math.inf, math.inf)
        for index in range(faces.first_edge[face], faces.first_edge[face + 1]):
            a, b = faces.edges[index, 0], faces.edges[index, 1]
            a_out, b_out = a[2] * cos - a[0] * sin, b[2] * cos - b[0] * sin
            if (a_out > 0) != (b_out > 0):
                a_along = y * (a[0] * cos + a[2] * sin) - normal_h * a[1]
                b_along = y * (b[0] * cos + b[2] * sin) - normal_h * b[1]
                found = add_cut(crossings, found, (a_along * b_out - b_along * a_out) / (b_out - a_out))
        if faces.first_edge[face] == faces.first_edge[face + 1]:
            horizon = _HORIZON * (r + abs(faces.offsets[face]))
            found = add_cut(crossings, add_cut(crossings, found, -horizon), horizon)
        for index in range(1, found - 2, 2):
            segment, slant = segments[count], math.hypot(y, normal_h)
            segment["normal_y"], segment["normal_h"] = y / slant, normal_h / slant
            segment["offset"], segment["face"] = faces.offsets[face] / slant, face
            segment["slant"], segment["lean"] = slant, in_plane((x, y, z), chi, 1.0)[2]
            first, last = crossings[index] / slant, crossings[index + 1] / slant
            hinge = -segment["offset"] * normal_h / y  # where h = 0
            segment["first"] = max(first, hinge) if y > 0 else first
            segment["last"] = min(last, hinge) if y < 0 else last
            if segment["first"] < segment["last"] and (y != 0 or segment["offset"] * normal_h > 0):
                count += 1
    return count


@compiled
def _nearest(segments: NDArray[np.void], view: View, theta: float) -> int:
    nearest, least = SKY, math.inf
    for index in range(len(segments)):
        if segments[index]["low"] < theta < segments[index]["high"]:
            distance = distance_to(segments[index], view, theta)
            if distance < least * (1 - 1e-10):  # of coincident faces, both terminals take the first
                nearest, least = index, distance
    return nearest


@compiled
def _first_stretch(segments: NDArray[np.void], view: View, start: float, end: float) -> tuple[float, int]:
    """An angle up to which one segment stays the nearest, and that segment."""
    for index in range(len(segments)):
        for corner in segments[index]["low"], segments[index]["high"]:
            if start + _SLIVER < corner < end:
                end = corner
    while True:
        nearest, middle, until = _nearest(segments, view, (start + end) / 2), (start + end) / 2, end
        for index in range(len(segments)):
            if index != nearest and segments[index]["low"] < middle < segments[index]["high"]:
                own, other = segments[nearest], segments[index]
                sine = own["normal_y"] * other["normal_h"] - own["normal_h"] * other["normal_y"]
                cosine = own["normal_y"] * other["normal_y"] + own["normal_h"] * other["normal_h"]
                crossing = angle_on(own, (other["offset"] - cosine * own["offset"]) / sine, view)
                if start + _SLIVER < crossing < until - _SLIVER:
                    until = crossing
        if until == end:
            return end, nearest
        end = until


@compiled
def _skyline(
    segments: NDArray[np.void], view: View, cone: Cone, cuts: Array, stretches: NDArray[np.void]
) -> int:
    for index in range(len(segments)):
        segment = segments[index]
        first, last = angle_on(segment, segment["first"], view), angle_on(segment, segment["last"], view)
        faces_view = height_above(segment, view) > 0
        segment["low"], segment["high"] = (min(first, last), max(first, last)) if faces_view else (0.0, 0.0)
    count = 0
    for ring in range(cut_at_rings(cuts, view, cone) - 1):
        start, end, previous = cuts[ring], cuts[ring + 1], SKY - 1
        if not is_in_cone(view, cone, (start + end) / 2):
            continue
        while start + _SLIVER < end and count < len(stretches):
            until, nearest = _first_stretch(segments, view, start, end)
            if nearest != previous:
                stretches[count]["start"], stretches[count]["segment"] = start, nearest
                count += 1
            stretches[count - 1]["end"] = start = until
            previous = nearest
    return count


@compiled
def section_at(chi: float, setting: Setting, faces: Faces, cuts: Array, memory: Section) -> Section:
    receiver, transmitter = views(setting, chi)
    segments = memory.segments[: _slice(faces, chi, setting.r, cuts, memory.segments)]
    seen = _skyline(segments, receiver, setting.fov, cuts, memory.seen)
    lit = _skyline(segments, transmitter, setting.beam, cuts, memory.lit) if seen else 0
    return Section(segments, memory.seen[:seen], memory.lit[:lit])
