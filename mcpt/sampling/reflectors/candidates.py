"""Chooses the faces that patches are fitted to, and has the kernel fit them."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel import entry_points, wave
from mcpt.kernel.probes import (
    FOUND_COLUMNS,
    FROM_TRANSMITTER,
    LIGHT,
    OUTLINE_ROWS,
    ROLES,
    SURFACE,
    Found,
    Outlines,
)
from mcpt.kernel.simd.compiling import LANES
from mcpt.kernel.world import (
    DEFLECTION_RATE,
    FIRST_PRISM_FACE,
    GROUND_FACE,
    MEAN_ALBEDO,
    REDUCED_RATE,
    Solids,
    World,
)
from mcpt.model.air import Air
from mcpt.model.boxes import Indices
from mcpt.model.curves import Array
from mcpt.model.scene import Scene, Terminal
from mcpt.model.site import Point, Site
from mcpt.model.surfaces import Surfaces
from mcpt.packing import NO_MIRRORS, outlines, pack, pack_end, pack_medium, pack_solids
from mcpt.sampling.probing import first_hits, poses_of, terrain_corners
from mcpt.sampling.reflectors.glints import strengths

_MOST_FACES, _MOST_FACES_IF_QUICK = 32_768, 256
_TERRAIN_CELLS = 128  # to each side of a terminal, of a terrain that mirrors
_PROBES, _PROBES_IF_QUICK = 32_768, 512  # on all faces together
_FEWEST_PROBES, _MOST_PROBES = 4, 256  # on each
_MOST_FOUND_AT_ONCE = 2**21
_ANYWHERE = 0.0, 0.0, 0.0  # the origin for a small site, which is packed anew as the receiver moves
_VACUUM = Air(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Candidates:
    faces: Indices
    rows: Array  # their outlines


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


def _obstacles(site: Site, solids: Solids, faces: Indices) -> Candidates:
    rows = outlines.of_obstacles(site, faces)
    rows[:, SURFACE] = solids.surface_of[faces]
    return Candidates(faces, rows)


def _of_each_face(by_surface: Any, solids: Solids) -> Array:
    return np.asarray(by_surface[solids.surface_of[FIRST_PRISM_FACE:].astype(np.int64)])


def greatest(values: Array, count: int) -> Indices:
    """The places of that many of the values, in their order."""
    return np.sort(np.argsort(-values, kind="stable")[:count])


def _nearness(site: Site, faces: Indices, place: Point) -> Array:
    """The inverse square of the distance, which a large face's own size bounds."""
    middles, areas = (own[faces - FIRST_PRISM_FACE] for own in outlines.places_and_areas(site))
    return np.asarray(1 / (((middles - place) ** 2).sum(axis=1) + areas))


@lru_cache(maxsize=2)
def _mirroring(site: Site, surfaces: Surfaces, origin: Point) -> Candidates:
    solids = pack_solids(site, surfaces, origin)
    by_surface = strengths(solids.surfaces)
    sizes = _of_each_face(by_surface, solids) * outlines.places_and_areas(site)[1]
    found = _obstacles(site, solids, FIRST_PRISM_FACE + np.flatnonzero(sizes))
    if not (site.terrain and by_surface[int(solids.surface_of[GROUND_FACE])]):
        return found
    triangles, rows = _terrain(site, solids, origin)
    return Candidates(np.concatenate([found.faces, triangles]), np.vstack([found.rows, rows]))


@lru_cache(maxsize=2)
def _largest(site: Site, surfaces: Surfaces, places: tuple[Point, ...]) -> Candidates:
    """The faces that fill most of the view from these places, shadows aside. The first is the origin."""
    solids = pack_solids(site, surfaces, places[0])
    sizes = _of_each_face(solids.surfaces[MEAN_ALBEDO], solids) * outlines.places_and_areas(site)[1]
    faces = FIRST_PRISM_FACE + np.flatnonzero(sizes)
    if len(faces) > _MOST_FACES:
        nearness = sum(_nearness(site, faces, place) for place in places)
        faces = faces[greatest(sizes[sizes > 0] * nearness, _MOST_FACES)]
    return _obstacles(site, solids, faces)


@lru_cache(maxsize=2)
def _in_sight(site: Site, surfaces: Surfaces, origin: Point) -> tuple[Candidates, Array]:
    """The faces that a lamp at the origin lights, and the share of its light that each reflects."""
    every, lamp = (
        _largest(site, surfaces, (origin,)),
        pack_end(Terminal(origin, 0.0, 0.0, "uniform", np.pi), origin),
    )
    world = World(lamp, lamp, pack_medium(_VACUUM), pack_solids(site, surfaces, origin), NO_MIRRORS, 1.0, 0.0)
    found = fitted(every, [world], origin, np.arange(ROLES)[None] == FROM_TRANSMITTER, is_quick=False)
    lit = found.labels[:, 2]
    return Candidates(every.faces[lit], every.rows[lit]), found.columns[:, LIGHT].astype(float)


@lru_cache(maxsize=256)
def _brightest(site: Site, surfaces: Surfaces, origin: Point, place: Point) -> Candidates:
    """Of those, the few that would send most to a place."""
    lit, light = _in_sight(site, surfaces, origin)
    kept = greatest(light * _nearness(site, lit.faces, place), _MOST_FACES_IF_QUICK)
    return Candidates(lit.faces[kept], lit.rows[kept])


def _roughly(place: Point, origin: Point) -> Point:
    """On a grid that is coarser far from the origin, so that the cells of a map share a few places."""
    step = 2.0 ** math.floor(math.log2(math.dist(place, origin) / 2))
    x, y, z = (step * round(own / step) for own in place)
    return x, y, z


def mirroring(scene: Scene) -> Candidates:
    """All the faces that mirror, however small or far. Of a terrain, those about the origin."""
    return _mirroring(scene.site, scene.surfaces, scene.origin if scene.site.is_large else _ANYWHERE)


def reflecting(scene: Scene, is_quick: bool) -> Candidates:
    """The faces of the obstacles; of too many, those that may send most."""
    site, surfaces, origin = scene.site, scene.surfaces, scene.origin
    count = len(outlines.places_and_areas(site)[1])
    if not site.is_large:
        return _largest(site, surfaces, (_ANYWHERE,))
    other = (scene.receiver if scene.centres_on_transmitter else scene.transmitter).position
    if not is_quick or count <= _MOST_FACES_IF_QUICK:
        return _largest(site, surfaces, (origin, other) if count > _MOST_FACES else (origin,))
    lit, _ = _in_sight(site, surfaces, origin)
    if len(lit.faces) <= _MOST_FACES_IF_QUICK:
        return lit
    return _brightest(site, surfaces, origin, _roughly(other, origin))


def fitted(
    candidates: Candidates, worlds: list[World], origin: Point, roles: NDArray[np.bool_], is_quick: bool
) -> Found:
    """For links that differ only in their poses. `roles` is by link and role."""
    packets, first = outlines.in_packets(candidates.rows, origin), worlds[0]
    faces = np.resize(candidates.faces, (len(packets), LANES)).astype(np.uint32)
    probes = (_PROBES_IF_QUICK if is_quick else _PROBES) // max(len(candidates.faces), 16)
    packed = Outlines(packets, faces, min(max(probes, _FEWEST_PROBES), _MOST_PROBES))
    # The clearest layer and the densest peak make no face seem too dim.
    layers = first.medium.layers
    air = layers[REDUCED_RATE].min(), layers[DEFLECTION_RATE].max(), first.medium.peak_width
    airs, poses = np.array([(world.link_range, *air) for world in worlds], float), poses_of(worlds)
    memory, parts = np.zeros((2, wave.ROWS, LANES), np.float32), []
    at_once = max(_MOST_FOUND_AT_ONCE // (ROLES * max(faces.size, 1)), 1)
    room = min(at_once, len(worlds)) * ROLES * faces.size
    found = Found(np.empty((room, 3), np.int64), np.empty((room, FOUND_COLUMNS), np.float32))
    for start in range(0, len(worlds), at_once):
        links, ends = slice(start, start + at_once), (first.transmitter, first.receiver)
        count = entry_points.fit_patches(
            packed, ends, poses[links], airs[links], roles[links], first.solids, memory, found
        )
        parts.append((found.labels[:count] + np.array([start, 0, 0]), found.columns[:count].copy()))
    return Found(*map(np.concatenate, zip(*parts, strict=True)))


def warm_up(_: None = None) -> None:
    """Compile or load the kernels that prepare a link among solids."""
    lamp = Terminal(_ANYWHERE, 0.0, 0.0, "uniform", 1.0)
    world = pack(Scene(_VACUUM, lamp, replace(lamp, position=(0.0, 1.0, 0.0)), 1.0, Site(), Surfaces()))
    nothing = Candidates(np.zeros(1, np.int64), np.zeros((1, OUTLINE_ROWS)))
    fitted(nothing, [world], _ANYWHERE, np.zeros((1, ROLES), bool), is_quick=True)
    first_hits(world.solids, np.zeros((1, 3)), np.ones((1, 3)))
