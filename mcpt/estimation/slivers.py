"""Finds the corners and edges of prisms that only just reach into a field of view or a sharp-edged beam.

Hardly any ray would come upon the sliver of a face there, so the pilot also tries aiming at it.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from mcpt.scene.curves import Array
from mcpt.scene.link import Scene, Terminal
from mcpt.scene.site import Point, Site
from mcpt.scene.tiling import edges
from mcpt.transport.world import End, World

_SHALLOW = 0.02  # of a cone's half angle
_MOST_SLIVERS = 6
_APPEAL = 0.02


def _edges(site: Site) -> Iterator[tuple[Point, Point]]:
    for prism in site.prisms:
        for ring in prism.rings if prism.surface.reflectance else ():
            for (x, y), (u, v) in edges(ring.tolist()):
                low, high = (x, y, prism.base), (x, y, prism.top)
                yield from ((low, high), (low, (u, v, prism.base)), (high, (u, v, prism.top)))


@lru_cache(maxsize=4)
def _slivers(site: Site, cone: Terminal) -> list[tuple[Array, float]]:
    """The place and the size of each. A sweep may ask at every point, where plain floats are quickest."""
    (a, b, c), (x0, y0, z0), found = cone.axis, cone.position, []
    rim, inside = math.cos(cone.half_angle), math.cos((1 - _SHALLOW) * cone.half_angle)
    for start, stop in _edges(site):
        x, y, z = start[0] - x0, start[1] - y0, start[2] - z0
        u, v, w = stop[0] - start[0], stop[1] - start[1], stop[2] - start[2]
        ahead, advance = a * x + b * y + c * z, a * u + b * v + c * w
        square, mixed, run = x * x + y * y + z * z, x * u + y * v + z * w, u * u + v * v + w * w
        # Where the edge comes nearest to the axis; or else one of its ends does.
        turning = (advance * square - ahead * mixed) / (ahead * run - advance * mixed or math.inf)
        cosine = share = distance = -1.0
        for tried in (0.0, turning, 1.0) if 0 < turning < 1 else (0.0, 1.0):
            reach = math.hypot(x + tried * u, y + tried * v, z + tried * w)
            if reach and ahead + tried * advance > cosine * reach:
                cosine, share, distance = (ahead + tried * advance) / reach, tried, reach
        if rim < cosine < inside:
            depth = max(cone.half_angle - math.acos(cosine), 1e-12)
            size = math.sqrt(depth * cone.half_angle) if 0 < share < 1 else 2 * depth
            found.append((np.add(start, np.multiply(share, (u, v, w))), size * distance))
    return found


def _row(scene: Scene, source: End, place: Array, size: float) -> list[float]:
    """As an image behind a mirror that stands half way to it."""
    way = place - scene.origin - source.position
    distance = float(np.linalg.norm(way))
    normal, versine = -way / distance, 1 - float(way @ source.axis) / distance
    offset = float(normal @ source.position) - distance / 2
    sent = source.width / (2 * math.pi * (source.width + versine) ** 2)  # as the kernel guesses it
    return [*(place - scene.origin), *normal, offset, 2 * (size / distance) ** 2, _APPEAL / sent, 1]


def with_slivers(scene: Scene, world: World) -> World:
    if scene.site.is_large or not scene.site.prisms:
        return world
    source, sink = scene.transmitter, scene.receiver
    cones = (sink, source) if source.pattern == "uniform" else (sink,)
    rows = [
        _row(scene, world.transmitter, place, size)
        for cone, other in zip(cones, (source, sink), strict=False)
        for place, size in _slivers(scene.site, cone)
        if other.density_toward(tuple(place)) > 0
    ]
    if not rows:
        return world
    slivers = np.unique(np.array(rows, np.float32), axis=0)[:_MOST_SLIVERS]  # edges share their corners
    images = np.vstack([slivers, world.receiver.images])
    return world._replace(receiver=world.receiver._replace(images=images, slivers=len(slivers)))
