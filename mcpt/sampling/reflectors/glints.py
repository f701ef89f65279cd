"""Follows perfect mirror paths: the chains of faces that a terminal sees, and the glints between the two."""

import math
from typing import Any, NamedTuple

import numpy as np

from mcpt.kernel.geometry.hits import FAR
from mcpt.kernel.world import (
    ABSORPTION_INDEX,
    GROUND_FACE,
    MEAN_SPECULAR,
    REFRACTIVE_INDEX,
    SPECULAR_EXPONENT,
    Solids,
    Table,
    World,
)
from mcpt.model.arrays import Array, Indices, Position
from mcpt.model.scene import Scene
from mcpt.model.site import Site
from mcpt.model.surfaces import Surfaces, fresnel
from mcpt.packing.packer import Packer, kept
from mcpt.packing.solids import pack_solids
from mcpt.sampling.probing import even_directions, first_hits, planes_of, surfaces_of

LEAST_EXPONENT = 100  # of a mirror; broader lobes are found without help
LONGEST_CHAIN = 16
_MOST_SINGLE_FACES = 4096
_MOST_IMAGES = 15
_RAYS = 1024
_FAINTEST = 1e-4
_LATTICE = 64


class Chains(NamedTuple):
    """Rows of faces in the order in which the light meets them, or against it. Zeros pad them.

    A face is negative where it is met from behind, as a triangle may be.
    """

    faces: Indices
    brightness: Array


def strengths(surfaces: Table) -> Array:
    """As a mirror, of each surface."""
    is_sharp = surfaces[SPECULAR_EXPONENT] >= LEAST_EXPONENT
    return np.asarray(surfaces[MEAN_SPECULAR] * is_sharp, float)


def specular_reflectances(table: Table, surfaces: Indices, cosines: Array) -> Array:
    """Of the light that meets those surfaces at these cosines."""
    fractions = strengths(table)[surfaces]
    if len(table) > REFRACTIVE_INDEX:
        indices = (table[REFRACTIVE_INDEX] + 1j * table[ABSORPTION_INDEX])[surfaces]
        is_smooth = (indices != 0) & (fractions > 0)
        fractions[is_smooth] = fresnel(indices[is_smooth], cosines[is_smooth])
    return fractions


class Faces:
    def __init__(self, solids: Solids) -> None:
        self.solids, self._strengths = solids, strengths(solids.surfaces)
        self._sharp = np.flatnonzero(self.strengths(np.arange(solids.faces.shape[1])))

    def strengths(self, faces: Indices) -> Array:
        return self._strengths[surfaces_of(self.solids, abs(faces))]

    def specular_reflectances(self, faces: Indices, directions: Array) -> Array:
        """Of the light that leaves in these directions."""
        cosines = np.abs((directions * planes_of(self.solids, abs(faces))[0]).sum(axis=1))
        return specular_reflectances(self.solids.surfaces, surfaces_of(self.solids, abs(faces)), cosines)

    def heights(self, points: Any, faces: Indices) -> Array:
        normals, offsets = planes_of(self.solids, abs(faces))
        return (points * normals).sum(axis=-1) - offsets

    def images(self, point: Any, chains: Indices) -> Array:
        images = np.broadcast_to(point, (len(chains), 3))
        for faces in chains.T[chains.any(axis=0)]:
            images = images - 2 * planes_of(self.solids, abs(faces))[0] * self.heights(images, faces)[:, None]
        return images

    def candidates(self, source: Position, sink: Position) -> Indices:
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
        fractions, routes, found = np.ones(_RAYS), np.zeros((_RAYS, LONGEST_CHAIN), np.int64), []
        for place in range(LONGEST_CHAIN):
            starts, directions, routes[:, place] = self.bounce(starts, directions)
            fractions = fractions * self.specular_reflectances(routes[:, place], directions)
            on = fractions > _FAINTEST
            starts, directions, fractions, routes = starts[on], directions[on], fractions[on], routes[on]
            found.append(Chains(routes.copy(), fractions / _RAYS))
            if not on.any():
                break
        return together(found)

    def met_toward_images(self, source: Position, sink: Position, chains: Indices) -> Indices:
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

    def glints(self, source: Position, sink: Position, chains: Indices) -> Array:
        """The brightness of the perfect mirror path from the sink by each chain; 0 if there is none."""
        offsets = self.images(source, chains[:, ::-1]) - sink
        lengths = np.linalg.norm(offsets, axis=1) + 1e-30
        points, directions = np.tile(np.array(sink), (len(chains), 1)), offsets / lengths[:, None]
        brightness = 1 / lengths**2
        for faces in chains.T:
            if (on := (faces != 0) & (brightness > 0)).any():
                points[on], directions[on], met = self.bounce(points[on], directions[on])
                is_on_plane = np.abs(self.heights(points[on], faces[on])) < 1e-4 * lengths[on]
                brightness[on] *= is_on_plane * self.specular_reflectances(met, directions[on])
        on = brightness > 0
        brightness[on] *= (
            first_hits(self.solids, points[on], np.broadcast_to(source, points[on].shape))[0] >= 1
        )
        return brightness


def together(parts: list[Chains]) -> Chains:
    return Chains(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _reversed(chains: Indices) -> Indices:
    places = np.count_nonzero(chains, axis=1)[:, None] - 1 - np.arange(LONGEST_CHAIN)
    return np.where(places >= 0, np.take_along_axis(chains, np.maximum(places, 0), 1), 0)


@kept(2)
def faces_of(packer: Packer, site: Site, surfaces: Surfaces, origin: Position) -> Faces:
    return Faces(pack_solids(packer, site, surfaces, origin))


@kept(8)
def seen_from(packer: Packer, faces: Faces, point: Position) -> Chains:
    return faces.chains_seen(np.array([point]))


@kept(8)
def seen_from_beam(packer: Packer, faces: Faces, point: Position, axis: Position, length: float) -> Chains:
    """From where a terminal's light first scatters or lands."""
    start, run = np.array([point]), length * np.array([axis])
    free = first_hits(faces.solids, start, start + run)[0]
    return faces.chains_seen(start + run * free * np.array([[0.03], [0.1], [0.3], [0.6], [0.999]]))


@kept(8)
def between(packer: Packer, faces: Faces, source: Position, sink: Position) -> Chains:
    """The chains by which one terminal sees the other, from the sink."""
    single = faces.candidates(source, sink)
    over_source, over_sink = faces.heights(source, single), faces.heights(sink, single)
    # The product of the heights grows with the detour, and is negative for a face between the two.
    products = over_source * over_sink
    nearest = np.argsort(np.where(products > 0, products, np.inf), kind="stable")[:_MOST_SINGLE_FACES]
    single = np.where(over_sink > 0, single, -single)[nearest[products[nearest] > 0]]
    seen = np.vstack(
        [seen_from(packer, faces, sink).faces, _reversed(seen_from(packer, faces, source).faces)]
    )
    seen = seen[(seen[:, 1] != 0) | ~np.isin(seen[:, 0], single)]
    seen = np.unique(faces.met_toward_images(source, sink, seen), axis=0)
    seen = seen[(seen[:, 0] != 0) & ((seen[:, 1] != 0) | ~np.isin(seen[:, 0], single))]
    tried = np.vstack([np.pad(single[:, None], ((0, 0), (0, LONGEST_CHAIN - 1))), seen])
    brightness = faces.glints(source, sink, tried)
    return Chains(tried[brightness > 0], brightness[brightness > 0])


def images(packer: Packer, scene: Scene, world: World) -> tuple[Array, Array]:
    """Where the transmitter sees the receiver in each glint, and where the receiver sees the transmitter."""
    if scene.surfaces.sharpest_exponent < LEAST_EXPONENT:
        return np.zeros((0, 3)), np.zeros((0, 3))
    faces, source, sink = (
        faces_of(packer, scene.site, scene.surfaces, scene.origin),
        world.transmitter.position,
        world.receiver.position,
    )
    glints = between(packer, faces, source, sink)
    chains = glints.faces[np.argsort(-glints.brightness, kind="stable")[:_MOST_IMAGES]]
    return faces.images(sink, chains), faces.images(source, chains[:, ::-1])
