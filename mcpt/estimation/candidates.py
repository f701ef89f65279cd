"""Chooses the faces that patches are fitted to, and has the kernel fit them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.estimation.mirrors import strengths
from mcpt.estimation.probing import poses_of, terrain_corners
from mcpt.scene.air import Air
from mcpt.scene.boxes import Indices
from mcpt.scene.curves import Array
from mcpt.scene.link import Scene, Terminal
from mcpt.scene.site import Point, Site
from mcpt.scene.surfaces import Surfaces
from mcpt.simd.compiling import LANES
from mcpt.transport import kernel, wave
from mcpt.transport.fitting import FOUND_COLUMNS, FROM_TRANSMITTER, LIGHT, ROLES, SURFACE, Found, Outlines
from mcpt.transport.packing import NO_MIRRORS, outlines, pack_end, pack_medium, pack_solids
from mcpt.transport.world import (
    DEFLECTION_RATE,
    FIRST_PRISM_FACE,
    GROUND_FACE,
    MEAN_ALBEDO,
    REDUCED_RATE,
    Solids,
    World,
)

# Every face of an obstacle is tried for glints. For its other light, only so many are.
_MOST_BROAD, _MOST_BROAD_IF_QUICK = 32_768, 256
_TERRAIN_CELLS = 128  # to each side of a terminal, of a terrain that mirrors
_PROBES, _PROBES_IF_QUICK = 32_768, 512  # on all faces together
_FEWEST_PROBES, _MOST_PROBES = 4, 256  # on each
_MOST_FOUND_AT_ONCE = 2**21
_VACUUM = Air(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class Candidates(NamedTuple):
    faces: Indices
    rows: Array  # their outlines
    broad: int  # how many come before those that are tried for glints alone


def _terrain(site: Site, solids: Solids, origin: Point) -> tuple[Indices, Array]:
    """Its triangles about the origin, and their outlines."""
    assert site.terrain
    (middle,), _ = site.terrain.cells_at(np.array([origin[:2]]))
    last = np.minimum(middle + _TERRAIN_CELLS, np.array(site.terrain.heights.shape) - 1)
    rows, columns = map(np.arange, np.maximum(middle - _TERRAIN_CELLS, 0), last)
    vertices = np.add.outer(rows * solids.terrain.width, columns).astype(np.int64)
    triangles = np.add.outer(2 * vertices, [0, 1]).ravel()
    found = outlines.of_triangles(terrain_corners(solids, triangles) + origin)
    found[:, SURFACE] = solids.surface_of[GROUND_FACE]
    return solids.faces.shape[1] + triangles, found


def _with_mirrors(site: Site, solids: Solids, broad: Indices, origin: Point) -> Candidates:
    """Those faces, then all others that mirror."""
    is_mirror = strengths(solids.surfaces)[solids.surface_of.astype(np.int64)] > 0
    mirrors = FIRST_PRISM_FACE + np.flatnonzero(
        is_mirror[FIRST_PRISM_FACE:] * outlines.places_and_areas(site)[1]
    )
    faces = np.concatenate([broad, np.setdiff1d(mirrors, broad, assume_unique=True)])
    rows = outlines.of_obstacles(site, faces)
    rows[:, SURFACE] = solids.surface_of[faces]
    if site.terrain and is_mirror[GROUND_FACE]:
        triangles, their_rows = _terrain(site, solids, origin)
        faces, rows = np.concatenate([faces, triangles]), np.vstack([rows, their_rows])
    return Candidates(faces, rows, len(broad))


@lru_cache(maxsize=2)
def _largest(site: Site, surfaces: Surfaces, places: tuple[Point, ...]) -> Candidates:
    """The faces that fill most of the view from these places, shadows aside. The first is the origin."""
    solids, (middles, areas) = pack_solids(site, surfaces, places[0]), outlines.places_and_areas(site)
    albedos = solids.surfaces[MEAN_ALBEDO, solids.surface_of[FIRST_PRISM_FACE:].astype(np.int64)]
    faces = np.flatnonzero(albedos * areas)
    if len(faces) > _MOST_BROAD:
        nearness = sum(1 / (((middles[faces] - place) ** 2).sum(axis=1) + areas[faces]) for place in places)
        faces = np.sort(faces[np.argsort(-(albedos * areas)[faces] * nearness, kind="stable")[:_MOST_BROAD]])
    return _with_mirrors(site, solids, FIRST_PRISM_FACE + faces, places[0])


@lru_cache(maxsize=2)
def _in_sight(site: Site, surfaces: Surfaces, origin: Point) -> Candidates:
    """The few that are brightest under a lamp at the origin."""
    every = _largest(site, surfaces, (origin,))
    if every.broad <= _MOST_BROAD_IF_QUICK:
        return every
    lamp = pack_end(Terminal(origin, 0.0, 0.0, "uniform", np.pi), origin)
    world = World(lamp, lamp, pack_medium(_VACUUM), pack_solids(site, surfaces, origin), NO_MIRRORS, 1.0, 0.0)
    found = fitted(every, [world], origin, np.arange(ROLES)[None] == FROM_TRANSMITTER, is_quick=False)
    brightest = found.labels[np.argsort(-found.columns[:, LIGHT], kind="stable")[:_MOST_BROAD_IF_QUICK], 2]
    return _with_mirrors(site, world.solids, every.faces[np.sort(brightest)], origin)


def of(scene: Scene, is_quick: bool) -> Candidates:
    """A quick choice is the same for all links that have one origin."""
    site, surfaces = scene.site, scene.surfaces
    if not site.is_large:
        return _largest(site, surfaces, ((0.0, 0.0, 0.0),))
    if is_quick:
        return _in_sight(site, surfaces, scene.origin)
    places = scene.origin, scene.transmitter.position, scene.receiver.position
    is_many = len(outlines.places_and_areas(site)[1]) > _MOST_BROAD
    return _largest(site, surfaces, tuple(dict.fromkeys(places if is_many else places[:1])))


def fitted(
    candidates: Candidates, worlds: list[World], origin: Point, roles: NDArray[np.bool_], is_quick: bool
) -> Found:
    """For links that differ only in their poses. `roles` is by link and role."""
    packets, first = outlines.in_packets(candidates.rows, origin), worlds[0]
    faces = np.resize(candidates.faces, (len(packets), LANES)).astype(np.uint32)
    probes = (_PROBES_IF_QUICK if is_quick else _PROBES) // max(len(candidates.faces), 16)
    packed = Outlines(
        packets, faces, wave.packets_for(candidates.broad), min(max(probes, _FEWEST_PROBES), _MOST_PROBES)
    )
    # The clearest layer and the densest peak make no face seem too dim.
    layers = first.medium.layers
    air = layers[REDUCED_RATE].min(), layers[DEFLECTION_RATE].max(), first.medium.peak_width
    airs, poses = np.array([(world.link_range, *air) for world in worlds], float), poses_of(worlds)
    memory, parts = np.zeros((2, wave.ROWS, LANES), np.float32), []
    at_once = max(_MOST_FOUND_AT_ONCE // (ROLES * faces.size), 1)
    room = min(at_once, len(worlds)) * ROLES * faces.size
    found = Found(np.empty((room, 3), np.int64), np.empty((room, FOUND_COLUMNS), np.float32))
    for start in range(0, len(worlds), at_once):
        links, ends = slice(start, start + at_once), (first.transmitter, first.receiver)
        count = kernel.fit_patches(
            packed, ends, poses[links], airs[links], roles[links], first.solids, memory, found
        )
        parts.append((found.labels[:count] + np.array([start, 0, 0]), found.columns[:count].copy()))
    return Found(*map(np.concatenate, zip(*parts, strict=True)))
