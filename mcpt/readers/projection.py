"""From the Earth to metres east and north of an origin, on the plane that touches WGS 84 there."""

import re
from typing import Any

import numpy as np

from mcpt.errors import require
from mcpt.model.arrays import Array
from mcpt.model.points import Origin
from mcpt.text import shorten

FARTHEST_M = 200e3
_EQUATORIAL_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_LONGITUDE_LATITUDE = re.compile(r"(?i).*(crs:?84h?|epsg\W[\W\d]*?(4326|4979))")
_NAMES_A_FILE = re.compile(
    r"""(?i)(grids|init|file|model)\s*=\s*("[^"]*|\S*)[/\\]|(FILE\[|GRIDS",)[^\]]*[/\\][^\]"]*"\s*\]|^\s*\{"""
)


def east_north(degrees: Array, origin: Origin) -> Array:
    """For rows of longitude and latitude. What is farther than FARTHEST_M becomes NaN."""
    lonlat = np.radians(np.vstack([origin, degrees]))
    longitude, latitude = lonlat[:, 0] - lonlat[0, 0], lonlat[:, 1]
    with np.errstate(invalid="ignore"):
        radius = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
        outward = radius * np.cos(latitude) * np.cos(longitude)
        polar = radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
        east = radius * np.cos(latitude) * np.sin(longitude)
    outward, polar = outward - outward[0], polar - polar[0]
    plane = np.column_stack([east, polar * np.cos(latitude[0]) - outward * np.sin(latitude[0])])
    plane[outward**2 + polar**2 + east**2 > FARTHEST_M**2] = np.nan
    return plane[1:]


def plane_system(origin: Origin) -> str:
    """The same projection, as GIS programs know it."""
    return f"+proj=ortho +lat_0={origin.latitude!r} +lon_0={origin.longitude!r} +datum=WGS84 +units=m"


def is_longitude_latitude(system: str | None) -> bool:
    return system is None or bool(_LONGITUDE_LATITUDE.fullmatch(system))


def is_in_feet(system: str | None) -> bool:
    if system is None or is_longitude_latitude(system):
        return False
    transformed(np.zeros((0, 2)), system, "EPSG:4326")  # which names what is wrong with it
    import pyproj

    return any("foot" in axis.unit_name.lower() for axis in pyproj.CRS(system).axis_info[:2])


def transformed(points: Array, source: str, target: str) -> Array:
    if _NAMES_A_FILE.search(source + " " + target):
        raise ValueError(
            "its coordinate system names another file, which is not opened; set crs, as in EPSG:32635"
        )
    pyproj: Any = require("pyproj", "gis", f"the coordinate system {shorten(source)}")
    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise ValueError(
            f"the coordinate system {shorten(source)} is unknown; set crs, as in EPSG:32635"
        ) from None
    return np.column_stack(transformer.transform(*points.T))


def on_plane(points: Array, system: str | None, origin: Origin) -> Array:
    """For rows of x and y in a coordinate system; without one, longitude and latitude."""
    if system and not is_longitude_latitude(system):
        points = transformed(points, system, "EPSG:4326")
    return east_north(np.where(np.abs(points) <= (360, 90), points, np.nan), origin)
