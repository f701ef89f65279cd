"""A config as nested sections and lists of text, each entry with the line that it came from."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.errors import InputError
from mcpt.text import shorten

KeyPath = tuple[str | int, ...]
COMMAND_LINE = 0  # stands for the line of an override
MAPPING = "<dict>"  # stands for the name of a config that is no file, and so has no lines

_PAIRS = [
    ("half_angle_deg", "full_angle_deg"),
    ("half_fov_deg", "full_fov_deg"),
    ("azimuth_deg", "heading_deg"),
    ("radius_m", "side_m"),
    ("pattern_file", "pattern_table"),
    ("mie_phase_file", "mie_phase_table"),
    ("position_m", "location"),
    ("visibility_km", "meteorological_range_km"),
]
_TWIN: dict[Any, str] = {**dict(_PAIRS), **{b: a for a, b in _PAIRS}}


class Section(dict[str, Any]):
    def __init__(self, *entries: Any) -> None:
        super().__init__(*entries)
        self.lines: dict[Any, int] = dict(getattr(entries[0], "lines", {})) if entries else {}


class Items(list[Any]):
    def __init__(self, *entries: Any) -> None:
        super().__init__(*entries)
        self.lines: dict[Any, int] = dict(getattr(entries[0], "lines", {})) if entries else {}


class Numbers:
    """An array that stands in a tree in place of lists of text. It compares by its values."""

    def __init__(self, array: NDArray[Any]) -> None:
        self.array = np.array(array, order="C")
        self._digest = f"{array.dtype.str}{array.shape}{hashlib.sha256(self.array.data).hexdigest()}"

    def __repr__(self) -> str:
        return self._digest

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Numbers) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)


def as_lists(entry: Any) -> Any:
    return entry.array.astype(str).tolist() if isinstance(entry, Numbers) else entry


def line_of(tree: Any, path: KeyPath) -> int | None:
    """The line of an entry, or of the nearest one that holds it."""
    line = None
    for step in path:
        if step not in getattr(tree, "lines", {}):
            break
        line, tree = tree.lines[step], tree[step]
    return line


def with_entry(tree: Any, path: KeyPath, value: Any, line: int | None) -> Any:
    """A copy with one entry set; the original may be shared through an alias."""
    if not path:
        return value
    step: Any = path[0]
    tree = as_lists(tree)
    copy: Any
    if isinstance(tree, list):
        if not isinstance(step, int) or step > len(tree):
            raise ValueError(f"this list has {len(tree)} entries, numbered from 0, and none is {step!r}")
        copy = Items(tree)
        if step == len(tree):
            copy.append(None)
    elif tree is None and step == 0:
        copy = Items([None])
    elif tree is None or isinstance(tree, dict):
        copy, step = Section(tree or {}), str(step)
        copy.setdefault(step, None)
    else:
        raise ValueError(f"{shorten(tree)} is a single value, with no {step!r} inside it")
    copy[step] = with_entry(copy[step], path[1:], value, line)
    if line is not None and (len(path) == 1 or step not in copy.lines):
        copy.lines[step] = line
    return copy


def with_setting(tree: Any, path: KeyPath, value: Any, line: int | None) -> Any:
    """As `with_entry`, but setting one key of a pair removes the other."""
    if (
        path[-1] in _TWIN
        and path[0] not in ("parameters", "sweep", "optimize", "ground")
        and value is not None
    ):
        holder = tree
        with suppress(LookupError, TypeError):
            for step in path[:-1]:
                holder = holder[step]
            if holder[_TWIN[path[-1]]] is not None:
                tree = with_entry(tree, (*path[:-1], _TWIN[path[-1]]), None, line)
    return with_entry(tree, path, value, line)


def split_key(key: str) -> KeyPath:
    steps = [step.strip() for step in key.lower().split(".")]
    return tuple(int(step) if step.isdecimal() and len(step) < 10 else step for step in steps)


def texts_in(tree: Any) -> Iterator[str]:
    if isinstance(tree, str):
        yield tree
    elif isinstance(tree, dict | list):
        for entry in tree.values() if isinstance(tree, dict) else tree:
            yield from texts_in(entry)


class Fault(NamedTuple):
    path: KeyPath
    cause: str
    depends_on_values: bool = True  # or else on which keys are given


class ErrorList:
    """Collects a file's errors, one per key, so that they are all reported at once."""

    _MOST = 50

    def __init__(self, source: str) -> None:
        self.source = source
        self._found: dict[tuple[int, str], str] = {}

    def __bool__(self) -> bool:
        return bool(self._found)

    def add(self, line: int | None, path: KeyPath, cause: str) -> None:
        key = ".".join(str(step)[:80] for step in path)
        line = None if self.source == MAPPING else line
        place = {None: self.source, COMMAND_LINE: f"{self.source} (--set)"}.get(line, f"{self.source}:{line}")
        self._found.setdefault((line or 0, key), ": ".join(part for part in (place, key, cause) if part))
        if len(self._found) >= self._MOST:
            raise InputError(f"{self._text()}\n{self.source}: stopped after {self._MOST} errors")

    def _text(self) -> str:
        return "\n".join(message for _, message in sorted(self._found.items()))

    def error(self, line: int | None, path: KeyPath, cause: str) -> InputError:
        """For a problem that makes further reading pointless."""
        self.add(line, path, cause)
        return InputError(self._text())

    def raise_if_any(self) -> None:
        if self:
            raise InputError(self._text())
