"""The files that a config names, each read once."""

import posixpath
from collections.abc import Callable, Mapping
from pathlib import Path as FilePath
from typing import Any

from mcpt import limits
from mcpt.config.tree import Path
from mcpt.config.validation import SectionError
from mcpt.errors import InputError
from mcpt.readers.curves import read_curve
from mcpt.readers.decoding import DataFile, example_files, read_bytes
from mcpt.scene.curves import Curve


class Files:
    """They come from `stored` if they are there, otherwise from `folder`."""

    def __init__(self, folder: FilePath, stored: Mapping[str, bytes]) -> None:
        self.contents: dict[str, bytes] = {}
        self.warnings: list[str] = []
        self.accounts: list[str] = []  # what was understood, for `mcpt check`
        self._folder, self._stored = folder, stored
        self._parsed: dict[Any, Any] = {}

    def _bytes(self, name: str) -> bytes:
        if name not in self.contents:
            bundled = (
                example_files().get(name.removeprefix("example:")) if name.startswith("example:") else None
            )
            if name in self._stored:
                self.contents[name] = self._stored[name]
            else:
                self.contents[name] = (
                    bundled.read_bytes()
                    if bundled
                    else read_bytes(self._folder / name, limits.DATA_FILE_BYTES)
                )
        return self.contents[name]

    def open(self, name: str) -> DataFile:
        def beside(relative: str) -> bytes | None:
            other = posixpath.join(posixpath.dirname(name.replace("\\", "/")), relative)
            is_there = other in self._stored if name in self._stored else (self._folder / other).is_file()
            return self._bytes(other) if is_there else None

        return DataFile(name, self._bytes(name), beside)

    def read(self, path: Path, name: str, reader: Callable[..., Any], *options: Any) -> Any:
        """What `reader(file, *options, warnings)` gives. Its errors are laid at the key `path`."""
        key = (name, reader, *options)
        if key not in self._parsed:
            warnings: list[str] = []
            try:
                self._parsed[key] = reader(self.open(name), *options, warnings)
                self.warnings += [f"{name}: {warning}" for warning in warnings]
            except ValueError as error:
                is_named = isinstance(error, InputError) and str(error).startswith(str(self._folder / name))
                self._parsed[key] = SectionError([(path, str(error) if is_named else f"{name}: {error}")])
        if isinstance(self._parsed[key], SectionError):
            raise self._parsed[key]
        return self._parsed[key]

    def curve(self, path: Path, name: str, is_phase_function: bool, value_column: str | None) -> Curve:
        curve: Curve = self.read(path, name, read_curve, is_phase_function, value_column)
        return curve
