"""Gives each link its patches: on the faces that pass on light and that a photon would seldom find.

They only steer the sampling. Light by way of a face that has none still counts.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mcpt.kernel import probes
from mcpt.kernel.probes import DEFLECTED_GLINT, GLINT
from mcpt.kernel.world import NO_PATCHES, SCATTERING_RATE, Patches
from mcpt.model.arrays import Array, Bools, Indices
from mcpt.packing.links import Bundle
from mcpt.sampling import tuning
from mcpt.sampling.reflectors.fits import Fits, of_links
from mcpt.sampling.reflectors.mirrors import Mirrors

_HARD_TO_FIND = 0.05  # light between the terminals that a photon finds with a higher chance needs no patch
_FAINTEST = 1e-4  # of all that faces send between the terminals; less than this gets no patches
# For a matt face that one terminal lights, as a fraction of what the air scatters over the link's range.
_FAINTEST_LIT = 1e-3
_MOST_LIT = 64  # patches for one terminal
_KIND_CHANCES = np.array([0.6, 0.2, 0.2])  # for the light between the terminals, then for the photons of each
_AIMED_FRACTION = 0.5  # on a face that mirrors and is not listed
_WIDTHS_INSIDE = 2  # a glint that is so far inside a listed mirror needs no patch
DECADES = 10
_RELAY_HITS = 0.1  # roughly the fraction of the connections by a relay's patches that meet its lobes
_STEPS = 2**23  # of a uniform number; chances are whole steps, so that they are drawn exactly


class FittedPatches(NamedTuple):
    patches: Patches = NO_PATCHES
    # The gain of the relays, by how seldom a connection between the terminals finds one: once in 1, in 10,
    # ...
    rare_gains: Array = np.zeros(DECADES)


def _sums(values: Array | Indices, groups: Indices) -> Array:
    """For each entry, the sum over its group."""
    return np.asarray(np.bincount(groups, values), float)[groups]


def _normalised(values: Array, groups: Indices) -> Array:
    return values / np.maximum(_sums(values, groups), 1e-300)


def _ranks(values: Array, groups: Indices) -> Indices:
    """Within each group, from the largest."""
    order, ranks = np.lexsort((-values, groups)), np.empty(len(values), np.int64)
    ranks[order] = np.arange(len(values)) - np.searchsorted(groups[order], groups[order])
    return ranks


def _is_plain_glint(fits: Fits) -> Bools:
    centres, widths = (fits.columns[:, first : first + 2] for first in (probes.CENTRES, probes.WIDTHS))
    halves = fits.outline[:, [probes.HALF_LENGTH, probes.HALF_WIDTH]]
    is_inside = (np.abs(centres) + _WIDTHS_INSIDE * widths < halves).all(axis=1)
    return np.asarray(fits.is_listed & is_inside & np.isin(fits.role, (GLINT, DEFLECTED_GLINT)))


def _chances(fits: Fits, scattered: Array) -> Array:
    """`scattered` is the fraction of the light that each link's air scatters over its range."""
    light, hit_chance = fits.columns[:, probes.LIGHT], fits.columns[:, probes.HIT_CHANCE]
    kind = np.maximum(fits.role - DEFLECTED_GLINT, 0)  # its place in _KIND_CHANCES
    group = len(_KIND_CHANCES) * fits.link + kind
    # The roots keep some chance for a face whose probes have found too little.
    hard = light * ((hit_chance < _HARD_TO_FIND) & ~_is_plain_glint(fits))
    hard *= _sums(hard, group) > _FAINTEST * _sums(light, group)
    between = (_normalised(hard, group) + _normalised(np.sqrt(hard), group)) / 2

    lit = np.sqrt(light) * (fits.mirrors | (light > _FAINTEST_LIT * scattered[fits.link]))
    lit *= _ranks(lit, group) < _MOST_LIT
    lit *= (
        tuning.PATCH_RATE * _KIND_CHANCES[kind] * _normalised(lit, group) > hit_chance
    )  # or it would add nothing
    return _normalised(_KIND_CHANCES[kind] * np.where(kind == 0, between, _normalised(lit, group)), fits.link)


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
    peak, aimed = 1 / (widths * whole_angles).prod(axis=1), _AIMED_FRACTION * (fits.mirrors & ~fits.is_listed)
    rates = np.where(
        fits.relay < 0, tuning.PATCH_RATE, 1.0
    )  # a relay matters between the terminals, where it is 1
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


def _tables(fits: Fits, chances: Array, ranges: Array) -> list[Patches]:
    steps = np.floor(chances * _STEPS).astype(np.int64)
    order = np.lexsort((fits.role, fits.side, fits.link))
    order = order[steps[order] > 0]
    fits, steps = fits.at(order), steps[order]
    bounds = np.searchsorted(fits.link, np.arange(len(ranges) + 1))
    lasts = bounds[1:][np.diff(bounds) > 0] - 1
    steps[lasts] += _STEPS - _sums(steps, fits.link)[lasts].astype(np.int64)
    starts = ((np.cumsum(steps) - steps) % _STEPS / _STEPS).astype(np.float32)
    rows = _rows(fits, steps / _STEPS, ranges).astype(np.float32)
    sides = fits.side.astype(np.uint32)
    longest, is_relay = np.ones(len(ranges), np.int64), fits.relay >= 0
    np.maximum.at(
        longest, fits.link[is_relay], _sums(is_relay * 1, _relay_groups(fits))[is_relay].astype(np.int64)
    )
    return [
        Patches(sides[first:last], starts[first:last], rows[first:last].ravel(), own)
        for (first, last), own in zip(pairwise(bounds.tolist()), longest.tolist(), strict=True)
    ]


def _rare_gains(fits: Fits, chances: Array, gain_per_light: Array) -> Array:
    """By link and decade."""
    gains = np.zeros((len(gain_per_light), DECADES))
    fits, chances = fits.at(fits.relay >= 0), chances[fits.relay >= 0]
    groups = _relay_groups(fits)
    decades = _sums(-np.log10(np.maximum(chances, 1e-30)), groups) - np.log10(_RELAY_HITS)
    light = fits.columns[:, probes.LIGHT] / _sums(np.ones(len(groups)), groups)
    np.add.at(gains, (fits.link, np.minimum(decades.round(), DECADES - 1).astype(np.int64)), light)
    return gains * gain_per_light[:, None]


def find(
    bundles: list[Bundle], listed: list[Mirrors], highest_order: int, is_quick: bool
) -> list[FittedPatches]:
    """For each link of the bundles, given its mirrors. A quick search tries fewer faces and points."""
    if (fits := of_links(bundles, listed, highest_order, is_quick)) is None:
        return [FittedPatches()] * len(listed)
    ranges = np.concatenate([own.links.ranges for own in bundles])
    scattered = np.concatenate(
        [own.world.medium.layers[SCATTERING_RATE].min() * own.links.ranges for own in bundles]
    )
    transmitted = np.concatenate(
        [own.links.scene.etendue * np.exp(-own.links.optical_depths) for own in bundles]
    )
    chances = _chances(fits, np.minimum(scattered, 1))
    tables, rare_gains = _tables(fits, chances, ranges), _rare_gains(fits, chances, transmitted / ranges**2)
    return list(map(FittedPatches, tables, rare_gains))
