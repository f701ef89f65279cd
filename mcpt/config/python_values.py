"""A tree from Python's own values. Its scalars become text, so that they are read as a file's would be."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from mcpt import limits
from mcpt.config import yaml_text
from mcpt.config.tree import COMMAND_LINE, ErrorList, Items, KeyPath, Numbers, Section

_ARRAY_KEYS = "vertices_m", "faces"  # of an obstacle; they may be too large to turn into text


class _Converter:
    def __init__(self, errors: ErrorList) -> None:
        self._errors, self._values = errors, 0

    def _text(self, value: Any, path: KeyPath) -> str:
        text = json.dumps(value) if isinstance(value, bool | int | float) else str(value)
        if yaml_text.UNSTORABLE.search(text):
            raise self._errors.error(COMMAND_LINE, path, yaml_text.NOT_TEXT)
        return text

    def _section(self, mapping: Mapping[Any, Any], path: KeyPath) -> Section:
        section, merged = Section(), Section()
        for name, value in mapping.items():
            key = yaml_text.normal_key(self._text(str(name), path), path)
            if key == "<<" and isinstance(value, Mapping):
                merged = self._section(value, path)
            elif key in section:
                self._errors.add(COMMAND_LINE, (*path, key), "duplicate key; keep one")
            else:
                section[key] = self.tree(value, (*path, key))
        section.update({key: entry for key, entry in merged.items() if key not in section})
        return section

    def tree(self, value: Any, path: KeyPath) -> Any:
        self._values += 1
        if self._values > limits.VALUES:
            raise self._errors.error(
                COMMAND_LINE, path[:1], f"more than the limit of {limits.VALUES:,} values"
            )
        if len(path) > limits.NESTING:
            raise self._errors.error(COMMAND_LINE, path[:1], f"holds itself, or is {yaml_text.TOO_DEEP}")
        is_table = type(value) is np.ndarray and value.ndim == 2 and value.size and value.dtype.kind in "iuf"
        if is_table and path[0] == "obstacles" and path[-1] in _ARRAY_KEYS:
            return Numbers(value.astype(float) if value.dtype.kind == "f" else value)
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, Mapping):
            return self._section(value, path)
        if isinstance(value, list | tuple | range):
            return Items([self.tree(entry, (*path, number)) for number, entry in enumerate(value)])
        return None if value is None else self._text(value, path)


def tree_of(value: Any, errors: ErrorList, path: KeyPath = ()) -> Any:
    """`path` is where the value goes in the config."""
    return _Converter(errors).tree(value, path)
