"""Finds the images of each terminal in mirror-like faces, and in chains of them, for walks to aim at.

The choice only steers the sampling: light by way of a mirror that is not listed still counts.
"""

from collections import Counter
from functools import lru_cache
from typing import Any

import numpy as np

from mcpt.estimation.probing import even_directions, first_hits
from mcpt.scene.curves import Array
from mcpt.scene.link import Scene
from mcpt.scene.site import Point, Site
from mcpt.transport.geometry.hits import FAR
from mcpt.transport.packing import pack_solids
from mcpt.transport.world import (
    DIFFUSE_FRACTION,
    IMAGE_COLUMNS,
    NORMAL_X,
    NORMAL_Z,
    OFFSET,
    REFLECTANCE,
    SPECULAR_EXPONENT,
    Solids,
    Table,
    World,
)

_LEAST_EXPONENT = 100  # broader lobes are found without help
_MOST_IMAGES = 24
_MOST_WITHOUT_GLINT = 6
_LONGEST_CHAIN = 12
_MOST_SINGLE_FACES = 4096
_RAYS = 4096
_FAINTEST = 1e-4

Chain = tuple[int, ...]  # faces, in the order in which a ray from the terminal meets them


class _Mirrors:
    def __init__(self, solids: Solids) -> None:
        faces = solids.faces.astype(float)
        self.solids, self.normals, self.offsets = solids, faces[NORMAL_X : NORMAL_Z + 1].T, faces[OFFSET]
        self.exponents = faces[SPECULAR_EXPONENT]
        self.strengths = (
            faces[REFLECTANCE] * (1 - faces[DIFFUSE_FRACTION]) * (self.exponents >= _LEAST_EXPONENT)
        )

    def reflected(self, points: Array, faces: Any, offset: float = 1.0) -> Array:
        """An offset of 0 reflects directions."""
        normals = self.normals[faces]
        return (
            points - 2 * normals * ((points * normals).sum(axis=-1) - offset * self.offsets[faces])[..., None]
        )

    def bounce(self, starts: Array, directions: Array) -> tuple[Array, Array, Any]:
        """Where rays go on from the faces that they hit, in which direction, and those faces."""
        fractions, faces = first_hits(self.solids, starts, starts + FAR * directions)
        points = starts + directions * (FAR * fractions)[:, None]
        onward = self.reflected(directions, faces, 0)
        away = (onward - directions) / (np.linalg.norm(onward - directions, axis=1, keepdims=True) + 1e-300)
        return points + away * (1e-6 + 4e-6 * np.abs(points).max(axis=1, keepdims=True)), onward, faces

    def chains_seen(self, point: Point) -> Counter[Chain]:
        """How much of the light from a point goes each way."""
        directions = even_directions(_RAYS)
        starts, weights = np.broadcast_to(point, directions.shape), np.full(_RAYS, 1 / _RAYS)
        routes, seen = np.zeros((_RAYS, 0), int), Counter[Chain]()
        for _ in range(_LONGEST_CHAIN):
            starts, directions, faces = self.bounce(starts, directions)
            weights = weights * self.strengths[faces]
            on = weights * _RAYS > _FAINTEST
            starts = starts[on]
            directions = directions[on]
            weights = weights[on]
            routes = np.c_[routes, faces][on]
            for chain, weight in zip(map(tuple, routes.tolist()), weights.tolist(), strict=True):
                seen[chain] += weight  # type: ignore[assignment]
            if not on.any():
                break
        return seen

    def images(self, point: Any, chains: Any) -> Array:
        images = np.broadcast_to(point, (len(chains), 3))
        for faces in chains.T:
            images = self.reflected(images, faces)
        return images

    def glints(self, end: Point, other: Point, chains: Any) -> Array:
        """The brightness of the exact mirror path along each of equally long chains; 0 if there is none."""
        offsets = self.images(end, chains) - other
        lengths = np.linalg.norm(offsets, axis=1) + 1e-30
        starts, directions = np.broadcast_to(other, offsets.shape), offsets / lengths[:, None]
        holds = np.ones(len(chains), bool)
        for faces in chains.T[::-1]:
            starts, directions, met = self.bounce(starts, directions)
            holds &= (
                np.abs(self.reflected(self.reflected(starts, met), faces) - starts).max(axis=1)
                < 1e-4 * lengths
            )
        holds &= first_hits(self.solids, starts, np.broadcast_to(end, starts.shape))[0] >= 1
        return holds * self.strengths[chains].prod(axis=1) / lengths**2

    def rows(self, end: Point, ranked: list[Chain], most: int, rows: list[Array]) -> list[Array]:
        """Adds to the rows. Faces in one plane give one image."""
        for chain in ranked:
            image, last = self.images(end, np.array([chain]))[0], chain[-1]
            side = 1 if self.normals[last] @ image < self.offsets[last] else -1
            levers = np.arange(1, len(chain) + 1) / len(chain)
            blur = (levers**2 / self.exponents[list(chain)]).sum()
            brightness = self.strengths[list(chain)].prod()
            row = np.array(
                [
                    *image,
                    *(side * self.normals[last]),
                    side * self.offsets[last],
                    blur,
                    brightness**0.5,
                    len(chain),
                ]
            )
            if (
                not rows
                or np.abs(np.array(rows)[:, :6] - row[:6]).max(axis=1).min()
                > 1e-4 + 1e-5 * np.abs(image).max()
            ):
                rows.append(row)
            if len(rows) == most:
                break
        return rows


def _table(mirrors: _Mirrors, end: Point, glints: list[Chain], seen: Counter[Chain]) -> Table:
    """Glints come first, so that they have the same places in the tables of both terminals."""
    rows = mirrors.rows(end, glints, _MOST_IMAGES - _MOST_WITHOUT_GLINT, [])
    others = [chain for chain, share in seen.most_common(200) if share > _FAINTEST]
    rows = mirrors.rows(end, others, len(rows) + _MOST_WITHOUT_GLINT, rows)
    return np.array(rows, np.float32).reshape(-1, IMAGE_COLUMNS)


@lru_cache(maxsize=2)
def _mirrors_of(site: Site, origin: Point) -> _Mirrors:
    return _Mirrors(pack_solids(site, origin, site.is_large))


@lru_cache(maxsize=8)
def _seen_from(mirrors: _Mirrors, point: Point) -> Counter[Chain]:
    return mirrors.chains_seen(point)


@lru_cache(maxsize=8)
def _tables(mirrors: _Mirrors, source: Point, sink: Point) -> tuple[Table, Table]:
    from_source, from_sink = _seen_from(mirrors, source), _seen_from(mirrors, sink)
    single = np.flatnonzero(mirrors.strengths)
    lengths = np.linalg.norm(mirrors.images(sink, single[:, None]) - source, axis=1)
    single = single[np.argsort(lengths, kind="stable")[:_MOST_SINGLE_FACES]]
    chains = sorted(
        {*from_sink, *(chain[::-1] for chain in from_source), *((face,) for face in single.tolist())}
    )
    brightness: dict[Chain, float] = {}
    for length in set(map(len, chains)):
        alike = [chain for chain in chains if len(chain) == length]
        brightness |= zip(alike, mirrors.glints(sink, source, np.array(alike)).tolist(), strict=True)
    least = 1e-6 * max(brightness.values(), default=0)
    glints = sorted(
        (chain for chain in chains if brightness[chain] > least), key=lambda chain: -brightness[chain]
    )
    backward = [chain[::-1] for chain in glints]
    return _table(mirrors, source, backward, from_source), _table(mirrors, sink, glints, from_sink)


def with_images(scene: Scene, world: World) -> World:
    if scene.site.sharpest_exponent < _LEAST_EXPONENT:
        return world
    source, sink = world.transmitter, world.receiver
    of_source, of_sink = _tables(_mirrors_of(scene.site, scene.origin), source.position, sink.position)
    return world._replace(
        transmitter=source._replace(images=of_source), receiver=sink._replace(images=of_sink)
    )
