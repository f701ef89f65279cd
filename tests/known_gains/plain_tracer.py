"""A plain photon tracer, to read before the fast one and to test it against.

It follows one photon at a time in double precision, from the transmitter alone, and shares no code with
mcpt. The air is uniform, the solids are rectangles over an optional flat ground, and the surface is the
paper's. It has no multiple importance sampling, no guide and no hierarchy, so it suits only broad lobes.

The gain is a sum over paths. `walks` estimates all of it but the direct path and the single reflections
off rectangles. A photon would have to find a small rectangle by luck, so `reflections` integrates over those.
"""

import math
from typing import NamedTuple

import numba
import numpy as np
from scipy.stats import qmc

SKY, GROUND = -1, -2  # what a ray hits, if it is no rectangle
REPLICATES = 16
_CLEARANCE = 1e-9  # of a segment's length; nearer hits are the surface that it starts or ends on
_ROULETTE_WEIGHT = 0.01

compiled = numba.njit(nogil=True, error_model="numpy")


class Air(NamedTuple):
    """Coefficients per metre. Particles scatter by Henyey and Greenstein's function with the asymmetry g."""

    rayleigh: float
    mie: float
    absorption: float
    g: float


class End(NamedTuple):
    """A terminal, whose pattern is a power of the cosine out to some angle from its axis."""

    position: tuple
    axis: tuple
    exponent: float
    least_cosine: float
    peak: float  # per steradian for a source; for a receiver, its area


class Link(NamedTuple):
    """Among matt surfaces light is reciprocal, so the two may change places."""

    source: End
    receiver: End


class Solids(NamedTuple):
    rectangles: np.ndarray  # (rectangle, 3, axis): a corner, and the two sides that leave it
    surfaces: np.ndarray  # (rectangle, 3): reflectance, diffuse fraction and specular exponent
    ground_reflectance: float  # of the matt plane z = 0; negative if there is none


# Vectors are tuples of three numbers.


@compiled
def dot(a, b):
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@compiled
def cross(a, b):
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@compiled
def scaled(a, factor):
    return a[0] * factor, a[1] * factor, a[2] * factor


@compiled
def moved(point, direction, distance):
    x, y, z = scaled(direction, distance)
    return point[0] + x, point[1] + y, point[2] + z


@compiled
def unit(a):
    return scaled(a, 1 / math.sqrt(dot(a, a)))


@compiled
def toward(start, end):
    """The direction and the distance."""
    offset = moved(end, start, -1.0)
    return unit(offset), math.sqrt(dot(offset, offset))


@compiled
def about(axis, cosine):
    """A direction at this cosine from the axis, turned about it at random."""
    first = unit(cross(axis, (1.0, 0.0, 0.0) if abs(axis[0]) < 0.7 else (0.0, 1.0, 0.0)))
    sine, turn = math.sqrt(max(1 - cosine * cosine, 0.0)), 2 * math.pi * np.random.random()
    aside = moved(scaled(first, math.cos(turn)), cross(axis, first), math.sin(turn))
    return unit(moved(scaled(axis, cosine), aside, sine))


# Geometry


@compiled
def rectangle_of(solids, number):
    rows = solids.rectangles
    return (
        (rows[number, 0, 0], rows[number, 0, 1], rows[number, 0, 2]),
        (rows[number, 1, 0], rows[number, 1, 1], rows[number, 1, 2]),
        (rows[number, 2, 0], rows[number, 2, 1], rows[number, 2, 2]),
    )


@compiled
def first_hit(solids, start, direction, nearest, farthest):
    """The distance to what a ray meets first between two distances, and what that is."""
    hit = SKY
    if solids.ground_reflectance >= 0 and nearest < -start[2] / direction[2] < farthest:
        hit, farthest = GROUND, -start[2] / direction[2]
    for number in range(len(solids.rectangles)):
        corner, u, v = rectangle_of(solids, number)
        normal, from_corner = cross(u, v), moved(start, corner, -1.0)
        distance = -dot(normal, from_corner) / dot(normal, direction)
        if nearest < distance < farthest:
            point = moved(from_corner, direction, distance)
            if 0 <= dot(point, u) <= dot(u, u) and 0 <= dot(point, v) <= dot(v, v):
                hit, farthest = number, distance
    return farthest, hit


@compiled
def face_met(solids, hit, direction):
    """The normal on the side that a ray arrives at, and the surface."""
    if hit == GROUND:
        return (0.0, 0.0, 1.0), (solids.ground_reflectance, 1.0, 1.0)
    _, u, v = rectangle_of(solids, hit)
    normal = unit(cross(u, v))
    surface = solids.surfaces[hit, 0], solids.surfaces[hit, 1], solids.surfaces[hit, 2]
    return (normal if dot(normal, direction) < 0 else scaled(normal, -1.0)), surface


@compiled
def spreading(air, solids, start, end):
    """Transmittance over the squared distance; 0 if something stands between."""
    direction, distance = toward(start, end)
    if first_hit(solids, start, direction, _CLEARANCE * distance, (1 - _CLEARANCE) * distance)[1] != SKY:
        return 0.0
    return math.exp(-(air.rayleigh + air.mie + air.absorption) * distance) / distance**2


# Optics. Each pattern is per steradian.


@compiled
def cosine_lobe(cosine, exponent):
    return (exponent + 1) / (2 * math.pi) * cosine**exponent if cosine > 0 else 0.0


@compiled
def draw_cosine_lobe(axis, exponent):
    return about(axis, np.random.random() ** (1 / (exponent + 1)))


@compiled
def pattern(end, point):
    cosine = dot(end.axis, toward(end.position, point)[0])
    return end.peak * cosine**end.exponent if cosine > end.least_cosine else 0.0


@compiled
def draw_pattern(end):
    """A direction, and the pattern's integral."""
    held = 1 - end.least_cosine ** (end.exponent + 1)
    cosine = (1 - held * np.random.random()) ** (1 / (end.exponent + 1))
    return about(end.axis, cosine), end.peak * held * 2 * math.pi / (end.exponent + 1)


@compiled
def scattering(air, cosine):
    """The scattering coefficient times the phase function."""
    mie = (1 - air.g**2) / (4 * math.pi * (1 + air.g**2 - 2 * air.g * cosine) ** 1.5)
    return air.rayleigh * 3 * (1 + cosine**2) / (16 * math.pi) + air.mie * mie


@compiled
def draw_scattering(air, direction):
    if np.random.random() * (air.rayleigh + air.mie) < air.mie:
        ratio = (1 - air.g**2) / (1 - air.g + 2 * air.g * np.random.random())
        return about(direction, (1 + air.g**2 - ratio**2) / (2 * air.g))
    while True:
        cosine = 2 * np.random.random() - 1
        if 2 * np.random.random() < 1 + cosine**2:
            return about(direction, cosine)


@compiled
def mirrored(direction, normal):
    return moved(direction, normal, -2 * dot(direction, normal))


@compiled
def reflection(surface, normal, arriving, leaving):
    """The paper's pattern. The part of the specular lobe that points into the surface is lost."""
    reflectance, diffuse_fraction, exponent = surface
    if dot(normal, leaving) <= 0:
        return 0.0
    specular = cosine_lobe(dot(mirrored(arriving, normal), leaving), exponent)
    return reflectance * (
        diffuse_fraction * dot(normal, leaving) / math.pi + (1 - diffuse_fraction) * specular
    )


@compiled
def draw_reflection(surface, normal, arriving):
    _, diffuse_fraction, exponent = surface
    if np.random.random() < diffuse_fraction:
        return draw_cosine_lobe(normal, 1.0)
    return draw_cosine_lobe(mirrored(arriving, normal), exponent)


@compiled
def received(link, air, solids, point):
    """What the receiver takes from a point that sends it one unit per steradian."""
    taken = pattern(link.receiver, point)
    return taken * spreading(air, solids, point, link.receiver.position) if taken else 0.0


# Estimators


@compiled
def scattered_from_flight(link, air, solids, start, direction, reach):
    """Estimates what one unit on a ray sends to the receiver by scattering once before `reach`.

    The scattering is placed evenly in the angle seen from the receiver (equiangular sampling). That cancels
    the inverse square of its distance, which would otherwise make the variance infinite.
    """
    along = dot(moved(link.receiver.position, start, -1.0), direction)
    miss = toward(moved(start, direction, along), link.receiver.position)[1]
    first, last = math.atan2(-along, miss), math.atan2(reach - along, miss)
    past = miss * math.tan(first + (last - first) * np.random.random())
    pdf = miss / ((last - first) * (miss**2 + past**2))
    point = moved(start, direction, along + past)
    passed = math.exp(-(air.rayleigh + air.mie + air.absorption) * (along + past))
    sent = passed * scattering(air, dot(direction, toward(point, link.receiver.position)[0])) / pdf
    return sent * received(link, air, solids, point)


@compiled
def walk(link, air, solids, max_order):
    """The score of one photon."""
    extinction = air.rayleigh + air.mie + air.absorption
    point, (direction, launched) = link.source.position, draw_pattern(link.source)
    clearance = _CLEARANCE * toward(link.source.position, link.receiver.position)[1]
    weight, score = 1.0, 0.0
    for order in range(1, max_order + 1):
        reach, hit = first_hit(solids, point, direction, clearance, math.inf)
        score += weight * scattered_from_flight(link, air, solids, point, direction, reach)
        flight = np.random.exponential() / extinction
        if flight < reach:
            point, direction = moved(point, direction, flight), draw_scattering(air, direction)
            weight *= (air.rayleigh + air.mie) / extinction
        else:
            point, (normal, surface) = moved(point, direction, reach), face_met(solids, hit, direction)
            if order > 1 or hit == GROUND:
                sent = reflection(surface, normal, direction, toward(point, link.receiver.position)[0])
                score += weight * sent * received(link, air, solids, point)
            direction = draw_reflection(surface, normal, direction)
            weight *= surface[0] if dot(normal, direction) > 0 else 0.0
        if weight < _ROULETTE_WEIGHT:
            if np.random.random() * _ROULETTE_WEIGHT >= weight:
                break
            weight = _ROULETTE_WEIGHT
    return launched * score


@compiled
def _mean_of_walks(link, air, solids, max_order, photons, seed):
    np.random.seed(seed)
    total = 0.0
    for _ in range(photons):
        total += walk(link, air, solids, max_order)
    return total / photons


@compiled
def by_places(link, air, solids, chain, places):
    """The gain of the path by a place on each rectangle of a chain, times their areas."""
    points = [link.source.position]
    for step, number in enumerate(chain):
        corner, u, v = rectangle_of(solids, number)
        points.append(moved(moved(corner, u, places[2 * step]), v, places[2 * step + 1]))
    points.append(link.receiver.position)
    gain = pattern(link.source, points[1])
    for step, number in enumerate(chain):
        _, u, v = rectangle_of(solids, number)
        arriving = toward(points[step], points[step + 1])[0]
        leaving = toward(points[step + 1], points[step + 2])[0]
        normal, surface = face_met(solids, number, arriving)
        gain *= abs(dot(cross(u, v), arriving)) * reflection(surface, normal, arriving, leaving)
    for step in range(len(chain)):
        gain *= spreading(air, solids, points[step], points[step + 1]) if gain > 0 else 0.0
    return gain * received(link, air, solids, points[-2]) if gain > 0 else 0.0


@compiled
def _mean_by_places(link, air, solids, chain, places):
    total = 0.0
    for own in places:
        total += by_places(link, air, solids, chain, own)
    return total / len(places)


def direct(link, air, solids):
    return pattern(link.source, link.receiver.position) * received(link, air, solids, link.source.position)


def walks(link, air, solids, max_order, photons):
    """Independent estimates, from that many photons in all."""
    each = int(photons) // REPLICATES
    return np.array([_mean_of_walks(link, air, solids, max_order, each, seed) for seed in range(REPLICATES)])


def reflections(link, air, solids, chains, samples):
    """Independent estimates of the light that goes by each row of rectangles in turn, and nothing else."""
    chains = np.array(chains, np.int64)
    power = max(math.ceil(math.log2(samples / (REPLICATES * len(chains)))), 6)
    estimates = np.zeros(REPLICATES)
    for seed in range(REPLICATES):
        places = qmc.Sobol(2 * chains.shape[1], seed=seed).random_base2(power)
        estimates[seed] = sum(_mean_by_places(link, air, solids, chain, places) for chain in chains)
    return estimates


def gain(link, air, solids, max_order, photons):
    """Independent estimates of the whole."""
    singles = np.arange(len(solids.rectangles))[:, None]
    reflected = reflections(link, air, solids, singles, photons) if len(singles) else 0.0
    return direct(link, air, solids) + reflected + walks(link, air, solids, max_order, photons)
