"""Terrain from an elevation raster, GeoTIFF, ASCII grid or SRTM tile, through rasterio."""

import warnings as python_warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt import limits
from mcpt.errors import InputError, require
from mcpt.model.arrays import Array, Indices
from mcpt.model.points import Origin
from mcpt.model.terrain import Placing, Terrain
from mcpt.readers import archives, tiles
from mcpt.readers.decoding import DataFile
from mcpt.readers.mosaics import Mosaic
from mcpt.readers.projection import (
    FARTHEST_M,
    doubts_about,
    is_in_feet,
    on_plane,
    plane_system,
    transformed,
    vertical_unit,
)
from mcpt.text import counted, shorten
from mcpt.units import METRES_PER, length_unit

Heights = NDArray[np.float32]

# Other elevations mark gaps, whether or not the file says so; and so do these values, in any unit.
_PLAUSIBLE_M, _MARKS_OF_GAPS = (-999, 30_000), (-999, -9999, -32767, -32768, -99999)
_LEAST_SPIKE_M, _LEAST_SPIKE_CELLS = 20, 3


class TerrainOptions(NamedTuple):
    origin: Origin | None
    system: str | None
    unit: str | None
    radius: float | None
    layer: str | None
    is_ordered: bool  # whether the user named each file


class ReadTerrain(NamedTuple):
    terrain: Terrain
    summary: str
    has_system: bool


def _system(mosaic: Mosaic, options: TerrainOptions, warnings: list[str]) -> str | None:
    """None for the scene's own metres."""
    system = options.system or mosaic.system
    if system and system.startswith(("LOCAL_CS", "ENGCRS")):
        return None
    if system is None and options.origin and mosaic.cell_size < 0.01 and abs(mosaic.transform.f) <= 90:
        warnings.append("names no coordinate system, and is taken to be in longitude and latitude; set crs")
        system = "EPSG:4326"
    if system and not options.origin:
        raise ValueError(
            "has a coordinate system, so the config needs origin: {longitude_deg: ..., latitude_deg: ...}"
        )
    return system


def _window(raster: Mosaic, system: str | None, options: TerrainOptions) -> tuple[Indices, Indices]:
    """The first row and column to read, and those past the last."""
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
    return low.astype(np.int64), high.astype(np.int64)


def _filled(values: Heights, metres: float, warnings: list[str]) -> Heights:
    from rasterio.fill import fillnodata

    values *= metres
    is_known = (values > _PLAUSIBLE_M[0]) & (values < _PLAUSIBLE_M[1])
    if not is_known.any():
        raise ValueError("has no cell with data")
    if is_known.all():
        return values
    warnings.append(
        f"{np.sum(~is_known):,} of {values.size:,} cells have no data, and are filled from those around"
    )
    values[~is_known] = values[is_known].mean(dtype=float)
    return np.asarray(fillnodata(values, is_known.astype(np.uint8), 2.0 * max(values.shape)))


def _unit(
    mosaic: Mosaic, system: str | None, options: TerrainOptions, warnings: list[str]
) -> tuple[str, str]:
    """Of the elevations, and where that comes from."""
    if options.unit:
        return options.unit, "by its key"
    if (mosaic.unit or "").strip().lower() not in ("", "unknown", "unspecified", "none", "1"):
        if not (unit := length_unit(mosaic.unit)):
            raise ValueError(
                f"states its values in {shorten(mosaic.unit)}; if they are elevations, set elevation_unit"
            )
        return unit, "as the file states"
    if unit := vertical_unit(system):
        return unit, "as its coordinate system states"
    if is_in_feet(system):
        warnings.append("its x and y are in feet, but its elevations are read as metres; set elevation_unit")
    return "m", "by default"


def _warn_of_spikes(terrain: Terrain, warnings: list[str]) -> None:
    """A lone cell far above or below all those about it is a bird, a mast or a gap that is not marked."""
    from scipy import ndimage

    heights, about = terrain.heights, np.arange(9).reshape(3, 3) != 4
    excess = heights - ndimage.maximum_filter(heights, footprint=about, mode="mirror")
    np.maximum(excess, ndimage.minimum_filter(heights, footprint=about, mode="mirror") - heights, out=excess)
    if count := np.count_nonzero(excess > max(_LEAST_SPIKE_M, _LEAST_SPIKE_CELLS * terrain.cell_size)):
        row, column = np.unravel_index(excess.argmax(), heights.shape)
        x, y, z = terrain.vertices([row], [column])[0, 0].round(6) + 0.0
        warnings.append(
            f"has {counted(int(count), 'spike')}, the worst at x = {x:.6g}, y = {y:.6g}, z = {z:.6g} m; "
            "if that is no real feature, mark the cell as without data"
        )


def _terrain(name: str, mosaic: Mosaic, options: TerrainOptions, warnings: list[str]) -> ReadTerrain:
    system = _system(mosaic, options, warnings)
    warnings += doubts_about(system)
    low, high = _window(mosaic, system, options)
    unit, source = _unit(mosaic, system, options, warnings)
    heights = _filled(mosaic.read(low, high, _MARKS_OF_GAPS, warnings), METRES_PER[unit], warnings)

    def place_of(cells: Array) -> Array:
        rows, columns = (low + cells + 0.5).T
        points = np.column_stack(mosaic.transform * (columns, rows))
        if system and options.origin:
            points = on_plane(points, system, options.origin)
        if np.isnan(points).any():
            raise ValueError(
                f"reaches over {FARTHEST_M / 1e3:g} km from the origin; check origin, or set ground.radius_m"
            )
        return points

    terrain = Terrain(name, heights, Placing.fitted(heights.shape, place_of))
    _warn_of_spikes(terrain, warnings)
    size = "{:,} by {:,} cells".format(*heights.shape)
    summary = f"{size} from {counted(len(mosaic.tiles), 'tile')}; elevations in {unit} ({source})"
    return ReadTerrain(terrain, summary, bool(system))


def read_terrain(
    files: list[DataFile], name: str, options: TerrainOptions, warnings: list[str]
) -> ReadTerrain:
    rasterio = require("rasterio", "terrain", "reading an elevation raster")
    is_ordered = options.is_ordered and not any(map(archives.is_archive, files))
    try:
        with (
            python_warnings.catch_warnings(action="ignore"),
            tiles.opened(files, options.layer, warnings) as found,
        ):
            return _terrain(name, Mosaic(found, bool(options.system), is_ordered), options, warnings)
    except InputError:
        raise
    except rasterio.errors.RasterioError as error:
        raise ValueError(tiles.damage(error)) from None
