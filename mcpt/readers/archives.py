"""Zip archives, opened in memory. No library is handed one, as it would open whatever is inside."""

import io
import posixpath
import zipfile
import zlib
from collections.abc import Collection
from fnmatch import fnmatchcase
from pathlib import PurePosixPath

from mcpt import limits
from mcpt.readers.decoding import DataFile
from mcpt.text import listed

_NOT_READ = ".zip", ".gz", ".7z", ".tar", ".img", ".bil", ".xyz", ".jp2", ".gml", ".parquet", ".las", ".laz"


def is_archive(file: DataFile) -> bool:
    return file.data.startswith(b"PK\x03\x04")


def members(file: DataFile, suffixes: Collection[str], warnings: list[str]) -> list[DataFile]:
    """The files with these endings, in any folder of the archive, each with its neighbours there."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(file.data))
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise ValueError(f"is a damaged zip archive ({error})") from None
    entries = {
        entry.filename.replace("\\", "/"): entry
        for entry in archive.infolist()
        if not entry.is_dir() and not entry.filename.startswith("__MACOSX")
    }
    by_lower_name, unpacked = {name.lower(): name for name in entries}, 0

    def contents(name: str) -> bytes:
        nonlocal unpacked
        unpacked += entries[name].file_size
        if unpacked > limits.DATA_FILE_BYTES:
            raise ValueError(f"unpacks to more than the limit of {limits.DATA_FILE_BYTES // 2**20} MiB")
        try:
            with archive.open(entries[name]) as member:
                return member.read(entries[name].file_size)
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError) as error:
            raise ValueError(f"{name} cannot be unpacked ({str(error)[:100]})") from None

    def opened(name: str) -> DataFile:
        def beside(relative: str) -> bytes | None:
            other = by_lower_name.get(posixpath.join(posixpath.dirname(name), relative).lower())
            return contents(other) if other else None

        return DataFile(name, contents(name), beside)

    wanted = sorted(name for name in entries if name.lower().endswith(tuple(suffixes)))
    if not wanted:
        raise ValueError(f"holds no {', '.join(suffixes)} file, but {listed(sorted(entries)) or 'nothing'}")
    if left := [name for name in entries if name not in wanted and name.lower().endswith(_NOT_READ)]:
        warnings.append(f"leaves out {listed(left)}, in a format that is not read from an archive")
    return list(map(opened, wanted))


def chosen(inside: list[DataFile], layer: str) -> list[DataFile]:
    """Those that the key `layer` names: with or without folders and ending, and with wildcards."""

    def spellings(member: DataFile) -> tuple[str, ...]:
        path = PurePosixPath(member.name.lower())
        return str(path), path.name, path.stem

    pattern = layer.lower().replace("\\", "/").replace("[", "[[]")
    return [member for member in inside if any(fnmatchcase(own, pattern) for own in spellings(member))]
