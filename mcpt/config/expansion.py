"""Makes any point of a sweep. A section is validated again only when a swept value reaches it."""

import keyword
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from mcpt.config import schema
from mcpt.config.building import Builder, Parts, effort_of, search_of
from mcpt.config.names import AXIS_KEYS, names_in, without_axis_names
from mcpt.config.numbers import Parameters, ReportedError
from mcpt.config.points import ConfiguredPoint, Sections
from mcpt.config.recent import Recent
from mcpt.config.solids import origin_of
from mcpt.config.sweeps import KEEP, ConfiguredAxis, is_word, name_of
from mcpt.config.tree import ErrorList, KeyPath, line_of, with_setting
from mcpt.config.validation import SectionError, validate
from mcpt.model.flags import Flag, Skip
from mcpt.model.points import Effort, Origin
from mcpt.model.scene import ROLES
from mcpt.model.sweep import Place

MOST_VARIANTS = 4096  # of a section, that are kept
_TAKEN_NAMES = {"pi", *schema.RESERVED_NAMES, *keyword.kwlist}
_ON_THE_MAP = dict.fromkeys(ROLES, "location") | {"ground": "elevation_file"}
_PLACED = (*ROLES, "obstacles", "ground")  # by the origin

_Coordinates = tuple[Any, ...]  # an index along each axis of the sweep, then the value of each optimized key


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


class _BuiltSection(NamedTuple):
    keys: Any = None
    part: Any = None  # of the scene
    faults: list[tuple[int | None, KeyPath, str]] | None = None  # lines, keys and causes


class _Visit(NamedTuple):
    """The making of one point."""

    coordinates: _Coordinates
    errors: ErrorList
    parameters: Parameters
    entries: dict[str, Any]  # the parameters that are words or whole entries


class Expansion:
    """The model's `PointMaker`."""

    def __init__(
        self,
        tree: dict[str, Any],
        axes: list[ConfiguredAxis],
        free: list[KeyPath],
        builder: Builder,
        source: str,
    ) -> None:
        self._source = source
        self.tree, self.builder, self._swept = tree, builder, axes
        line = line_of(tree, ("optimize",))
        self._axes = axes + [
            ConfiguredAxis(name_of(path), [], None, {}, {path: _Itself()}, line) for path in free
        ]
        self._settings: dict[Any, list[tuple[int, KeyPath, Any]]] = {
            name: [] for name in ("parameters", *schema.SECTIONS)
        }
        for index, axis in enumerate(self._axes):
            for path, entries in axis.settings.items():
                self._settings[path[0]].append((index, path, entries))
        self._paths_used: set[KeyPath] = set()
        self._reached_by = {name: self._axes_reaching(name) for name in schema.SECTIONS}
        self._parameter_axes = sorted({index for index, _, _ in self._settings["parameters"]})
        self._fixed: dict[str, _BuiltSection] = {}
        self._varying = {name: Recent[_BuiltSection](MOST_VARIANTS) for name in schema.SECTIONS}
        self.unit_warnings: dict[tuple[str, str], str | None] = {}
        moves = [
            math.prod(len(self._axes[i].labels) or 999 for i in self._reached_by[role]) for role in ROLES
        ]
        self._transmitter_rests = moves[0] <= moves[1]

    def _parameters_used_by(self, entries: Any) -> set[str]:
        """Directly or through other parameters, in lower case. Other words in the entries come too."""
        names, definitions = names_in(entries), dict[str, list[Any]]()
        for name, entry in (self.tree.get("parameters") or {}).items():
            definitions.setdefault(name.lower(), []).append(entry)
        for _, path, swept in self._settings["parameters"]:
            definitions.setdefault(str(path[1]).lower(), []).append(swept)
        while used := names & definitions.keys():
            names |= names_in([definitions.pop(name) for name in used])
        return names

    def _axes_reaching(self, section: str) -> list[int]:
        if not self._axes:
            return []
        sections = {section, "origin"} if section in _PLACED else {section}
        own = [setting for name in sections for setting in self._settings[name]]
        names = self._parameters_used_by(
            [
                *(without_axis_names(name, self.tree.get(name)) for name in sections),
                *(entries for _, _, entries in own),
            ]
        )
        own += [setting for setting in self._settings["parameters"] if str(setting[1][1]).lower() in names]
        self._paths_used.update(path for _, path, _ in own)
        return sorted({index for index, _, _ in own})

    def text_of_varied_sections(self) -> str:
        """With the axes and parameters that they use, and without the keys that a resumed run may change."""
        varied = {name: self.tree.get(name) for name in schema.SECTIONS if self.is_varied(name)}
        if isinstance(tracer := varied.get("mcpt"), dict):
            varied["mcpt"] = {
                key: tracer[key] for key in tracer if key not in ("photons", "target_relative_error")
            }
        swept = [[path, entries] for axis in self._swept for path, entries in axis.settings.items()]
        names = self._parameters_used_by([varied, swept])
        used = {
            name: own for name, own in (self.tree.get("parameters") or {}).items() if name.lower() in names
        }
        return repr([varied, swept, used])

    def is_varied(self, section: str) -> bool:
        return bool(self._reached_by[section])

    def swept_axes_reaching(self, section: str) -> list[int]:
        return [number for number in self._reached_by[section] if number < len(self._swept)]

    def sections_reached_by(self, axis: int) -> set[str]:
        return {name for name, axes in self._reached_by.items() if axis in axes}

    def has_different_entries(self, axis: int) -> bool:
        return any(
            entry != entries[0] for entries in self._swept[axis].settings.values() for entry in entries
        )

    def unused_parameters(self) -> list[tuple[ConfiguredAxis, str]]:
        unused = [
            (index, path) for index, path, _ in self._settings["parameters"] if path not in self._paths_used
        ]
        return [(self._axes[index], str(path[1])) for index, path in unused]

    def _located(self, cause: str, coordinates: _Coordinates, axes: Sequence[int]) -> str:
        places = [(self._axes[index], coordinates[index]) for index in axes if coordinates[index] is not None]
        at = ", ".join(
            f"{axis.name} = {axis.labels[at] if axis.labels and at < len(axis.labels) else at}"
            for axis, at in places
        )
        return f"{cause} (at {at})" if at else cause

    def _swept_tree(self, section: str, coordinates: _Coordinates, errors: ErrorList) -> Any:
        tree = self.tree
        for index, path, entries in self._settings[section]:
            try:
                if (entry := entries[coordinates[index]]) is not KEEP:
                    tree = with_setting(tree, path, entry, self._axes[index].line)
            except ValueError as error:
                errors.add(self._axes[index].line, ("sweep", self._axes[index].name), str(error))
        return tree

    def _swept_parameters(self, coordinates: _Coordinates, errors: ErrorList) -> dict[str, Any]:
        """As in the swept tree, which takes far longer to make."""
        if any(len(path) > 2 for _, path, _ in self._settings["parameters"]):
            return self._swept_tree("parameters", coordinates, errors).get("parameters") or {}
        own = {path[1]: entries[coordinates[index]] for index, path, entries in self._settings["parameters"]}
        return {
            **(self.tree.get("parameters") or {}),
            **{name: v for name, v in own.items() if v is not KEEP},
        }

    def _visit(self, coordinates: _Coordinates, errors: ErrorList) -> _Visit:
        parameters = Parameters(self._swept_parameters(coordinates, errors), self.unit_warnings)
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
                    line = line_of(self._swept_tree("parameters", coordinates, errors), ("parameters", name))
                    errors.add(
                        line,
                        ("parameters", name),
                        self._located(str(error), coordinates, self._parameter_axes),
                    )
        return _Visit(coordinates, errors, parameters, entries)

    def _origin(self, visit: _Visit) -> Origin | None:
        """The config's own, or else that of the first obstacle that has one."""
        if own := self._section("origin", visit).keys:
            return origin_of(own)
        obstacles = self._section("obstacles", visit).keys or ()
        return next((origin_of(keys.origin) for keys in obstacles if getattr(keys, "origin", None)), None)

    def _new_section(self, name: str, visit: _Visit) -> _BuiltSection:
        tree = self._swept_tree(name, visit.coordinates, visit.errors)
        entry = tree.get(name)
        if visit.entries and name != "optimize":  # twice, for a word inside a whole entry
            words = {key: value for key, value in visit.entries.items() if isinstance(value, str)}
            named = {
                key: entry[key] for key in AXIS_KEYS.get(name, ()) if isinstance(entry, dict) and key in entry
            }
            entry = _substituted(_substituted(entry, visit.entries), words)
            entry = entry | named if named else entry
        try:
            keys = validate(name, entry, visit.parameters)
            origin = origin_of(self._section("origin", visit).keys) if name == "obstacles" else None
            if keys and name in _ON_THE_MAP and getattr(keys, _ON_THE_MAP[name]):
                origin = self._origin(visit)
            return _BuiltSection(keys, self.builder.part(name, keys, origin))
        except SectionError as error:
            faults = []
            for path, cause, depends_on_values in error.faults:
                axes = self._reached_by[name] if depends_on_values else []
                faults.append((line_of(tree, path), path, self._located(cause, visit.coordinates, axes)))
            return _BuiltSection(faults=faults)

    def _section(self, name: str, visit: _Visit) -> _BuiltSection:
        if not (axes := self._reached_by[name]):
            if name not in self._fixed:
                self._fixed[name] = self._new_section(name, visit)
            section = self._fixed[name]
        elif axes[-1] >= len(self._swept):  # a search seldom tries one value twice
            section = self._new_section(name, visit)
        else:
            key = tuple([visit.coordinates[number] for number in axes])
            if name == "atmosphere":  # alike entries then share their air
                key = tuple(
                    [self._axes[number].first_alike(at) for number, at in zip(axes, key, strict=True)]
                )
            section = self._varying[name].get(key, lambda: self._new_section(name, visit))
        for fault in section.faults or ():
            visit.errors.add(*fault)
        return section

    def _coordinates(
        self, place: Place, setting: Sequence[float] | None, errors: ErrorList
    ) -> _Coordinates | None:
        if not (free := len(self._axes) - len(place)):
            return place
        if not (keys := self._section("optimize", self._visit(place + (None,) * free, errors)).keys):
            return None
        return *place, *search_of(keys).values_at([0.5] * free if setting is None else list(setting))

    def keys_at(self, section: str, place: Place, errors: ErrorList | None = None) -> Any:
        """Of one section, without the rest of the point; None if they are invalid."""
        errors = ErrorList(self._source) if errors is None else errors
        coordinates = self._coordinates(place, None, errors)
        return None if coordinates is None else self._section(section, self._visit(coordinates, errors)).keys

    def effort_at(self, place: Place) -> Effort | None:
        keys = self.keys_at("mcpt", place)
        return effort_of(keys) if keys else None

    def point(
        self, place: Place, errors: ErrorList, setting: Sequence[float] | None = None
    ) -> ConfiguredPoint | None:
        """With each optimized key at a fraction of the way between its bounds, by default midway."""
        if (coordinates := self._coordinates(place, setting, errors)) is None:
            return None
        visit = self._visit(coordinates, errors)
        found = {name: self._section(name, visit) for name in Sections._fields}
        if any(section.faults is not None for section in found.values()):
            return None
        keys = Sections._make([section.keys for section in found.values()])
        parts = Parts._make([found[name].part for name in Parts._fields])
        try:
            point = self.builder.point(keys, parts, self._transmitter_rests)
        except SectionError as error:
            for path, cause, _ in error.faults:
                errors.add(line_of(self.tree, path), path, cause)
            return None
        for axis, at in zip(self._swept, place, strict=True):
            if at in axis.skips:
                return replace(
                    point, skip=Skip(Flag.BAD_RECORD, axis.skips[at]), skipped_key=("sweep", axis.name)
                )
        return point

    def point_at(self, place: Place, setting: Sequence[float] | None = None) -> ConfiguredPoint:
        errors = ErrorList(self._source)
        point = self.point(place, errors, setting)
        errors.raise_if_any()
        assert point
        return point
