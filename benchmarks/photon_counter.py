"""A plain photon counter for uniform air over open, matt ground.

It makes no connections, so fog cannot upset it. It counts the photons that cross a wide disc about the
receiver, whose view turns with the bearing of the transmitter. The weight 4 - 6 r^2 cancels the disc's
error to second order. The direct path is left out.
"""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numba import njit

from mcpt.model.curves import versine
from mcpt.model.scene import Scene
from mcpt.model.surfaces import GROUND

PHOTONS = 2**17
_STREAMS, _QUANTILES = 16, 2**16
_helper = njit(fastmath=True, error_model="numpy", inline="always")


@_helper
def _uniform(state):
    """Xorshift with a multiplication; NumPy's generator would take a third of the time."""
    x = state[0] ^ (state[0] >> np.uint64(12))
    x ^= x << np.uint64(25)
    state[0] = x = x ^ (x >> np.uint64(27))
    return np.int64((x * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11)) * 2.0**-53


@_helper
def _dot(a, b):
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@_helper
def _moved(point, length, way):
    return point[0] + length * way[0], point[1] + length * way[1], point[2] + length * way[2]


@_helper
def _turned(state, way, cosine):
    """By a given angle, to a random side."""
    sine, side = math.sqrt(max(1 - cosine * cosine, 0.0)), 2 * math.pi * _uniform(state)
    u, v, (x, y, z) = sine * math.cos(side), sine * math.sin(side), way
    up = math.copysign(1.0, z)
    along = cosine - (u * x + v * y) / (1 + abs(z))
    return x * along + u, y * along + v, z * cosine - up * (u * x + v * y)


@_helper
def _count(point, way, length, source, normal, view, radius, absorption):
    """For a flight. The receiver is at the origin; `view` has its axis and the cosine of its edge."""
    slope = _dot(way, normal)
    distance = -_dot(point, normal) / slope
    if not (slope < 0 and 0 < distance < length):
        return 0.0
    place = _moved(point, distance, way)
    share = _dot(place, place) / radius**2
    if share >= 1:
        return 0.0
    back, (axis, edge) = _moved(source, -1.0, place), view
    if normal[2] == 1:
        turn = math.atan2(back[1], back[0]) - math.atan2(source[1], source[0])
        c, s = math.cos(turn), math.sin(turn)
        cosine = -_dot(way, (c * axis[0] - s * axis[1], s * axis[0] + c * axis[1], axis[2]))
    else:
        cosine = -_dot(way, back) / math.sqrt(_dot(back, back))
    return (cosine >= edge) * math.exp(-absorption * distance) * cosine / -slope * (4 - 6 * share)


@njit(nogil=True, fastmath=True, error_model="numpy")
def _trace(seed, source, beam, view, normal, radius, air, ground):
    (scattering, absorption, angles), (floor, reflectance), (axis, exponent, edge) = air, ground, beam
    total, link_range = 0.0, math.sqrt(_dot(source, source))
    state = np.array([np.uint64(seed + 1) * np.uint64(0xD1342543DE82EF95)])
    for _ in range(PHOTONS // _STREAMS):
        u, point, weight, is_direct = _uniform(state), source, 1.0, True
        way = _turned(state, axis, u ** (1 / (exponent + 1)) if exponent else 1 - u * edge)
        while True:
            free = -math.log(1 - _uniform(state)) / scattering
            length = min(free, (floor - point[2]) / way[2]) if way[2] < 0 else free
            if not is_direct:
                total += weight * _count(point, way, length, source, normal, view, radius, absorption)
            point = _moved(point, length, way)
            weight = weight * math.exp(-absorption * length)
            is_direct = False
            if length == free:
                place = _uniform(state) * _QUANTILES
                below = int(place)
                way = _turned(
                    state,
                    way,
                    math.cos(angles[below] + (place - below) * (angles[below + 1] - angles[below])),
                )
            elif _uniform(state) < reflectance:
                way = _turned(state, (0.0, 0.0, 1.0), math.sqrt(_uniform(state)))
            else:
                break
            worth = 4 * weight * math.exp(absorption * (2 * link_range - math.sqrt(_dot(point, point))))
            if worth < 0.5:
                if _uniform(state) >= worth:
                    break
                weight /= worth
    return total / (PHOTONS * math.pi * radius**2)


def tracer(scene: Scene) -> Callable[[int], float]:
    """A function from a seed to the gain that PHOTONS photons give."""
    source, receiver, air, ground = scene.transmitter, scene.receiver, scene.air, scene.site.has_flat_ground
    angles = np.concatenate([[0], np.geomspace(1e-5, math.pi, 60_000)])
    densities = air.phase(versine(angles)) * np.sin(angles)
    below = np.append(0, np.cumsum(np.diff(angles) * (densities[1:] + densities[:-1])))
    quantiles = np.interp(np.linspace(0, below[-1], _QUANTILES + 1), below, angles)
    is_in_sight = receiver.angle_to(source.position) < 0.01
    arguments = (
        tuple(np.subtract(source.position, receiver.position, dtype=float)),
        (source.axis, float(source.exponent), float(source.edge)),
        (receiver.axis, math.cos(receiver.half_angle)),
        receiver.axis if is_in_sight else (0.0, 0.0, 1.0),
        scene.link_range * (0.02 if is_in_sight else 0.2),
        (air.scattering, air.absorption, quantiles),
        (-receiver.position[2], scene.surfaces[GROUND].reflectance) if ground else (-1e30, 0.0),
    )
    pool = ThreadPoolExecutor(os.cpu_count())

    def gain(seed: int) -> float:
        return scene.area * sum(pool.map(lambda n: _trace(seed * _STREAMS + n, *arguments), range(_STREAMS)))

    return gain
