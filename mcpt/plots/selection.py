"""The part of a result that a figure shows, and which of its axes and rows make the curves."""

import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mcpt.analysis.ranges import row_groups, settings_in
from mcpt.errors import InputError
from mcpt.model.sweep import Place, Sweep
from mcpt.results.contents import Contents, Reduction
from mcpt.results.quantities import GROUP, MEASURED
from mcpt.text import listed, nearest, shorten

_MOST_CASES, _MOST_GROUPS = 200, 11
_TIMES = "time_s", "time_h"


def unknown(key: str, name: str, known: list[str]) -> InputError:
    guess = nearest(name, known)
    return InputError(
        f"{key}: this result has no {shorten(name)}; "
        + (f"did you mean {guess}?" if guess else f"it has {listed(known) or 'none'}")
    )


def _place(name: str, labels: Any, wanted: Any) -> int:
    is_it = labels == str(wanted) if labels.dtype == object else np.zeros(len(labels), bool)
    with suppress(TypeError, ValueError):
        is_it = is_it if labels.dtype == object else np.isclose(labels, float(wanted), rtol=1e-5, atol=0)
    if not is_it.any():
        raise InputError(
            f"select: {name} has no {shorten(wanted)}; it has "
            f"{listed([f'{own:.6g}' if isinstance(own, float) else own for own in labels.tolist()])}"
        )
    return int(is_it.argmax())


def selected(result: Contents, select: Mapping[str, Any] | None) -> Contents:
    """Each axis keeps one value or a list of them, and so does `model`."""
    for name, wanted in (select or {}).items():
        values = list(np.ravel(np.array(wanted, object)))
        if name == "model" and name not in result.coords:
            models = np.array(result.models, object)
            result = replace(
                result,
                groups={own: result[own] for own in models[[_place(name, models, own) for own in values]]},
            )
            continue
        if name not in result.coords or not values:
            raise unknown("select", name, [*result.coords, "model"])
        places = [_place(name, result.coords[name], own) for own in values]

        def cut(arrays: Any, axes: Any, name: str = name, places: list[int] = places) -> Any:
            return {
                key: own.take(places, list(axes).index(name)) if name in axes else own
                for key, own in arrays.items()
            }

        result = replace(
            result,
            coords=result.coords | {name: result.coords[name][places]},
            groups={key: cut(own, result.coords) for key, own in result.groups.items()},
            extras={key: cut(own, result.coords) for key, own in result.extras.items()},
            reductions={
                key: Reduction(axes, cut(own, axes)) for key, (axes, own) in result.reductions.items()
            },
        )
    return result


def place_in(sweep: Sweep, result: Contents, place: Place) -> Place:
    """In the whole sweep, of a point of a selection. An axis that was summed over is at its first entry."""
    own = {name: labels[at] for (name, labels), at in zip(result.coords.items(), place, strict=True)}
    return tuple(axis.labels.index(own[axis.name]) if axis.name in own else 0 for axis in sweep.axes)


class Case(NamedTuple):
    """One curve."""

    where: tuple[Any, ...]  # an index into the result's arrays
    settings: dict[str, Any]


class Abscissa(NamedTuple):
    name: str
    along: str | None  # the axis that it changes along
    values: Any  # by point
    is_ordered: bool = True  # whether a line may join its points


def columns_of(result: Contents) -> dict[str, Any]:
    """Numbers that each point has, beside its results. A trial's own come first."""
    found: dict[str, Any] = {}
    for group in "trial", "geometry", "atmosphere", "optimum":
        found |= {
            name: own for name, own in result.extras.get(group, {}).items() if name not in (*found, GROUP)
        }
    return found


def _varies_along(values: Any, axis: int) -> bool:
    with np.errstate(invalid="ignore"):
        return bool(
            (
                np.fmax.reduce(values, axis) - np.fmin.reduce(values, axis)
                > 1e-9 * np.abs(np.fmax.reduce(values, axis))
            ).any()
        )


def _of_axis(result: Contents, name: str) -> Abscissa:
    shape = [-1 if own == name else 1 for own in result.coords]
    return Abscissa(name, name, np.broadcast_to(result.coords[name].reshape(shape), result.shape))


def _of_rows(result: Contents, along: str) -> Abscissa:
    """Against their time; against a column that runs through each group of them; or else in their order."""
    axis = list(result.coords).index(along)
    line = tuple(slice(None) if name == along else 0 for name in result.coords)
    columns = {
        name: own
        for name, own in result.extras.get("trial", {}).items()
        if name not in (MEASURED, GROUP) and _varies_along(own, axis)
    }
    if time := next((name for name in _TIMES if name in columns), None):
        return Abscissa(time, along, columns[time])
    if result.coords[along].dtype != object:
        for name in sorted(columns, key=lambda own: -len(set(columns[own][line].tolist()))):
            groups = _groups(result, line, name)
            steps = [np.diff(columns[name][line][rows]) for rows, _ in groups]
            if all(len(own) and ((own > 0).all() or (own < 0).all()) for own in steps):
                return Abscissa(name, along, columns[name])
    return _of_axis(result, along)._replace(is_ordered=not columns)


def abscissa(result: Contents, x: str | None) -> Abscissa:
    """By default along the longest axis that has numbers or times, or else along the longest."""
    names, columns = list(result.coords), columns_of(result)
    if x in names:
        return (
            _of_axis(result, x)
            if x not in result.coord_units or result.coord_units[x] != "s"
            else _of_rows(result, x)
        )
    if x is not None:
        columns |= {
            name: own
            for name, own in result[result.main_model].items()
            if own.shape == result.shape and own.dtype.kind in "fi" and name not in columns
        }
        if x not in columns:
            raise unknown("x", x, [*names, *columns])
        varying = [name for axis, name in enumerate(names) if _varies_along(columns[x], axis)] or names
        along = max(varying, key=lambda name: len(result.coords[name]), default=None)
        return Abscissa(x, along, columns[x], along is None or _is_one_way(result, along, x, columns[x]))
    if not names:
        return Abscissa("", None, np.array("", object))

    def rank(name: str) -> tuple[bool, bool, int]:
        has_time = any(_varies_along(columns[time], names.index(name)) for time in _TIMES if time in columns)
        return (
            len(result.coords[name]) > 1,
            has_time or result.coords[name].dtype != object,
            len(result.coords[name]),
        )

    return _of_rows(result, max(names, key=rank))


def _is_one_way(result: Contents, along: str, name: str, values: Any) -> bool:
    line = tuple(slice(None) if own == along else 0 for own in result.coords)
    steps = [np.diff(values[line][rows]) for rows, _ in _groups(result, line, name)]
    return all((own >= 0).all() or (own <= 0).all() for own in steps)


def _groups(result: Contents, line: tuple[Any, ...], x: str) -> list[tuple[Any, dict[str, Any]]]:
    """The rows that differ in nothing but x and the terminals' places. Very many groups are as none."""
    found: dict[Any, list[int]] = {}
    for row, text in enumerate(texts := np.atleast_1d(row_groups(result)[line]).tolist()):
        found.setdefault(tuple(pair for pair in settings_in(text).items() if pair[0] != x), []).append(row)
    if not 1 < len(found) <= min(_MOST_GROUPS, len(texts) / 2):
        return [(slice(None), {})]
    return [(np.array(rows), dict(settings)) for settings, rows in found.items()]


def cases(result: Contents, x: Abscissa | None) -> Iterator[Case]:
    along = x.along if x else None
    choices: list[Any] = [
        [slice(None)] if name == along else range(len(own)) for name, own in result.coords.items()
    ]
    if (count := math.prod(map(len, choices))) > _MOST_CASES:
        raise InputError(
            f"{count:,} curves do not fit one figure; choose some with select, or try the kind map"
        )
    for index in itertools.product(*choices):
        places = zip(result.coords.items(), index, strict=True)
        settings = {
            name: labels.tolist()[at] for (name, labels), at in places if name != along and len(labels) > 1
        }
        for rows, own in _groups(result, index, x.name) if x and along else [(None, {})]:
            yield Case(tuple(rows if isinstance(at, slice) else at for at in index), settings | own)
