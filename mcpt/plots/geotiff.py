"""A map as a GeoTIFF, which GIS programs show in its place."""

from pathlib import Path

import numpy as np

from mcpt.errors import InputError, require, write_file
from mcpt.model.arrays import Array
from mcpt.model.sweep import Sweep
from mcpt.plots import maps
from mcpt.plots.words import case_label
from mcpt.readers.projection import plane_system
from mcpt.results.contents import Contents

_BANDS = "path_loss_db", "path_loss_stderr_db", "converged", "ber_ook", "max_rate_ook_bps", "is_best"
_MOST_OFF = 0.02  # of a cell; a receiver on a wall has been moved a little


def _grid(views: list[maps.View], path: Path) -> Array:
    """The x and y of each cell, which all the maps share as far as they have run."""
    for places in filter(None, (view.places() for view in views)):
        grid = np.stack(places, axis=-1)
        cell = min(np.linalg.norm(step - grid[0, 0]) for step in (grid[0, 1], grid[1, 0]))
        known = (np.dstack([view.of(f"receiver_{axis}_m", "geometry") for axis in "xy"]) for view in views)
        if not any((np.abs(own - grid) > _MOST_OFF * cell).any() for own in known):
            return grid
    raise InputError(f"{path}: a GeoTIFF needs one grid of receivers: a sweep of its position over two axes")


def write(result: Contents, sweep: Sweep, path: Path) -> list[str]:
    """One band per quantity, model and case. Returns notes."""
    rasterio = require("rasterio", "terrain", "writing a GeoTIFF")
    views = maps.views(result)
    grid = _grid(views, path)
    # Rows run from north to south and columns from west to east, as far as the grid allows.
    turned = abs(grid[0, 1, 0] - grid[0, 0, 0]) < abs(grid[1, 0, 0] - grid[0, 0, 0])
    grid = grid.swapaxes(0, 1) if turned else grid
    flips = np.s_[
        :: -1 if grid[1, 0, 1] > grid[0, 0, 1] else 1, :: -1 if grid[0, 1, 0] < grid[0, 0, 0] else 1
    ]
    grid = grid[flips]
    cells = np.column_stack(
        [*(np.indices(grid.shape[:2])[::-1].reshape(2, -1) + 0.5), np.ones(grid[..., 0].size)]
    )
    affine = np.linalg.lstsq(cells, grid.reshape(-1, 2))[0].round(6) + 0.0
    pixels_off = (cells @ affine - grid.reshape(-1, 2)) @ np.linalg.pinv(affine[:2])
    if np.abs(pixels_off).max() > _MOST_OFF:
        raise InputError(f"{path}: a GeoTIFF needs even steps along both axes")
    origin = sweep.point(0).origin
    system = plane_system(origin) if origin else None
    bands = [(view, name) for view in views for name in _BANDS if name in result[view.model]]
    profile = {
        "height": len(grid),
        "width": grid.shape[1],
        "count": len(bands),
        "dtype": "float32",
        "nodata": np.nan,
    }
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff", crs=system, transform=rasterio.Affine(*affine.T.ravel()), **profile
        ) as file:
            for number, (view, name) in enumerate(bands, 1):
                values = np.where(np.isfinite(view.of("path_loss_db")), view.of(name), np.nan)
                file.write((values.T if turned else values)[flips].astype(np.float32), number)
                file.set_band_description(number, f"{view.model}.{name} {case_label(view.others)}".strip())
        write_file(path, memory.read())
    return (
        []
        if origin
        else ["the config has no origin, so the GeoTIFF is in its own metres, with no place on the Earth"]
    )
