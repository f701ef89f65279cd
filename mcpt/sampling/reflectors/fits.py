"""Gathers what the faces of some links pass on, from the kernel's probes and from the search for relays."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mcpt.kernel import probes
from mcpt.kernel.probes import DEFLECTED_GLINT, FROM_RECEIVER, FROM_TRANSMITTER, GLINT, ROLES
from mcpt.kernel.world import MEAN_SPECULAR
from mcpt.model.arrays import Array, Bools, Indices
from mcpt.packing.links import Bundle
from mcpt.sampling.reflectors import candidates, glints, mirrors, relays
from mcpt.sampling.reflectors.candidates import Candidates
from mcpt.sampling.reflectors.mirrors import Mirrors

_HARD_TO_HIT = 0.01  # a face that more of a terminal's photons hit needs no patch for them
_RELAY = -1  # a further role


class Fits(NamedTuple):
    """One row for each face and role that passes on light, on any link."""

    link: Indices
    role: Indices
    side: Indices
    columns: Array  # as `fitting` finds them
    outline: Array  # from the link's origin
    mirrors: Bools  # whether the face does
    is_listed: Bools  # whether its plane is among the link's mirrors
    relay: Indices  # the one that it is part of; -1 for none

    def at(self, rows: Any) -> "Fits":
        return Fits(*(column[rows] for column in self))


def _roles(bundle: Bundle, are_mirrors: bool) -> Bools:
    """By link. A terminal that is the same in all links is tried in the first alone."""
    poses, world = bundle.links.poses, bundle.world
    roles = np.full((len(poses), ROLES), not are_mirrors)
    roles[1:, [FROM_TRANSMITTER, FROM_RECEIVER]] &= (poses != poses[0]).any(axis=(0, 2))
    surfaces = world.solids.surfaces
    roles[:, GLINT] = are_mirrors or surfaces[MEAN_SPECULAR, glints.strengths(surfaces) == 0].any()
    roles[:, DEFLECTED_GLINT] = are_mirrors and bool(world.medium.peak_width)
    return roles


def _are_listed(
    outline: Array, is_behind: Bools, link: Indices, is_mirror: Bools, bundle: Bundle, listed: list[Mirrors]
) -> Bools:
    normals = outline[:, probes.FRONT : probes.FRONT + 3] * np.where(is_behind, -1, 1)[:, None]
    points, is_listed = outline[:, probes.MIDDLE : probes.MIDDLE + 3], np.zeros(len(link), bool)
    for number in np.unique(link[is_mirror]).tolist():
        own = is_mirror & (link == number)
        is_listed[own] = mirrors.are_listed(
            listed[number],
            bundle.links.ranges[number],
            points[own],
            normals[own],
            outline[own, probes.SURFACE],
        )
    return is_listed


def _fits(
    bundle: Bundle, listed: list[Mirrors], chosen: Candidates, are_mirrors: bool, is_quick: bool
) -> Fits:
    """The glints of mirrors, or all other light."""
    roles = _roles(bundle, are_mirrors)
    labels, columns = candidates.fitted(chosen, bundle, roles, is_quick)
    link, role, place = labels.T
    surfaces = chosen.rows[place, probes.SURFACE].astype(int)
    is_mirror = glints.strengths(bundle.world.solids.surfaces)[surfaces] > 0
    is_kept = (role < FROM_TRANSMITTER) | (columns[:, probes.HIT_CHANCE] < _HARD_TO_HIT)
    is_kept &= (role != GLINT) | (is_mirror == are_mirrors)
    for_all = np.flatnonzero(is_kept & ~roles[-1, role])
    rows = np.concatenate([np.flatnonzero(is_kept), np.tile(for_all, len(listed) - 1)])
    link = np.concatenate([link[is_kept], np.repeat(np.arange(1, len(listed)), len(for_all))])
    outline, columns, is_mirror = chosen.rows[place[rows]], columns[rows].astype(float), is_mirror[rows]
    outline[:, probes.MIDDLE : probes.MIDDLE + 3] -= bundle.origin
    is_behind = columns[:, probes.IS_BEHIND] > 0
    is_listed = _are_listed(outline, is_behind, link, is_mirror, bundle, listed)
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


def _probed_fits(bundle: Bundle, listed: list[Mirrors], is_quick: bool) -> Iterator[Fits]:
    """Each link's rows come in one order, whichever links are with it."""
    links_by_faces = defaultdict(list)
    for link, chosen in enumerate(candidates.reflecting(bundle, is_quick)):
        links_by_faces[chosen, False].append(link)
    mirroring = candidates.mirroring(bundle.packer, bundle.links.scene, bundle.origin)
    links_by_faces[mirroring, True] = list(range(len(listed)))
    for (chosen, are_mirrors), links in links_by_faces.items():
        if len(chosen.faces):
            own = bundle if len(links) == len(listed) else bundle.at(links)
            fits = _fits(own, [listed[link] for link in links], chosen, are_mirrors, is_quick)
            yield fits._replace(link=np.array(links)[fits.link])


def _relay_fits(bundle: Bundle, listed: list[Mirrors], highest_order: int, is_quick: bool) -> Iterator[Fits]:
    """Without the relays that connections find anyway, by listed mirrors that are wider than their lobes."""
    if len(candidates.mirroring(bundle.packer, bundle.links.scene, bundle.origin).faces) < 2:
        return
    for link in range(len(listed)):
        if found := relays.find(bundle.packer, bundle.links.scene_of(link), bundle.world_of(link), is_quick):
            each, is_behind = np.ones(len(found.side), np.int64), found.side % 2 > 0
            is_listed = _are_listed(found.outline, is_behind, link * each, each > 0, bundle, listed)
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


def of_links(bundles: list[Bundle], listed: list[Mirrors], highest_order: int, is_quick: bool) -> Fits | None:
    """The links are numbered through all bundles, as `listed` is. None if no face passes on any light."""
    parts, first = [], 0
    for bundle in bundles:
        own = listed[first : first + len(bundle.links)]
        for fits in *_probed_fits(bundle, own, is_quick), *_relay_fits(bundle, own, highest_order, is_quick):
            parts.append(fits._replace(link=fits.link + first))
        first += len(own)
    if not sum(len(part.link) for part in parts):
        return None
    return Fits(*map(np.concatenate, zip(*parts, strict=True)))
