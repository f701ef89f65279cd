"""Buildings from the features of a map, with a summary of all that was assumed, mended or left out."""

import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mcpt import limits
from mcpt.model import prisms
from mcpt.model.arrays import Array
from mcpt.readers import tags
from mcpt.readers.building_parts import within_outlines
from mcpt.readers.decoding import DataFile
from mcpt.readers.features import Feature, Footprint
from mcpt.readers.map_files import FootprintOptions, read_features
from mcpt.readers.projection import FARTHEST_M
from mcpt.text import counted, listed
from mcpt.units import METRES_PER

_TALLEST_M, _HIGHEST_M = 1000, 10_000
_UNUSUAL_MEDIAN_M = 150
_FEET = re.compile(r"(?<![a-z])(ft|feet|foot)$|_ft_|(height|hgt|ht)ft$")
_GROUND = re.compile(r"base|ground|grnd|gnd|maaiveld|boden|terrain|dtm|z_?min|min_?z|abshmin")
_FROM_STOREYS = "from storeys"
_ROOF_M = 0.5  # thick
_NEW_YORKS_FEET = ("heightroof", "height_roof", "height_roo")


class _Building(NamedTuple):
    label: str
    outlines: list[tuple[Array, ...]]
    base: float
    top: float | None
    is_part: bool
    has_stated_height: bool
    is_open_roof: bool


class _Survey:
    def __init__(self, options: FootprintOptions) -> None:
        self.options, self.key = options, tags.key_of(options.height_property)
        self.findings: dict[str, list[str]] = defaultdict(list)
        self.sources: Counter[str] = Counter()
        self._undersides = (
            (tags.key_of(options.underside_property),) if options.underside_property else tags.UNDERSIDES
        )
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
        undersides = dict.fromkeys(self._undersides, metres) | dict.fromkeys(tags.LOWEST_STOREYS, storey)
        base, _ = self._first(label, found, list(undersides.items()))
        if key in tags.STOREYS or self.unit == "storeys":
            return base or 0.0, top, f"{_FROM_STOREYS} of {storey:g} m"
        if top and self.options.ground_property:
            ground = tags.elevation(found.get(tags.key_of(self.options.ground_property)))
            top = top - ground * metres if ground is not None and top > ground * metres else None
            if top is None:
                self.note(label, f"without a {self.options.ground_property} below the roof, taken as unknown")
        return base or 0.0, top, f"from {key!r}"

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

    def building(self, feature: Feature) -> _Building | None:
        """None if the feature is left out."""
        found = tags.tags_of(feature.properties)
        if not feature.polygons:
            self.note(feature.label, "without a polygon, left out")
            return None
        base, top, source = self.levels(feature.label, found)
        for is_out, why in (
            (tags.is_underground, "underground"),
            (tags.is_no_building, "not a building"),
            (tags.is_only_an_outline, "the outline of its parts"),
        ):
            if is_out(found, top is not None):
                self.note(feature.label, f"tagged as {why}, left out")
                return None
        if not (outlines := self.outlines(feature)):
            return None
        self.sources[source] += top is not None
        is_stated = top is not None and not source.startswith(_FROM_STOREYS)
        return _Building(
            feature.label, outlines, base, top, tags.is_part(found), is_stated, tags.is_open_roof(found)
        )

    def default_height(self, buildings: list[_Building], names: list[str]) -> float:
        known, unknown = [b.top for b in buildings if b.top], [b.label for b in buildings if not b.top]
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


def _doubts_about_ground(features: list[Feature], options: FootprintOptions) -> Iterator[str]:
    """A property that is named as the ground's, and lies a little below nearly every roof."""
    sample = [tags.tags_of(feature.properties) for feature in features[:: len(features) // 500 + 1]]
    names, key = {name for found in sample for name in found}, tags.key_of(options.height_property)
    for given in options.ground_property, options.underside_property:
        if given and not any(tags.key_of(given) in tags.tags_of(own.properties) for own in features):
            raise ValueError(f"has no property {given!r}; it has {listed(sorted(names))}")
    if options.ground_property or options.above_ground is not None:
        return
    least_share = 0.7 if key == "height" else 0.3  # a plain height is seldom an elevation
    for name in sorted(filter(_GROUND.search, names - {key, tags.key_of(options.underside_property)})):
        pairs = [(tags.elevation(found.get(name)), tags.elevation(found.get(key))) for found in sample]
        shares = np.array([ground / top for ground, top in pairs if ground is not None and top])
        if len(shares) and np.mean(shares < 1) > 0.95 and np.median(shares) > least_share:
            yield (
                f"its {name!r} lies a little below each {key!r}; if that is the ground's elevation set "
                "ground_property, if an underside set underside_property, or else above_ground: true"
            )


def read_footprints(
    files: list[DataFile], options: FootprintOptions, warnings: list[str]
) -> tuple[list[Footprint], str]:
    """The footprints, and where their heights come from."""
    (features, has_feet), survey = read_features(files, options, warnings), _Survey(options)
    warnings += _doubts_about_ground(features, options)
    buildings = [building for feature in features if (building := survey.building(feature))]
    default = survey.default_height(
        buildings, list(dict.fromkeys(k for f in features[:99] for k in f.properties))
    )
    footprints, solid_roofs = [], 0
    for label, outlines, base, top, is_part, is_stated, is_open_roof in buildings:
        top, is_known = top or default, bool(top)
        if top <= base:
            survey.note(label, "with min_height at or above the top, made one storey thick")
            top = base + options.storey_height
        elif is_open_roof and not base and (not is_known or options.above_ground is False):
            solid_roofs += 1
        elif is_open_roof and not base and top > _ROOF_M:
            survey.note(label, f"tagged as an open roof, made {_ROOF_M:g} m thick")
            base = top - _ROOF_M
        footprints += [Footprint(label, rings, base, top, is_part, is_stated) for rings in outlines]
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
                f"its coordinates are in feet, but {options.height_property!r} is read as metres; "
                "set height_unit"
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
    if solid_roofs:
        summary += f"; {counted(solid_roofs, 'open roof')} taken as solid, for want of a height above ground"
    if replaced:
        summary += f"; lower parts take the place of {counted(replaced, 'outline')}"
    return footprints, f"{counted(len(buildings), 'building')}; {summary}"
