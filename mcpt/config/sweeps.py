"""The axes of a sweep."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcpt import limits
from mcpt.config import schema
from mcpt.config.names import TEXT_KEYS
from mcpt.config.numbers import CONSTANTS, Parameters
from mcpt.config.tree import KeyPath, split_key
from mcpt.model.sweep import Axis
from mcpt.text import nearest, shorten
from mcpt.units import symbol_of

_FILE_ENDINGS = (
    ".csv",
    ".tsv",
    ".xlsx",
    ".txt",
    ".json",
    ".geojson",
    ".geojsonl",
    ".ies",
    ".shp",
    ".gpkg",
    ".zip",
    ".ply",
    ".obj",
    ".stl",
    ".gltf",
    ".glb",
    ".tif",
    ".tiff",
    ".asc",
)
_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
KEEP = ...  # in place of an entry: the config's own stays
FIXED_SECTIONS = ("models", "summary", *schema.TALLY_SECTIONS)  # they decide the shape of the result


@dataclass(frozen=True)
class ConfiguredAxis(Axis):
    settings: dict[KeyPath, Any]  # what goes into the config at each path, by index along the axis
    line: int | None
    skips: Mapping[int, str] = field(default_factory=dict)  # why some entries cannot run


def is_word(entry: Any, parameters: Parameters) -> bool:
    """Whether an entry is a word, a time or a file's name, rather than a number or an expression."""
    return (
        isinstance(entry, str)
        and bool(entry.isidentifier() or entry.lower().endswith(_FILE_ENDINGS) or _TIME.match(entry))
        and not parameters.find(entry)
        and entry.lower() not in (*CONSTANTS, "nan", "inf", "infinity", "\u03c0")
    )


def path_of(key: str, parameters: Parameters) -> KeyPath:
    """Where a parameter's name or a dotted key points."""
    head, _, rest = key.strip().partition(".")
    if head.lower() == "parameters" and rest:
        name, _, inner = rest.partition(".")
        return ("parameters", parameters.find(name) or name, *(split_key(inner) if inner else ()))
    if head.lower() not in schema.RESERVED_NAMES and parameters.find(head):
        return path_of(f"parameters.{key.strip()}", parameters)
    path = split_key(key)
    if path[0] not in schema.TOP_LEVEL_KEYS:
        guess = nearest(head, [*parameters.entries, *schema.TOP_LEVEL_KEYS])
        mend = f"did you mean {guess}?" if guess else "define it under parameters"
        raise ValueError(f"neither a parameter nor a dotted key; {mend}")
    if len(path) > limits.NESTING:
        raise ValueError(f"nested deeper than the limit of {limits.NESTING} levels")
    return path


def _counted_range(start: float, stop: float, count: float, spacing: Any) -> list[float]:
    if not (2 <= count <= limits.SWEEP_POINTS and count == round(count)):
        raise ValueError(f"count must be a whole number from 2 to {limits.SWEEP_POINTS:,}, not {count:g}")
    if (spacing := str(spacing or "linear").lower()) not in ("linear", "log"):
        raise ValueError(f"spacing is linear or log, not {shorten(spacing)}")
    if spacing == "log" and not (start > 0 < stop or start < 0 > stop):
        raise ValueError(
            f"a logarithmic range cannot reach or cross 0, as one from {start:g} to {stop:g} does"
        )
    if start == stop:
        raise ValueError("start and stop must differ")
    values = (
        np.geomspace(start, stop, round(count))
        if spacing == "log"
        else np.linspace(start, stop, round(count)).round(
            13 - math.floor(math.log10(max(abs(start), abs(stop))))
        )
    )
    return [float(f"{value:.13g}") + 0 for value in values.tolist()]


def _range(entry: dict[str, Any], name: str, parameters: Parameters) -> list[Any]:
    keys = {key for key in entry if entry[key] is not None}
    if keys - {"spacing"} == {"start", "stop", "count"}:
        start, stop = (parameters.number(entry[key], name) for key in ("start", "stop"))
        return _counted_range(start, stop, parameters.number(entry["count"], "count"), entry.get("spacing"))
    if keys != {"start", "stop", "step"}:
        raise ValueError(
            "a range takes start, stop and step, or start, stop, count and spacing, "
            f"not {', '.join(list(entry)[:9]) or 'nothing'}"
        )
    start, stop, step = (parameters.number(entry[key], name) for key in ("start", "stop", "step"))
    steps = (stop - start) / step if step else -1
    if steps < 0:
        raise ValueError(f"a step of {step:g} never leads from {start:g} to {stop:g}")
    if not steps < limits.SWEEP_POINTS:
        raise ValueError(f"more than the limit of {limits.SWEEP_POINTS:,} sweep points; use a larger step")
    values = [start + index * step for index in range(math.floor(steps + 1e-9) + 1)]
    digits = 13 - math.floor(math.log10(max(abs(start), abs(stop), abs(step))))
    return [round(value, digits) + 0 for value in values]  # 0.3, not 0.30000000000000004


def _compact(entry: Any) -> str:
    if isinstance(entry, dict):
        return "{" + ", ".join(f"{key}: {_compact(value)}" for key, value in entry.items()) + "}"
    if isinstance(entry, list):
        return "[" + ", ".join(map(_compact, entry)) + "]"
    return "none" if entry is None else str(entry)


def short_label(entry: Any) -> str:
    if isinstance(entry, list) and all(isinstance(part, dict) for part in entry):
        return " + ".join(map(short_label, entry)) or "none"
    if isinstance(entry, dict):
        entry = entry.get("name") or entry.get("shape") or entry.get("pattern") or entry
    return _compact(entry)


def labels_of(entries: list[Any]) -> list[str]:
    for describe in short_label, _compact:
        labels = [describe(entry) for entry in entries]
        if len(set(labels)) == len(labels) and max(map(len, labels)) <= 80:
            return labels
    return [f"{short_label(entry)[:40]} ({index})" for index, entry in enumerate(entries)]


def variable_path(key: str, parameters: Parameters) -> KeyPath:
    path = path_of(key, parameters)
    if path[0] in (*FIXED_SECTIONS, "title", "sweep", "optimize") or path in (
        ("parameters",),
        *(("link", key) for key in ("concurrent", "same_data", "combine")),
        ("mcpt", "map"),
    ):
        raise ValueError(f"{name_of(path) or path[0]} cannot be swept or optimized; use one config for each")
    return path


def name_of(path: KeyPath) -> str:
    return ".".join(map(str, path[1:] if path[0] == "parameters" else path))


def read_axis(key: str, entry: Any, parameters: Parameters, line: int | None) -> ConfiguredAxis:
    path = variable_path(key, parameters)
    name = name_of(path)
    if not re.fullmatch(r"[\w.]+", name):
        raise ValueError("not a valid dotted key")
    if isinstance(entry, dict) and list(entry) == ["cases"]:
        if not isinstance(entry["cases"], dict) or not entry["cases"]:
            raise ValueError("cases takes a section of label: value")
        return ConfiguredAxis(
            name, list(entry["cases"]), None, {}, {path: list(entry["cases"].values())}, line
        )
    if isinstance(entry, dict):
        entry = _range(entry, name, parameters)
    if not isinstance(entry, list) or not entry:
        found = "an empty list" if entry == [] else shorten(entry)
        raise ValueError(f"expected a list of values or {{start, stop, step}}, found {found}")

    def is_number(value: Any) -> bool:
        if isinstance(value, str) and value in parameters.entries:
            value = parameters.entries[value]
        return isinstance(value, str | float | int) and not is_word(value, parameters)

    if path[-1] in TEXT_KEYS or not all(map(is_number, entry)):
        return ConfiguredAxis(name, labels_of(entry), None, {}, {path: list(entry)}, line)
    values = [parameters.number(value, name) for value in entry]
    return ConfiguredAxis(name, values, symbol_of(name), {}, {path: values}, line)
