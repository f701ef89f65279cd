"""The classes of paths that are traced apart, and the ways in which each may be sampled."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.estimation.grazing import are_grazed
from mcpt.scene.link import Scene
from mcpt.transport.strata import BACKWARD, EITHER, FORWARD, REFLECTION, SCATTERING, STRATUM, TWO_SIDED
from mcpt.transport.world import World

Strata = NDArray[np.void]
Flags = NDArray[np.bool_]

DEFAULT_MAX_ORDER = 1000
# Orders 1 and 2 by kind of event, order 3, and all the rest; or, as the last, all from order 2 together.
_CLASSES = (
    *((1, 1, (kind, EITHER)) for kind in (SCATTERING, REFLECTION)),
    *((2, 2, (first, second)) for first in (SCATTERING, REFLECTION) for second in (SCATTERING, REFLECTION)),
    (3, 3, (EITHER, EITHER)),
    (4, math.inf, (EITHER, EITHER)),
    (2, math.inf, (EITHER, EITHER)),
)
CLASSES = len(_CLASSES)
FIRST_ORDERS = np.array([first for first, _, _ in _CLASSES])
_ONE_REFLECTION, TOGETHER = 1, CLASSES - 1
IS_APART = (FIRST_ORDERS > 1) & (np.arange(CLASSES) != TOGETHER)  # the classes that it stands for
NO_WAY = -1  # of a class that is not traced
_ROUTES = FORWARD, FORWARD, BACKWARD, TWO_SIDED  # the second has no guide, or seeks slivers
WAYS = len(_ROUTES)
IS_TWO_SIDED = np.equal(_ROUTES, TWO_SIDED)
_WIDE, _WELL_OUT_OF_VIEW = math.radians(25), math.radians(10)


class Options(NamedTuple):
    """Of one point, or with a row per point."""

    strata: Strata  # by class and way
    is_offered: Flags
    usual_ways: NDArray[np.int64]  # per class, without a pilot
    whole: Strata  # one stratum for all paths


class _Traits(NamedTuple):
    """All that the options depend on."""

    events: int  # those that can happen
    is_peaked: bool
    are_facing: bool
    has_obstacles: bool
    is_large: bool
    has_images: bool
    has_slivers: bool
    view_suffices: bool
    is_grazed: bool
    highest_order: int


def _face_each_other(scene: Scene) -> bool:
    source, sink = scene.transmitter, scene.receiver
    return sink.density_toward(source.position) > 1e-3 and source.density_toward(sink.position) > 1e-3


def _view_suffices(scene: Scene) -> bool:
    """Whether single scattering is smooth over the receiver's view, so that its rays need no help."""
    source, sink = scene.transmitter, scene.receiver
    return source.half_angle > _WIDE and sink.angle_to(source.position) > sink.half_angle + _WELL_OUT_OF_VIEW


def _offered(number: int, scatters: list[bool], guided: bool, traits: _Traits) -> list[bool]:
    if number == TOGETHER:
        return [False, False, False, traits.is_peaked or (traits.has_obstacles and not traits.has_images)]
    if number == _ONE_REFLECTION:
        return [True, traits.has_slivers, False, False]
    may_be_misguided = guided and traits.has_obstacles and not traits.is_large  # a map mends a guide
    if FIRST_ORDERS[number] == 1:
        return [True, may_be_misguided, scatters[0] and traits.view_suffices, False]
    if traits.is_peaked:  # only two-sided walks keep the peak out of the scores
        return [False] * WAYS
    return [True, may_be_misguided, True, all(scatters) and not traits.has_images]


def _usual_ways(offered: Flags, traits: _Traits) -> NDArray[np.int64]:
    """In a town, two-sided walks do best in most places."""
    is_together = offered[TOGETHER].any() and (traits.is_large or not offered[IS_APART].any())
    is_traced = offered.any(axis=1) & (~IS_APART if is_together else np.arange(CLASSES) != TOGETHER)
    ways = np.where(is_traced, offered.argmax(axis=1), NO_WAY)
    ways[0] = _ROUTES.index(BACKWARD) if offered[0, _ROUTES.index(BACKWARD)] else ways[0]
    return ways


@lru_cache(maxsize=64)
def _options(traits: _Traits) -> Options:
    strata, is_offered = np.zeros((CLASSES, WAYS), STRATUM), np.zeros((CLASSES, WAYS), bool)
    for number, (first, last, events) in enumerate(_CLASSES):
        kinds = [kind & traits.events for kind in events[:first]]
        scatters = [bool(kind & SCATTERING) for kind in kinds]
        guided, own = any(scatters) and not traits.are_facing, strata[number]
        own["first_order"], own["last_order"], own["events"] = first, min(last, traits.highest_order), events
        own["route"], own["guided"] = _ROUTES, (guided, False, guided, guided)
        # With a far ray, order 1 would be the same either way.
        own["has_far_ray"] = (first > 1) | (own["route"] != BACKWARD)
        is_offered[number] = _offered(number, scatters, guided, traits)
        is_offered[number] &= first <= traits.highest_order and all(kinds)
    is_offered[0, 0] |= not is_offered.any()
    if traits.is_grazed:  # in a town, two-sided walks gain more than they lose by it
        is_offered[_ONE_REFLECTION:] &= np.equal(_ROUTES, FORWARD) | (IS_TWO_SIDED & traits.is_large)
    strata["aims_at_launch"], strata["learns"] = traits.are_facing, traits.is_large
    strata["seeks_slivers"][_ONE_REFLECTION, 1] = True
    whole = strata[TOGETHER, :1].copy()
    whole["first_order"], whole["guided"] = 1, False
    return Options(strata, is_offered, _usual_ways(is_offered, traits), whole)


def _traits(scene: Scene, world: World, is_grazed: bool, max_order: int | None) -> _Traits:
    return _Traits(
        events=SCATTERING * (world.medium.scattering > 0) + REFLECTION * world.reflects,
        is_peaked=world.medium.peak_width > 0,
        are_facing=_face_each_other(scene),
        has_obstacles=bool(scene.site.prisms or scene.site.all_meshes),
        is_large=scene.site.is_large,
        has_images=any(len(end.images) > end.slivers for end in (world.receiver, world.transmitter)),
        has_slivers=world.receiver.slivers > 0,
        view_suffices=scene.site.is_large and _view_suffices(scene),
        is_grazed=is_grazed,
        # By default only a walk is limited, so that all that is cut off is reported.
        highest_order=3 * DEFAULT_MAX_ORDER if max_order is None else max(max_order, 1),
    )


def options(scenes: list[Scene], worlds: list[World], max_order: int | None) -> Options:
    """With a row per scene."""
    rows: dict[_Traits, int] = {}
    points = zip(scenes, worlds, are_grazed(scenes, worlds), strict=True)
    chosen = [rows.setdefault(_traits(*point, max_order), len(rows)) for point in points]
    fields = zip(*map(_options, rows), strict=True)
    return Options(*(np.stack(field)[chosen] for field in fields))
