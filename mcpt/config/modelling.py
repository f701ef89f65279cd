"""From a checked config to the model of its whole sweep."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from mcpt import limits
from mcpt.atmosphere.bands import plan_for
from mcpt.config import schema, yaml_text
from mcpt.config.expansion import Expansion
from mcpt.config.points import ConfiguredPoint
from mcpt.config.sweeps import ConfiguredAxis
from mcpt.config.systems import axis_named, check_sums, summary_of
from mcpt.config.tree import ErrorList, line_of
from mcpt.model.scene import ROLES
from mcpt.model.sweep import Sweep
from mcpt.model.tallies import Tallies

_FEWEST_MAP_CELLS = 8  # along each axis

Points = Mapping[int, ConfiguredPoint]


@dataclass(frozen=True, eq=False, repr=False)
class ConfiguredSweep(Sweep):
    maker: Expansion
    checked: Points
    summaries: tuple[str, ...]  # of what was found in its files
    warnings: tuple[str, ...] = ()


def tallies_of(
    expansion: Expansion, axes: list[ConfiguredAxis], points: Points, errors: ErrorList
) -> Tallies:
    """Their bins take most of a run's memory, which is bounded here."""
    tallies, count, first = [], math.prod(len(axis.labels) for axis in axes), (0,) * len(axes)
    for name in schema.TALLY_SECTIONS:
        if not (keys := expansion.keys_at(name, first)):
            continue
        tally, line = keys.tally(points.values()), line_of(expansion.tree, (name,))
        tallies.append(tally)
        if (bins := tally.size - tally.spare_bins) > limits.BINS or bins * count > limits.BINS_IN_SWEEP:
            most = f"{limits.BINS:,} at a point or {limits.BINS_IN_SWEEP:,} over all sweep points"
            errors.add(line, (name,), f"has {bins:,} {keys.noun}, over the limit of {most}; {keys.mend}")
        elif keys.needs_tracer and "mcpt" not in (expansion.keys_at("models", first) or ["mcpt"]):
            errors.add(line, (name,), "comes from the tracer; add mcpt to models")
        elif taken := {axis.name for axis in axes} & tally.scales().keys():
            errors.add(line, (name,), f"its result has an axis {min(taken)}; rename that of the sweep")
    return tuple(tallies)


def _moves_a_terminal(number: int, axes: list[ConfiguredAxis], points: Points) -> bool:
    """The points along each axis have all been checked, or a sample of them with the last."""
    stride = math.prod(len(axis.labels) for axis in axes[number + 1 :])
    along = [
        points[index].scene
        for index in range(0, stride * len(axes[number].labels), stride)
        if index in points
    ]
    return any(len({getattr(scene, role).position for scene in along}) > 1 for role in ROLES)


def _map_axes(
    expansion: Expansion, axes: list[ConfiguredAxis], points: Points, errors: ErrorList
) -> tuple[int, ...]:
    is_stated = points[0].sections.mcpt.map
    line, path = line_of(expansion.tree, ("mcpt", "map")), ("mcpt", "map")
    if any(point.sections.mcpt.map != is_stated for point in points.values()):
        errors.add(line, path, "holds for the whole sweep, so it cannot change along it")
    moving = [number for number in range(len(axes)) if _moves_a_terminal(number, axes, points)]
    if is_stated is None:
        moving = [
            number
            for number in moving
            if len(axes[number].labels) >= _FEWEST_MAP_CELLS
            and not (isinstance(axes[number].labels[0], str) or axes[number].columns)
            and expansion.sections_reached_by(number) <= set(ROLES)
        ]
    longest = tuple(sorted(sorted(moving, key=lambda number: -len(axes[number].labels))[:2]))
    if is_stated and (points[0].search or not longest):
        errors.add(line, path, "a map needs an axis of the sweep that moves a terminal, and no optimize")
    is_map = len(longest) == 2 and not points[0].search if is_stated is None else is_stated
    return longest if is_map else ()


def _link_steers_search(point: ConfiguredPoint) -> bool:
    return bool(point.search and point.search.goal != "path_loss_db")


def _link_axes(expansion: Expansion, count: int, first: ConfiguredPoint) -> tuple[int, ...]:
    if _link_steers_search(first):
        return ()
    return tuple(
        number for number in range(count) if set() < expansion.sections_reached_by(number) <= {"link", "sun"}
    )


def _search_ends(expansion: Expansion, rank: int, free: int) -> list[ConfiguredPoint]:
    ends = (expansion.point((0,) * rank, ErrorList(""), [end] * free) for end in (0.0, 1.0) if free)
    return [point for point in ends if point]


def _recipe(expansion: Expansion) -> str:
    files = expansion.builder.files.contents
    digests = [(name, hashlib.sha256(files[name]).hexdigest()) for name in sorted(files)]
    return expansion.text_of_varied_sections() + repr(digests)


def sweep_of(
    expansion: Expansion,
    axes: list[ConfiguredAxis],
    optimized: tuple[str, ...],
    points: Points,
    sample: Sequence[int],
    errors: ErrorList,
) -> ConfiguredSweep:
    """`points` are those that have been checked, and `sample` names a fair sample of them."""
    files, count = expansion.builder.files, math.prod(len(axis.labels) for axis in axes)
    links = [link for point in points.values() if (link := point.sections.link)]
    concurrent = {link.concurrent.lower() for link in links if link.concurrent}
    airs = [point.sections.atmosphere for point in points.values()]
    is_steered = _link_steers_search(points[0]) and points[0].sky is not None
    sweep = ConfiguredSweep(
        title=expansion.tree.get("title") or "",
        source=errors.source,
        config=yaml_text.dump(expansion.tree),
        files=files.contents,
        axes=tuple(replace(axis, alike=None) if is_steered else axis for axis in axes),
        models=tuple(dict.fromkeys(expansion.keys_at("models", (0,) * len(axes)))),
        tallies=tallies_of(expansion, axes, points, errors),
        optimized=optimized,
        maker=expansion,
        checked=dict(sorted(points.items())),
        sample=sample,
        recipe=_recipe(expansion) if len(sample) < count else "",
        map_axes=_map_axes(expansion, axes, points, errors),
        is_stated_map=points[0].sections.mcpt.map,
        effort_axes=tuple(expansion.swept_axes_reaching("mcpt")),
        link_axes=_link_axes(expansion, len(axes), points[0]),
        concurrent_axis=axis_named(min(concurrent, default=None), axes),
        same_data_axis=axis_named(links[0].same_data if links else None, axes),
        combine_axis=axis_named(links[0].combine if links else None, axes),
        summary=summary_of(expansion.keys_at("summary", (0,) * len(axes)), axes),
        has_link=bool(links),
        has_rain=any(keys.rain_mm_per_h is not None for air in airs for keys in (air, *air.layers)),
        has_daylight=any(point.sky for point in points.values()),
        quadrature=plan_for([*points.values(), *_search_ends(expansion, len(axes), len(optimized))]),
        summaries=tuple(dict.fromkeys(files.summaries)),
    )
    check_sums(sweep, expansion.tree, errors)
    errors.raise_if_any()
    return sweep
