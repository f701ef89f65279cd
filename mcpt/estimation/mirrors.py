"""Lists the mirrors that joins go by, and guesses which follows which.

The list only steers the sampling: light by way of a mirror that is not on it still counts.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mcpt.estimation import glint_tree
from mcpt.estimation.probing import even_directions, first_hits, planes_of, surfaces_of
from mcpt.scene.boxes import Indices
from mcpt.scene.curves import Array
from mcpt.scene.link import Scene
from mcpt.scene.site import Point, Site
from mcpt.scene.surfaces import Surfaces, fresnel
from mcpt.transport.geometry.faces import SAME_NORMAL, same_plane_within
from mcpt.transport.geometry.hits import FAR
from mcpt.transport.guides import OPTIONS
from mcpt.transport.packing import NO_MIRRORS, pack_solids
from mcpt.transport.world import (
    ABSORPTION_INDEX,
    CHANCE,
    GROUND_FACE,
    MEAN_SPECULAR,
    MIRROR_ROWS,
    MIRROR_SURFACE,
    NO_GLINTS,
    OFFSET,
    REDUCED_RATE,
    REFRACTIVE_INDEX,
    SPECULAR_EXPONENT,
    Glints,
    Solids,
    Table,
    World,
)

_LEAST_EXPONENT = 100  # broader lobes are found without help
_MOST_MIRRORS = OPTIONS - 1
_JOINS_BY_MIRRORS = 0.5  # until the guide has learned better
_MIRRORS_BESIDE_PATCH = 0.4  # relative to that
_AIM = 0.9  # how well a join draws its point on a mirror, against a walk that follows the lobe
_LONGEST_CHAIN = 16
_MOST_SINGLE_FACES = 4096
_RAYS = 1024
_FAINTEST = 1e-4
_LATTICE = 64
_OUTSIDE_PATTERNS = 0.1


class Mirrors(NamedTuple):
    table: Table
    chain_prior: Array  # the guide's rows for chains; mirror 0 starts and ends one
    glints: Glints = NO_GLINTS


class Chains(NamedTuple):
    """Rows of faces in the order in which the light meets them, or against it. Zeros pad them.

    A face is negative where it is met from behind, as a triangle may be.
    """

    faces: Indices
    brightness: Array


NONE = Mirrors(NO_MIRRORS, np.zeros((0, OPTIONS)))


def strengths(surfaces: Table) -> Array:
    """As a mirror, of each surface."""
    is_sharp = surfaces[SPECULAR_EXPONENT] >= _LEAST_EXPONENT
    return np.asarray(surfaces[MEAN_SPECULAR] * is_sharp, float)


def mirrored_shares(table: Table, surfaces: Indices, cosines: Array) -> Array:
    """Of the light that meets those surfaces at these cosines."""
    shares = strengths(table)[surfaces]
    if len(table) > REFRACTIVE_INDEX:
        indices = (table[REFRACTIVE_INDEX] + 1j * table[ABSORPTION_INDEX])[surfaces]
        is_smooth = (indices != 0) & (shares > 0)
        shares[is_smooth] = fresnel(indices[is_smooth], cosines[is_smooth])
    return shares


class _Faces:
    def __init__(self, solids: Solids) -> None:
        self.solids, self._strengths = solids, strengths(solids.surfaces)
        self._sharp = np.flatnonzero(self.strengths(np.arange(solids.faces.shape[1])))

    def strengths(self, faces: Indices) -> Array:
        return self._strengths[surfaces_of(self.solids, abs(faces))]

    def mirrored_shares(self, faces: Indices, directions: Array) -> Array:
        """Of the light that leaves in these directions."""
        cosines = np.abs((directions * planes_of(self.solids, abs(faces))[0]).sum(axis=1))
        return mirrored_shares(self.solids.surfaces, surfaces_of(self.solids, abs(faces)), cosines)

    def heights(self, points: Any, faces: Indices) -> Array:
        normals, offsets = planes_of(self.solids, abs(faces))
        return (points * normals).sum(axis=-1) - offsets

    def images(self, point: Any, chains: Indices) -> Array:
        images = np.broadcast_to(point, (len(chains), 3))
        for faces in chains.T[chains.any(axis=0)]:
            images = images - 2 * planes_of(self.solids, abs(faces))[0] * self.heights(images, faces)[:, None]
        return images

    def candidates(self, source: Point, sink: Point) -> Indices:
        """The sharp faces. Of the terrain's, those that lie under a lattice about the link."""
        faces = self._sharp
        if self.solids.terrain.width and GROUND_FACE in faces:
            steps = np.linspace(-1, 1, _LATTICE) * math.dist(source, sink)
            x, y = np.meshgrid(steps + (source[0] + sink[0]) / 2, steps + (source[1] + sink[1]) / 2)
            starts = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, self.solids.top)])
            below = first_hits(self.solids, starts, starts - (0, 0, FAR))[1]
            faces = np.union1d(faces[faces != GROUND_FACE], below)
        return faces[self.strengths(faces) > 0]

    def bounce(self, starts: Array, directions: Array) -> tuple[Array, Array, Indices]:
        """Where rays go on from the faces that they hit, in which direction, and those faces."""
        fractions, faces = first_hits(self.solids, starts, starts + FAR * directions)
        points, normals = starts + directions * (FAR * fractions)[:, None], planes_of(self.solids, faces)[0]
        rises = (directions * normals).sum(axis=1, keepdims=True)
        clearance = 1e-6 + 4e-6 * np.abs(points).max(axis=1, keepdims=True)
        sides = np.where(rises > 0, -1, 1)
        return points + normals * sides * clearance, directions - 2 * rises * normals, faces * sides[:, 0]

    def chains_seen(self, starts: Array) -> Chains:
        """By rays in all directions, which take the starts in turn."""
        directions, starts = even_directions(_RAYS), np.resize(starts, (_RAYS, 3))
        shares, routes, found = np.ones(_RAYS), np.zeros((_RAYS, _LONGEST_CHAIN), np.int64), []
        for place in range(_LONGEST_CHAIN):
            starts, directions, routes[:, place] = self.bounce(starts, directions)
            shares = shares * self.mirrored_shares(routes[:, place], directions)
            on = shares > _FAINTEST
            starts, directions, shares, routes = starts[on], directions[on], shares[on], routes[on]
            found.append(Chains(routes.copy(), shares / _RAYS))
            if not on.any():
                break
        return _together(found)

    def met_toward_images(self, source: Point, sink: Point, chains: Indices) -> Indices:
        """For each distinct image of the source, as many faces as the ray from the sink toward it meets.

        Mirrors at right angles give one image in any order, and only this order has a path.
        """
        offsets = self.images(source, chains[:, ::-1]) - sink
        lengths = np.linalg.norm(offsets, axis=1, keepdims=True) + 1e-30
        places = (offsets / lengths) @ (1, math.e, math.pi) + np.log(lengths[:, 0])
        distinct = np.unique(places.round(6), return_index=True)[1]
        met, directions = chains[distinct], (offsets / lengths)[distinct]
        points, on = np.tile(np.array(sink), (len(met), 1)), np.ones(len(met), bool)
        for faces in met.T:
            if (on := on & (faces != 0)).any():
                points[on], directions[on], faces[on] = self.bounce(points[on], directions[on])
            faces[~on] = 0
        return met

    def glints(self, source: Point, sink: Point, chains: Indices) -> Array:
        """The brightness of the perfect mirror path from the sink by each chain; 0 if there is none."""
        offsets = self.images(source, chains[:, ::-1]) - sink
        lengths = np.linalg.norm(offsets, axis=1) + 1e-30
        points, directions = np.tile(np.array(sink), (len(chains), 1)), offsets / lengths[:, None]
        brightness = 1 / lengths**2
        for faces in chains.T:
            if (on := (faces != 0) & (brightness > 0)).any():
                points[on], directions[on], met = self.bounce(points[on], directions[on])
                is_on_plane = np.abs(self.heights(points[on], faces[on])) < 1e-4 * lengths[on]
                brightness[on] *= is_on_plane * self.mirrored_shares(met, directions[on])
        on = brightness > 0
        brightness[on] *= (
            first_hits(self.solids, points[on], np.broadcast_to(source, points[on].shape))[0] >= 1
        )
        return brightness


def _together(parts: list[Chains]) -> Chains:
    return Chains(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _reversed(chains: Indices) -> Indices:
    places = np.count_nonzero(chains, axis=1)[:, None] - 1 - np.arange(_LONGEST_CHAIN)
    return np.where(places >= 0, np.take_along_axis(chains, np.maximum(places, 0), 1), 0)


@lru_cache(maxsize=2)
def _faces_of(site: Site, surfaces: Surfaces, origin: Point) -> _Faces:
    return _Faces(pack_solids(site, surfaces, origin))


@lru_cache(maxsize=8)
def _seen_from(faces: _Faces, point: Point) -> Chains:
    return faces.chains_seen(np.array([point]))


@lru_cache(maxsize=8)
def _seen_from_beam(faces: _Faces, point: Point, axis: Point, length: float) -> Chains:
    """From where a terminal's light first scatters or lands."""
    start, run = np.array([point]), length * np.array([axis])
    free = first_hits(faces.solids, start, start + run)[0]
    return faces.chains_seen(start + run * free * np.array([[0.03], [0.1], [0.3], [0.6], [0.999]]))


@lru_cache(maxsize=8)
def _glints(faces: _Faces, source: Point, sink: Point) -> Chains:
    """The chains by which one terminal sees the other, from the sink."""
    single = faces.candidates(source, sink)
    over_source, over_sink = faces.heights(source, single), faces.heights(sink, single)
    # The product of the heights grows with the detour, and is negative for a face between the two.
    products = over_source * over_sink
    nearest = np.argsort(np.where(products > 0, products, np.inf), kind="stable")[:_MOST_SINGLE_FACES]
    single = np.where(over_sink > 0, single, -single)[nearest[products[nearest] > 0]]
    seen = np.vstack([_seen_from(faces, sink).faces, _reversed(_seen_from(faces, source).faces)])
    seen = seen[(seen[:, 1] != 0) | ~np.isin(seen[:, 0], single)]
    seen = np.unique(faces.met_toward_images(source, sink, seen), axis=0)
    seen = seen[(seen[:, 0] != 0) & ((seen[:, 1] != 0) | ~np.isin(seen[:, 0], single))]
    tried = np.vstack([np.pad(single[:, None], ((0, 0), (0, _LONGEST_CHAIN - 1))), seen])
    brightness = faces.glints(source, sink, tried)
    return Chains(tried[brightness > 0], brightness[brightness > 0])


def _listed(faces: _Faces, chains: Chains, link_range: float) -> tuple[Table, Indices]:
    """The brightest planes as a table, and the chains as their numbers in it; -1 for those left out."""
    met, places = np.unique(chains.faces, return_inverse=True)
    places = places.reshape(chains.faces.shape)
    brightness = np.bincount(places.ravel(), np.repeat(chains.brightness, _LONGEST_CHAIN))
    (normals, offsets), surfaces = planes_of(faces.solids, abs(met)), surfaces_of(faces.solids, abs(met))
    rows = np.vstack([normals.T, offsets, surfaces, faces.solids.surfaces[SPECULAR_EXPONENT, surfaces]])
    rows[: OFFSET + 1] *= np.sign(met)
    tolerances = np.zeros_like(rows)
    tolerances[:OFFSET], tolerances[OFFSET] = SAME_NORMAL / 2, same_plane_within(abs(offsets), link_range) / 2
    numbers, table = np.where(met == 0, 0, -1), [np.zeros_like(rows[:, 0])]
    while len(table) <= _MOST_MIRRORS and (numbers < 0).any():
        table.append(rows[:, np.where(numbers < 0, brightness, -1).argmax()])
        numbers[(numbers < 0) & (np.abs(rows - table[-1][:, None]) <= tolerances).all(axis=0)] = (
            len(table) - 1
        )
    padded = np.pad(np.array(table).T, ((0, MIRROR_ROWS - CHANCE), (0, 0)))
    return np.ascontiguousarray(padded, np.float32), numbers[places]


def _steps(count: int, chains: Indices, brightness: Array) -> Array:
    """How much light goes from each mirror to each other."""
    padded, steps = np.pad(chains, ((0, 0), (1, 0))), np.zeros((count, count))
    is_step = (padded[:, :-1] >= 0) & (padded[:, 1:] > 0)
    np.add.at(steps, (padded[:, :-1][is_step], padded[:, 1:][is_step]), brightness[is_step.nonzero()[0]])
    steps[1:, 1:] += steps[1:, 1:].T.copy()  # light may go either way
    return steps


def _chain_prior(strengths: Array, steps: Array) -> Array:
    count = len(strengths)
    anywhere = np.sqrt(steps.sum(axis=0))
    anywhere[1:] = anywhere[1:] / anywhere.sum() + 0.2 / count
    seen = np.sqrt(steps) / np.maximum(np.sqrt(steps).sum(axis=1, keepdims=True), 1e-300)
    follows = (seen + 0.5 * anywhere) * (1 - np.eye(count))
    goes_on = np.where(
        np.arange(count) == 0, _JOINS_BY_MIRRORS, np.minimum(0.2 + 0.7 * strengths, 0.85)
    ) * follows.any(axis=1)
    prior = follows / np.maximum(follows.sum(axis=1, keepdims=True), 1e-300) * goes_on[:, None]
    prior[:, 0] = 1 - goes_on
    return np.pad(prior, ((0, 0), (0, OPTIONS - count)))


def _gains(faces: _Faces, glints: Chains, scene: Scene, world: World) -> Array:
    """In proportion. A glint outside a pattern keeps a little, as lobes and fog may bring it in."""
    source, sink = world.transmitter.position, world.receiver.position
    of_sink, of_source = faces.images(sink, glints.faces), faces.images(source, glints.faces[:, ::-1])
    lengths = np.linalg.norm(of_sink - source, axis=1)
    dimmed = glints.brightness * np.exp(
        -world.medium.layers[REDUCED_RATE].min() * (lengths - world.link_range)
    )
    pairs = zip((of_sink + scene.origin).tolist(), (of_source + scene.origin).tolist(), strict=True)
    seen = dimmed * [scene.transmitter.density_toward(a) * scene.receiver.density_toward(b) for a, b in pairs]
    return seen / max(seen.sum(), 1e-300) + _OUTSIDE_PATTERNS * dimmed / max(dimmed.sum(), 1e-300)


def find(scene: Scene, world: World) -> Mirrors:
    if scene.surfaces.sharpest_exponent < _LEAST_EXPONENT:
        return NONE
    faces, ends = _faces_of(scene.site, scene.surfaces, scene.origin), (world.transmitter, world.receiver)
    glints = _glints(faces, ends[0].position, ends[1].position)
    # A glint may outshine all other light, so each counts for more than what a terminal merely sees.
    parts = [glints._replace(brightness=np.sqrt(glints.brightness / glints.brightness.max(initial=1e-300)))]
    for end in ends:
        parts += [
            _seen_from(faces, end.position),
            _seen_from_beam(faces, end.position, end.axis, world.link_range),
        ]
    chains = _together(parts)
    if not len(chains.faces):
        return NONE
    table, numbers = _listed(faces, chains, world.link_range)
    steps = _steps(table.shape[1], numbers, chains.brightness)
    prior = _chain_prior(strengths(world.solids.surfaces)[table[MIRROR_SURFACE].astype(int)], steps)
    # The weights take one chance for a mirror, wherever in a chain: the mean over the light that meets it.
    steps[0] += 1e-300
    table[CHANCE, 1:] = _AIM * np.average(prior[:, : len(steps)], axis=0, weights=steps)[1:]
    beside_patch = _MIRRORS_BESIDE_PATCH * prior[0]
    beside_patch[0] = 1 - beside_patch[1:].sum()
    routes, gains = numbers[: len(glints.faces)], _gains(faces, glints, scene, world)
    table[CHANCE, 1:] = np.maximum(table[CHANCE, 1:], glint_tree.chance_per_mirror(routes, gains))
    return Mirrors(table, np.vstack([beside_patch, prior]), glint_tree.grown(routes, gains, prior))


def are_listed(world: World, points: Array, normals: Array, surfaces: Array) -> Any:
    """Whether the faces through these points lie in the world's mirrors."""
    table = world.mirrors.astype(float)
    within = same_plane_within(np.linalg.norm(points, axis=1, keepdims=True), world.link_range)
    is_parallel = np.linalg.norm(normals[:, :, None] - table[:OFFSET], axis=1) < SAME_NORMAL
    is_in_plane = is_parallel & (np.abs(points @ table[:OFFSET] - table[OFFSET]) < within)
    return (is_in_plane & (surfaces[:, None] == table[MIRROR_SURFACE])).any(axis=1)


def images(scene: Scene, world: World) -> tuple[Array, Array]:
    """Where the transmitter sees the receiver in each glint, and where the receiver sees the transmitter."""
    if scene.surfaces.sharpest_exponent < _LEAST_EXPONENT:
        return np.zeros((0, 3)), np.zeros((0, 3))
    faces, source, sink = (
        _faces_of(scene.site, scene.surfaces, scene.origin),
        world.transmitter.position,
        world.receiver.position,
    )
    glints = _glints(faces, source, sink)
    chains = glints.faces[np.argsort(-glints.brightness, kind="stable")[:_MOST_MIRRORS]]
    return faces.images(sink, chains), faces.images(source, chains[:, ::-1])
