"""Shapefile, GeoPackage and Esri JSON, through pyogrio."""

import tempfile
import warnings as python_warnings
from pathlib import Path
from typing import Any

import numpy as np

from mcpt import limits
from mcpt.errors import require
from mcpt.readers.decoding import DataFile
from mcpt.readers.features import Feature, Layer, label_of
from mcpt.text import listed

# A file is opened under the name that its contents call for, so that no other driver is asked to guess.
_SUFFIXES = {
    b"\x00\x00\x27\x0a": ".shp",
    b"SQLite format 3": ".gpkg",
    b"PK\x03\x04": ".zip",
    b"fgb\x03": ".fgb",
}


def suffix_of(file: DataFile) -> str | None:
    return next((suffix for mark, suffix in _SUFFIXES.items() if file.data.startswith(mark)), None)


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


def read_gis(file: DataFile, suffix: str, layer: str | None) -> Layer:
    import shapely

    kind = {".shp": "a Shapefile", ".gpkg": "a GeoPackage", ".json": "Esri JSON"}.get(suffix, "this format")
    pyogrio = require("pyogrio", "gis", f"reading {kind}, unless you export it as GeoJSON,")
    with tempfile.TemporaryDirectory() as folder, python_warnings.catch_warnings(action="ignore"):
        path = Path(folder, "site" + suffix)
        path.write_bytes(file.data)
        for companion in (".shx", ".dbf", ".prj", ".cpg") if suffix == ".shp" else ():
            if data := file.companion(companion):
                path.with_suffix(companion).write_bytes(data)
            elif companion in (".shx", ".dbf"):
                raise ValueError(f"a Shapefile needs its {companion} file beside it")
        try:
            name = _layer_name(pyogrio.list_layers(path), layer)
            if pyogrio.read_info(path, layer=name)["features"] > limits.FEATURES:
                raise ValueError(f"more than the limit of {limits.FEATURES:,} features")
            meta, _, shapes, columns = pyogrio.raw.read(path, layer=name, force_2d=True)
            geometries = shapely.from_wkb(shapes, on_invalid="fix")
        except (RuntimeError, UnicodeError, TypeError, shapely.errors.ShapelyError) as error:
            raise ValueError(f"cannot be read as {kind}: {str(error).replace(folder, '')[:200]}") from None
    features = []
    for index, (geometry, *row) in enumerate(
        zip(geometries, *(column.tolist() for column in columns), strict=True)
    ):
        properties = dict(zip(meta["fields"], row, strict=True))
        features.append(Feature(label_of(index, None, properties), properties, _polygons(geometry)))
    return Layer(features, meta["crs"])
