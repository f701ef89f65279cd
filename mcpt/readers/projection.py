"""From the Earth to metres east and north of an origin, on the plane that touches WGS 84 there."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from mcpt.errors import require
from mcpt.model.arrays import Array
from mcpt.model.points import Origin
from mcpt.text import shorten
from mcpt.units import length_unit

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


def _parsed(system: str | None) -> Any:
    """As pyproj's CRS; None for plain longitude and latitude, which need no library."""
    if system is None or is_longitude_latitude(system):
        return None
    transformed(np.zeros((0, 2)), system, "EPSG:4326")  # which names what is wrong with it
    import pyproj

    return pyproj.CRS(system)


def is_in_feet(system: str | None) -> bool:
    crs = _parsed(system)
    return bool(crs) and any("foot" in axis.unit_name.lower() for axis in crs.axis_info)


def vertical_unit(system: str | None) -> str | None:
    """That of a compound system's heights."""
    axes = crs.axis_info[2:] if (crs := _parsed(system)) else []
    if axes and axes[0].direction == "down":
        raise ValueError("its coordinate system counts depths downward; export it with heights")
    return length_unit(axes[0].unit_name) if axes else None


def doubts_about(system: str | None) -> list[str]:
    """Without a known shift, PROJ takes a datum's longitudes and latitudes for those of WGS 84."""
    crs = _parsed(system)
    if not (crs and crs.ellipsoid) or abs(crs.ellipsoid.semi_major_metre - _EQUATORIAL_RADIUS) < 1:
        return []
    with _offline() as pyproj:
        try:
            pyproj.Transformer.from_crs(crs.to_2d(), "EPSG:4326", allow_ballpark=False)
        except pyproj.exceptions.ProjError:
            return [
                "no shift from its datum to WGS 84 is known, so it may lie hundreds of metres off; "
                "export it as WGS 84"
            ]
    return []


@contextmanager
def _offline() -> Iterator[Any]:
    """Gives pyproj. Under conda it would otherwise ask a server for the grids that shift a datum."""
    import pyproj

    was_online = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)
    try:
        yield pyproj
    finally:
        pyproj.network.set_network_enabled(was_online)


def transformed(points: Array, source: str, target: str) -> Array:
    if _NAMES_A_FILE.search(source + " " + target):
        raise ValueError(
            "its coordinate system names another file, which is not opened; set crs, as in EPSG:32635"
        )
    require("pyproj", "gis", f"the coordinate system {shorten(source)}")
    with _offline() as pyproj:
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
