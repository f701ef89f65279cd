"""Shapefile, GeoPackage and FlatGeobuf, through pyogrio."""

import codecs
import re
import sqlite3
import tempfile
import warnings as python_warnings
from contextlib import closing
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from mcpt import limits
from mcpt.errors import require
from mcpt.readers.decoding import DataFile
from mcpt.readers.features import Feature, Layer, label_of
from mcpt.text import listed, shorten

# GDAL picks its driver by the text before a file's first zero byte, and some drivers follow links. Each
# of these marks ends that text.
_MARKS = {".shp": rb"\0\0\x27\x0a", ".gpkg": rb"SQLite format 3\0", ".fgb": rb"(?s)fgb\x03fgb....\0"}
_KINDS = {".shp": "a Shapefile", ".gpkg": "a GeoPackage", ".fgb": "FlatGeobuf"}
_NAME = r"""(?:"[^"]+"|'[^']+'|`[^`]+`|\[[^\]]+\]|\w+)"""
_INDEX = re.compile(
    rf"(?i)CREATE\s+VIRTUAL\s+TABLE\s+{_NAME}\s+USING\s+rtree\s*\((?:\s*{_NAME}\s*,)*\s*{_NAME}\s*\)\s*"
)
_MULTIPATCH = 31
_BYTES_PER_CORNER = 16


def suffix_of(file: DataFile) -> str | None:
    return next((suffix for suffix, mark in _MARKS.items() if re.match(mark, file.data)), None)


def holds_areas(file: DataFile) -> bool:
    """Unless it is a Shapefile of points or lines."""
    return suffix_of(file) != ".shp" or file.data[32:33] in (b"\x05", b"\x0f", b"\x19", b"\x1f")


def _write_shapefile(file: DataFile, path: Path) -> None:
    if file.data[32:36] == _MULTIPATCH.to_bytes(4, "little"):
        raise ValueError(
            "is a multipatch (3D) Shapefile, which is not read; export its footprints, or a mesh"
        )
    for companion in ".shx", ".dbf", ".prj", ".cpg":
        if data := file.companion(companion):
            path.with_suffix(companion).write_bytes(data)
        elif companion in (".shx", ".dbf"):
            raise ValueError(f"a Shapefile needs its {companion} file beside it")


def _take_in_edits(file: DataFile, path: Path) -> None:
    """While a GIS has a GeoPackage open, its saved edits are in a write-ahead log beside it."""
    if not (log := file.beside(PurePosixPath(file.name.replace("\\", "/")).name + "-wal")):
        return
    Path(f"{path}-wal").write_bytes(log)
    try:
        with closing(sqlite3.connect(path)) as database:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    except sqlite3.Error as error:
        raise ValueError(
            f"its -wal file cannot be read ({error}); close the program that has it open"
        ) from None


def _check_geopackage(path: Path) -> None:
    """SQLite's virtual tables can stand for other files."""
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
            tables = database.execute("SELECT name, sql FROM sqlite_master").fetchall()
    except sqlite3.Error as error:
        raise ValueError(f"is a damaged GeoPackage ({error})") from None
    for name, definition in tables:
        is_index = _INDEX.fullmatch(str(definition))
        if not is_index and re.search(r"(?is)\bvirtual\b.*\busing\b|\bogr_\w+\W*\(", str(definition)):
            raise ValueError(f"has the virtual table {shorten(name)}, which may stand for another file")
    if "gpkg_contents" not in [table[0] for table in tables]:
        raise ValueError("is an SQLite database, but no GeoPackage; export it as one")


def _layer_name(layers: Any, wanted: str | None) -> str:
    names = [str(name) for name, _ in layers]
    areas = [str(name) for name, kind in layers if kind and ("Polygon" in kind or kind == "Unknown")]
    for choices in [[n for n in names if n.lower() == wanted.lower()]] if wanted else [names, areas]:
        if len(choices) == 1:
            return choices[0]
    raise ValueError(f"set layer to one of its layers: {listed(names)}")


def _polygons(geometry: Any) -> list[list[Any]]:
    if geometry is None or geometry.is_empty:
        return []
    if geometry.geom_type == "Polygon":
        return [[np.array(ring.coords)[:, :2] for ring in (geometry.exterior, *geometry.interiors)]]
    return [rings for part in getattr(geometry, "geoms", ()) for rings in _polygons(part)]


def _as_utf_8(value: Any) -> Any:
    """Of text that was read byte by byte, as its stated encoding failed."""
    if not isinstance(value, str):
        return value
    try:
        return codecs.getincrementaldecoder("utf-8")().decode(
            value.encode("latin-1")
        )  # drops a cut character
    except UnicodeError:
        return value


def _table(pyogrio: Any, path: Path, layer: str | None) -> tuple[Any, Any, list[list[Any]]]:
    """What is known of a layer, its shapes, and its columns."""
    name = _layer_name(pyogrio.list_layers(path), layer)
    about = pyogrio.read_info(path, layer=name, encoding="ISO-8859-1" if path.suffix == ".shp" else None)
    if about["features"] > limits.FEATURES:
        raise ValueError(f"more than the limit of {limits.FEATURES:,} features")
    if about["features"] * len(about["fields"]) > limits.PROPERTIES:
        raise ValueError(f"more than the limit of {limits.PROPERTIES:,} properties; export fewer columns")
    try:
        meta, _, shapes, columns = pyogrio.raw.read(path, layer=name, force_2d=True)
        return meta, shapes, [column.tolist() for column in columns]
    except (UnicodeError, LookupError):
        meta, _, shapes, columns = pyogrio.raw.read(path, layer=name, force_2d=True, encoding="ISO-8859-1")
        return meta, shapes, [list(map(_as_utf_8, column.tolist())) for column in columns]


def _check_shapefile_size(file: DataFile) -> None:
    """By its index, whose entries may all point at one shape. With z and m, a corner takes twice the room."""
    index = file.companion(".shx") or b""
    lengths = np.frombuffer(index[100 : len(index) - (len(index) - 100) % 8], ">u4")[1::2]
    if 2 * int(lengths.sum(dtype=np.int64)) > 2 * _BYTES_PER_CORNER * limits.CORNERS + 100 * len(lengths):
        raise ValueError(f"more than the limit of {limits.CORNERS:,} corners")


def read_gis(file: DataFile, suffix: str, layer: str | None) -> Layer:
    import shapely

    kind = _KINDS[suffix]
    pyogrio = require("pyogrio", "gis", f"reading {kind}, unless you export it as GeoJSON,")
    with tempfile.TemporaryDirectory() as folder, python_warnings.catch_warnings(action="ignore"):
        path = Path(folder, "site" + suffix)
        path.write_bytes(file.data)
        if suffix == ".shp":
            _write_shapefile(file, path)
            _check_shapefile_size(file)
        elif suffix == ".gpkg":
            _take_in_edits(file, path)
            _check_geopackage(path)
        try:
            meta, shapes, columns = _table(pyogrio, path, layer if suffix == ".gpkg" else None)
            if sum(len(shape or b"") - 100 for shape in shapes) > _BYTES_PER_CORNER * limits.CORNERS:
                raise ValueError(f"more than the limit of {limits.CORNERS:,} corners")
            geometries = shapely.from_wkb(shapes, on_invalid="fix")
        except (RuntimeError, UnicodeError, TypeError, shapely.errors.ShapelyError) as error:
            raise ValueError(f"cannot be read as {kind}: {str(error).replace(folder, '')[:200]}") from None
    features = []
    for index, (geometry, *row) in enumerate(zip(geometries, *columns, strict=True)):
        properties = dict(zip(meta["fields"], row, strict=True))
        features.append(Feature(label_of(index, None, properties), properties, _polygons(geometry)))
    return Layer(features, meta["crs"])
