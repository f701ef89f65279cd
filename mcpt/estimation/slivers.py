"""Finds the corners and edges of prisms that only just reach into a field of view or a sharp-edged beam.

Hardly any ray would come upon the sliver of a face there, so the pilot also tries aiming at it.
"""

import math
from itertools import chain

import numpy as np

from mcpt.scene.boxes import Indices, following_in
from mcpt.scene.curves import Array
from mcpt.scene.link import Scene, Terminal
from mcpt.scene.site import Site
from mcpt.transport.world import End, World

_SHALLOW = 0.02  # of a cone's half angle
_MOST_SLIVERS = 6
_APPEAL = 0.02
_CORNERS_AT_ONCE = 2**13  # bounds the memory

View = tuple[Site, Terminal]


def _edges(sites: list[Site]) -> tuple[Indices, Array, Array]:
    """Those of the prisms that reflect: each one's site, start and end."""
    rings = [
        (number, prism.base, prism.top, ring)
        for number, site in enumerate(sites)
        for prism in site.prisms
        for ring in (prism.rings if prism.surface.reflectance else ())
    ]
    counts = np.array([len(ring) for *_, ring in rings], np.int64)
    corners, following = np.concatenate([ring for *_, ring in rings]), following_in(counts)
    owners, bases, tops = np.repeat([ring[:3] for ring in rings], counts, axis=0).T
    low, high = np.column_stack([corners, bases]), np.column_stack([corners, tops])
    starts, ends = np.vstack([low, low, high]), np.vstack([high, low[following], high[following]])
    return np.tile(owners.astype(np.int64), 3), starts, ends


def _dot(first: Array, second: Array) -> Array:
    return np.asarray((first * second).sum(axis=-1))


@np.errstate(divide="ignore", invalid="ignore")
def _slivers(views: list[View]) -> list[tuple[View, Array, float]]:
    """The place and the size of each."""
    view, starts, ends = _edges([site for site, _ in views])
    cones = np.array([(*cone.position, *cone.axis, cone.half_angle) for _, cone in views])[view]
    to_start, axis, half_angle, run = starts - cones[:, :3], cones[:, 3:6], cones[:, 6], ends - starts
    ahead, advance, mixed = _dot(axis, to_start), _dot(axis, run), _dot(to_start, run)
    # Where an edge comes nearest to the axis; or else one of its ends does.
    square = _dot(to_start, to_start)
    turning = (advance * square - ahead * mixed) / (ahead * _dot(run, run) - advance * mixed)
    shares = np.array([np.zeros(len(view)), np.ones(len(view)), np.clip(turning, 0, 1)])
    ways = to_start + shares[..., None] * run
    distances = np.sqrt(_dot(ways, ways))
    cosines = np.nan_to_num((ahead + shares * advance) / distances, nan=-1, posinf=-1)
    nearest = cosines.argmax(axis=0), np.arange(len(view))
    depths = half_angle - np.arccos(np.clip(cosines[nearest], -1, 1))
    found = []
    for edge in np.flatnonzero((depths > 0) & (depths < _SHALLOW * half_angle)).tolist():
        at, depth = (nearest[0][edge], edge), max(depths[edge], 1e-12)
        size = math.sqrt(depth * half_angle[edge]) if 0 < shares[at] < 1 else 2 * depth
        found.append((views[view[edge]], starts[edge] + shares[at] * run[edge], size * distances[at]))
    return found


def _row(scene: Scene, source: End, place: Array, size: float) -> list[float]:
    """As an image behind a mirror that stands half way to it."""
    way = place - scene.origin - source.position
    distance = float(np.linalg.norm(way))
    normal, versine = -way / distance, 1 - float(way @ source.axis) / distance
    offset = float(normal @ source.position) - distance / 2
    sent = source.width / (2 * math.pi * (source.width + versine) ** 2)  # as the kernel guesses it
    return [*(place - scene.origin), *normal, offset, 2 * (size / distance) ** 2, _APPEAL / sent, 1]


def _cones(scene: Scene) -> list[tuple[Terminal, Terminal]]:
    """Those with a sharp edge, each with the other terminal."""
    source, sink, site = scene.transmitter, scene.receiver, scene.site
    if site.is_large or not any(prism.surface.reflectance for prism in site.prisms):
        return []
    return [(sink, source), (source, sink)] if source.pattern == "uniform" else [(sink, source)]


def _with_rows(world: World, rows: list[list[float]]) -> World:
    slivers = np.unique(np.array(rows, np.float32), axis=0)[:_MOST_SLIVERS]  # edges share their corners
    images = np.vstack([slivers, world.receiver.images])
    return world._replace(receiver=world.receiver._replace(images=images, slivers=len(slivers)))


def with_slivers(scenes: list[Scene], worlds: list[World]) -> list[World]:
    """All at once, as a sweep may have another view at every point."""
    askers: dict[View, list[tuple[int, Terminal]]] = {}
    for index, scene in enumerate(scenes):
        for cone, other in _cones(scene):
            askers.setdefault((scene.site, cone), []).append((index, other))
    rows: list[list[list[float]]] = [[] for _ in scenes]
    views = list(askers)
    step = _CORNERS_AT_ONCE // max((site.corner_count for site, _ in views), default=1) + 1
    found = (_slivers(views[first : first + step]) for first in range(0, len(views), step))
    for view, place, size in chain.from_iterable(found):
        for index, other in askers[view]:
            if other.density_toward(tuple(place)) > 0:
                rows[index].append(_row(scenes[index], worlds[index].transmitter, place, size))
    return [_with_rows(world, own) if own else world for world, own in zip(worlds, rows, strict=True)]
