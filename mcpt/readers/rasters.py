"""Terrain from an elevation raster, GeoTIFF or ASCII grid, through rasterio."""

import re
import warnings as python_warnings
from typing import Any, NamedTuple

import numpy as np

from mcpt import limits
from mcpt.errors import InputError, require
from mcpt.readers.decoding import DataFile, decode
from mcpt.readers.projection import FARTHEST_M, Origin, on_plane, plane_system, transformed
from mcpt.readers.tags import METRES_PER
from mcpt.scene.curves import Array

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PLAUSIBLE = -999, 30_000  # other values mark gaps, whether or not the file says so


class Options(NamedTuple):
    origin: Origin | None
    system: str | None
    unit: str | None
    radius: float | None


def _contents(file: DataFile) -> tuple[bytes, str]:
    """With the one driver that may open them."""
    if file.data.startswith(_TIFF):
        return file.data, "GTiff"
    text = decode(file.data)[0].lstrip()
    if not text[:5].lower().startswith(("ncols", "nrows")):
        raise ValueError(f"is {file.binary_kind or 'in an unknown format'}; save it as GeoTIFF or ASCII grid")
    # The library reads what is no number, or is missing, as zero.
    header = dict(re.findall(r"(?im)^\s*((?!nan)[a-z_]+)\s+(\S+)\s*$", text[:1000].lower()))
    cells = text.split()[2 * len(header) :]
    try:
        expected = int(header["ncols"]) * int(header["nrows"])
        np.array([cell.replace(",", ".") for cell in cells], float)
    except (KeyError, ValueError) as error:
        raise ValueError(f"is a damaged ASCII grid: {error}") from None
    if len(cells) != expected:
        raise ValueError(
            f"is a damaged ASCII grid: it has {len(cells):,} cells where its header says {expected:,}"
        )
    return text.encode(), "AAIGrid"


def _system(raster: Any, file: DataFile, options: Options, warnings: list[str]) -> str | None:
    """None for the scene's own metres."""
    sidecar = None if raster.crs else file.companion(".prj")
    system = (
        options.system or (raster.crs and raster.crs.to_wkt()) or (sidecar and decode(sidecar)[0]) or None
    )
    if system and system.startswith(("LOCAL_CS", "ENGCRS")):
        return None
    if system is None and options.origin and max(raster.res) < 0.01 and abs(raster.bounds.top) <= 90:
        warnings.append("names no coordinate system, and is taken to be in longitude and latitude; set crs")
        system = "EPSG:4326"
    if system and not options.origin:
        raise ValueError(
            "has a coordinate system, so the config needs origin: {longitude_deg: ..., latitude_deg: ...}"
        )
    if raster.transform.is_identity and raster.driver == "GTiff":
        raise ValueError("is a picture without a place on the map; export it as a GeoTIFF")
    return system


def _window(raster: Any, system: str | None, options: Options) -> tuple[tuple[int, int], tuple[int, int]]:
    low, high = np.zeros(2), np.array(raster.shape, float)
    if options.radius:
        corners = options.radius * np.array([(x, y) for x in (-1.0, 0, 1) for y in (-1, 0, 1)])
        if system and options.origin:
            corners = transformed(corners, plane_system(options.origin), system)
        cells = np.column_stack((~raster.transform * tuple(corners.T))[::-1])
        low, high = np.clip([cells.min(axis=0) - 1, cells.max(axis=0) + 2], low, high).astype(int)
    if (high - low).min() < 2:
        raise ValueError(
            "has under 2 by 2 cells" + (" within radius_m of the origin" if options.radius else "")
        )
    if (high - low).prod() > limits.RASTER_CELLS:
        raise ValueError(
            f"has {int((high - low).prod()):,} cells, over the limit of {limits.RASTER_CELLS:,}; "
            "set ground.radius_m to read only those about the origin, or resample it"
        )
    return (int(low[0]), int(high[0])), (int(low[1]), int(high[1]))


def _filled(heights: Any, warnings: list[str]) -> Array:
    from rasterio.fill import fillnodata

    values = heights.astype(float).filled(np.nan)
    is_known = (values > _PLAUSIBLE[0]) & (values < _PLAUSIBLE[1])
    if not is_known.any():
        raise ValueError("has no cell with data")
    if is_known.all():
        return np.asarray(values)
    warnings.append(
        f"{np.sum(~is_known):,} of {values.size:,} cells have no data, and are filled from those around"
    )
    guesses = np.where(is_known, values, values[is_known].mean())
    return np.where(is_known, values, fillnodata(guesses, is_known.astype(np.uint8), 2.0 * max(values.shape)))


def _grid(raster: Any, file: DataFile, options: Options, warnings: list[str]) -> Array:
    if raster.count > 2:
        raise ValueError(f"has {raster.count} bands, as a picture does; give the elevations themselves")
    system = _system(raster, file, options, warnings)
    window = _window(raster, system, options)
    heights = _filled(
        raster.read(1, window=window, masked=True) * raster.scales[0] + raster.offsets[0], warnings
    )
    own_unit = str(raster.units[0]) + "".join(re.findall(r"VERT_?CR?S.*", system or ""))
    in_feet = re.search("(?i)foot|feet|^ft", own_unit)
    if not (options.unit or in_feet or raster.units[0]) and re.search("(?i)foot|feet", system or ""):
        warnings.append("its x and y are in feet, but its elevations are read as metres; set elevation_unit")
    rows, columns = np.meshgrid(*(np.arange(*span) + 0.5 for span in window), indexing="ij")
    points = np.column_stack(raster.transform * (columns.ravel(), rows.ravel()))
    if system and options.origin:
        points = on_plane(points, system, options.origin)
    if np.isnan(points).any():
        raise ValueError(
            f"reaches over {FARTHEST_M / 1e3:g} km from the origin; check origin, or set ground.radius_m"
        )
    scale = METRES_PER[options.unit or ("ft" if in_feet else "m")]
    return np.dstack([points.reshape(*heights.shape, 2), heights * scale])


def read_terrain(file: DataFile, options: Options, warnings: list[str]) -> Array:
    """Two triangles between each four neighbouring cell centres."""
    rasterio = require("rasterio", "terrain", "reading an elevation raster")
    data, driver = _contents(file)
    try:
        with (
            python_warnings.catch_warnings(action="ignore"),
            rasterio.Env(AAIGRID_DATATYPE="Float64"),
            rasterio.MemoryFile(data) as memory,
            memory.open(driver=driver) as raster,
        ):
            grid = _grid(raster, file, options, warnings)
    except InputError:
        raise
    except rasterio.errors.RasterioError as error:
        raise ValueError(
            f"is a damaged raster ({str(error.__cause__ or error)[-150:]}); export it again"
        ) from None
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, 3)
