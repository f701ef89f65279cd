"""What the readers of map files give."""

from typing import Any, NamedTuple

from mcpt.model.arrays import Array


class Feature(NamedTuple):
    label: str  # its own id if it has one
    properties: dict[str, Any]
    polygons: list[list[Array]]  # each an outline and its holes, as rows of x and y


class Layer(NamedTuple):
    features: list[Feature]
    system: str | None  # of coordinates, if the file names one


class Footprint(NamedTuple):
    label: str
    rings: tuple[Array, ...]
    base: float
    top: float
    is_part: bool = False  # of a building that has its own outline too
    has_stated_height: bool = True  # or else it is from storeys, or assumed


def label_of(index: int, own_id: Any, properties: dict[str, Any]) -> str:
    lower = {str(key).lower(): value for key, value in properties.items() if value not in (None, "")}
    ids = [own_id, *(lower.get(key) for key in ("@id", "id", "osm_id", "osm_way_id", "objectid", "fid"))]
    found = next((f"id {str(value)[:60]}" for value in ids if value is not None and value == value), None)
    return (found or f"feature {index}") + (f" ({str(lower['name'])[:60]})" if "name" in lower else "")
