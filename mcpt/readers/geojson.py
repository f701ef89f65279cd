"""Building footprints from GeoJSON, in metres east and north of an origin."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from mcpt import limits
from mcpt.config import schema
from mcpt.config.numbers import Parameters
from mcpt.scene import prisms
from mcpt.scene.curves import Array

_EQUATORIAL_RADIUS = 6_378_137.0  # WGS 84
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_FARTHEST_M = 200e3

Footprint = tuple[str, tuple[Array, ...], float]  # name, rings, height


def _east_north(degrees: Array, origin: schema.Origin) -> Array:
    """Points on the ellipsoid, seen from above the plane that touches it at the origin."""
    lonlat = np.radians(np.vstack([[origin.longitude_deg, origin.latitude_deg], degrees]))
    longitude, latitude = lonlat[:, 0] - lonlat[0, 0], lonlat[:, 1]
    radius = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    outward = radius * np.cos(latitude) * np.cos(longitude)
    polar = radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    east = radius * np.cos(latitude) * np.sin(longitude)
    outward, polar = outward - outward[0], polar - polar[0]
    distance = np.sqrt(outward**2 + polar**2 + east**2).max()
    if distance > _FARTHEST_M:
        raise ValueError(f"lies {distance / 1e3:.0f} km from the origin; are longitude and latitude swapped?")
    return np.column_stack([east, polar * np.cos(latitude[0]) - outward * np.sin(latitude[0])])[1:]


def _polygons(geometry: Any) -> Iterator[Any]:
    kind = geometry["type"] if geometry else None
    if kind == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _polygons(part)
    elif kind == "MultiPolygon":
        yield from geometry["coordinates"]
    elif kind == "Polygon":
        yield geometry["coordinates"]


def _ring(positions: Any, origin: schema.Origin) -> Array:
    try:
        degrees = np.array([position[:2] for position in positions], float).reshape(len(positions), 2)
    except (ValueError, OverflowError):
        raise ValueError("has a position that is not [longitude, latitude]") from None
    if not (np.abs(degrees) <= (360, 90)).all():
        raise ValueError("coordinates must be longitude and latitude in degrees; export as WGS 84")
    return _east_north(degrees, origin)


def _height(properties: dict[str, Any], keys: schema.GeoJson) -> float:
    given = properties.get(keys.height_property)
    if given in (None, ""):
        if keys.default_height_m is None:
            raise ValueError(f"has no {keys.height_property!r}; set height_property or default_height_m")
        return keys.default_height_m
    height = Parameters({}).number(str(given), "height_m")
    if not 0 < height <= limits.LENGTH_M:
        raise ValueError(f"its height must be above 0, not {height:g}")
    return height


def read_footprints(text: str, keys: schema.GeoJson) -> tuple[list[Footprint], list[str]]:
    """The footprints, and warnings about the file."""
    try:
        document = json.loads(text)
        features = list(document["features"]) if "features" in document else [document]
    except (ValueError, TypeError, RecursionError) as error:
        raise ValueError(f"not valid GeoJSON: {error}") from None
    if len(features) > limits.OBSTACLES:
        raise ValueError(f"more than the limit of {limits.OBSTACLES:,} obstacles")
    footprints: list[Footprint] = []
    corners = without_area = 0
    for index, feature in enumerate(features):
        name = f"feature {index}"
        try:
            properties = feature.get("properties") or {}
            name += f" ({str(properties['name'])[:60]})" if properties.get("name") else ""
            polygons = [rings for rings in _polygons(feature.get("geometry", feature)) if rings]
            without_area += not polygons
            for rings in polygons:
                corners += sum(map(len, rings))
                if corners > limits.CORNERS or len(footprints) >= limits.OBSTACLES:
                    raise ValueError(
                        f"passes the limit of {limits.OBSTACLES:,} obstacles or {limits.CORNERS:,} corners"
                    )
                outline, *holes = (_ring(ring, keys.origin) for ring in rings)
                footprints.append((name, prisms.polygon(outline, holes), _height(properties, keys)))
        except (AttributeError, KeyError, TypeError, RecursionError):
            raise ValueError(f"{name} is not a well-formed GeoJSON feature") from None
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    if not footprints:
        raise ValueError("holds no Polygon or MultiPolygon")
    return footprints, [f"{without_area} features are not polygons and are left out"] if without_area else []
