"""Warnings where a trial's column, by its name, follows another convention than the key that it sets."""

import re
from collections.abc import Iterator
from typing import Any

from mcpt.config.names import names_in
from mcpt.config.points import ConfiguredPoint
from mcpt.model.scene import ROLES

_COMPASS = re.compile(r"heading|compass|bearing|course|(?<![a-z])(hdg|cog|yaw)(?![a-z])")
_FROM_SEA_LEVEL = re.compile(r"sea_?level|(?<![a-z])(a?msl|asl|masl|(gps|abs\w*)_?alt(itude)?)(?![a-z])")


def _names_taken_as_they_are(entry: Any, parameters: dict[str, Any], columns: set[str]) -> set[str]:
    """The columns in an expression that subtracts nothing, and so converts neither convention."""
    if not isinstance(entry, str) or "-" in entry:
        return set()
    names = names_in(entry)
    defined = {name.lower(): own for name, own in parameters.items() if name.lower() in names}
    if any(isinstance(own, str) and re.search(r"\w\s*-|-\s*[^\W\d]", own) for own in defined.values()):
        return set()
    return (names | names_in(list(defined.values()))) & columns


def other_conventions(tree: dict[str, Any], columns: set[str], point: ConfiguredPoint) -> Iterator[str]:
    parameters, site = tree.get("parameters") or {}, point.scene.site
    for role in ROLES:
        entry, keys = tree.get(role), getattr(point.sections, role)
        if not isinstance(entry, dict):
            continue
        names = _names_taken_as_they_are(entry.get("azimuth_deg"), parameters, columns)
        if name := min(filter(_COMPASS.search, names), default=None):
            yield (
                f"{role}.azimuth_deg: counts anticlockwise from east, but {name} sounds like a compass's; "
                "for clockwise from north, use heading_deg"
            )
        place = entry.get("location") or entry.get("position_m")
        height = (
            place.get("height_m")
            if isinstance(place, dict)
            else place[-1]
            if isinstance(place, list)
            else None
        )
        name = min(
            filter(_FROM_SEA_LEVEL.search, _names_taken_as_they_are(height, parameters, columns)),
            default=None,
        )
        is_raised = bool(keys.location) if keys.above_ground is None else keys.above_ground
        if name and site.has_triangles and is_raised:
            yield (
                f"{role}: its height counts from the ground, but {name} sounds like one above sea level; "
                "if so, set above_ground: false"
            )
        elif name and site.has_flat_ground:
            yield (
                f"{role}: the ground is at z = 0, but {name} sounds like a height above sea level; "
                "if so, subtract the ground's"
            )
