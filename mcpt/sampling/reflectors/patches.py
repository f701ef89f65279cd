"""Gives each link its patches: on the faces that pass on light and that a photon would seldom find.

They only steer the sampling. Light by way of a face that has none still counts.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mcpt.kernel import probes
from mcpt.kernel.probes import DEFLECTED_GLINT, GLINT
from mcpt.kernel.world import NO_PATCHES, SCATTERING_RATE, Patches, World
from mcpt.model.boxes import Indices
from mcpt.model.curves import Array
from mcpt.model.scene import Scene
from mcpt.sampling.allocation import Flags
from mcpt.sampling.reflectors.fits import Fits, of_links

_HARD_TO_FIND = 0.05  # light between the terminals that a photon finds with a higher chance needs no patch
_FAINTEST = 1e-4  # of all that faces send between the terminals; less than this gets no patches
# For a matt face that one terminal lights, as a share of what the air scatters over the link's range.
_FAINTEST_LIT = 1e-3
_MOST_LIT = 64  # patches for one terminal
_SHARES = np.array([0.6, 0.2, 0.2])  # for the light between the terminals, then for the photons of each
_AIMED_SHARE = 0.5  # on a face that mirrors and is not listed
_WIDTHS_INSIDE = 2  # a glint that is so far inside a listed mirror needs no patch
# How often a join has a given further patch, as the weights take it. It truly differs between the strata.
_PATCH_RATE = 0.2
DECADES = 10
_RELAY_HITS = 0.1  # roughly the share of the joins by a relay's patches that meet its lobes
_STEPS = 2**23  # of a uniform number; chances are whole steps, so that they are drawn exactly


class Fitted(NamedTuple):
    patches: Patches = NO_PATCHES
    # The gain of the relays, by how seldom a join between the terminals finds one: once in 1, in 10, ...
    rare_gains: Array = np.zeros(DECADES)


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


def _is_plain_glint(fits: Fits) -> Flags:
    centres, widths = (fits.columns[:, first : first + 2] for first in (probes.CENTRES, probes.WIDTHS))
    halves = fits.outline[:, [probes.HALF_LENGTH, probes.HALF_WIDTH]]
    is_inside = (np.abs(centres) + _WIDTHS_INSIDE * widths < halves).all(axis=1)
    return np.asarray(fits.is_listed & is_inside & np.isin(fits.role, (GLINT, DEFLECTED_GLINT)))


def _chances(fits: Fits, scattered: Array) -> Array:
    """`scattered` is the share of the light that each link's air scatters over its range."""
    light, hit_chance = fits.columns[:, probes.LIGHT], fits.columns[:, probes.HIT_CHANCE]
    kind = np.maximum(fits.role - DEFLECTED_GLINT, 0)  # its place in _SHARES
    group = len(_SHARES) * fits.link + kind
    # The roots keep some chance for a face whose probes have found too little.
    hard = light * ((hit_chance < _HARD_TO_FIND) & ~_is_plain_glint(fits))
    hard *= _sums(hard, group) > _FAINTEST * _sums(light, group)
    between = (_shares(hard, group) + _shares(np.sqrt(hard), group)) / 2

    lit = np.sqrt(light) * (fits.mirrors | (light > _FAINTEST_LIT * scattered[fits.link]))
    lit *= _ranks(lit, group) < _MOST_LIT
    lit *= _PATCH_RATE * _SHARES[kind] * _shares(lit, group) > hit_chance  # or it would add nothing
    return _shares(_SHARES[kind] * np.where(kind == 0, between, _shares(lit, group)), fits.link)


def _rows(fits: Fits, chances: Array, link_ranges: Array) -> Array:
    """The kernel's numbers of each patch."""
    outline, columns = fits.outline, fits.columns
    centres, widths = (columns[:, first : first + 2] for first in (probes.CENTRES, probes.WIDTHS))
    middle, along, across, front = (
        outline[:, first : first + 3] for first in (probes.MIDDLE, probes.ALONG, probes.ACROSS, probes.FRONT)
    )
    halves = outline[:, [probes.HALF_LENGTH, probes.HALF_WIDTH]]
    first_angles = np.arctan2(-halves - centres, widths)
    whole_angles = np.arctan2(halves - centres, widths) - first_angles
    peak, aimed = 1 / (widths * whole_angles).prod(axis=1), _AIMED_SHARE * (fits.mirrors & ~fits.is_listed)
    rates = np.where(fits.relay < 0, _PATCH_RATE, 1.0)  # a relay matters between the terminals, where it is 1
    return np.column_stack(
        [
            middle + along * centres[:, :1] + across * centres[:, 1:],
            along * widths[:, :1],
            across * widths[:, 1:],
            front * (1 - 2 * columns[:, [probes.IS_BEHIND]]),
            first_angles,
            whole_angles,
            peak,
            outline[:, probes.SURFACE],
            chances,
            aimed,
            rates * chances * aimed,
            rates * chances * (1 - aimed) * peak * link_ranges[fits.link] ** 2,
        ]
    )


def _relay_groups(fits: Fits) -> Indices:
    return np.unique(fits.link * (fits.relay.max(initial=0) + 2) + fits.relay, return_inverse=True)[1]


def _tables(fits: Fits, chances: Array, worlds: list[World]) -> list[Patches]:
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


def _rare_gains(fits: Fits, chances: Array, scenes: list[Scene], worlds: list[World]) -> Array:
    """By link and decade."""
    gains = np.zeros((len(worlds), DECADES))
    fits, chances = fits.at(fits.relay >= 0), chances[fits.relay >= 0]
    groups = _relay_groups(fits)
    decades = _sums(-np.log10(np.maximum(chances, 1e-30)), groups) - np.log10(_RELAY_HITS)
    light = fits.columns[:, probes.LIGHT] / _sums(np.ones(len(groups)), groups)
    np.add.at(gains, (fits.link, np.minimum(decades.round(), DECADES - 1).astype(np.int64)), light)
    for link in np.unique(fits.link).tolist():
        gains[link] *= scenes[link].etendue * np.exp(-worlds[link].link_depth) / worlds[link].link_range ** 2
    return gains


def find(scenes: list[Scene], worlds: list[World], highest_order: int, is_quick: bool) -> list[Fitted]:
    """For links that have their mirrors. A quick search, as in a map, tries fewer faces and points."""
    distinct = dict(zip(scenes, worlds, strict=True))  # a sweep of seeds has one
    own_scenes, own_worlds = list(distinct), list(distinct.values())
    if (fits := of_links(own_scenes, own_worlds, highest_order, is_quick)) is None:
        return [Fitted()] * len(scenes)
    scattered = np.array(
        [min(world.medium.layers[SCATTERING_RATE].min() * world.link_range, 1) for world in own_worlds]
    )
    chances = _chances(fits, scattered)
    found = map(
        Fitted, _tables(fits, chances, own_worlds), _rare_gains(fits, chances, own_scenes, own_worlds)
    )
    by_scene = dict(zip(own_scenes, found, strict=True))
    return [by_scene[scene] for scene in scenes]
