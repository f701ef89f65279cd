"""Expands a config over its sweep. A section is validated again only when a swept value reaches it."""

import copy
import itertools
import keyword
import math
import re
from collections import ChainMap
from collections.abc import Iterator, Sequence
from typing import Any

from mcpt.config import schema
from mcpt.config.building import ROLES, Builder
from mcpt.config.numbers import Parameters, ReportedError
from mcpt.config.solids import origin_of
from mcpt.config.study import Point
from mcpt.config.sweeps import FIXED_SECTIONS, KEEP, Axis, is_word, name_of
from mcpt.config.tree import Path, Problems, line_of, texts_in, with_setting
from mcpt.config.validation import SectionError, validate
from mcpt.readers.projection import Origin
from mcpt.text import plain

_MOST_PROBES_PER_AXIS = 200
_TAKEN_NAMES = {"pi", *schema.RESERVED_NAMES, *keyword.kwlist}
_FAILED = (None, None, False)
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


class Expansion:
    def __init__(
        self, tree: dict[str, Any], axes: list[Axis], free: list[Path], builder: Builder, problems: Problems
    ) -> None:
        self._tree, self._swept, self._builder, self._problems = tree, axes, builder, problems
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
        self._varying = [name for name, reaching in self._reached_by.items() if reaching]
        self._fixed: list[dict[str, Any]] | None = None  # the other sections' keys, parts and soundness
        self._sections: Any = {}
        self._last_parameters: tuple[Any, Parameters, dict[str, Any]] | None = None
        self._place: Place = ()
        self.slips: dict[tuple[str, str], str | None] = {}
        moves = [
            math.prod(len(self._axes[i].labels) or 999 for i in self._reached_by[role]) for role in ROLES
        ]
        self._transmitter_rests = moves[0] <= moves[1]
        for name in FIXED_SECTIONS:
            if self._reached_by[name]:
                problems.add(line_of(tree, (name,)), (name,), "must not depend on a swept parameter")

    def _axes_reaching(self, section: str) -> list[int]:
        if not self._axes:
            return []
        sections = {section, "origin"} if section in _PLACED else {section}
        own = [setting for name in sections for setting in self._settings[name]]
        names = names_in([[self._tree.get(name) for name in sections], [entries for _, _, entries in own]])
        definitions: dict[str, list[Any]] = {}
        for name, entry in (self._tree.get("parameters") or {}).items():
            definitions.setdefault(name.lower(), []).append(entry)
        for _, path, entries in self._settings["parameters"]:
            definitions.setdefault(str(path[1]).lower(), []).append(entries)
        while used := names & definitions.keys():
            names |= names_in([definitions.pop(name) for name in used])
        own += [setting for setting in self._settings["parameters"] if str(setting[1][1]).lower() in names]
        self._paths_used.update(path for _, path, _ in own)
        return sorted({index for index, _, _ in own})

    def unused_parameters(self) -> list[tuple[Axis, str]]:
        unused = [
            (index, path) for index, path, _ in self._settings["parameters"] if path not in self._paths_used
        ]
        return [(self._axes[index], str(path[1])) for index, path in unused]

    def _report(self, tree: Any, path: Path, cause: str, axes: Sequence[int]) -> None:
        places = [(self._axes[index], self._place[index]) for index in axes if self._place[index] is not None]
        at = ", ".join(f"{axis.name} = {axis.labels[at] if axis.labels else at}" for axis, at in places)
        self._problems.add(line_of(tree, path), path, f"{cause} (at {at})" if at else cause)

    def _swept_tree(self, section: str) -> Any:
        tree = self._tree
        for index, path, entries in self._settings[section]:
            try:
                if (entry := entries[self._place[index]]) is not KEEP:
                    tree = with_setting(tree, path, entry, self._axes[index].line)
            except ValueError as error:
                self._problems.add(self._axes[index].line, ("sweep", self._axes[index].name), str(error))
        return tree

    def _swept_parameters(self) -> dict[str, Any]:
        """As in the swept tree, which takes far longer to make."""
        if any(len(path) > 2 for _, path, _ in self._settings["parameters"]):
            return self._swept_tree("parameters").get("parameters") or {}
        own = {path[1]: entries[self._place[index]] for index, path, entries in self._settings["parameters"]}
        return {
            **(self._tree.get("parameters") or {}),
            **{name: v for name, v in own.items() if v is not KEEP},
        }

    def _parameters(self) -> tuple[Parameters, dict[str, Any]]:
        """The point's parameters, and those among them that are words or whole entries."""
        key = [self._place[i] for i in self._parameter_axes]
        if self._last_parameters and self._last_parameters[0] == key:
            return self._last_parameters[1:]
        parameters = Parameters(self._swept_parameters(), self.slips)
        others: dict[str, Any] = {}
        for name, entry in parameters.entries.items():
            try:
                if not name.isidentifier() or name in _TAKEN_NAMES:
                    raise ValueError("cannot name a parameter; use letters, digits and _, as in range_m")
                if isinstance(entry, (float, int)):
                    continue
                if isinstance(entry, str) and entry in others:
                    others[name] = others[entry]
                elif isinstance(entry, (dict, list)) or is_word(entry, parameters):
                    others[name] = entry
                else:
                    parameters.value(name)
            except ValueError as error:
                parameters.broken.add(name)
                if not isinstance(error, ReportedError):
                    self._report(
                        self._swept_tree("parameters"), ("parameters", name), str(error), self._parameter_axes
                    )
        self._last_parameters = key, parameters, others
        return parameters, others

    def _origin(self) -> Origin | None:
        """The config's own, or else that of the first obstacle that has one."""
        own: Origin | None = self._section("origin")[1]
        if own or not any(self._section("obstacles")[0] or ()):
            return own
        return next(
            (origin_of(k.origin) for k in self._section("obstacles")[0] if getattr(k, "origin", None)), None
        )

    def _section(self, name: str) -> tuple[Any, Any, bool]:
        """The validated keys, the part of the scene that they make, and whether both are sound."""
        axes = self._reached_by[name]
        key = (name, *[self._place[i] for i in axes]) if axes else name
        if (section := self._sections.get(key)) is None:
            tree = self._swept_tree(name)
            parameters, others = self._parameters()
            entry = tree.get(name)
            if others and name != "optimize":  # twice, for a word inside a whole entry
                entry = _substituted(
                    _substituted(entry, others), {k: v for k, v in others.items() if isinstance(v, str)}
                )
            try:
                keys = validate(name, entry, parameters)
                origin = self._section("origin")[1] if name == "obstacles" else None
                if keys and name in _ON_THE_MAP and getattr(keys, _ON_THE_MAP[name]):
                    origin = self._origin()
                section = keys, self._builder.part(name, keys, origin), True
            except SectionError as error:
                section = _FAILED
                for path, cause in error.faults:
                    self._report(
                        tree, path, cause, [] if cause.startswith(("unknown key", "missing")) else axes
                    )
            self._sections[key] = section
        return section  # type: ignore[no-any-return]

    def _point(self, indices: tuple[int, ...], shares: Sequence[float]) -> tuple[Point, Path] | None:
        """With each optimized key at a share of the way between its bounds. Errors are reported."""
        self._place = indices + (None,) * (len(self._axes) - len(indices))
        if len(self._axes) > len(indices):
            if not (keys := self._section("optimize")[0]):
                return None
            bounds = zip(keys.bounds.values(), shares, strict=False)
            self._place = (
                *indices,
                *(min(low + share * (high - low), high) for (low, high), share in bounds),
            )
        self._parameters()
        if self._fixed is None:
            fixed = {name: self._section(name) for name in schema.SECTIONS if not self._reached_by[name]}
            self._fixed = [{name: section[part] for name, section in fixed.items()} for part in range(3)]
        keys, parts, is_sound = dict(self._fixed[0]), dict(self._fixed[1]), all(self._fixed[2].values())
        for name in self._varying:
            keys[name], parts[name], holds = self._section(name)
            is_sound &= holds
        try:
            return self._builder.point(keys, parts, self._transmitter_rests) if is_sound else None
        except SectionError as error:
            self._report(self._tree, *error.faults[0], [])
            return None

    def probe(self) -> Point | None:
        """Try each axis on its own, which finds most errors long before a whole sweep would."""
        first, free = (0,) * len(self._swept), len(self._axes) - len(self._swept)
        for share in (0.0, 1.0) if free else ():
            self._point(first, [share] * free)
        found = self._point(first, [0.5] * free)
        for number, axis in enumerate(self._swept):
            last = len(axis.labels) - 1
            for index in (*range(1, last, last // _MOST_PROBES_PER_AXIS + 1), last):
                self._point((*first[:number], index, *first[number + 1 :]), [0.5] * free)
        return found[0] if found else None

    def points(self) -> Iterator[Point]:
        """In row-major order, with optimized keys midway. Points with errors are reported and left out."""
        first_fault: Any = None
        middle = [0.5] * (len(self._axes) - len(self._swept))
        any_runs = bool(middle)  # the search may find a place
        for indices in itertools.product(*(range(len(axis.labels)) for axis in self._swept)):
            if found := self._point(indices, middle):
                first_fault = first_fault or (found[1] and (found[1], found[0].obstruction))
                any_runs = any_runs or not found[1]
                yield found[0]
        if first_fault and not any_runs:
            self._report(self._tree, first_fault[0], first_fault[1], [])

    def varied(self, indices: tuple[int, ...], shares: Sequence[float]) -> Point | None:
        """A point with other values of the optimized keys, or None if they are invalid. Thread-safe."""
        own = copy.copy(self)
        own._sections, own._problems, own._last_parameters = ChainMap({}, self._sections), Problems(""), None
        found = own._point(indices, shares)
        return found[0] if found and not own._problems else None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_last_parameters": None}
