"""Reads a config, applies overrides and checks all of it."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path as FilePath
from typing import Any

from mcpt import limits
from mcpt.config import schema, yaml_text
from mcpt.config.building import Builder
from mcpt.config.expansion import Expansion
from mcpt.config.numbers import Parameters
from mcpt.config.slips import likely_slips
from mcpt.config.study import Study
from mcpt.config.sweeps import Axis, path_of, read_axis
from mcpt.config.tree import COMMAND_LINE, Path, Problems, Section, line_of, shorten, texts_in, with_entry
from mcpt.config.validation import unknown_key
from mcpt.readers.decoding import decode

# Setting one key of a pair replaces the other.
_PAIRS = [("half_angle_deg", "full_angle_deg"), ("half_fov_deg", "full_fov_deg"), ("radius_m", "side_m")]
_TWIN: dict[Any, str] = {**dict(_PAIRS), **{b: a for a, b in _PAIRS}}


def _section(tree: Any, name: str) -> Section:
    return tree[name] if isinstance(tree.get(name), dict) else Section()


def _parameters(tree: Any) -> Parameters:
    """A swept name is a parameter even where the parameters section leaves it out."""
    swept = [
        key
        for key in _section(tree, "sweep")
        if key.isidentifier() and key.lower() not in schema.TOP_LEVEL_KEYS
    ]
    defined = Parameters(_section(tree, "parameters"))
    return Parameters({key: None for key in swept if not defined.find(key)} | dict(defined.entries))


def _without_axis(tree: Any, path: Path) -> Any:
    """Setting a swept key, or its axis anew, replaces the axis."""
    sweep, parameters = Section(_section(tree, "sweep")), _parameters(tree)
    for key in list(sweep):
        try:
            if path_of(key, parameters) == path:
                del sweep[key]
                return with_entry(tree, ("sweep",), sweep, None)
        except ValueError:
            continue  # reported with the other axes
    return tree


def _overridden(tree: Any, override: str, problems: Problems) -> Any:
    key, equals, text = override.partition("=")
    key = key.strip()
    try:
        if not equals:
            raise ValueError("expected KEY=VALUE, as in mcpt.photons=1e6")
        if yaml_text.UNSTORABLE.search(override):
            raise ValueError(yaml_text.NOT_TEXT)
        if key.lower().startswith("sweep."):
            path: Path = ("sweep", key[len("sweep.") :])
        else:
            path = path_of(key, _parameters(tree))
            tree = _without_axis(tree, path)
        value = (
            text
            if path == ("title",) and text[:1] not in "'\""
            else yaml_text.parse_override(text, problems, path)
        )
        if path[-1] in _TWIN and path[0] not in ("parameters", "sweep") and value is not None:
            tree = with_entry(tree, (*path[:-1], _TWIN[path[-1]]), None, COMMAND_LINE)
        return with_entry(tree, path, value, COMMAND_LINE)
    except ValueError as error:
        if error.__class__ is not ValueError:
            raise
        problems.add(COMMAND_LINE, (key,), str(error))
        return tree


def _check_top_level(tree: Section, problems: Problems) -> None:
    for key, entry in tree.items():
        line = tree.lines.get(key)
        if key not in schema.TOP_LEVEL_KEYS:
            problems.add(line, (key,), unknown_key(key, schema.TOP_LEVEL_KEYS))
        elif key in ("parameters", "sweep") and not isinstance(entry, dict | None):
            raise problems.error(line, (key,), f"expected a section of keys, found {shorten(entry)}")
        elif key == "title" and not isinstance(entry, str | None):
            problems.add(line, (key,), "expected text; put it in quotes")
    for name, limit in ("parameters", limits.PARAMETERS), ("sweep", limits.SWEEP_AXES):
        if len(_section(tree, name)) > limit:
            raise problems.error(tree.lines.get(name), (name,), f"more than the limit of {limit:,} entries")


def _axes(tree: Section, problems: Problems) -> list[Axis]:
    axes: list[Axis] = []
    parameters = _parameters(tree)
    for key, entry in _section(tree, "sweep").items():
        line = line_of(tree, ("sweep", key))
        try:
            axis = read_axis(key, entry, parameters, line)
            if any(axis.path == other.path for other in axes):
                raise ValueError("is swept twice; keep one")
            axes.append(axis)
        except ValueError as error:
            problems.add(line, ("sweep", key), str(error))
        if math.prod(len(axis.entries) for axis in axes) > limits.SWEEP_POINTS:
            raise problems.error(
                line, ("sweep",), f"more than the limit of {limits.SWEEP_POINTS:,} sweep points"
            )
    return axes


def load_study(
    data: bytes,
    source: str,
    folder: FilePath,
    overrides: Iterable[str] = (),
    stored_files: Mapping[str, bytes] | None = None,
) -> Study:
    problems = Problems(source)
    text, guessed_encoding = decode(data)
    tree = yaml_text.parse(text, problems)
    if not isinstance(tree, dict):
        raise problems.error(None, (), f"expected a config, found {shorten(tree)}; see `mcpt example`")
    warnings = []
    if guessed_encoding and not all(value.isascii() for value in texts_in(tree)):
        warnings.append(
            "is not UTF-8 and was read as Windows-1252; if the title looks wrong, save it as UTF-8"
        )
    for override in overrides:
        tree = _overridden(tree, override, problems)
    _check_top_level(tree, problems)

    axes = _axes(tree, problems)
    builder = Builder(folder, stored_files or {})
    expansion = Expansion(tree, axes, builder, problems)
    for axis in expansion.unused_axes():
        if str(axis.path[1]) in _section(tree, "parameters"):
            warnings.append(f"sweep.{axis.name}: no key uses this parameter, so its points are all alike")
        else:
            problems.add(
                axis.line,
                ("sweep", axis.name),
                unknown_key(axis.name, _section(tree, "parameters") or ["dotted keys"]),
            )
    points = tuple(expansion.points())
    problems.raise_if_any()

    bins = points[0].sections["impulse_response"]
    if bins and bins.bins * len(points) > limits.TIME_BINS_IN_SWEEP:
        cause = f"more than the limit of {limits.TIME_BINS_IN_SWEEP:,} time bins over all sweep points"
        raise problems.error(tree.lines["impulse_response"], ("impulse_response",), cause)
    warnings += [*builder.warnings, *likely_slips(points)]
    return Study(
        title=tree.get("title") or "",
        config=yaml_text.dump(tree),
        warnings=tuple(f"{source}: {warning}" for warning in warnings),
        source=source,
        axes=tuple(axes),
        points=points,
        files=builder.files,
    )
