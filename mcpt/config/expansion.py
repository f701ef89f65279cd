"""Expands a config over its sweep. A section is validated again only when a swept value reaches it."""

import itertools
import keyword
import re
from collections.abc import Iterator
from typing import Any

from mcpt.config import schema
from mcpt.config.building import Builder
from mcpt.config.numbers import Parameters, ReportedError, plain
from mcpt.config.study import Point
from mcpt.config.sweeps import FIXED_SECTIONS, Axis, is_word
from mcpt.config.tree import Path, Problems, line_of, texts_in, with_entry
from mcpt.config.validation import SectionError, validate
from mcpt.scene.link import Scene
from mcpt.scene.site import BuriedError, Site

_SHORTEST_LINK_M = 1e-3
_POINTS_CHECKED_AFTER_FAILURE = 2000
_FAILED = (None, None, False)


def _names_in(tree: Any) -> set[str]:
    return {name.lower() for text in set(texts_in(tree)) for name in re.findall(r"[^\W\d]\w*", plain(text))}


def _substituted(tree: Any, entries: dict[str, Any]) -> Any:
    """The tree with each value that names a word or a whole entry replaced by it."""
    if isinstance(tree, str):
        return entries.get(tree, tree)
    if not isinstance(tree, dict | list):
        return tree
    copy: Any = type(tree)(tree)
    for step in tree if isinstance(tree, dict) else range(len(tree)):
        copy[step] = _substituted(copy[step], entries)
    return copy


class Expansion:
    def __init__(self, tree: dict[str, Any], axes: list[Axis], builder: Builder, problems: Problems) -> None:
        self._tree, self._axes, self._builder, self._problems = tree, axes, builder, problems
        self._reached_by = {name: self._axes_reaching(name) for name in schema.SECTIONS}
        self._parameter_axes = [i for i, axis in enumerate(axes) if axis.path[0] == "parameters"]
        self._sections: dict[Any, tuple[Any, Any, bool]] = {}
        self._sites: dict[Any, Site] = {}
        self._last_parameters: tuple[Any, Parameters, dict[str, Any]] | None = None
        self._indices: tuple[int, ...] = ()
        for name in FIXED_SECTIONS:
            if self._reached_by[name]:
                problems.add(line_of(tree, (name,)), (name,), "must not depend on a swept parameter")

    def _axes_reaching(self, section: str) -> list[int]:
        if not self._axes:
            return []
        own = [axis.entries for axis in self._axes if axis.path[0] == section]
        names = _names_in([self._tree.get(section), own])
        definitions: dict[str, list[Any]] = {}
        for name, entry in (self._tree.get("parameters") or {}).items():
            definitions.setdefault(name.lower(), []).append(entry)
        for axis in self._axes:
            if axis.path[0] == "parameters":
                definitions.setdefault(str(axis.path[1]).lower(), []).append(axis.entries)
        while used := names & definitions.keys():
            names |= _names_in([definitions.pop(name) for name in used])
        return [
            index
            for index, axis in enumerate(self._axes)
            if axis.path[0] == section
            or (axis.path[0] == "parameters" and str(axis.path[1]).lower() in names)
        ]

    def unused_axes(self) -> list[Axis]:
        used = {index for indices in self._reached_by.values() for index in indices}
        return [axis for index, axis in enumerate(self._axes) if index not in used]

    def _report(self, tree: Any, path: Path, cause: str, axes: list[int]) -> None:
        at = ", ".join(f"{self._axes[i].name} = {self._axes[i].labels[self._indices[i]]}" for i in axes)
        self._problems.add(line_of(tree, path), path, f"{cause} (at {at})" if at else cause)

    def _swept_tree(self, section: str) -> Any:
        tree = self._tree
        for axis, index in zip(self._axes, self._indices, strict=True):
            if axis.path[0] == section:
                try:
                    tree = with_entry(tree, axis.path, axis.entries[index], axis.line)
                except ValueError as error:
                    self._problems.add(axis.line, ("sweep", axis.name), str(error))
        return tree

    def _parameters(self) -> tuple[Parameters, dict[str, Any]]:
        """The point's parameters, and those among them that are words or whole entries."""
        key = [self._indices[i] for i in self._parameter_axes]
        if self._last_parameters and self._last_parameters[0] == key:
            return self._last_parameters[1:]
        tree = self._swept_tree("parameters")
        parameters = Parameters(tree.get("parameters") or {})
        others: dict[str, Any] = {}
        for name, entry in parameters.entries.items():
            try:
                if (
                    not name.isidentifier()
                    or keyword.iskeyword(name)
                    or name in ("pi", *schema.TOP_LEVEL_KEYS)
                ):
                    raise ValueError("cannot name a parameter; use letters, digits and _, as in range_m")
                if isinstance(entry, str) and entry in others:
                    others[name] = others[entry]
                elif isinstance(entry, dict | list) or is_word(entry, parameters):
                    others[name] = entry
                else:
                    parameters.value(name)
            except ValueError as error:
                parameters.broken.add(name)
                if not isinstance(error, ReportedError):
                    self._report(tree, ("parameters", name), str(error), self._parameter_axes)
        self._last_parameters = key, parameters, others
        return parameters, others

    def _section(self, name: str) -> tuple[Any, Any, bool]:
        """The validated keys, the part of the scene that they make, and whether both are sound."""
        axes = self._reached_by[name]
        key = (name, *[self._indices[i] for i in axes])
        if key not in self._sections:
            tree = self._swept_tree(name)
            parameters, others = self._parameters()
            entry = tree.get(name)
            if others:  # twice, for a word inside a whole entry
                entry = _substituted(
                    _substituted(entry, others), {k: v for k, v in others.items() if isinstance(v, str)}
                )
            try:
                keys = validate(name, entry, parameters)
                self._sections[key] = keys, self._builder.build(name, keys), True
            except SectionError as error:
                self._sections[key] = _FAILED
                for path, cause in error.faults:
                    self._report(
                        tree, path, cause, [] if cause.startswith(("unknown key", "missing")) else axes
                    )
        return self._sections[key]

    def _point(self, keys: dict[str, Any], parts: dict[str, Any]) -> tuple[Point, str]:
        """The point, and the terminal at fault if it cannot run."""
        site_key = id(parts["obstacles"]), parts["ground"]
        if site_key not in self._sites:
            self._sites[site_key] = Site(parts["obstacles"], parts["ground"])
        area = keys["receiver"].area_cm2 * 1e-4
        scene = Scene(
            parts["atmosphere"], parts["transmitter"], parts["receiver"], area, self._sites[site_key]
        )
        if scene.link_range < _SHORTEST_LINK_M:
            return Point(
                keys, scene, "the terminals are at the same place; move them at least 1 mm apart"
            ), "receiver"
        try:
            return Point(keys, scene.with_terminals_clear()), ""
        except BuriedError as error:
            return Point(keys, scene, error.args[0]), error.args[1]

    def points(self) -> Iterator[Point]:
        """In row-major order. Points with errors are reported and left out."""
        first_fault: Any = None
        any_runs, doomed = False, 0
        for indices in itertools.product(*(range(len(axis.entries)) for axis in self._axes)):
            self._indices = indices
            self._parameters()
            sections = {name: self._section(name) for name in schema.SECTIONS}
            if all(is_sound for _, _, is_sound in sections.values()):
                keys = {name: section[0] for name, section in sections.items()}
                point, role = self._point(keys, {name: section[1] for name, section in sections.items()})
                first_fault = first_fault or (role and ((role, "position_m"), point.obstruction))
                any_runs = any_runs or not role
                yield point
            elif any(not sections[name][2] and not axes for name, axes in self._reached_by.items()):
                doomed += 1  # every point will fail, but the first ones may show other errors too
                if doomed > _POINTS_CHECKED_AFTER_FAILURE:
                    break
        if first_fault and not any_runs:
            self._report(self._tree, first_fault[0], first_fault[1], [])
