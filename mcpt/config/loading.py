"""Reads a config, applies overrides and checks all of it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mcpt import limits
from mcpt.config import schema, tables, trials, yaml_text
from mcpt.config.building import Builder
from mcpt.config.checking import Checker
from mcpt.config.conventions import other_conventions
from mcpt.config.expansion import Expansion
from mcpt.config.files import Files
from mcpt.config.idle_axes import idle_axes
from mcpt.config.light_doubts import doubts_about_light
from mcpt.config.modelling import ConfiguredSweep, sweep_of, tallies_of
from mcpt.config.names import names_in
from mcpt.config.numbers import Parameters
from mcpt.config.plausibility import implausible_values, skips
from mcpt.config.points import ConfiguredPoint
from mcpt.config.python_values import tree_of
from mcpt.config.records.rows import Table
from mcpt.config.sweeps import FIXED_SECTIONS, ConfiguredAxis, name_of, path_of, read_axis, variable_path
from mcpt.config.systems import uneven_sums
from mcpt.config.tree import (
    COMMAND_LINE,
    MAPPING,
    ErrorList,
    KeyPath,
    Section,
    line_of,
    texts_in,
    with_entry,
    with_setting,
)
from mcpt.config.validation import unknown_key
from mcpt.model.scene import ROLES
from mcpt.readers.decoding import decode
from mcpt.results.contents import Contents
from mcpt.results.quantities import RESERVED
from mcpt.text import listed, shorten

Override = str | tuple[str, Any]  # KEY=VALUE in YAML, or a key with a value of Python


def _section(tree: Any, name: str) -> Section:
    return tree[name] if isinstance(tree.get(name), dict) else Section()


def _parameters(tree: Any, columns: Iterable[str] = ()) -> Parameters:
    """A name that is swept or optimized is a parameter even where the parameters section leaves it out."""
    swept = [key for key, entry in _section(tree, "sweep").items() if not tables.has_rows(entry)]
    used = names_in([entry for key, entry in tree.items() if key != "title"])
    names = [
        key
        for key in (*swept, *columns, *_section(tree, "optimize"))
        if key.isidentifier()
        and key.lower() not in (schema.RESERVED_NAMES if key.lower() in used else schema.TOP_LEVEL_KEYS)
    ]
    defined = Parameters(_section(tree, "parameters"))
    return Parameters({key: None for key in names if not defined.find(key)} | dict(defined.entries))


def _without_axis(tree: Any, path: KeyPath) -> Any:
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


def _is_key_of_axis(tree: Any, axis: str, key: str) -> bool:
    """As in `sweep.trial.file` or `sweep.range_m.stop`, where `sweep.receiver.area_cm2` names an axis."""
    entry = _section(tree, "sweep").get(axis)
    if isinstance(entry, dict):
        return (
            key in entry
            or (key in trials.FILE_KEYS and "file" in entry)
            or (key in ("count", "spacing", "step") and "start" in entry)
        )
    return key == "file" and axis.isidentifier() and not _parameters(tree).find(axis)


def _within_record(tree: Any, key: str) -> KeyPath | None:
    """As in `sweep.hour.weather.file`. The keys of draws are dotted themselves."""
    axis, _, rest = key.partition(".")
    kind, _, inner = rest.partition(".")
    if kind not in tables.RECORDS or not axis.isidentifier() or _parameters(tree).find(axis):
        return None
    return "sweep", axis, kind, *filter(None, [inner] if kind == "draws" else inner.split("."))


def _overridden(
    tree: Any, override: Override, errors: ErrorList, paths: list[KeyPath], texts: set[str]
) -> Any:
    """Adds the override's path to `paths`, and all the text of its value to `texts`."""
    key, equals, text = override.partition("=") if isinstance(override, str) else (str(override[0]), "=", "")
    key = key.strip()
    try:
        if not equals:
            raise ValueError("expected KEY=VALUE, as in mcpt.photons=1e6")
        if yaml_text.UNSTORABLE.search(key + text):
            raise ValueError(yaml_text.NOT_TEXT)
        head, dot, rest = key.partition(".")
        if dot and (
            head.lower() == "sweep" or (head.lower() == "optimize" and not _parameters(tree).find(head))
        ):
            axis, _, inner = rest.rpartition(".")
            is_inner = head.lower() == "sweep" and _is_key_of_axis(tree, axis, inner)
            path: KeyPath = ("sweep", axis, inner) if is_inner else (head.lower(), rest)
            path = _within_record(tree, rest) or path if head.lower() == "sweep" else path
        else:
            path = path_of(key, _parameters(tree))
            tree = _without_axis(tree, path)
            paths.append(path)
        if not isinstance(override, str):
            value = tree_of(override[1], errors, path)
        elif path == ("title",) and text[:1] not in "'\"":
            value = text
        else:
            value = yaml_text.parse_override(text, errors, path)
        texts.update(texts_in(value))
        if value is None and len(path) == 2 and path[0] in ("sweep", "parameters", "optimize"):
            kept = Section(_section(tree, str(path[0])))
            kept.pop(str(path[1]), None)
            return with_entry(tree, path[:1], kept or None, None)
        return with_setting(tree, path, value, COMMAND_LINE)
    except ValueError as error:
        if error.__class__ is not ValueError:
            raise
        errors.add(COMMAND_LINE, (key,), str(error))
        return tree


def _check_top_level(tree: Section, errors: ErrorList) -> None:
    for key, entry in tree.items():
        line = tree.lines.get(key)
        if key not in schema.TOP_LEVEL_KEYS:
            errors.add(line, (key,), unknown_key(key, schema.TOP_LEVEL_KEYS))
        elif key in ("parameters", "sweep") and not isinstance(entry, dict | None):
            raise errors.error(line, (key,), f"expected a section of keys, found {shorten(entry)}")
        elif key == "title" and not isinstance(entry, str | None):
            errors.add(line, (key,), "expected text; put it in quotes")
    for name, limit in ("parameters", limits.PARAMETERS), ("sweep", limits.SWEEP_AXES):
        if len(_section(tree, name)) > limit:
            raise errors.error(tree.lines.get(name), (name,), f"more than the limit of {limit:,} entries")


def _placing(tree: Section) -> set[str]:
    """The names that the terminals' places depend on."""
    names = names_in([_section(tree, role).get(key) for role in ROLES for key in ("position_m", "location")])
    defined = {name.lower(): entry for name, entry in _section(tree, "parameters").items()}
    while used := names & defined.keys():
        names |= names_in([defined.pop(name) for name in used])
    return names


def _tables(tree: Section, files: Files, errors: ErrorList) -> dict[str, Table]:
    found, used = {}, names_in([entry for key, entry in tree.items() if key != "title"])
    for key, entry in _section(tree, "sweep").items():
        try:
            if tables.has_rows(entry):
                found[key] = tables.table_of(entry, tree, files, _parameters(tree), used)
        except ValueError as error:
            raise errors.error(line_of(tree, ("sweep", key)), ("sweep", key), str(error)) from None
    return found


def _variables(
    tree: Section, rows: dict[str, Table], errors: ErrorList, set_by_hand: list[KeyPath]
) -> tuple[list[ConfiguredAxis], list[KeyPath], Parameters]:
    """The axes of the sweep, the keys to optimize, and the parameters that were used to read them."""
    parameters = _parameters(
        tree, [column for each in rows.values() for column in trials.columns_of(each.rows)]
    )
    placing = _placing(tree)
    axes: list[ConfiguredAxis] = []
    for key, entry in _section(tree, "sweep").items():
        line = line_of(tree, ("sweep", key))
        try:
            axis = (
                trials.trial_axis(key, rows[key], parameters, line, set_by_hand, placing)
                if key in rows
                else read_axis(key, entry, parameters, line)
            )
            if any(axis.settings.keys() & other.settings.keys() or axis.name == other.name for other in axes):
                raise ValueError("is swept twice; keep one")
            axes.append(axis)
        except ValueError as error:
            # Without this axis, the parameters that it alone defines would be blamed as unknown.
            if key in rows or (key in parameters.entries and parameters.entries[key] is None):
                raise errors.error(line, ("sweep", key), str(error)) from None
            errors.add(line, ("sweep", key), str(error))
        if math.prod(len(axis.labels) for axis in axes) > limits.SWEEP_POINTS:
            raise errors.error(
                line, ("sweep",), f"more than the limit of {limits.SWEEP_POINTS:,} sweep points"
            )
    free: list[KeyPath] = []
    for key, entry in _section(tree, "optimize").items():
        try:
            if entry is not None and not (key == "goal" and isinstance(entry, str)):
                path = variable_path(key, parameters)
                if path in (*free, *set_by_hand) or any(path in axis.settings for axis in axes):
                    raise ValueError("is optimized, so it cannot also be swept or set")
                free.append(path)
        except ValueError as error:
            raise errors.error(line_of(tree, ("optimize", key)), ("optimize", key), str(error)) from None
    return axes, free, parameters


def _unused(tree: Section, expansion: Expansion, errors: ErrorList) -> Iterable[str]:
    for axis, name in expansion.unused_parameters():
        key = ("sweep", axis.name) if axis.labels else ("optimize", name)
        if name in _section(tree, "parameters") and axis.labels:
            yield f"sweep.{axis.name}: no key uses " + (
                "this parameter, so its points are all alike" if name == axis.name else name
            )
        elif name in _section(tree, "parameters"):
            errors.add(axis.line, key, "no key uses this parameter")
        else:
            cause = unknown_key(name, _section(tree, "parameters") or ["dotted keys"])
            errors.add(axis.line, key, cause if name == axis.name else f"{name}: {cause}")


def _check_across_sections(
    expansion: Expansion, first: ConfiguredPoint, axes: list[ConfiguredAxis], errors: ErrorList
) -> None:
    def report(path: KeyPath, cause: str) -> None:
        errors.add(line_of(expansion.tree, path), path, cause)

    link, search = first.sections.link, first.search
    models, timing = (expansion.keys_at(name, (0,) * len(axes)) for name in ("models", "impulse_response"))
    names, summary = [axis.name for axis in axes], expansion.keys_at("summary", (0,) * len(axes))
    named = [
        (("link", key), own)
        for key in ("concurrent", "same_data", "combine")
        if (own := getattr(link, key, None))
    ]
    for path, name in named + [(("summary", "over"), own) for own in (summary.over if summary else ())]:
        if name.lower() not in map(str.lower, names):
            report(path, f"must name an axis of the sweep: {listed(names) or 'there is none'}")
    summed = {name.lower() for path, name in named if path[1] != "concurrent"}
    if summary and summed & set(map(str.lower, summary.over)):
        report(("summary", "over"), "names an axis that the link sums over; the summary is one of those sums")
    if summary and "percentile" in names:
        report(("summary",), "its result has an axis percentile; rename that of the sweep")
    if search and summed:
        report(
            ("optimize",),
            "cannot go with link.same_data or link.combine, as each entry would be searched alone",
        )
    if search and models and "mcpt" not in models:
        report(("optimize",), "searches with the tracer; add mcpt to models")
    if search and "isi" in search.goal and not (link and timing):
        report(("optimize", "goal"), "needs a link section, and impulse_response")
    elif search and search.goal != "path_loss_db" and not link:
        report(("optimize", "goal"), "needs a link section")
    if search and link and link.concurrent:
        report(
            ("optimize",), "cannot go with link.concurrent, as each entry would move the receiver its own way"
        )


def _checked(tree: Any, overrides: Iterable[Override], files: Files, errors: ErrorList) -> ConfiguredSweep:
    if not isinstance(tree, dict):
        raise errors.error(None, (), f"expected a config, found {shorten(tree)}; see `mcpt example`")
    set_by_hand: list[KeyPath] = []
    for override in overrides:
        tree = _overridden(tree, override, errors, set_by_hand, files.named_by_user)
    _check_top_level(tree, errors)

    rows = _tables(tree, files, errors)
    for name, table in rows.items():
        tree = tables.with_origin(tree, name, table.origin, files, _parameters(tree))
    axes, free, parameters = _variables(tree, rows, errors, set_by_hand)
    of_light = [
        tree.get("transmitter"),
        tree.get("parameters"),
        *(axis.settings for axis in axes if not axis.columns),
    ]
    may_have_spectrum = "spectrum" in repr([of_light, free, [list(axis.settings) for axis in axes]])
    expansion = Expansion(tree, axes, free, Builder(files, may_have_spectrum), errors.source)
    for name in FIXED_SECTIONS:
        if expansion.is_varied(name):
            errors.add(line_of(tree, (name,)), (name,), "must not depend on a swept parameter")
        expansion.keys_at(name, (0,) * len(axes), errors)
    warnings = list(_unused(tree, expansion, errors))
    checker = Checker(expansion, axes, len(free), errors)
    checker.check_quickly()
    if first := checker.points.get(0):
        _check_across_sections(expansion, first, axes, errors)
        tallies_of(expansion, axes, checker.points, errors)
    errors.raise_if_any()
    sample = checker.check_all(parameters)
    sweep = sweep_of(expansion, axes, tuple(map(name_of, free)), checker.points, sample, errors)

    sampled = [checker.points[index] for index in sample]
    warnings += filter(None, (parameters.unit_warnings | expansion.unit_warnings).values())
    warnings += [*files.warnings, *implausible_values(sampled, expansion.builder.solids.extents.values())]
    columns = {name.lower() for axis in axes for name in axis.columns}
    warnings += [
        *other_conventions(tree, columns, sampled[0]),
        *idle_axes(sweep),
        *uneven_sums(sweep),
        *doubts_about_light(sweep),
    ]
    warnings += [] if free else skips(sampled, sweep.size, bool(sweep.map_axes))
    return replace(
        sweep, warnings=tuple(f"{errors.source}: {warning}" for warning in dict.fromkeys(warnings))
    )


def check_names(sweep: ConfiguredSweep) -> None:
    """Before a sweep is run. A stored one is not held to this, as it may be older than some of the names."""
    errors = ErrorList(sweep.source)
    for axis in sweep.axes:
        if axis.name in RESERVED:
            line = line_of(sweep.maker.tree, ("sweep", axis.name))
            errors.add(line, ("sweep", axis.name), "a result has this name; rename the parameter")
    errors.raise_if_any()


def load_text(data: bytes, source: str, folder: Path, overrides: Iterable[Override] = ()) -> ConfiguredSweep:
    """A YAML file's bytes. `source` names it in messages, and its files are relative to `folder`."""
    errors, files, (text, is_guessed) = ErrorList(source), Files(folder, None), decode(data)
    tree = yaml_text.parse(text, errors)
    if is_guessed and not all(value.isascii() for value in texts_in(tree)):
        files.warnings.append(
            "is not UTF-8 and was read as Windows-1252; if the title looks wrong, save it as UTF-8"
        )
    return _checked(tree, overrides, files, errors)


def load_mapping(mapping: Mapping[str, Any], overrides: Iterable[Override] = ()) -> ConfiguredSweep:
    errors = ErrorList(MAPPING)
    return _checked(tree_of(mapping, errors), overrides, Files(Path(), None), errors)


def load_stored(result: Contents, source: str, overrides: Iterable[Override] = ()) -> ConfiguredSweep:
    """The config of a result, with the files that are stored in it."""
    errors = ErrorList(source)
    tree = yaml_text.parse(result.config, errors, is_stored=True)
    return _checked(tree, overrides, Files(Path(), result.files), errors)
