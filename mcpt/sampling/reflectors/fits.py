"""Gathers what the faces of some links pass on, from the kernel's probes and from the search for relays."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mcpt.kernel import probes
from mcpt.kernel.probes import DEFLECTED_GLINT, FROM_RECEIVER, FROM_TRANSMITTER, GLINT, ROLES
from mcpt.kernel.world import MEAN_SPECULAR, World
from mcpt.model.boxes import Indices
from mcpt.model.curves import Array
from mcpt.model.scene import Scene
from mcpt.sampling.allocation import Flags
from mcpt.sampling.reflectors import candidates, glints, mirrors, relays
from mcpt.sampling.reflectors.candidates import Candidates

_HARD_TO_HIT = 0.01  # a face that more of a terminal's photons hit needs no patch for them
_RELAY = -1  # a further role


class Fits(NamedTuple):
    """One row for each face and role that passes on light, on any link."""

    link: Indices
    role: Indices
    side: Indices
    columns: Array  # as `fitting` finds them
    outline: Array  # from the link's origin
    mirrors: Flags  # whether the face does
    is_listed: Flags  # whether its plane is among the link's mirrors
    relay: Indices  # the one that it is part of; -1 for none

    def at(self, rows: Any) -> "Fits":
        return Fits(*(column[rows] for column in self))


def _alike(scene: Scene, world: World) -> tuple[Any, ...]:
    """Equal for the links that one call of the kernel can take."""
    patterns = ((end.exponent, end.edge, id(end.table)) for end in (world.transmitter, world.receiver))
    return scene.site, scene.surfaces, scene.origin, id(scene.air), *patterns


def _roles(scenes: list[Scene], world: World, are_mirrors: bool) -> Flags:
    """By link. A terminal that is the same in all links is tried in the first alone."""
    roles = np.full((len(scenes), ROLES), not are_mirrors)
    for role, name in (FROM_TRANSMITTER, "transmitter"), (FROM_RECEIVER, "receiver"):
        roles[1:, role] &= any(getattr(scene, name) != getattr(scenes[0], name) for scene in scenes[1:])
    surfaces = world.solids.surfaces
    roles[:, GLINT] = are_mirrors or surfaces[MEAN_SPECULAR, glints.strengths(surfaces) == 0].any()
    roles[:, DEFLECTED_GLINT] = are_mirrors and bool(world.medium.peak_width)
    return roles


def _are_listed(
    outline: Array, is_behind: Flags, link: Indices, is_mirror: Flags, worlds: list[World]
) -> Flags:
    normals = outline[:, probes.FRONT : probes.FRONT + 3] * np.where(is_behind, -1, 1)[:, None]
    points, is_listed = outline[:, probes.MIDDLE : probes.MIDDLE + 3], np.zeros(len(link), bool)
    for number in np.unique(link[is_mirror]).tolist():
        own = is_mirror & (link == number)
        is_listed[own] = mirrors.are_listed(
            worlds[number], points[own], normals[own], outline[own, probes.SURFACE]
        )
    return is_listed


def _fits(
    scenes: list[Scene], worlds: list[World], chosen: Candidates, are_mirrors: bool, is_quick: bool
) -> Fits:
    """The glints of mirrors, or all other light."""
    roles = _roles(scenes, worlds[0], are_mirrors)
    labels, columns = candidates.fitted(chosen, worlds, scenes[0].origin, roles, is_quick)
    link, role, place = labels.T
    surfaces = chosen.rows[place, probes.SURFACE].astype(int)
    is_mirror = glints.strengths(worlds[0].solids.surfaces)[surfaces] > 0
    is_kept = (role < FROM_TRANSMITTER) | (columns[:, probes.HIT_CHANCE] < _HARD_TO_HIT)
    is_kept &= (role != GLINT) | (is_mirror == are_mirrors)
    for_all = np.flatnonzero(is_kept & ~roles[-1, role])
    rows = np.concatenate([np.flatnonzero(is_kept), np.tile(for_all, len(scenes) - 1)])
    link = np.concatenate([link[is_kept], np.repeat(np.arange(1, len(scenes)), len(for_all))])
    outline, columns, is_mirror = chosen.rows[place[rows]], columns[rows].astype(float), is_mirror[rows]
    outline[:, probes.MIDDLE : probes.MIDDLE + 3] -= scenes[0].origin
    is_behind = columns[:, probes.IS_BEHIND] > 0
    is_listed = _are_listed(outline, is_behind, link, is_mirror, worlds)
    return Fits(
        link,
        role[rows],
        2 * chosen.faces[place[rows]] + is_behind,
        columns,
        outline,
        is_mirror,
        is_listed,
        np.full(len(link), -1),
    )


def _all_fits(scenes: list[Scene], worlds: list[World], is_quick: bool) -> Iterator[Fits]:
    groups = defaultdict(list)
    for link, (scene, world) in enumerate(zip(scenes, worlds, strict=True)):
        alike = _alike(scene, world)
        groups[candidates.reflecting(scene, is_quick), False, alike].append(link)
        groups[candidates.mirroring(scene), True, alike].append(link)
    # Each link's rows come in one order, whichever links are with it.
    for (chosen, are_mirrors, _), links in sorted(groups.items(), key=lambda group: group[0][1]):
        if len(chosen.faces):
            own_scenes, own_worlds = [scenes[link] for link in links], [worlds[link] for link in links]
            fits = _fits(own_scenes, own_worlds, chosen, are_mirrors, is_quick)
            yield fits._replace(link=np.array(links)[fits.link])


def _relay_fits(
    scenes: list[Scene], worlds: list[World], highest_order: int, is_quick: bool
) -> Iterator[Fits]:
    """Without the relays that joins find anyway, by listed mirrors that are wider than their lobes."""
    for link, (scene, world) in enumerate(zip(scenes, worlds, strict=True)):
        if found := relays.find(scene, world, is_quick):
            each, is_behind = np.ones(len(found.side), np.int64), found.side % 2 > 0
            is_listed = _are_listed(found.outline, is_behind, link * each, each > 0, worlds)
            is_hard = np.bincount(found.relay, ~(is_listed & found.is_wide)) > 0
            yield Fits(
                link=link * each,
                role=_RELAY * each,
                side=found.side,
                columns=np.column_stack([found.light, 0 * each, is_behind, found.centres, found.widths]),
                outline=found.outline,
                mirrors=each > 0,
                is_listed=is_listed,
                relay=found.relay,
            ).at((is_hard & (np.bincount(found.relay) <= highest_order))[found.relay])


def of_links(scenes: list[Scene], worlds: list[World], highest_order: int, is_quick: bool) -> Fits | None:
    """None if no face passes on any light."""
    parts = [*_all_fits(scenes, worlds, is_quick), *_relay_fits(scenes, worlds, highest_order, is_quick)]
    if not sum(len(part.link) for part in parts):
        return None
    return Fits(*map(np.concatenate, zip(*parts, strict=True)))
