"""Reads a config, applies overrides and checks all of it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path as FilePath
from typing import Any

from mcpt import limits
from mcpt.config import schema, trials, yaml_text
from mcpt.config.building import Builder
from mcpt.config.checking import Checker
from mcpt.config.expansion import Expansion, names_in
from mcpt.config.files import Files
from mcpt.config.numbers import Parameters
from mcpt.config.plausibility import likely_slips, skips
from mcpt.config.points import Point
from mcpt.config.study import Study
from mcpt.config.sweeps import FIXED_SECTIONS, Axis, name_of, path_of, read_axis, variable_path
from mcpt.config.tree import (
    COMMAND_LINE,
    Path,
    Problems,
    Section,
    line_of,
    texts_in,
    with_entry,
    with_setting,
)
from mcpt.config.validation import unknown_key
from mcpt.interpreter import without_collection
from mcpt.readers.decoding import decode
from mcpt.text import listed, shorten


def _section(tree: Any, name: str) -> Section:
    return tree[name] if isinstance(tree.get(name), dict) else Section()


def _parameters(tree: Any, columns: Iterable[str] = ()) -> Parameters:
    """A name that is swept or optimized is a parameter even where the parameters section leaves it out."""
    swept = [key for key, entry in _section(tree, "sweep").items() if not trials.is_trial(entry)]
    used = names_in([entry for key, entry in tree.items() if key != "title"])
    names = [
        key
        for key in (*swept, *columns, *_section(tree, "optimize"))
        if key.isidentifier()
        and key.lower() not in (schema.RESERVED_NAMES if key.lower() in used else schema.TOP_LEVEL_KEYS)
    ]
    defined = Parameters(_section(tree, "parameters"))
    return Parameters({key: None for key in names if not defined.find(key)} | dict(defined.entries))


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


def _overridden(tree: Any, override: str, problems: Problems, paths: list[Path], texts: set[str]) -> Any:
    key, equals, text = override.partition("=")
    key = key.strip()
    try:
        if not equals:
            raise ValueError("expected KEY=VALUE, as in mcpt.photons=1e6")
        if yaml_text.UNSTORABLE.search(override):
            raise ValueError(yaml_text.NOT_TEXT)
        head, dot, rest = key.partition(".")
        if dot and (
            head.lower() == "sweep" or (head.lower() == "optimize" and not _parameters(tree).find(head))
        ):
            path: Path = (head.lower(), rest)
        else:
            path = path_of(key, _parameters(tree))
            tree = _without_axis(tree, path)
            paths.append(path)
        value = (
            text
            if path == ("title",) and text[:1] not in "'\""
            else yaml_text.parse_override(text, problems, path)
        )
        texts.update(texts_in(value))
        if value is None and len(path) == 2 and path[0] in ("sweep", "parameters", "optimize"):
            kept = Section(_section(tree, str(path[0])))
            kept.pop(str(path[1]), None)
            return with_entry(tree, path[:1], kept or None, None)
        return with_setting(tree, path, value, COMMAND_LINE)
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


def _trial_rows(tree: Section, files: Files, problems: Problems) -> dict[str, trials.Rows]:
    found, used = {}, names_in([entry for key, entry in tree.items() if key != "title"])
    for key, entry in _section(tree, "sweep").items():
        try:
            if trials.is_trial(entry):
                found[key] = trials.rows_of(entry, files, used.__contains__)
        except ValueError as error:
            raise problems.error(line_of(tree, ("sweep", key)), ("sweep", key), str(error)) from None
    return found


def _variables(
    tree: Section, files: Files, problems: Problems, set_by_hand: list[Path]
) -> tuple[list[Axis], list[Path], Parameters]:
    """The axes of the sweep, the keys to optimize, and the parameters that were used to read them."""
    rows = _trial_rows(tree, files, problems)
    parameters = _parameters(tree, [column for each in rows.values() for column in trials.columns_of(each)])
    axes: list[Axis] = []
    for key, entry in _section(tree, "sweep").items():
        line = line_of(tree, ("sweep", key))
        try:
            axis = (
                trials.trial_axis(key, rows[key], parameters, line, set_by_hand)
                if key in rows
                else read_axis(key, entry, parameters, line)
            )
            if any(axis.settings.keys() & other.settings.keys() or axis.name == other.name for other in axes):
                raise ValueError("is swept twice; keep one")
            axes.append(axis)
        except ValueError as error:
            # Without this axis, the parameters that it alone defines would be blamed as unknown.
            if key in rows or (key in parameters.entries and parameters.entries[key] is None):
                raise problems.error(line, ("sweep", key), str(error)) from None
            problems.add(line, ("sweep", key), str(error))
        if math.prod(len(axis.labels) for axis in axes) > limits.SWEEP_POINTS:
            raise problems.error(
                line, ("sweep",), f"more than the limit of {limits.SWEEP_POINTS:,} sweep points"
            )
    free: list[Path] = []
    for key, entry in _section(tree, "optimize").items():
        try:
            if entry is not None and not (key == "goal" and isinstance(entry, str)):
                path = variable_path(key, parameters)
                if path in (*free, *set_by_hand) or any(path in axis.settings for axis in axes):
                    raise ValueError("is optimized, so it cannot also be swept or set")
                free.append(path)
        except ValueError as error:
            raise problems.error(line_of(tree, ("optimize", key)), ("optimize", key), str(error)) from None
    return axes, free, parameters


def _unused(tree: Section, expansion: Expansion, problems: Problems) -> Iterable[str]:
    for axis, name in expansion.unused_parameters():
        key = ("sweep", axis.name) if axis.labels else ("optimize", name)
        if name in _section(tree, "parameters") and axis.labels:
            yield f"sweep.{axis.name}: no key uses " + (
                "this parameter, so its points are all alike" if name == axis.name else name
            )
        elif name in _section(tree, "parameters"):
            problems.add(axis.line, key, "no key uses this parameter")
        else:
            cause = unknown_key(name, _section(tree, "parameters") or ["dotted keys"])
            problems.add(axis.line, key, cause if name == axis.name else f"{name}: {cause}")


def _check_across_sections(tree: Section, first: Point, axes: list[Axis], problems: Problems) -> None:
    def report(path: Path, cause: str) -> None:
        problems.add(line_of(tree, path), path, cause)

    timing, link, search = first.sections.impulse_response, first.sections.link, first.sections.optimize
    if timing and timing.bins * math.prod(len(axis.labels) for axis in axes) > limits.TIME_BINS_IN_SWEEP:
        report(
            ("impulse_response",),
            f"more than the limit of {limits.TIME_BINS_IN_SWEEP:,} time bins over all sweep points",
        )
    if link and link.concurrent and link.concurrent.lower() not in [axis.name.lower() for axis in axes]:
        report(
            ("link", "concurrent"),
            f"must name an axis of the sweep: {listed([axis.name for axis in axes]) or 'there is none'}",
        )
    if search and "mcpt" not in first.sections.models:
        report(("optimize",), "searches with the tracer; add mcpt to models")
    if search and search.goal != "path_loss_db" and not (link and (timing or "isi" not in search.goal)):
        report(
            ("optimize", "goal"), "needs a link section" + ", and impulse_response" * ("isi" in search.goal)
        )
    if search and link and link.concurrent:
        report(
            ("optimize",), "cannot go with link.concurrent, as each entry would move the receiver its own way"
        )


def _check_image(tree: Section, study: Study, problems: Problems) -> None:
    if not (cells := study.image.cells):
        return
    line = line_of(tree, ("arrival",))
    if "mcpt" not in study.models:
        raise problems.error(line, ("arrival",), "comes from the tracer; add mcpt to models")
    if taken := study.coords.keys() & {"off_axis_deg", "about_axis_deg"}:
        raise problems.error(
            line, ("arrival",), f"its result has an axis {min(taken)}; rename that of the sweep"
        )
    if cells > limits.IMAGE_CELLS or cells * len(study.points) > limits.IMAGE_CELLS_IN_SWEEP:
        most = f"{limits.IMAGE_CELLS:,} at a point or {limits.IMAGE_CELLS_IN_SWEEP:,} over the sweep"
        raise problems.error(
            line, ("arrival",), f"has {cells:,} cells, over the limit of {most}; widen bin_deg"
        )


@without_collection()
def load_study(
    data: bytes,
    source: str,
    folder: FilePath,
    overrides: Iterable[str] = (),
    stored_files: Mapping[str, bytes] | None = None,
) -> Study:
    problems, files = Problems(source), Files(folder, stored_files)
    text, guessed_encoding = decode(data)
    tree = yaml_text.parse(text, problems)
    if not isinstance(tree, dict):
        raise problems.error(None, (), f"expected a config, found {shorten(tree)}; see `mcpt example`")
    warnings = []
    if guessed_encoding and not all(value.isascii() for value in texts_in(tree)):
        warnings.append(
            "is not UTF-8 and was read as Windows-1252; if the title looks wrong, save it as UTF-8"
        )
    set_by_hand: list[Path] = []
    for override in overrides:
        tree = _overridden(tree, override, problems, set_by_hand, files.named_by_user)
    _check_top_level(tree, problems)

    axes, free, parameters = _variables(tree, files, problems, set_by_hand)
    expansion = Expansion(tree, axes, free, Builder(files))
    for name in filter(expansion.is_varied, FIXED_SECTIONS):
        problems.add(line_of(tree, (name,)), (name,), "must not depend on a swept parameter")
    warnings += _unused(tree, expansion, problems)
    checker = Checker(expansion, axes, len(free), problems)
    checker.check_quickly()
    if first := checker.points.get(0):
        _check_across_sections(tree, first, axes, problems)
    problems.raise_if_any()
    sample = checker.check_all(parameters)

    study = Study(
        title=tree.get("title") or "",
        config=yaml_text.dump(tree),
        warnings=(),
        source=source,
        axes=tuple(axes),
        expansion=expansion,
        checked=dict(sorted(checker.points.items())),
        files=files.contents,
        accounts=tuple(dict.fromkeys(files.accounts)),
        optimized=tuple(map(name_of, free)),
    )
    _check_image(tree, study, problems)
    warnings += filter(None, (parameters.slips | expansion.slips).values())
    warnings += [*files.warnings, *likely_slips(sample, expansion.builder.solids.extents.values())]
    warnings += [] if free else skips(sample, len(study.points), bool(study.map_axes))
    return replace(study, warnings=tuple(f"{source}: {warning}" for warning in dict.fromkeys(warnings)))
