"""Building footprints from a map file, with a summary of all that was assumed, mended or left out."""

import re
import statistics
from collections import Counter, defaultdict
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from mcpt import limits
from mcpt.model import prisms
from mcpt.model.arrays import Array
from mcpt.model.points import Origin
from mcpt.readers import archives, esri, geojson, gis, tags
from mcpt.readers.building_parts import within_outlines
from mcpt.readers.decoding import DataFile, decode, naming
from mcpt.readers.features import Feature, Footprint, Layer
from mcpt.readers.projection import FARTHEST_M, is_in_feet, is_longitude_latitude, on_plane
from mcpt.text import counted, listed
from mcpt.units import METRES_PER

_TALLEST_M, _HIGHEST_M = 1000, 10_000
_UNUSUAL_MEDIAN_M = 150
_FEET = re.compile(r"(?<![a-z])(ft|feet|foot)$|_ft_|(height|hgt|ht)ft$")
_NEW_YORKS_FEET = ("heightroof", "height_roof", "height_roo")


class FootprintOptions(NamedTuple):
    origin: Origin
    height_property: str
    height_unit: str | None
    storey_height: float
    default_height: float | None
    system: str | None
    layer: str | None
    are_elevations: bool  # whether heights count from sea level


def _unpacked(file: DataFile, options: FootprintOptions) -> list[DataFile]:
    """Of an archive with several map files, `layer` picks one."""
    if not archives.is_archive(file):
        return [file]
    inside = archives.members(file, (".shp", ".gpkg", ".fgb", ".geojson", ".json"))
    inside = [member for member in inside if member.suffix != ".json"] or inside
    names = [PurePosixPath(member.name).stem for member in inside]
    chosen = [
        member
        for member, name in zip(inside, names, strict=True)
        if name.lower() == (options.layer or "").lower()
    ]
    if len(inside) > 1 and not chosen:
        chosen = [member for member in inside if gis.holds_areas(member)]
        if len(chosen) != 1 or options.layer:
            raise ValueError(f"set layer to one of its layers: {listed(names)}")
    return chosen or inside


def _layer(file: DataFile, options: FootprintOptions, warnings: list[str]) -> Layer:
    suffix = gis.suffix_of(file)
    if options.layer and suffix != ".gpkg" and options.layer.lower() != PurePosixPath(file.name).stem.lower():
        warnings.append("has one layer only, so the key layer has no effect")
    if suffix:
        return gis.read_gis(file, suffix, options.layer)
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
        raise ValueError("holds no Polygon or MultiPolygon")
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


class _Survey:
    def __init__(self, options: FootprintOptions) -> None:
        self.options, self.key = options, tags.key_of(options.height_property)
        self.findings: dict[str, list[str]] = defaultdict(list)
        self.sources: Counter[str] = Counter()
        is_storeys = re.search("levels|floors|storeys|stories", self.key)
        self.unit = options.height_unit or (
            "ft" if _FEET.search(self.key) else "storeys" if is_storeys else "m"
        )
        self._metres = METRES_PER.get(self.unit, options.storey_height)

    def note(self, label: str, finding: str) -> None:
        self.findings[finding].append(label)

    def _first(
        self, label: str, found: tags.Tags, choices: list[tuple[str, float]]
    ) -> tuple[float | None, str]:
        for key, unit in choices:
            if key not in found:
                continue
            length = tags.length(found[key], unit)
            if length.is_unreadable or (length.metres or 0) > (
                _HIGHEST_M if self.options.are_elevations else _TALLEST_M
            ):
                self.note(
                    f"{label}: {found[key][:20]!r}", f"with a {key} that cannot be one, taken as unknown"
                )
            elif length.metres:
                if length.is_highest_of_several:
                    self.note(label, f"with several values of {key}, of which the highest is taken")
                return length.metres, key
        return None, ""

    def levels(self, label: str, found: tags.Tags) -> tuple[float, float | None, str]:
        """The underside, the top if it is known, and where that comes from."""
        storey, metres = self.options.storey_height, 1.0 if self.unit == "storeys" else self._metres
        heights = {self.key: self._metres} | dict.fromkeys(
            tags.OTHER_HEIGHTS * (self.key == "height"), metres
        )
        top, key = self._first(
            label, found, [*(heights | {k: storey for k in tags.STOREYS if k != self.key}).items()]
        )
        base, _ = self._first(
            label, found, [("min_height", metres), ("building_min_level", storey), ("min_floor", storey)]
        )
        in_storeys = key in tags.STOREYS or self.unit == "storeys"
        return base or 0.0, top, f"from storeys of {storey:g} m" if in_storeys else f"from {key!r}"

    def outlines(self, feature: Feature) -> list[tuple[Array, ...]]:
        if any(np.isnan(ring).any() for polygon in feature.polygons for ring in polygon):
            self.note(
                feature.label, f"at no finite place or over {FARTHEST_M / 1e3:g} km from the origin, left out"
            )
            return []
        outlines, is_sound = [], True
        for outline, *holes in feature.polygons:
            try:
                outlines.append(prisms.polygon(outline, holes))
            except ValueError:
                outlines, is_sound = outlines + prisms.repaired(outline, holes), False
        if not is_sound:
            self.note(
                feature.label, "with an invalid outline, repaired" if outlines else "without area, left out"
            )
        return outlines

    def building(self, feature: Feature) -> list[Any]:
        """Label, outlines, base, top and whether it is a part; nothing if the feature is left out."""
        found = tags.tags_of(feature.properties)
        if not feature.polygons:
            self.note(feature.label, "without a polygon, left out")
            return []
        base, top, source = self.levels(feature.label, found)
        for is_out, why in (tags.is_underground, "underground"), (tags.is_no_building, "not a building"):
            if is_out(found, top is not None):
                self.note(feature.label, f"tagged as {why}, left out")
                return []
        if not (outlines := self.outlines(feature)):
            return []
        self.sources[source] += top is not None
        return [feature.label, outlines, base, top, tags.is_part(found)]

    def default_height(self, buildings: list[Any], names: list[str]) -> float:
        known, unknown = [b[3] for b in buildings if b[3]], [b[0] for b in buildings if not b[3]]
        if unknown and not (known or self.options.default_height):
            raise ValueError(
                f"{listed(unknown)}: has no {self.options.height_property!r} above 0, nor storeys; set "
                "default_height_m, or height_property to one of the file's properties: "
                f"{listed(names) or 'it has none'}"
            )
        height = self.options.default_height or statistics.median(known or [0])
        how = (
            "default_height_m"
            if self.options.default_height
            else "the median of the others; set default_height_m"
        )
        self.sources[f"assumed to be {height:g} m ({how})"] = len(unknown)
        return height


def _features(
    files: list[DataFile], options: FootprintOptions, warnings: list[str]
) -> tuple[list[Feature], bool]:
    """On the plane, and whether their coordinates were in feet."""
    features, has_feet = [], False
    for file in files:
        with naming(file, files):
            for member in _unpacked(file, options):
                layer = _layer(member, options, warnings)
                features += _projected(layer, options)
                has_feet |= is_in_feet(options.system or layer.system)
        if len(features) > limits.FEATURES:
            raise ValueError(f"more than the limit of {limits.FEATURES:,} features")
    return features, has_feet


def read_footprints(
    files: list[DataFile], options: FootprintOptions, warnings: list[str]
) -> tuple[list[Footprint], str]:
    """The footprints, and where their heights come from."""
    (features, has_feet), survey = _features(files, options, warnings), _Survey(options)
    buildings = [building for feature in features if (building := survey.building(feature))]
    default = survey.default_height(
        buildings, list(dict.fromkeys(k for f in features[:99] for k in f.properties))
    )
    footprints = []
    for label, outlines, base, top, is_part in buildings:
        if (top or default) <= base:
            survey.note(label, "with min_height at or above the top, made one storey thick")
            top = base + options.storey_height
        footprints += [Footprint(label, rings, base, top or default, is_part) for rings in outlines]
    footprints, replaced = within_outlines(footprints)
    if len(footprints) > limits.OBSTACLES:
        raise ValueError(f"more than the limit of {limits.OBSTACLES:,} obstacles")

    sources = +survey.sources
    summary = "heights: " + ", ".join(f"{count:,} {source}" for source, count in sources.most_common())
    warnings += [
        f"{counted(len(labels), 'feature')} {what}: {listed(labels)}"
        for what, labels in survey.findings.items()
    ]
    if sources.keys() - {f"from {survey.key!r}"} and options.height_unit != "storeys":
        warnings.append(summary)
    if not options.height_unit and footprints:
        if survey.unit == "ft":
            warnings.append(
                f"{options.height_property!r} is read as feet, by its name; set height_unit to say so"
            )
        elif has_feet and survey.unit == "m" and f"from {survey.key!r}" in sources:
            warnings.append(
                f"its x and y are in feet, but {options.height_property!r} is read as metres; set height_unit"
            )
        elif survey.key in _NEW_YORKS_FEET or (
            statistics.median(f.top - f.base for f in footprints) > _UNUSUAL_MEDIAN_M
            and not options.are_elevations
        ):
            warnings.append(
                f"{options.height_property!r} is read as metres, but may be in feet; set height_unit"
            )
    summary += (
        f"; in {survey.unit} ({'by its key' if options.height_unit else 'unless a value names its unit'})"
    )
    if replaced:
        summary += f"; lower parts take the place of {counted(replaced, 'outline')}"
    return footprints, f"{counted(len(buildings), 'building')}; {summary}"
