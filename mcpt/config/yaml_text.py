"""YAML to a tree and back. Scalars stay text, so YAML never decides what 045, 1e7 or no means."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any

import yaml

from mcpt import limits
from mcpt.config.tree import COMMAND_LINE, ErrorList, Items, KeyPath, Numbers, Section
from mcpt.errors import InputError

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_SECTIONS_OF_USERS_NAMES = ("parameters", "sweep", "cases")
_HARMLESS_TAGS = {None, "!"} | {f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "map", "seq")}
_INDENT = re.compile(r"^(?:[ \t]|-(?=[ \t]))+", re.MULTILINE)
UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
NOT_TEXT = "holds a character that is not text; remove it"
TOO_DEEP = f"nested deeper than the limit of {limits.NESTING} levels"
_DECIMAL_COMMA = "a comma between digits may be a decimal comma; write decimals with a point"


def normal_key(text: str, path: KeyPath) -> str:
    """A key of the section at that path. Names that users choose keep their letter case."""
    keeps_case = path == ("optimize",) or (bool(path) and path[-1] in _SECTIONS_OF_USERS_NAMES)
    return text.strip() if keeps_case else text.strip().lower()


class _Builder:
    def __init__(self, events: Iterator[Any], errors: ErrorList, is_override: bool, most_values: int) -> None:
        self._most_values = most_values
        self._events, self._problems, self._is_override = events, errors, is_override
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._values = self._deepest = 0

    def _line(self, event: Any) -> int:
        return COMMAND_LINE if self._is_override else event.start_mark.line + 1

    def document(self, path: KeyPath) -> Any:
        trees: list[Any] = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                tree = self._node(event, path)
                if tree is not None and trees:
                    raise self._problems.error(self._line(event), (), "a second document; keep one per file")
                trees += [] if tree is None else [tree]
        return trees[0] if trees else None

    def _count(self, event: Any, path: KeyPath, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if self._values > self._most_values:
            cause = f"more than the limit of {self._most_values:,} values once aliases are expanded"
            raise self._problems.error(self._line(event), path[:1], cause)
        if depth > limits.NESTING:
            raise self._problems.error(self._line(event), path[:1], TOO_DEEP)

    def _node(self, event: Any, path: KeyPath) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                cause = f"*{event.anchor} has no finished anchor &{event.anchor} above it"
                raise self._problems.error(self._line(event), path, cause)
            tree, values, height = self._anchors[event.anchor]
            self._count(event, path, values, len(path) + height)
            return tree
        if event.tag not in _HARMLESS_TAGS:
            self._problems.add(self._line(event), path, f"the tag {event.tag} is not supported; remove it")
        values_before, deepest_before, self._deepest = self._values, self._deepest, 0
        self._count(event, path, 1, len(path))
        if isinstance(event, yaml.ScalarEvent):
            if UNSTORABLE.search(event.value):
                self._problems.add(self._line(event), path, NOT_TEXT)
            tree = None if not event.style and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            tree = self._items(event, path)
        else:
            tree = self._section(path)
        if event.anchor:
            self._anchors[event.anchor] = tree, self._values - values_before, self._deepest - len(path)
        self._deepest = max(self._deepest, deepest_before)
        return tree

    def _items(self, start: Any, path: KeyPath) -> Items:
        items = Items()
        events: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.lines[len(items)] = self._line(event)
            items.append(self._node(event, (*path, len(items))))
            if start.flow_style and isinstance(event, yaml.ScalarEvent):
                events.append(event)
        gaps = list(pairwise(events))
        tight = [(a, b) for a, b in gaps if _is_split_number(a, b)]
        is_mixed = any(b.start_mark.index - a.end_mark.index > 1 for a, b in gaps)
        for a, b in tight:
            if is_mixed or re.match(r"0\d", b.value):
                cause = f"in '{a.value},{b.value}' {_DECIMAL_COMMA}, and a space after each separating comma"
                self._problems.add(self._line(a), path, cause)
        return items

    def _section(self, path: KeyPath) -> Section:
        section, merged, previous = Section(), [], None
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            line = self._line(event)
            if not isinstance(event, yaml.ScalarEvent) or UNSTORABLE.search(event.value):
                raise self._problems.error(line, path, "a key must be a plain word")
            key = normal_key(event.value, path)
            self._values += 1
            value_event = next(self._events)
            value = self._node(value_event, (*path, key))
            if key == "<<":
                merged += [(line, entry) for entry in (value if isinstance(value, list) else [value])]
            elif (
                isinstance(previous, yaml.ScalarEvent) and value is None and _is_split_number(previous, event)
            ):
                cause = f"in '{previous.value},{key}' {_DECIMAL_COMMA}"
                self._problems.add(line, (*path, *list(section)[-1:]), cause)
            elif key in section:
                cause = f"duplicate key, first given on line {section.lines[key]}; keep one"
                self._problems.add(line, (*path, key), cause)
            else:
                section[key], section.lines[key] = value, line
            previous = value_event
        for line, entry in merged:
            if not isinstance(entry, Section):
                raise self._problems.error(line, path, "only sections can be merged with <<")
            for key in entry:
                if key not in section:
                    section[key], section.lines[key] = entry[key], entry.lines[key]
        return section


def _is_split_number(first: Any, second: Any) -> bool:
    """Whether two scalars might be one number that YAML has cut at its comma."""
    return (
        second.start_mark.index - first.end_mark.index == 1
        and not (first.style or second.style)
        and re.search(r"(?<![\w.])\d+$", first.value[-40:]) is not None
        and re.match(r"\d+(?![\d.])", second.value) is not None
    )


def _parse(
    text: str, errors: ErrorList, path: KeyPath, is_override: bool, most_values: int = limits.VALUES
) -> Any:
    try:
        return _Builder(yaml.parse(text, _LOADER), errors, is_override, most_values).document(path)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        begun = f", {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
        cause = (
            f"not valid YAML ({error.problem}{begun}); check indents and brackets, and quote text with ': '"
        )
        if "nesting" in str(error.problem):  # the parser's own limit came first
            cause = TOO_DEEP
    except (yaml.reader.ReaderError, UnicodeError) as error:
        line = text.encode(errors="replace")[: getattr(error, "position", 0)].count(b"\n") + 1
        cause = "holds a control character, so it may not be a text file; save it as plain UTF-8"
    raise errors.error(COMMAND_LINE if is_override else line, path, cause)


def parse_override(text: str, errors: ErrorList, path: KeyPath) -> Any:
    return _parse(text, errors, path, is_override=True)


def parse(text: str, errors: ErrorList, is_stored: bool = False) -> Any:
    """A config that is stored in a result may hold large arrays, so only its length limits its values."""
    if not any("\t" in indent for indent in _INDENT.findall(text)):
        return _parse(text, errors, (), False, max(limits.VALUES, len(text) if is_stored else 0))
    # YAML forbids tabs in indents. They are accepted where every usual width that parses agrees.
    readings = []
    for width in 2, 4, 8:
        spaced = _INDENT.sub(lambda indent, width=width: indent[0].expandtabs(width), text)  # type: ignore[misc]
        with suppress(InputError):
            readings.append((_parse(spaced, ErrorList(""), (), is_override=False), spaced))
    if any(tree != readings[0][0] for tree, _ in readings):
        line = next(n for n, row in enumerate(text.split("\n"), 1) if re.match(r"[ -]*\t", row))
        raise errors.error(line, (), "the meaning depends on the width of a tab; indent with spaces")
    return _parse(readings[0][1] if readings else spaced, errors, (), is_override=False)


def _events(tree: Any, arrays: dict[str, Numbers]) -> Iterator[Any]:
    """An array gets a name in `arrays`, which stands for it until the rest is written."""
    if isinstance(tree, dict):
        yield yaml.MappingStartEvent(None, None, True, flow_style=False)
        for pair in tree.items():
            for part in pair:
                yield from _events(part, arrays)
        yield yaml.MappingEndEvent()
    elif isinstance(tree, list):
        is_flat = not any(isinstance(entry, dict) for entry in tree)
        yield yaml.SequenceStartEvent(None, None, True, flow_style=is_flat)
        for entry in tree:
            yield from _events(entry, arrays)
        yield yaml.SequenceEndEvent()
    elif isinstance(tree, Numbers):
        arrays[name := "array" + re.sub(r"\W", "", repr(tree))] = tree
        yield yaml.ScalarEvent(None, None, (True, True), name)
    else:
        yield yaml.ScalarEvent(None, None, (tree not in _NULLS, True), "null" if tree is None else tree)


def dump(tree: Any) -> str:
    arrays: dict[str, Numbers] = {}
    start = [yaml.StreamStartEvent(), yaml.DocumentStartEvent()]
    events = [*start, *_events(tree, arrays), yaml.DocumentEndEvent(), yaml.StreamEndEvent()]
    dumper = getattr(yaml, "CBaseDumper", yaml.BaseDumper)
    text = str(yaml.emit(events, Dumper=dumper, allow_unicode=True, width=10**6))
    for name, numbers in arrays.items():
        text = text.replace(name, json.dumps(numbers.array.tolist()))
    return text
