"""Chooses the faces that patches are fitted to, and has the kernel fit them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcpt.kernel import entry_points, wave
from mcpt.kernel.probes import (
    FOUND_COLUMNS,
    FROM_TRANSMITTER,
    LIGHT,
    ROLES,
    SURFACE,
    Outlines,
    ProbeResults,
)
from mcpt.kernel.simd.compiling import LANES
from mcpt.kernel.world import (
    DEFLECTION_RATE,
    FIRST_PRISM_FACE,
    GROUND_FACE,
    MEAN_ALBEDO,
    REDUCED_RATE,
    Solids,
)
from mcpt.model.air import VACUUM
from mcpt.model.arrays import Array, Bools, Indices, Position
from mcpt.model.scene import Scene, Terminal
from mcpt.model.site import Site
from mcpt.model.surfaces import Surfaces
from mcpt.packing import outlines
from mcpt.packing.links import Bundle, pack_scene
from mcpt.packing.packer import Packer, kept
from mcpt.packing.solids import pack_solids
from mcpt.sampling.probing import terrain_corners
from mcpt.sampling.reflectors.glints import strengths

_MOST_FACES, _MOST_FACES_IF_QUICK = 32_768, 256
_TERRAIN_CELLS = 128  # to each side of a terminal, of a terrain that mirrors
_PROBES, _PROBES_IF_QUICK = 32_768, 512  # on all faces together
_FEWEST_PROBES, _MOST_PROBES = 4, 256  # on each
_MOST_FOUND_AT_ONCE = 2**21
_ANYWHERE = 0.0, 0.0, 0.0  # the origin for a small site, which is packed anew as the receiver moves


@dataclass(frozen=True, eq=False)
class Candidates:
    faces: Indices
    rows: Array  # their outlines


def _terrain(site: Site, solids: Solids, origin: Position) -> tuple[Indices, Array]:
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


def _obstacles(packer: Packer, site: Site, solids: Solids, faces: Indices) -> Candidates:
    rows = outlines.of_obstacles(packer, site, faces)
    rows[:, SURFACE] = solids.surface_of[faces]
    return Candidates(faces, rows)


def _of_each_face(by_surface: Any, solids: Solids) -> Array:
    return np.asarray(by_surface[solids.surface_of[FIRST_PRISM_FACE:].astype(np.int64)])


def greatest(values: Array, count: int) -> Indices:
    """The places of that many of the values, in their order."""
    return np.sort(np.argsort(-values, kind="stable")[:count])


def _nearness(packer: Packer, site: Site, faces: Indices, place: Position) -> Array:
    """The inverse square of the distance, which a large face's own size bounds."""
    middles, areas = (own[faces - FIRST_PRISM_FACE] for own in outlines.places_and_areas(packer, site))
    return np.asarray(1 / (((middles - place) ** 2).sum(axis=1) + areas))


@kept(2)
def _mirroring(packer: Packer, site: Site, surfaces: Surfaces, origin: Position) -> Candidates:
    solids = pack_solids(packer, site, surfaces, origin)
    by_surface = strengths(solids.surfaces)
    sizes = _of_each_face(by_surface, solids) * outlines.places_and_areas(packer, site)[1]
    found = _obstacles(packer, site, solids, FIRST_PRISM_FACE + np.flatnonzero(sizes))
    if not (site.terrain and by_surface[int(solids.surface_of[GROUND_FACE])]):
        return found
    triangles, rows = _terrain(site, solids, origin)
    return Candidates(np.concatenate([found.faces, triangles]), np.vstack([found.rows, rows]))


@kept(2)
def _largest(packer: Packer, site: Site, surfaces: Surfaces, places: tuple[Position, ...]) -> Candidates:
    """The faces that fill most of the view from these places, shadows aside. The first is the origin."""
    solids = pack_solids(packer, site, surfaces, places[0])
    sizes = _of_each_face(solids.surfaces[MEAN_ALBEDO], solids) * outlines.places_and_areas(packer, site)[1]
    faces = FIRST_PRISM_FACE + np.flatnonzero(sizes)
    if len(faces) > _MOST_FACES:
        nearness = sum(_nearness(packer, site, faces, place) for place in places)
        faces = faces[greatest(sizes[sizes > 0] * nearness, _MOST_FACES)]
    return _obstacles(packer, site, solids, faces)


def _lamp_at(packer: Packer, origin: Position, site: Site, surfaces: Surfaces) -> Bundle:
    """A transmitter that shines evenly into a vacuum. Its receiver is not used."""
    lamp, (x, y, z) = Terminal(origin, 0.0, 0.0, "uniform", np.pi), origin
    unused = replace(lamp, position=(x, y, z + 1))
    return pack_scene(packer, Scene(VACUUM, lamp, unused, 1.0, site, surfaces, centres_on_transmitter=True))


@kept(2)
def _in_sight(packer: Packer, site: Site, surfaces: Surfaces, origin: Position) -> tuple[Candidates, Array]:
    """The faces that a lamp at the origin lights, and the fraction of its light that each reflects."""
    every, lamp = _largest(packer, site, surfaces, (origin,)), _lamp_at(packer, origin, site, surfaces)
    found = fitted(every, lamp, np.arange(ROLES)[None] == FROM_TRANSMITTER, is_quick=False)
    lit = found.labels[:, 2]
    return Candidates(every.faces[lit], every.rows[lit]), found.columns[:, LIGHT].astype(float)


@kept(256)
def _brightest(
    packer: Packer, site: Site, surfaces: Surfaces, origin: Position, place: Position
) -> Candidates:
    """Of those, the few that would send most to a place."""
    lit, light = _in_sight(packer, site, surfaces, origin)
    kept = greatest(light * _nearness(packer, site, lit.faces, place), _MOST_FACES_IF_QUICK)
    return Candidates(lit.faces[kept], lit.rows[kept])


def _roughly(place: Position, origin: Position) -> Position:
    """On a grid that is coarser far from the origin, so that the cells of a map share a few places."""
    step = 2.0 ** math.floor(math.log2(math.dist(place, origin) / 2))
    x, y, z = (step * round(own / step) for own in place)
    return x, y, z


def mirroring(packer: Packer, scene: Scene, origin: Position) -> Candidates:
    """All the faces that mirror, however small or far. Of a terrain, those about the origin."""
    return _mirroring(packer, scene.site, scene.surfaces, origin if scene.site.is_large else _ANYWHERE)


def reflecting(bundle: Bundle, is_quick: bool) -> list[Candidates]:
    """For each link, the faces of the obstacles; of too many, those that may send most."""
    packer, links, origin = bundle.packer, bundle.links, bundle.origin
    site, surfaces = links.scene.site, links.scene.surfaces
    count = len(outlines.places_and_areas(packer, site)[1])
    if not site.is_large:
        return [_largest(packer, site, surfaces, (_ANYWHERE,))] * len(links)
    others = map(tuple, links.positions[:, 1 if links.scene.centres_on_transmitter else 0].tolist())
    if not is_quick and count > _MOST_FACES:
        return [_largest(packer, site, surfaces, (origin, other)) for other in others]
    if not is_quick or count <= _MOST_FACES_IF_QUICK:
        return [_largest(packer, site, surfaces, (origin,))] * len(links)
    lit, _ = _in_sight(packer, site, surfaces, origin)
    if len(lit.faces) <= _MOST_FACES_IF_QUICK:
        return [lit] * len(links)
    return [_brightest(packer, site, surfaces, origin, _roughly(other, origin)) for other in others]


def fitted(candidates: Candidates, bundle: Bundle, roles: Bools, is_quick: bool) -> ProbeResults:
    """Probes the faces on each link. `roles` says, by link and role, which light to look for."""
    packets, first, poses = outlines.in_packets(candidates.rows, bundle.origin), bundle.world, bundle.poses
    faces = np.resize(candidates.faces, (len(packets), LANES)).astype(np.uint32)
    probes = (_PROBES_IF_QUICK if is_quick else _PROBES) // max(len(candidates.faces), 16)
    packed = Outlines(packets, faces, min(max(probes, _FEWEST_PROBES), _MOST_PROBES))
    # The clearest layer and the densest peak make no face seem too dim.
    layers = first.medium.layers
    air = layers[REDUCED_RATE].min(), layers[DEFLECTION_RATE].max(), first.medium.peak_width
    airs = np.column_stack([bundle.links.ranges, np.tile(np.array(air, float), (len(poses), 1))])
    memory, parts = np.zeros((2, wave.ROWS, LANES), np.float32), []
    at_once = max(_MOST_FOUND_AT_ONCE // (ROLES * max(faces.size, 1)), 1)
    room = min(at_once, len(poses)) * ROLES * faces.size
    found = ProbeResults(np.empty((room, 3), np.int64), np.empty((room, FOUND_COLUMNS), np.float32))
    for start in range(0, len(poses), at_once):
        links, ends = slice(start, start + at_once), (first.transmitter, first.receiver)
        count = entry_points.fit_patches(
            packed, ends, poses[links], airs[links], roles[links], first.solids, memory, found
        )
        parts.append((found.labels[:count] + np.array([start, 0, 0]), found.columns[:count].copy()))
    return ProbeResults(*map(np.concatenate, zip(*parts, strict=True)))
