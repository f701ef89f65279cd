"""Tiles of one grid, as one raster."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mcpt.text import listed

_ALIKE = 1.0  # in the elevations' unit; neighbours from different surveys differ by less


class Tile(NamedTuple):
    name: str
    raster: Any  # rasterio's
    system: str | None


def _is_same_system(first: str | None, second: str | None) -> bool:
    from rasterio.crs import CRS
    from rasterio.errors import CRSError

    try:
        return first == second or bool(first and second and CRS.from_wkt(first) == CRS.from_wkt(second))
    except CRSError:
        return False


class Mosaic:
    """`is_ordered` says that the user listed the tiles, and so chose which of them comes first."""

    def __init__(self, tiles: list[Tile], has_stated_system: bool, is_ordered: bool) -> None:
        first = tiles[0].raster
        self.tiles, self._is_ordered = tiles, is_ordered
        self.system, self.cell_size, self.unit = tiles[0].system, max(first.res), first.units[0]
        steps = np.array([tuple(~first.transform * tile.raster.transform)[:6] for tile in tiles])
        corners = steps[:, [5, 2]]
        for tile, step, corner in zip(tiles, steps, corners, strict=True):
            pair = f"{tile.name} and {tiles[0].name}"
            if not has_stated_system and not _is_same_system(tile.system, self.system):
                if not (tile.system and self.system):
                    raise ValueError(f"of {pair}, only one names a coordinate system; set crs for all tiles")
                raise ValueError(f"{pair} differ in coordinate system; merge them in a GIS")
            if (
                not np.allclose(step[[0, 1, 3, 4]], (1, 0, 0, 1))
                or np.abs(corner - corner.round()).max() > 0.02
            ):
                raise ValueError(f"{pair} differ in cell size or alignment; keep one, or merge them in a GIS")
        if len(units := {tile.raster.units[0]: tile.name for tile in tiles if tile.raster.units[0]}) > 1:
            raise ValueError(f"{listed(list(units.values()))} state different units; merge them in a GIS")
        least = corners.round().astype(int).min(axis=0)
        self._starts = corners.round().astype(int) - least
        self.shape = (self._starts + [tile.raster.shape for tile in tiles]).max(axis=0)
        self.transform = first.transform * first.transform.translation(least[1], least[0])

    def _disagreement(self, first: Tile, second: Tile, by: float, share: float) -> str:
        cause = f"{first.name} and {second.name} overlap, and differ there by up to {by:.4g}"
        if share > 0.5 and not self._is_ordered:
            raise ValueError(
                f"{cause}; name the one with the ground's elevations, or in an archive set layer to it"
            )
        return f"{cause}; the first is used"

    def _parts(self, low: Any, high: Any) -> Iterator[tuple[int, tuple[slice, ...], Any]]:
        """Each tile's number, its place within the window, and its values there."""
        for number, (tile, start) in enumerate(zip(self.tiles, self._starts, strict=True)):
            first, last = np.maximum(low, start), np.minimum(high, start + tile.raster.shape)
            if (first < last).all():
                window = tuple(zip((first - start).tolist(), (last - start).tolist(), strict=True))
                own = tile.raster.read(1, window=window, masked=True).astype(float).filled(np.nan)
                own *= tile.raster.scales[0]
                own += tile.raster.offsets[0]
                yield number, tuple(map(slice, first - low, last - low)), own

    def read(self, low: Any, high: Any, gaps: tuple[float, ...], warnings: list[str]) -> Any:
        """From one row and column up to another. What no tile has, or marks with one of `gaps`, is NaN."""
        heights, owners = np.full(high - low, np.nan, np.float32), np.zeros(high - low, np.uint16)
        for number, place, own in self._parts(low, high):
            own[np.isin(own, gaps)] = np.nan
            if number and (differences := np.nan_to_num(np.abs(own - heights[place]))).max() > _ALIKE:
                first = self.tiles[owners[place].flat[differences.argmax()]]
                share = float(np.mean(np.isfinite(own) & np.isfinite(heights[place])))
                warnings.append(self._disagreement(first, self.tiles[number], differences.max(), share))
            is_open = np.isnan(heights[place])
            np.copyto(heights[place], own, where=is_open)
            owners[place][is_open] = number
        return heights
