"""Lists the mirrors that connections go by, and guesses which follows which.

The list only steers the sampling: light by way of a mirror that is not on it still counts.
"""

from typing import Any, NamedTuple

import numpy as np

from mcpt.kernel.geometry.faces import SAME_NORMAL, same_plane_within
from mcpt.kernel.guides import OPTIONS
from mcpt.kernel.world import (
    CHANCE,
    MIRROR_ROWS,
    MIRROR_SURFACE,
    NO_GLINTS,
    OFFSET,
    REDUCED_RATE,
    SPECULAR_EXPONENT,
    Glints,
    Table,
    World,
)
from mcpt.model.arrays import Array, Indices
from mcpt.model.scene import Scene
from mcpt.packing.links import NO_MIRRORS, Bundle
from mcpt.packing.packer import Packer
from mcpt.sampling import tuning
from mcpt.sampling.probing import planes_of, surfaces_of
from mcpt.sampling.reflectors import glint_tree, glints
from mcpt.sampling.reflectors.glints import Chains, Faces

_MOST_MIRRORS = OPTIONS - 1
_CONNECTIONS_BY_MIRRORS = 0.5  # until the guide has learned better
_MIRRORS_BESIDE_PATCH = 0.4  # relative to that
_OUTSIDE_PATTERNS = 0.1


class Mirrors(NamedTuple):
    table: Table
    chain_prior: Array  # the guide's rows for chains; mirror 0 starts and ends one
    glints: Glints = NO_GLINTS


NONE = Mirrors(NO_MIRRORS, np.zeros((0, OPTIONS)))


def _listed(faces: Faces, chains: Chains, link_range: float) -> tuple[Table, Indices]:
    """The brightest planes as a table, and the chains as their numbers in it; -1 for those left out."""
    met = np.unique(chains.faces)
    places = np.searchsorted(met, chains.faces)  # the inverse that `unique` gives would sort every entry
    brightness = np.bincount(places.ravel(), np.repeat(chains.brightness, glints.LONGEST_CHAIN))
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
        np.arange(count) == 0, _CONNECTIONS_BY_MIRRORS, np.minimum(0.2 + 0.7 * strengths, 0.85)
    ) * follows.any(axis=1)
    prior = follows / np.maximum(follows.sum(axis=1, keepdims=True), 1e-300) * goes_on[:, None]
    prior[:, 0] = 1 - goes_on
    return np.pad(prior, ((0, 0), (0, OPTIONS - count)))


def _gains(faces: Faces, imaged: Chains, scene: Scene, world: World) -> Array:
    """In proportion. A glint outside a pattern keeps a little, as lobes and fog may bring it in."""
    source, sink = world.transmitter.position, world.receiver.position
    of_sink, of_source = faces.images(sink, imaged.faces), faces.images(source, imaged.faces[:, ::-1])
    lengths = np.linalg.norm(of_sink - source, axis=1)
    dimmed = imaged.brightness * np.exp(
        -world.medium.layers[REDUCED_RATE].min() * (lengths - world.link_range)
    )
    pairs = zip((of_sink + scene.origin).tolist(), (of_source + scene.origin).tolist(), strict=True)
    seen = dimmed * [scene.transmitter.density_toward(a) * scene.receiver.density_toward(b) for a, b in pairs]
    return seen / max(seen.sum(), 1e-300) + _OUTSIDE_PATTERNS * dimmed / max(dimmed.sum(), 1e-300)


def _of_link(packer: Packer, scene: Scene, world: World) -> Mirrors:
    faces, ends = (
        glints.faces_of(packer, scene.site, scene.surfaces, scene.origin),
        (world.transmitter, world.receiver),
    )
    imaged = glints.between(packer, faces, ends[0].position, ends[1].position)
    # A glint may outshine all other light, so each counts for more than what a terminal merely sees.
    parts = [imaged._replace(brightness=np.sqrt(imaged.brightness / imaged.brightness.max(initial=1e-300)))]
    for end in ends:
        parts += [
            glints.seen_from(packer, faces, end.position),
            glints.seen_from_beam(packer, faces, end.position, end.axis, world.link_range),
        ]
    chains = glints.together(parts)
    if not len(chains.faces):
        return NONE
    table, numbers = _listed(faces, chains, world.link_range)
    steps = _steps(table.shape[1], numbers, chains.brightness)
    prior = _chain_prior(glints.strengths(world.solids.surfaces)[table[MIRROR_SURFACE].astype(int)], steps)
    # The weights take one chance for a mirror, wherever in a chain: the mean over the light that meets it.
    steps[0] += 1e-300
    table[CHANCE, 1:] = tuning.MIRROR_AIM * np.average(prior[:, : len(steps)], axis=0, weights=steps)[1:]
    beside_patch = _MIRRORS_BESIDE_PATCH * prior[0]
    beside_patch[0] = 1 - beside_patch[1:].sum()
    routes, gains = numbers[: len(imaged.faces)], _gains(faces, imaged, scene, world)
    table[CHANCE, 1:] = np.maximum(table[CHANCE, 1:], glint_tree.chance_per_mirror(routes, gains))
    return Mirrors(table, np.vstack([beside_patch, prior]), glint_tree.grown(routes, gains, prior))


def find(bundle: Bundle) -> list[Mirrors]:
    """For each of its links."""
    links = bundle.links
    if links.scene.surfaces.sharpest_exponent < glints.LEAST_EXPONENT:
        return [NONE] * len(links)
    return [_of_link(bundle.packer, links.scene_of(row), bundle.world_of(row)) for row in range(len(links))]


def are_listed(mirrors: Mirrors, link_range: float, points: Array, normals: Array, surfaces: Array) -> Any:
    """Whether the faces through these points lie in a link's mirrors."""
    table = mirrors.table.astype(float)
    within = same_plane_within(np.linalg.norm(points, axis=1, keepdims=True), link_range)
    is_parallel = np.linalg.norm(normals[:, :, None] - table[:OFFSET], axis=1) < SAME_NORMAL
    is_in_plane = is_parallel & (np.abs(points @ table[:OFFSET] - table[OFFSET]) < within)
    return (is_in_plane & (surfaces[:, None] == table[MIRROR_SURFACE])).any(axis=1)
