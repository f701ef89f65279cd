"""The features of map files and of archives of them, on the scene's plane."""

from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np

from mcpt import limits
from mcpt.model.points import Origin
from mcpt.readers import archives, esri, geojson, gis
from mcpt.readers.decoding import DataFile, decode, naming
from mcpt.readers.features import Feature, Layer
from mcpt.readers.projection import FARTHEST_M, doubts_about, is_in_feet, is_longitude_latitude, on_plane
from mcpt.text import counted, listed


class FootprintOptions(NamedTuple):
    origin: Origin
    height_property: str
    height_unit: str | None
    storey_height: float
    default_height: float | None
    system: str | None
    layer: str | None
    above_ground: bool | None  # false if heights count from sea level
    ground_property: str | None
    underside_property: str | None

    @property
    def are_elevations(self) -> bool:
        return self.above_ground is False or bool(self.ground_property)


def _unpacked(file: DataFile, options: FootprintOptions, warnings: list[str]) -> list[DataFile]:
    """Of an archive with several map files, `layer` picks some."""
    if not archives.is_archive(file):
        return [file]
    inside = archives.members(file, (".shp", ".gpkg", ".fgb", ".geojson", ".json"), warnings)
    inside = [member for member in inside if member.suffix != ".json"] or inside
    chosen = archives.chosen(inside, options.layer) if options.layer else []
    if len(inside) > 1 and not chosen:
        chosen = [member for member in inside if gis.holds_areas(member)]
        if len(chosen) != 1 or options.layer:
            names = listed([PurePosixPath(member.name).stem for member in inside])
            raise ValueError(
                f'set layer to one of its layers: {names}; or to "*" if they are tiles of one site'
            )
    return chosen or inside


def _layer(file: DataFile, options: FootprintOptions, warnings: list[str]) -> Layer:
    suffix = gis.suffix_of(file)
    layer = options.layer
    if layer and archives.chosen([file], layer) and (suffix != ".gpkg" or "*" in layer):
        layer = None  # it has picked the file
    if layer and suffix != ".gpkg":
        warnings.append("has one layer only, so the key layer has no effect")
    if suffix:
        return gis.read_gis(file, suffix, layer)
    if kind := file.binary_kind or (b"OSMHeader" in file.data[:40] and "an OpenStreetMap PBF file"):
        raise ValueError(f"is {kind}, which is not read; export the buildings as GeoJSON")
    text = decode(file.data)[0]
    if text.lstrip().startswith("<"):
        raise ValueError(
            "is XML (as KML, GML and OpenStreetMap's own are), which is not read; export it as GeoJSON"
        )
    collection = geojson.parse(text)
    if why := geojson.why_incomplete(collection):
        count = counted(len(collection["features"]), "feature")
        warnings.append(f"is incomplete: the server cut the list at {count} ({why}); fetch the rest")
    return geojson.read_geojson(esri.as_geojson(collection) if esri.is_esri(collection) else collection)


def _projected(layer: Layer, options: FootprintOptions) -> list[Feature]:
    rings = [ring for feature in layer.features for polygon in feature.polygons for ring in polygon]
    if not sum(map(len, rings)):
        return []
    if sum(map(len, rings)) > limits.CORNERS:
        raise ValueError(f"more than the limit of {limits.CORNERS:,} corners")
    points, system = np.concatenate(rings), options.system or layer.system
    if system == geojson.LINKED_SYSTEM:
        raise ValueError("its crs is a link, which is not followed; set crs, as in EPSG:32635")
    plane = on_plane(points, system, options.origin)
    if np.isnan(plane).any(axis=1).all():
        x, y = np.median(points, axis=0)
        if is_longitude_latitude(system) and not (abs(x) <= 360 and abs(y) <= 180):
            raise ValueError(
                "its coordinates are not longitude and latitude; set crs, or export it as WGS 84"
            )
        raise ValueError(
            f"lies about ({x:.8g}, {y:.8g}), over {FARTHEST_M / 1e3:g} km from the origin; "
            "are longitude and latitude swapped?"
        )
    placed = iter(np.split(plane, np.cumsum(list(map(len, rings)))))
    return [
        f._replace(polygons=[[next(placed) for _ in polygon] for polygon in f.polygons])
        for f in layer.features
    ]


def read_features(
    files: list[DataFile], options: FootprintOptions, warnings: list[str]
) -> tuple[list[Feature], bool]:
    """On the plane, and whether their coordinates were in feet."""
    features, has_feet, empty = [], False, []
    for file in files:
        with naming(file, files):
            for member in (members := _unpacked(file, options, warnings)):
                with naming(member, members):
                    layer = _layer(member, options, warnings)
                    features += (own := _projected(layer, options))
                    empty += [] if own else [member.name]
                    has_feet |= bool(own) and is_in_feet(options.system or layer.system)
                    warnings += doubts_about(options.system or layer.system) if own else []
        if len(features) > limits.FEATURES:
            raise ValueError(f"more than the limit of {limits.FEATURES:,} features")
    if not features:
        raise ValueError("holds no Polygon or MultiPolygon")
    if empty:
        warnings.append(f"leaves out {listed(empty)}, which has no Polygon or MultiPolygon")
    return features, has_feet
