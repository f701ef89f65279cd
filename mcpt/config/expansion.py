"""Makes any point of a sweep. A section is validated again only when a swept value reaches it."""

import keyword
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from mcpt.config import schema
from mcpt.config.building import ROLES, Builder, Parts
from mcpt.config.numbers import Parameters, ReportedError
from mcpt.config.points import Point, Sections
from mcpt.config.recent import Recent
from mcpt.config.solids import origin_of
from mcpt.config.sweeps import KEEP, Axis, Indices, is_word, name_of
from mcpt.config.tree import Path, Problems, line_of, texts_in, with_setting
from mcpt.config.validation import SectionError, validate
from mcpt.readers.projection import Origin
from mcpt.text import plain

MOST_VARIANTS = 4096  # of a section, that are kept
_TAKEN_NAMES = {"pi", *schema.RESERVED_NAMES, *keyword.kwlist}
_ON_THE_MAP = dict.fromkeys(ROLES, "location") | {"ground": "elevation_file"}
_PLACED = (*ROLES, "obstacles", "ground")  # by the origin

Place = tuple[Any, ...]  # an index along each axis of the sweep, then the value of each optimized key


def names_in(tree: Any) -> set[str]:
    return {name.lower() for text in set(texts_in(tree)) for name in re.findall(r"[^\W\d]\w*", plain(text))}


def _substituted(tree: Any, entries: dict[str, Any]) -> Any:
    """The tree with each value that names a word or a whole entry replaced by it."""
    if isinstance(tree, str):
        return entries.get(tree, tree)
    if not isinstance(tree, dict | list):
        return tree
    new: Any = type(tree)(tree)
    for step in tree if isinstance(tree, dict) else range(len(tree)):
        new[step] = _substituted(new[step], entries)
    return new


class _Itself:
    """The entries of an optimized key, whose index is its value."""

    def __getitem__(self, value: float | None) -> Any:
        return KEEP if value is None else value


class _Section(NamedTuple):
    keys: Any = None
    part: Any = None  # of the scene
    faults: list[tuple[int | None, Path, str]] | None = None  # lines, keys and causes


class _Visit(NamedTuple):
    """The making of one point."""

    place: Place
    problems: Problems
    parameters: Parameters
    entries: dict[str, Any]  # the parameters that are words or whole entries


class Expansion:
    """Threads may share it."""

    def __init__(self, tree: dict[str, Any], axes: list[Axis], free: list[Path], builder: Builder) -> None:
        self.tree, self.builder, self._swept = tree, builder, axes
        line = line_of(tree, ("optimize",))
        self._axes = axes + [Axis(name_of(path), {path: _Itself()}, [], None, line) for path in free]
        self._settings: dict[Any, list[tuple[int, Path, Any]]] = {
            name: [] for name in ("parameters", *schema.SECTIONS)
        }
        for index, axis in enumerate(self._axes):
            for path, entries in axis.settings.items():
                self._settings[path[0]].append((index, path, entries))
        self._paths_used: set[Path] = set()
        self._reached_by = {name: self._axes_reaching(name) for name in schema.SECTIONS}
        self._parameter_axes = sorted({index for index, _, _ in self._settings["parameters"]})
        self._fixed: dict[str, _Section] = {}
        self._varying = {name: Recent[_Section](MOST_VARIANTS) for name in schema.SECTIONS}
        self.slips: dict[tuple[str, str], str | None] = {}
        moves = [
            math.prod(len(self._axes[i].labels) or 999 for i in self._reached_by[role]) for role in ROLES
        ]
        self._transmitter_rests = moves[0] <= moves[1]

    def _axes_reaching(self, section: str) -> list[int]:
        if not self._axes:
            return []
        sections = {section, "origin"} if section in _PLACED else {section}
        own = [setting for name in sections for setting in self._settings[name]]
        names = names_in([[self.tree.get(name) for name in sections], [entries for _, _, entries in own]])
        definitions: dict[str, list[Any]] = {}
        for name, entry in (self.tree.get("parameters") or {}).items():
            definitions.setdefault(name.lower(), []).append(entry)
        for _, path, entries in self._settings["parameters"]:
            definitions.setdefault(str(path[1]).lower(), []).append(entries)
        while used := names & definitions.keys():
            names |= names_in([definitions.pop(name) for name in used])
        own += [setting for setting in self._settings["parameters"] if str(setting[1][1]).lower() in names]
        self._paths_used.update(path for _, path, _ in own)
        return sorted({index for index, _, _ in own})

    def is_varied(self, section: str) -> bool:
        return bool(self._reached_by[section])

    def swept_axes_reaching(self, section: str) -> list[int]:
        return [number for number in self._reached_by[section] if number < len(self._swept)]

    def sections_reached_by(self, axis: int) -> set[str]:
        return {name for name, axes in self._reached_by.items() if axis in axes}

    def unused_parameters(self) -> list[tuple[Axis, str]]:
        unused = [
            (index, path) for index, path, _ in self._settings["parameters"] if path not in self._paths_used
        ]
        return [(self._axes[index], str(path[1])) for index, path in unused]

    def _located(self, cause: str, place: Place, axes: Sequence[int]) -> str:
        places = [(self._axes[index], place[index]) for index in axes if place[index] is not None]
        at = ", ".join(f"{axis.name} = {axis.labels[at] if axis.labels else at}" for axis, at in places)
        return f"{cause} (at {at})" if at else cause

    def _swept_tree(self, section: str, place: Place, problems: Problems) -> Any:
        tree = self.tree
        for index, path, entries in self._settings[section]:
            try:
                if (entry := entries[place[index]]) is not KEEP:
                    tree = with_setting(tree, path, entry, self._axes[index].line)
            except ValueError as error:
                problems.add(self._axes[index].line, ("sweep", self._axes[index].name), str(error))
        return tree

    def _swept_parameters(self, place: Place, problems: Problems) -> dict[str, Any]:
        """As in the swept tree, which takes far longer to make."""
        if any(len(path) > 2 for _, path, _ in self._settings["parameters"]):
            return self._swept_tree("parameters", place, problems).get("parameters") or {}
        own = {path[1]: entries[place[index]] for index, path, entries in self._settings["parameters"]}
        return {
            **(self.tree.get("parameters") or {}),
            **{name: v for name, v in own.items() if v is not KEEP},
        }

    def _visit(self, place: Place, problems: Problems) -> _Visit:
        parameters = Parameters(self._swept_parameters(place, problems), self.slips)
        entries: dict[str, Any] = {}
        for name, entry in parameters.entries.items():
            try:
                if not name.isidentifier() or name in _TAKEN_NAMES:
                    raise ValueError("cannot name a parameter; use letters, digits and _, as in range_m")
                if isinstance(entry, (float, int)):
                    continue
                if isinstance(entry, str) and entry in entries:
                    entries[name] = entries[entry]
                elif isinstance(entry, (dict, list)) or is_word(entry, parameters):
                    entries[name] = entry
                else:
                    parameters.value(name)
            except ValueError as error:
                parameters.broken.add(name)
                if not isinstance(error, ReportedError):
                    line = line_of(self._swept_tree("parameters", place, problems), ("parameters", name))
                    problems.add(
                        line, ("parameters", name), self._located(str(error), place, self._parameter_axes)
                    )
        return _Visit(place, problems, parameters, entries)

    def _origin(self, visit: _Visit) -> Origin | None:
        """The config's own, or else that of the first obstacle that has one."""
        if own := self._section("origin", visit).keys:
            return origin_of(own)
        obstacles = self._section("obstacles", visit).keys or ()
        return next((origin_of(keys.origin) for keys in obstacles if getattr(keys, "origin", None)), None)

    def _new_section(self, name: str, visit: _Visit) -> _Section:
        tree = self._swept_tree(name, visit.place, visit.problems)
        entry = tree.get(name)
        if visit.entries and name != "optimize":  # twice, for a word inside a whole entry
            words = {key: value for key, value in visit.entries.items() if isinstance(value, str)}
            entry = _substituted(_substituted(entry, visit.entries), words)
        try:
            keys = validate(name, entry, visit.parameters)
            origin = origin_of(self._section("origin", visit).keys) if name == "obstacles" else None
            if keys and name in _ON_THE_MAP and getattr(keys, _ON_THE_MAP[name]):
                origin = self._origin(visit)
            return _Section(keys, self.builder.part(name, keys, origin))
        except SectionError as error:
            faults = []
            for path, cause in error.faults:
                axes = [] if cause.startswith(("unknown key", "missing")) else self._reached_by[name]
                faults.append((line_of(tree, path), path, self._located(cause, visit.place, axes)))
            return _Section(faults=faults)

    def _section(self, name: str, visit: _Visit) -> _Section:
        if not (axes := self._reached_by[name]):
            if name not in self._fixed:
                self._fixed[name] = self._new_section(name, visit)
            section = self._fixed[name]
        elif axes[-1] >= len(self._swept):  # a search seldom tries one value twice
            section = self._new_section(name, visit)
        else:
            key = tuple([visit.place[number] for number in axes])
            section = self._varying[name].get(key, lambda: self._new_section(name, visit))
        for fault in section.faults or ():
            visit.problems.add(*fault)
        return section

    def _place(self, indices: Indices, shares: Sequence[float] | None, problems: Problems) -> Place | None:
        if not (free := len(self._axes) - len(indices)):
            return indices
        if not (keys := self._section("optimize", self._visit(indices + (None,) * free, problems)).keys):
            return None
        bounds = zip(keys.bounds.values(), [0.5] * free if shares is None else shares, strict=False)
        return *indices, *(min(low + share * (high - low), high) for (low, high), share in bounds)

    def keys_at(self, section: str, indices: Indices) -> Any:
        """Of one section, without the rest of the point; None if they are invalid."""
        place = self._place(indices, None, Problems(""))
        return None if place is None else self._section(section, self._visit(place, Problems(""))).keys

    def point(
        self, indices: Indices, problems: Problems, shares: Sequence[float] | None = None
    ) -> Point | None:
        """With each optimized key at a share of the way between its bounds, by default midway."""
        if (place := self._place(indices, shares, problems)) is None:
            return None
        visit = self._visit(place, problems)
        found = {name: self._section(name, visit) for name in Sections._fields}
        if any(section.faults is not None for section in found.values()):
            return None
        keys = Sections._make([section.keys for section in found.values()])
        parts = Parts._make([found[name].part for name in Parts._fields])
        try:
            return self.builder.point(keys, parts, self._transmitter_rests)
        except SectionError as error:
            path, cause = error.faults[0]
            problems.add(line_of(self.tree, path), path, cause)
            return None

    def varied(self, indices: Indices, shares: Sequence[float]) -> Point | None:
        """A point with other values of the optimized keys, or None if they are invalid."""
        problems = Problems("")
        point = self.point(indices, problems, shares)
        return None if problems else point
