"""What a map feature's properties say of a building. They are data, and never evaluated."""

import json
import math
import re
from contextlib import suppress
from typing import Any, NamedTuple

from mcpt.text import plain
from mcpt.units import METRES_PER

STOREYS = (
    "building_levels",
    "building_l",
    "levels",
    "num_floors",
    "numfloors",
    "floors",
    "storeys",
    "stories",
)
UNDERSIDES = ("min_height", "render_min_height", "building_min_height", "minheight")
LOWEST_STOREYS = ("building_min_level", "min_level", "min_floor")
OTHER_HEIGHTS = ("building_height", "est_height", "render_height")

_NUMBER = r"(\d+(?:\.\d*|,\d{1,2}|,\d{4,})?(?:e[-+]?\d{1,3})?|\.\d+)"
_LENGTH = re.compile(
    rf"\+?{_NUMBER} ?(m|metres?|meters?|cm|ft|feet|foot|'|\u2019|\u2032)?\.?"
    r"(?: ?(\d+(?:\.\d+)?) ?(\"|''|\u201d|\u2032\u2032|in))?"
)
_UNKNOWN = re.compile(r"|nan|none|null|n/?a|unknown|-.*|0*[.,]?0* ?(m|ft)?")
_OTHER_KINDS = (
    "landuse",
    "leisure",
    "natural",
    "amenity",
    "highway",
    "area_highway",
    "place",
    "boundary",
    "water",
    "waterway",
    "railway",
    "aeroway",
)

Tags = dict[str, str]


class Length(NamedTuple):
    metres: float | None
    is_unreadable: bool = False
    is_highest_of_several: bool = False


def key_of(name: Any) -> str:
    return str(name).strip().lower().replace(":", "_").replace(" ", "_")


def tags_of(properties: dict[str, Any]) -> Tags:
    """In lower case and without blanks, with those that exporters pack into one property."""
    tags = {key_of(key): value for key, value in properties.items() if value is not None and value == value}
    for packed in tags.pop("tags", None), tags.pop("other_tags", None):
        if isinstance(packed, str):
            with suppress(ValueError, RecursionError):
                packed = json.loads(
                    packed if "=>" not in packed else "{" + packed.replace('"=>"', '":"') + "}"
                )
        if isinstance(packed, dict):
            tags = {key_of(key): value for key, value in packed.items() if value is not None} | tags
    return {key: text for key, value in tags.items() if (text := str(value).strip().lower())}


def length(text: str | None, bare_unit: float) -> Length:
    """`bare_unit` is the metres in a number that names no unit."""
    text = plain(text or "").lower()
    if _UNKNOWN.fullmatch(text):
        return Length(None)
    parts = re.split(r" ?; ?|(?<=[\d']) ?- ?(?=\d)", text.removeprefix("~").strip())
    matches = [match for part in parts if (match := _LENGTH.fullmatch(part))]
    if len(matches) < len(parts):
        return Length(None, is_unreadable=True)
    lengths = []
    for number, unit, inches, _ in (match.groups() for match in matches):
        unit = unit or matches[-1][2]
        scale = bare_unit if not unit else METRES_PER.get(unit, 1.0 if unit[0] == "m" else METRES_PER["ft"])
        lengths.append(float(number.replace(",", ".")) * scale + float(inches or 0) * METRES_PER["in"])
    if not 0 < max(lengths) < math.inf:
        return Length(None, is_unreadable=max(lengths) > 0)
    return Length(max(lengths), is_highest_of_several=len(set(lengths)) > 1)


def is_underground(tags: Tags, has_height: bool) -> bool:
    if "underground" in (tags.get("location"), tags.get("parking"), tags.get("building")):
        return True
    if {tags.get("underground"), tags.get("is_underground")} & {"yes", "true", "1"}:
        return True
    has_cellars_only = tags.get("building_levels") in ("0", "0.0") and "building_levels_underground" in tags
    return not has_height and (tags.get("layer", "").startswith("-") or has_cellars_only)


def is_no_building(tags: Tags, has_height: bool) -> bool:
    kinds = {tags[key] for key in ("building", "building_part") if key in tags}
    if kinds:
        return kinds <= {"no", "false", "demolished", "razed", "proposed"}
    return not has_height and any(key in tags for key in _OTHER_KINDS)


def is_part(tags: Tags) -> bool:
    """As OpenStreetMap says it, also cut short in a Shapefile, or as Overture does."""
    return tags.get("building_part", tags.get("building_p", "no")) != "no" or "building_id" in tags


def is_only_an_outline(tags: Tags, has_height: bool) -> bool:
    """So OpenMapTiles marks a building that its parts describe."""
    return tags.get("hide_3d") in ("true", "yes", "1", "1.0")


def is_open_roof(tags: Tags) -> bool:
    return bool(
        {"roof", "carport", "canopy"} & {tags.get(key) for key in ("building", "building_part", "class")}
    )


def elevation(text: str | None) -> float | None:
    """A bare number, which unlike a height may be 0 or less."""
    with suppress(ValueError):
        if math.isfinite(value := float(plain(text or "").replace(",", "."))):
            return value
    return None
