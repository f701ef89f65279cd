"""Gives each link its patches: on the faces that pass on light and that a photon would seldom find.

They only steer the sampling. Light by way of a face that has none still counts.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mcpt.estimation import candidates, mirrors, relays
from mcpt.estimation.candidates import Candidates
from mcpt.estimation.strata import Flags
from mcpt.scene.boxes import Indices
from mcpt.scene.curves import Array
from mcpt.scene.link import Scene
from mcpt.transport import fitting
from mcpt.transport.fitting import DEFLECTED_GLINT, FROM_RECEIVER, FROM_TRANSMITTER, GLINT, ROLES
from mcpt.transport.world import MEAN_SPECULAR, NO_PATCHES, REDUCED_RATE, SCATTERING_RATE, Patches, World

# A face gets no patch if a photon finds its light with a higher chance than this.
_HARD_TO_FIND, _HARD_TO_HIT = 0.05, 0.01  # light between the terminals; the photons of one
_FAINTEST = 1e-4  # of all that faces send between the terminals; less than this gets no patches
_FAINTEST_LIT = (
    1e-3  # of what the air scatters over the link's range, for a matt face that one terminal lights
)
_MOST_LIT = 64  # patches for one terminal
_SHARES = np.array([0.6, 0.2, 0.2])  # for the light between the terminals, then for the photons of each
_AIMED_SHARE = 0.5  # on a face that mirrors and is not listed
_WIDTHS_INSIDE = 2  # a glint that is so far inside a listed mirror needs no patch
# How often a join has a given further patch, as the weights take it. It truly differs between the strata.
_PATCH_RATE = 0.2
DECADES = 10
_RELAY = -1  # a further role
_RELAY_HITS = 0.1  # roughly the share of the joins by a relay's patches that meet its lobes
_STEPS = 2**23  # of a uniform number; chances are whole steps, so that they are drawn exactly


class Fitted(NamedTuple):
    patches: Patches = NO_PATCHES
    # The gain of the relays, by how seldom a join between the terminals finds one: once in 1, in 10, ...
    rare_gains: Array = np.zeros(DECADES)


class _Fits(NamedTuple):
    """One row for each face and role that passes on light, on any link."""

    link: Indices
    role: Indices
    side: Indices
    columns: Array  # as found
    outline: Array  # from the link's origin
    mirrors: Flags  # whether the face does
    is_listed: Flags  # whether its plane is among the link's mirrors
    relay: Indices  # the one that it is part of; -1 for none

    def at(self, rows: Any) -> "_Fits":
        return _Fits(*(column[rows] for column in self))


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
    roles[:, GLINT] = are_mirrors or surfaces[MEAN_SPECULAR, mirrors.strengths(surfaces) == 0].any()
    roles[:, DEFLECTED_GLINT] = are_mirrors and bool(world.medium.peak_width)
    return roles


def _are_listed(
    outline: Array, is_behind: Flags, link: Indices, is_mirror: Flags, worlds: list[World]
) -> Flags:
    normals = outline[:, fitting.FRONT : fitting.FRONT + 3] * np.where(is_behind, -1, 1)[:, None]
    points, is_listed = outline[:, fitting.MIDDLE : fitting.MIDDLE + 3], np.zeros(len(link), bool)
    for number in np.unique(link[is_mirror]).tolist():
        own = is_mirror & (link == number)
        is_listed[own] = mirrors.are_listed(
            worlds[number], points[own], normals[own], outline[own, fitting.SURFACE]
        )
    return is_listed


def _fits(
    scenes: list[Scene], worlds: list[World], chosen: Candidates, are_mirrors: bool, is_quick: bool
) -> _Fits:
    """The glints of mirrors, or all other light."""
    roles = _roles(scenes, worlds[0], are_mirrors)
    labels, columns = candidates.fitted(chosen, worlds, scenes[0].origin, roles, is_quick)
    link, role, place = labels.T
    is_mirror = (
        mirrors.strengths(worlds[0].solids.surfaces)[chosen.rows[place, fitting.SURFACE].astype(int)] > 0
    )
    is_kept = (role < FROM_TRANSMITTER) | (columns[:, fitting.HIT_CHANCE] < _HARD_TO_HIT)
    is_kept &= (role != GLINT) | (is_mirror == are_mirrors)
    for_all = np.flatnonzero(is_kept & ~roles[-1, role])
    rows = np.concatenate([np.flatnonzero(is_kept), np.tile(for_all, len(scenes) - 1)])
    link = np.concatenate([link[is_kept], np.repeat(np.arange(1, len(scenes)), len(for_all))])
    outline, columns, is_mirror = chosen.rows[place[rows]], columns[rows].astype(float), is_mirror[rows]
    outline[:, fitting.MIDDLE : fitting.MIDDLE + 3] -= scenes[0].origin
    is_behind = columns[:, fitting.IS_BEHIND] > 0
    is_listed = _are_listed(outline, is_behind, link, is_mirror, worlds)
    return _Fits(
        link,
        role[rows],
        2 * chosen.faces[place[rows]] + is_behind,
        columns,
        outline,
        is_mirror,
        is_listed,
        np.full(len(link), -1),
    )


def _all_fits(scenes: list[Scene], worlds: list[World], is_quick: bool) -> Iterator[_Fits]:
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


def _relay_fits(scenes: list[Scene], worlds: list[World], is_quick: bool) -> Iterator[_Fits]:
    for link, (scene, world) in enumerate(zip(scenes, worlds, strict=True)):
        if found := relays.find(scene, world, is_quick):
            each, is_behind = np.ones(len(found.side), np.int64), found.side % 2 > 0
            columns = np.column_stack([found.light, 0 * each, is_behind, found.centres, found.widths])
            is_listed = _are_listed(found.outline, is_behind, link * each, each > 0, worlds)
            yield _Fits(
                link * each,
                _RELAY * each,
                found.side,
                columns,
                found.outline,
                each > 0,
                is_listed,
                found.relay,
            )


def _sums(values: Array | Indices, groups: Indices) -> Array:
    """For each entry, the sum over its group."""
    return np.asarray(np.bincount(groups, values), float)[groups]


def _shares(values: Array, groups: Indices) -> Array:
    return values / np.maximum(_sums(values, groups), 1e-300)


def _ranks(values: Array, groups: Indices) -> Indices:
    """Within each group, from the largest."""
    order, ranks = np.lexsort((-values, groups)), np.empty(len(values), np.int64)
    ranks[order] = np.arange(len(values)) - np.searchsorted(groups[order], groups[order])
    return ranks


def _is_plain_glint(fits: _Fits) -> Flags:
    centres, widths = (fits.columns[:, first : first + 2] for first in (fitting.CENTRES, fitting.WIDTHS))
    halves = fits.outline[:, [fitting.HALF_LENGTH, fitting.HALF_WIDTH]]
    is_inside = (np.abs(centres) + _WIDTHS_INSIDE * widths < halves).all(axis=1)
    return np.asarray(fits.is_listed & is_inside & np.isin(fits.role, (GLINT, DEFLECTED_GLINT)))


def _chances(fits: _Fits, scattered: Array) -> Array:
    """`scattered` is the share of the light that each link's air scatters over its range."""
    light, hit_chance = fits.columns[:, fitting.LIGHT], fits.columns[:, fitting.HIT_CHANCE]
    kind = np.maximum(fits.role - DEFLECTED_GLINT, 0)
    group = len(_SHARES) * fits.link + kind
    # The roots keep some chance for a face whose probes have found too little.
    hard = light * ((hit_chance < _HARD_TO_FIND) & ~_is_plain_glint(fits))
    hard *= _sums(hard, group) > _FAINTEST * _sums(light, group)
    between = (_shares(hard, group) + _shares(np.sqrt(hard), group)) / 2

    lit = np.sqrt(light) * (fits.mirrors | (light > _FAINTEST_LIT * scattered[fits.link]))
    lit *= _ranks(lit, group) < _MOST_LIT
    lit *= _PATCH_RATE * _SHARES[kind] * _shares(lit, group) > hit_chance  # or it would add nothing
    return _shares(_SHARES[kind] * np.where(kind == 0, between, _shares(lit, group)), fits.link)


def _rows(fits: _Fits, chances: Array, link_ranges: Array) -> Array:
    """The kernel's numbers of each patch."""
    outline, columns = fits.outline, fits.columns
    centres, widths = (columns[:, first : first + 2] for first in (fitting.CENTRES, fitting.WIDTHS))
    middle, along, across, front = (
        outline[:, first : first + 3]
        for first in (fitting.MIDDLE, fitting.ALONG, fitting.ACROSS, fitting.FRONT)
    )
    halves = outline[:, [fitting.HALF_LENGTH, fitting.HALF_WIDTH]]
    first_angles = np.arctan2(-halves - centres, widths)
    whole_angles = np.arctan2(halves - centres, widths) - first_angles
    peak, aimed = 1 / (widths * whole_angles).prod(axis=1), _AIMED_SHARE * (fits.mirrors & ~fits.is_listed)
    rates = np.where(fits.relay < 0, _PATCH_RATE, 1.0)  # a relay matters between the terminals, where it is 1
    return np.column_stack(
        [
            middle + along * centres[:, :1] + across * centres[:, 1:],
            along * widths[:, :1],
            across * widths[:, 1:],
            front * (1 - 2 * columns[:, [fitting.IS_BEHIND]]),
            first_angles,
            whole_angles,
            peak,
            outline[:, fitting.SURFACE],
            chances,
            aimed,
            rates * chances * aimed,
            rates * chances * (1 - aimed) * peak * link_ranges[fits.link] ** 2,
        ]
    )


def _relay_groups(fits: _Fits) -> Indices:
    return np.unique(fits.link * (fits.relay.max(initial=0) + 2) + fits.relay, return_inverse=True)[1]


def _tables(fits: _Fits, chances: Array, worlds: list[World]) -> list[Patches]:
    steps = np.floor(chances * _STEPS).astype(np.int64)
    order = np.lexsort((fits.role, fits.side, fits.link))
    order = order[steps[order] > 0]
    fits, steps = fits.at(order), steps[order]
    bounds = np.searchsorted(fits.link, np.arange(len(worlds) + 1))
    lasts = bounds[1:][np.diff(bounds) > 0] - 1
    steps[lasts] += _STEPS - _sums(steps, fits.link)[lasts].astype(np.int64)
    starts = ((np.cumsum(steps) - steps) % _STEPS / _STEPS).astype(np.float32)
    rows = _rows(fits, steps / _STEPS, np.array([world.link_range for world in worlds])).astype(np.float32)
    sides = fits.side.astype(np.uint32)
    longest, is_relay = np.ones(len(worlds), np.int64), fits.relay >= 0
    np.maximum.at(
        longest, fits.link[is_relay], _sums(is_relay * 1, _relay_groups(fits))[is_relay].astype(np.int64)
    )
    return [
        Patches(sides[first:last], starts[first:last], rows[first:last].ravel(), own)
        for (first, last), own in zip(pairwise(bounds.tolist()), longest.tolist(), strict=True)
    ]


def _rare_gains(fits: _Fits, chances: Array, scenes: list[Scene], worlds: list[World]) -> Array:
    """By link and decade."""
    gains = np.zeros((len(worlds), DECADES))
    fits, chances = fits.at(fits.relay >= 0), chances[fits.relay >= 0]
    groups = _relay_groups(fits)
    decades = _sums(-np.log10(np.maximum(chances, 1e-30)), groups) - np.log10(_RELAY_HITS)
    light = fits.columns[:, fitting.LIGHT] / _sums(np.ones(len(groups)), groups)
    np.add.at(gains, (fits.link, np.minimum(decades.round(), DECADES - 1).astype(np.int64)), light)
    for link in np.unique(fits.link).tolist():
        depth = worlds[link].medium.layers[REDUCED_RATE].min() * worlds[link].link_range
        gains[link] *= scenes[link].etendue * np.exp(-float(depth)) / worlds[link].link_range ** 2
    return gains


def find(scenes: list[Scene], worlds: list[World], is_quick: bool) -> list[Fitted]:
    """For links that have their mirrors. A quick search, as in a map, tries fewer faces and points."""
    distinct = dict(zip(scenes, worlds, strict=True))  # a sweep of seeds has one
    own_scenes, own_worlds = list(distinct), list(distinct.values())
    parts = [*_all_fits(own_scenes, own_worlds, is_quick), *_relay_fits(own_scenes, own_worlds, is_quick)]
    if not sum(len(part.link) for part in parts):
        return [Fitted()] * len(scenes)
    fits = _Fits(*map(np.concatenate, zip(*parts, strict=True)))
    scattered = np.array(
        [min(world.medium.layers[SCATTERING_RATE].min() * world.link_range, 1) for world in own_worlds]
    )
    chances = _chances(fits, scattered)
    found = map(
        Fitted, _tables(fits, chances, own_worlds), _rare_gains(fits, chances, own_scenes, own_worlds)
    )
    by_scene = dict(zip(own_scenes, found, strict=True))
    return [by_scene[scene] for scene in scenes]
