"""Finds how much light each face passes on, and fits a patch to where on the face it does so.

The lanes of a packet are faces here. A first patch follows from the geometry. Probes are drawn from it and
tested for shadows, and the patch is fitted again to what they find. All this only steers the sampling.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel.connections.patches import cauchy
from mcpt.kernel.geometry import hits
from mcpt.kernel.geometry.faces import face_hit
from mcpt.kernel.optics.lobes import cosine_lobe, pattern_pdf
from mcpt.kernel.optics.surfaces import at_angle, of_surface
from mcpt.kernel.simd.compiling import LANES, inline, pasted, stage
from mcpt.kernel.simd.fastmath import TINY, atan2, exp
from mcpt.kernel.simd.lanes import (
    Floats,
    Ints,
    Mask,
    Vectors,
    any_lane,
    lane_bits,
    load,
    load_ints,
    load_vectors,
    lowest_bit,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    where,
)
from mcpt.kernel.simd.vectors import direction_and_distance, dot, mirrored, spread, versine_between
from mcpt.kernel.wave import POSITION, TARGET, WEIGHT, Packet, Wave
from mcpt.kernel.world import MEAN_ALBEDO, MEAN_SPECULAR, SPECULAR_EXPONENT, PackedTerminal, Solids, Table

# Rows of a packet of outlines. An outline is the rectangle about a face.
MIDDLE, ALONG, ACROSS, FRONT = 0, 3, 6, 9  # the last three are unit vectors
HALF_LENGTH, HALF_WIDTH, SURFACE, IS_TWO_SIDED, OUTLINE_ROWS = range(12, 17)

# The light that a patch is for. The first three go from the transmitter by the face to the receiver.
MATT, GLINT, DEFLECTED_GLINT = range(3)
FROM_TRANSMITTER, FROM_RECEIVER = 3, 4  # all that the face reflects of that terminal's photons
ROLES = 5

# Columns of what is found, after the link, the role and the outline.
LIGHT = 0  # in proportion to the gain, or the fraction of the terminal's photons
HIT_CHANCE = 1  # that a photon of the subpaths finds this light, counting uneven scores as fewer
IS_BEHIND = 2
CENTRES, WIDTHS = 3, 5  # of the patch, along and across the outline, in metres from its middle
FOUND_COLUMNS = 7

_GOLDEN = (math.sqrt(5) - 1) / 2
_WIDENING = 1.5  # of a fit, as a patch that is too narrow costs more than one that is too wide
_PEAK_WIDTHS = 4.0  # by which a deflection widens a lobe; the peak's own width is only its median


class Outlines(NamedTuple):
    packets: Wave
    faces: Annotated[NDArray[np.uint32], 2]  # (packet, lane), as `face_hit` numbers them
    probes: int  # on each face


class Lighting(NamedTuple):
    """One role on one link. For the roles of one terminal, `second` is not used."""

    role: int
    first: PackedTerminal
    second: PackedTerminal
    link_range: float
    extinction: float  # per metre, without the diffraction peak
    deflection_rate: float
    peak_width: float


class ProbeResults(NamedTuple):
    labels: Annotated[NDArray[np.int64], 2]  # (patch, 3): its link, role and outline
    columns: Table


class _Face(NamedTuple):
    middle: Vectors
    along: Vectors
    across: Vectors
    normal: Vectors  # on the side of the first terminal
    half_length: Floats
    half_width: Floats
    surface: Floats


class _Axis(NamedTuple):
    """A Cauchy distribution along one side of an outline."""

    centre: Floats
    width: Floats


class _Gaussian(NamedTuple):
    """On an outline: its precision matrix, and that times its mean. A product of two adds these."""

    ss: Floats
    st: Floats
    tt: Floats
    s: Floats
    t: Floats


class _Moments(NamedTuple):
    """Running means over the probes along one side, weighted by their light."""

    mean: Floats
    variance: Floats


@inline
def _is_of_both(lighting: Lighting) -> bool:
    return lighting.role < FROM_TRANSMITTER


@inline
def _is_specular(lighting: Lighting) -> bool:
    return lighting.role == GLINT or lighting.role == DEFLECTED_GLINT


@inline
def _lobe_width(face: _Face, lighting: Lighting, surfaces: Table) -> Floats:
    """As a versine."""
    width = 1 / (of_surface(surfaces, SPECULAR_EXPONENT, face.surface) + 1)
    if lighting.role == DEFLECTED_GLINT:
        width += _PEAK_WIDTHS * lighting.peak_width * (1 + lighting.deflection_rate * lighting.link_range)
    return minimum(width, 1.0)


@inline
def _near_line(product: _Gaussian, face: _Face, point: Vectors, way: Vectors, variance: Floats) -> _Gaussian:
    """Times a Gaussian in the distance from a line, or from the point itself if `way` is 0."""
    offset = point - face.middle
    offset -= way * dot(offset, way)
    a, b, precision = dot(face.along, way), dot(face.across, way), 1 / (variance + TINY)
    return _Gaussian(
        product.ss + (1 - a * a) * precision,
        product.st - a * b * precision,
        product.tt + (1 - b * b) * precision,
        product.s + dot(face.along, offset) * precision,
        product.t + dot(face.across, offset) * precision,
    )


@inline
def _near_terminal(product: _Gaussian, face: _Face, end: PackedTerminal, distance: Floats) -> _Gaussian:
    """For the inverse square, and for the beam."""
    position, axis = spread(end.position), spread(end.axis)
    product = _near_line(product, face, position, axis * 0.0, distance * distance)
    return _near_line(product, face, position, axis, 2 * end.width * distance * distance)


@inline
def _clipped(centre: Floats, width: Floats, half: Floats) -> _Axis:
    """A NaN, from a face that is seen edge-on, gives the whole side."""
    is_known = (abs(centre) < math.inf) & (width > 0)
    centre = minimum(maximum(centre, -half), half)
    width = minimum(maximum(width, 1e-5 * half), 4 * half)
    return _Axis(where(is_known, centre, 0.0), where(is_known, width, 4 * half))


@inline
def _first_patch(face: _Face, lighting: Lighting, surfaces: Table) -> tuple[_Axis, _Axis]:
    """Each factor of the light is taken as a Gaussian, whose width depends on the last estimate."""
    first, second = spread(lighting.first.position), spread(lighting.second.position)
    between = (first + second) * 0.5 - face.middle if _is_of_both(lighting) else first - face.middle
    s = _clipped(dot(between, face.along), face.half_length, face.half_length)
    t = _clipped(dot(between, face.across), face.half_width, face.half_width)
    zero, length, width = splat(0.0), 2 * face.half_length, 2 * face.half_width
    on_face = _Gaussian(1 / (length * length), zero, 1 / (width * width), zero, zero)
    for _ in range(3):
        point = face.middle + face.along * s.centre + face.across * t.centre
        to_first = direction_and_distance(point, first)[1]
        product = _near_terminal(on_face, face, lighting.first, to_first)
        if _is_of_both(lighting):
            to_second = direction_and_distance(point, second)[1]
            product = _near_terminal(product, face, lighting.second, to_second)
            if _is_specular(lighting):
                image = face.middle + mirrored(first - face.middle, face.normal)
                lever = to_first * to_second / (to_first + to_second)
                variance = _lobe_width(face, lighting, surfaces) * lever * lever
                product = _near_line(
                    product, face, second, direction_and_distance(image, second)[0], variance
                )
        s_by_t, t_by_s = product.st / product.tt, product.st / product.ss
        ss, tt = product.ss - product.st * s_by_t, product.tt - product.st * t_by_s
        s = _clipped((product.s - product.t * s_by_t) / ss, 1 / sqrt(ss), face.half_length)
        t = _clipped((product.t - product.s * t_by_s) / tt, 1 / sqrt(tt), face.half_width)
    return s, t


@inline
def _angles(axis: _Axis, half: Floats) -> tuple[Floats, Floats]:
    first = atan2(-half - axis.centre, axis.width)
    return first, atan2(half - axis.centre, axis.width) - first


@inline
def _probe(axis: _Axis, angles: tuple[Floats, Floats], u: float) -> tuple[Floats, Floats]:
    """A place along a side, and one over its pdf. They crowd at the edges, where slivers are lit."""
    steps = cauchy(angles[0], angles[1], splat(u * u * (3 - 2 * u)))
    return axis.centre + axis.width * steps, 6 * u * (1 - u) * axis.width * angles[1] * (1 + steps * steps)


@inline
def _from_terminal(
    end: PackedTerminal, face: _Face, point: Vectors
) -> tuple[Vectors, Floats, Floats, Floats]:
    """The way to the point, its distance and cosine, and the pdf per area with which photons come."""
    way, distance = direction_and_distance(spread(end.position), point)
    cosine = -dot(face.normal, way)
    pdf = pattern_pdf(end, versine_between(spread(end.axis), way)) * cosine / (distance * distance)
    return way, distance, cosine, pdf


@inline
def _light_at(face: _Face, point: Vectors, lighting: Lighting, surfaces: Table) -> tuple[Floats, Floats]:
    """Per area and without shadows; and the pdf per area with which first flights end there."""
    way, distance, cosine, pdf = _from_terminal(lighting.first, face, point)
    arriving = at_angle(surfaces, face.surface, cosine)
    if not _is_of_both(lighting):
        return pdf * arriving.albedo * exp(-lighting.extinction * distance), pdf
    back, onward, cos_out, other_pdf = _from_terminal(lighting.second, face, point)
    sent, length = arriving.diffuse_fraction * (1 / math.pi), distance + onward
    if _is_specular(lighting):
        exponent = 1 / _lobe_width(face, lighting, surfaces) - 1
        lobe = cosine_lobe(versine_between(mirrored(way, face.normal), -back), exponent)
        undeflected = exp(-lighting.deflection_rate * length)
        sent = (1 - arriving.diffuse_fraction) * lobe / cos_out
        sent *= undeflected if lighting.role == GLINT else 1 - undeflected
    relative = lighting.link_range**2 * exp(-lighting.extinction * (length - lighting.link_range))
    return pdf * relative * other_pdf * sent * arriving.albedo, pdf + other_pdf


@inline
def _sees(
    position: Vectors, point: Vectors, faces: Ints, is_wanted: Mask, wave: Wave, solids: Solids
) -> Mask:
    """Whether the ray toward a point first meets that face. This also tells if the point is on it."""
    store(wave[0], POSITION, position)
    store(wave[0], TARGET, position + (point - position) * 2)
    store(wave[0], WEIGHT, where(is_wanted, 1.0, 0.0))
    hits.find_hits(wave, POSITION, WEIGHT, False, solids)
    return is_wanted & (face_hit(wave[0], solids) == faces)


@inline
def _with_probe(moments: _Moments, place: Floats, blur: Floats, fraction: Floats) -> _Moments:
    """`fraction` is the probe's in all the light so far, and `blur` the variance of its own cell."""
    step = place - moments.mean
    variance = (1 - fraction) * (moments.variance + fraction * step * step) + fraction * blur
    return _Moments(moments.mean + fraction * step, variance)


@pasted
def _probed(
    face: _Face, faces: Ints, is_lit: Mask, probes: int, lighting: Lighting, solids: Solids, wave: Wave
) -> Floats:
    """Leaves the columns of what is found in the wave's second packet. Returns the light."""
    s, t = _first_patch(face, lighting, solids.surfaces)
    s_angles, t_angles = _angles(s, face.half_length), _angles(t, face.half_width)
    total = typical_score = splat(0.0)
    along = across = _Moments(total, total)
    for probe in range(probes):
        x, length = _probe(s, s_angles, (probe + 0.5) / probes)
        y, width = _probe(t, t_angles, (probe * _GOLDEN + 0.5) % 1)
        point = face.middle + face.along * x + face.across * y
        light, by_subpaths = _light_at(face, point, lighting, solids.surfaces)
        part = light * length * width
        counts = is_lit & (part > TINY) & (part < math.inf)
        # In a map it is mostly the receiver that moves, and from which the faces are hidden.
        for terminal in range(0 if _is_of_both(lighting) else 1, 2):
            if any_lane(counts):
                position = (lighting.second.position, lighting.first.position)[terminal]
                counts = _sees(spread(position), point, faces, counts, wave[:1], solids)
        total += where(counts, part, 0.0)
        fraction = where(counts, part / total, 0.0)
        typical_score += where(counts, fraction * (light / by_subpaths - typical_score), 0.0)
        along = _with_probe(along, x, length * length / (12 * probes), fraction)
        across = _with_probe(across, y, width * width / (12 * probes), fraction)
    s = _clipped(along.mean, _WIDENING * sqrt(along.variance), face.half_length)
    t = _clipped(across.mean, _WIDENING * sqrt(across.variance), face.half_width)
    store(wave[1], LIGHT, total / probes)
    store(wave[1], HIT_CHANCE, total / probes / typical_score)
    store(wave[1], CENTRES, s.centre)
    store(wave[1], CENTRES + 1, t.centre)
    store(wave[1], WIDTHS, s.width)
    store(wave[1], WIDTHS + 1, t.width)
    return total


@inline
def _facing(packet: Packet, lighting: Lighting, surfaces: Table) -> tuple[_Face, Mask, Mask]:
    """The faces, which are lit from behind, and which can play the role at all."""
    middle, front, surface = load_vectors(packet, MIDDLE), load_vectors(packet, FRONT), load(packet, SURFACE)
    is_behind = dot(front, spread(lighting.first.position) - middle) < 0
    normal = where(is_behind, -front, front)
    is_lit = (load(packet, IS_TWO_SIDED) > 0) | ~is_behind
    is_lit &= of_surface(surfaces, MEAN_SPECULAR if _is_specular(lighting) else MEAN_ALBEDO, surface) > 0
    if _is_of_both(lighting):
        is_lit &= dot(normal, spread(lighting.second.position) - middle) > 0
    sides = load_vectors(packet, ALONG), load_vectors(packet, ACROSS)
    face = _Face(
        middle, sides[0], sides[1], normal, load(packet, HALF_LENGTH), load(packet, HALF_WIDTH), surface
    )
    return face, is_behind, is_lit


@stage
def fit_patches(
    outlines: Outlines,
    lighting: Lighting,
    link: int,
    solids: Solids,
    wave: Wave,
    found: ProbeResults,
    count: int,
) -> int:
    """Adds the faces that pass on any light to the `count` found so far, and returns the new count."""
    for index in range(len(outlines.packets)):
        face, is_behind, is_lit = _facing(outlines.packets[index], lighting, solids.surfaces)
        if not any_lane(is_lit):
            continue
        faces = load_ints(outlines.faces, index)
        bits = lane_bits(_probed(face, faces, is_lit, outlines.probes, lighting, solids, wave) > 0)
        store(wave[1], IS_BEHIND, where(is_behind, 1.0, 0.0))
        while bits:
            lane, bits = lowest_bit(bits), bits & (bits - 1)
            found.labels[count, 0], found.labels[count, 1] = link, lighting.role
            found.labels[count, 2] = index * LANES + lane
            for column in range(FOUND_COLUMNS):
                found.columns[count, column] = wave[1, column, lane]
            count += 1
    return count
