"""Finds the corners and edges of prisms that only just reach into a field of view or a sharp-edged beam.

Hardly any ray would come upon the sliver of a face there, so the pilot also tries aiming at it.
"""

import math
from functools import lru_cache

import numpy as np

from mcpt.scene.curves import Array
from mcpt.scene.link import Scene, Terminal
from mcpt.scene.site import Site
from mcpt.scene.tiling import edges
from mcpt.transport.world import End, World

_SHALLOW = 0.02  # of a cone's half angle
_MOST_SLIVERS = 6
_APPEAL = 0.02


@lru_cache(maxsize=8)
def _edges(site: Site) -> tuple[Array, Array]:
    """The start and the run of each."""
    ends = []
    for prism in site.prisms:
        for ring in prism.rings if prism.surface.reflectance else ():
            for a, b in edges(ring.tolist()):
                low, high = (*a, prism.base), (*a, prism.top)
                ends += [(low, high), (low, (*b, prism.base)), (high, (*b, prism.top))]
    starts, stops = np.reshape(ends, (-1, 2, 3)).swapaxes(0, 1)
    return starts, stops - starts


@np.errstate(divide="ignore", invalid="ignore")
def _slivers(site: Site, cone: Terminal) -> list[tuple[Array, float]]:
    """The place and the size of each."""
    starts, runs = _edges(site)
    offsets, axis = starts - cone.position, np.array(cone.axis)
    ahead, advance = offsets @ axis, runs @ axis
    mixed = (offsets * runs).sum(axis=1)
    # Along each edge, where it comes nearest to the axis; or else one of its ends does.
    turning = (advance * (offsets**2).sum(axis=1) - ahead * mixed) / (
        ahead * (runs**2).sum(axis=1) - advance * mixed
    )
    shares = np.stack([0 * ahead, np.fmin(np.fmax(turning, 0), 1), 0 * ahead + 1])
    points = offsets + shares[..., None] * runs
    distances = np.sqrt((points**2).sum(axis=2))
    cosines = points @ axis / distances
    depths = cone.half_angle - np.arccos(np.minimum(cosines.max(axis=0), 1))
    found = []
    for edge in np.flatnonzero((depths > 0) & (depths < _SHALLOW * cone.half_angle)).tolist():
        nearest = cosines[:, edge].argmax(), edge
        size = math.sqrt(depths[edge] * cone.half_angle) if 0 < shares[nearest] < 1 else 2 * depths[edge]
        found.append((points[nearest] + cone.position, size * float(distances[nearest])))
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
