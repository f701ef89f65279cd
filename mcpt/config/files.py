"""The files that a config names, each read once."""

import os
import posixpath
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mcpt import limits
from mcpt.config import patterns
from mcpt.config.schema.fields import TableKeys
from mcpt.config.tree import KeyPath
from mcpt.config.validation import SectionError
from mcpt.errors import InputError
from mcpt.model.curves import Curve
from mcpt.readers.curves import Kind, curve_through, read_curve
from mcpt.readers.decoding import DataFile, example_files, is_below, read_bytes
from mcpt.readers.tables.rows import TableOptions
from mcpt.text import listed


def label_of(names: list[str]) -> str:
    return listed(names)


def one_file(files: list[DataFile], reader: Callable[..., Any], *others: Any) -> Any:
    if len(files) > 1:
        raise ValueError("stands for several files, and a curve takes one")
    return reader(files[0], *others)


def _curve_of(table: TableKeys, kind: Kind, scale: str | None, warnings: list[str]) -> Curve:
    rows = list(range(1, len(table.value) + 1))
    return curve_through(
        np.array(table.angle_deg, float), np.array(table.value, float), rows, kind, scale, warnings
    )


def _bundled(name: str) -> Any:
    """The example file that a name stands for, if any."""
    return example_files().get(name.removeprefix("example:")) if name.startswith("example:") else None


class Files:
    """They come from `folder`. A result's config has them from `stored`, unless the user has named them."""

    def __init__(self, folder: Path, stored: Mapping[str, bytes] | None) -> None:
        self.contents: dict[str, bytes] = {}
        self.warnings: list[str] = []
        self.summaries: list[str] = []  # what was understood, for `mcpt check`
        self.named_by_user: set[str] = set()
        self._folder, self._stored, self._is_of_result = folder, stored or {}, stored is not None
        self._parsed: dict[Any, Any] = {}

    def _load(self, name: str) -> bytes:
        if name in self._stored:
            return self._stored[name]
        if bundled := _bundled(name):
            return bundled.read_bytes()
        if self._is_of_result and name not in self.named_by_user:
            raise ValueError("is not stored in the result, which may read no other file; name it with --set")
        return read_bytes(self._folder / name, limits.DATA_FILE_BYTES)

    def _bytes(self, name: str) -> bytes:
        if name not in self.contents:
            self.contents[name] = self._load(name)
        return self.contents[name]

    def open(self, name: str) -> DataFile:
        def beside(relative: str) -> bytes | None:
            if not is_below(relative):
                return None
            other = posixpath.join(posixpath.dirname(name.replace("\\", "/")), relative.replace("\\", "/"))
            if name in self._stored or (self._is_of_result and name not in self.named_by_user):
                return self._bytes(other) if other in self._stored else None
            self.named_by_user.add(other)
            return self._bytes(other) if os.path.isfile(self._folder / other) else None

        return DataFile(name, self._bytes(name), beside)

    def _matches(self, name: str) -> list[str]:
        """A name with wildcards stands for all the files that fit it, unless a file has that very name."""
        if not patterns.is_pattern(name) or name in self._stored:
            return [name]
        if self._is_of_result and name not in self.named_by_user:
            found = patterns.fitting(name, [own for own in self._stored if not _bundled(own)])
        elif os.path.isfile(self._folder / name):
            return [name]
        else:
            found = patterns.on_disk(name, self._folder)
            self.named_by_user.update(found)
            if missed := patterns.near_misses(name, self._folder):
                self.warnings.append(f"{name}: does not fit {listed(missed)}, which is left out")
        if not found:
            raise ValueError("no file has such a name")
        self.summaries.append(f"{name}: stands for {listed(found)}")
        return found

    def read(self, path: KeyPath, names: list[str], reader: Callable[..., Any], *options: Any) -> Any:
        """What `reader(files, *options, warnings)` gives. Its errors are laid at the key `path`."""
        label, key = label_of(names), (*names, reader, *options)
        if key not in self._parsed:
            warnings: list[str] = []
            try:
                matches = dict.fromkeys(match for name in names for match in self._matches(name))
                self._parsed[key] = reader(list(map(self.open, matches)), *options, warnings)
                self.warnings += [f"{label}: {warning}" for warning in warnings]
            except ValueError as error:
                is_named = isinstance(error, InputError) and str(error).startswith(str(self._folder / label))
                self._parsed[key] = SectionError([(path, str(error) if is_named else f"{label}: {error}")])
        if isinstance(self._parsed[key], SectionError):
            raise self._parsed[key]
        return self._parsed[key]

    def given(self, path: KeyPath, maker: Callable[..., Any], *values: Any) -> Any:
        """Likewise what `maker(*values, warnings)` gives, for values that stand in the config itself."""
        if (key := (maker, *values)) not in self._parsed:
            warnings: list[str] = []
            try:
                self._parsed[key] = maker(*values, warnings)
            except ValueError as error:
                raise SectionError([(path, str(error))]) from None
            self.warnings += [f"{'.'.join(map(str, path))}: {warning}" for warning in warnings]
        return self._parsed[key]

    def table(self, path: KeyPath, table: TableKeys, kind: Kind, options: TableOptions) -> Curve:
        curve: Curve = self.given(path, _curve_of, table, kind, options.value_scale)
        return curve

    def curve(self, path: KeyPath, name: str, kind: Kind, options: TableOptions) -> Curve:
        curve: Curve = self.read(path, [name], one_file, read_curve, kind, options)
        return curve
