"""Files as editors and spreadsheets save them, turned into clean text."""

import codecs
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path, PurePath
from typing import NamedTuple

from mcpt.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\u200b\u2060\ufeff]|\x1a\\s*\\Z")


_SIGNATURES = {
    b"PK\x03\x04": "a zip archive, or a workbook other than Excel's",
    b"\xd0\xcf\x11\xe0": "an Excel workbook of the old kind (.xls), or one with a password",
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"MATLAB": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
    b"CDF\x01": "a netCDF file",
    b"\x93NUMPY": "a NumPy file",
    b"\x1f\x8b": "compressed with gzip",
    b"PAR1": "Parquet or GeoParquet",
    b"ARROW1": "an Arrow or Feather file",
    b"LASF": "a LAS or LAZ point cloud",
    b"PMTiles": "PMTiles",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"\xfd7zXZ": "compressed with xz",
    b"BZh9": "compressed with bzip2",
    b"\0\0\0\x0cjP": "JPEG 2000",
    b"EHFA_HEADER": "an Erdas Imagine raster",
    b"AC10": "an AutoCAD drawing",
    b"ISO-10303-21": "IFC or STEP",
    b"Kaydara FBX": "FBX",
    b"ULog": "a PX4 ULog",
    b"TDSm": "a LabVIEW TDMS file",
    b"$GP": "NMEA sentences",
    b"$GN": "NMEA sentences",
    b"TM25": "a TM-25 ray file",
    b"version https://git-lfs": "a Git LFS pointer, not the file itself",
}


_SIDE_FILES = (
    *(
        ".prj",
        ".tfw",
        ".tifw",
        ".wld",
        ".xml",
        ".ovr",
        ".aux",
        ".rrd",
        ".hdr",
        ".qmd",
        ".qml",
        ".qpj",
        ".lyr",
    ),
    *(
        ".shx",
        ".dbf",
        ".cpg",
        ".sbn",
        ".sbx",
        ".qix",
        "-wal",
        "-shm",
        ".mtl",
        ".bin",
        ".ds_store",
        "thumbs.db",
    ),
    *(
        ".txt",
        ".md",
        ".pdf",
        ".htm",
        ".html",
        ".md5",
        ".png",
        ".jpg",
        ".jpeg",
        "readme",
        "license",
        "licence",
    ),
)


def is_side_file(name: str) -> bool:
    """Whether a file comes with a site's data, and is none itself."""
    return name.lower().endswith(_SIDE_FILES)


class DataFile(NamedTuple):
    """A file that a config names."""

    name: str
    data: bytes
    beside: Callable[[str], bytes | None]  # reads another file, named relative to this one, if it is there

    @property
    def suffix(self) -> str:
        return PurePath(self.name).suffix.lower()

    @property
    def binary_kind(self) -> str | None:
        return next((kind for mark, kind in _SIGNATURES.items() if self.data.startswith(mark)), None)

    def companion(self, suffix: str) -> bytes | None:
        stem = PurePath(self.name.replace("\\", "/")).stem
        return self.beside(stem + suffix) or self.beside(stem + suffix.upper())


@contextmanager
def naming(file: DataFile, among: list[DataFile]) -> Iterator[None]:
    """Lets an error say which of several files it is about."""
    try:
        yield
    except ValueError as error:
        if len(among) == 1 or isinstance(error, InputError):
            raise
        raise ValueError(f"{file.name}: {error}") from None


def is_below(relative: str) -> bool:
    """Whether a name keeps to the folder that it starts from, by Windows' rules as well."""
    parts = relative.replace("\\", "/").split("/")
    return (
        bool(parts[0])
        and ":" not in relative
        and all(part.strip(". ") or part in ("", ".") for part in parts)
    )


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            is_large = os.fstat(file.fileno()).st_size > limit
            data = b"" if is_large else file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if is_large or len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit // 2**20} MiB")
    return data


def example_files() -> dict[str, Traversable]:
    return {file.name: file for file in resources.files("mcpt.examples").iterdir() if file.is_file()}


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > min(len(data), 400) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def decode(data: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed (as Windows-1252)."""
    try:
        text, guessed = data.decode(_encoding(data)), False
    except UnicodeDecodeError:
        text, guessed = data.decode("cp1252", errors="replace"), True
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return _ODD_SPACES.sub(" ", _INVISIBLE.sub("", text)), guessed
