"""Opens elevation rasters as they are downloaded, and shows GDAL nothing but each one and its side files."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree import ElementTree

import numpy as np

from mcpt.readers import archives
from mcpt.readers.decoding import DataFile, decode

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_SUFFIXES = ".tif", ".tiff", ".asc", ".hgt"
_WORLD_FILES = ".tfw", ".tifw", ".wld"
_PLACING_TAGS = {"SRS", "GeoTransform", "PAMRasterBand", "NoDataValue", "UnitType", "Scale", "Offset"}


def _ascii_grid(file: DataFile) -> bytes:
    text = decode(file.data)[0].lstrip()
    if not text[:5].lower().startswith(("ncols", "nrows")):
        raise ValueError(f"is {file.binary_kind or 'in an unknown format'}; save it as GeoTIFF or ASCII grid")
    # The library reads what is no number, or is missing, as zero.
    header = dict(re.findall(r"(?im)^\s*((?!nan)[a-z_]+)\s+(\S+)\s*$", text[:1000].lower()))
    body = text.split(None, 2 * len(header))[2 * len(header) :]
    pieces = re.finditer(r"(?s).{1,1000000}\S*", "".join(body))  # as a list of all cells would be huge
    try:
        expected = int(header["ncols"]) * int(header["nrows"])
        cells = sum(len(np.array(piece[0].replace(",", ".").split(), float)) for piece in pieces)
    except (KeyError, ValueError) as error:
        raise ValueError(f"is a damaged ASCII grid: {error}") from None
    if cells != expected:
        raise ValueError(
            f"is a damaged ASCII grid: it has {cells:,} cells where its header says {expected:,}"
        )
    return text.encode()


def _contents(file: DataFile) -> tuple[str, bytes, str]:
    """The name to open them under, and the one driver that may."""
    if file.data.startswith(_TIFF):
        return "tile.tif", file.data, "GTiff"
    if file.suffix != ".hgt":
        return "tile.asc", _ascii_grid(file), "AAIGrid"
    if not (place := re.search(r"[NS]\d\d[EW]\d\d\d", PurePosixPath(file.name).name.upper())):
        raise ValueError(
            "is an SRTM tile, whose place is its name; rename it as it came, such as N48E009.hgt"
        )
    return f"{place[0]}.hgt", file.data, "SRTMHGT"


def _placing_only(auxiliary: bytes) -> bytes:
    """An .aux.xml may also name other files."""
    try:
        root = ElementTree.fromstring(re.sub(r"<!.*?>", "", decode(auxiliary)[0], flags=re.DOTALL))
    except ElementTree.ParseError as error:
        raise ValueError(f"its .aux.xml file is damaged ({error})") from None
    for parent in list(root.iter()):
        for child in list(parent):
            is_wkt = re.match(r"\s*([A-Z_]+\[|EPSG:\d+\s*$)", child.text or "")
            if child.tag not in _PLACING_TAGS or (child.tag == "SRS" and not is_wkt):
                parent.remove(child)
    return bytes(ElementTree.tostring(root))


def _write(file: DataFile, folder: Path) -> tuple[Path, str]:
    name, data, driver = _contents(file)
    path = folder / name
    path.write_bytes(data)
    if auxiliary := file.companion(PurePosixPath(file.name).suffix + ".aux.xml"):
        Path(f"{path}.aux.xml").write_bytes(_placing_only(auxiliary))
    if driver == "GTiff" and (world := next(filter(None, map(file.companion, _WORLD_FILES)), None)):
        path.with_suffix(".tfw").write_text(decode(world)[0], "utf-8")
    return path, driver


def _system(raster: Any, file: DataFile, folder: Path) -> str | None:
    import rasterio

    if raster.crs:
        return str(raster.crs.to_wkt())
    if not (text := decode(file.companion(".prj") or b"")[0].strip()).lower().startswith("projection"):
        return text or None
    # GDAL reads ArcInfo's form only beside a grid.
    (folder / "place.prj").write_text(text + "\n", "utf-8")
    (folder / "place.asc").write_text("ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n0\n")
    with rasterio.open(folder / "place.asc", driver="AAIGrid") as grid:
        return str(grid.crs.to_wkt()) if grid.crs else text


class Mosaic:
    """Tiles of one grid, as one raster."""

    def __init__(self, rasters: list[Any], systems: list[str | None]) -> None:
        first = rasters[0]
        self.rasters, self.system, self.cell_size, self.unit = (
            rasters,
            systems[0],
            max(first.res),
            first.units[0],
        )
        steps = np.array([tuple(~first.transform * raster.transform)[:6] for raster in rasters])
        corners = steps[:, [5, 2]]
        is_aligned = (
            np.allclose(steps[:, [0, 1, 3, 4]], (1, 0, 0, 1))
            and np.abs(corners - corners.round()).max() < 0.02
        )
        if len(set(systems)) > 1 or not is_aligned:
            raise ValueError(
                "its tiles differ in coordinate system, cell size or alignment; merge them in a GIS"
            )
        least = corners.round().astype(int).min(axis=0)
        self._starts = corners.round().astype(int) - least
        self.shape = (self._starts + [raster.shape for raster in rasters]).max(axis=0)
        self.transform = first.transform * first.transform.translation(least[1], least[0])

    def read(self, low: Any, high: Any) -> Any:
        """From one row and column up to another. What no tile has is NaN."""
        heights = np.full(high - low, np.nan, np.float32)
        for raster, start in zip(self.rasters, self._starts, strict=True):
            first, last = np.maximum(low, start), np.minimum(high, start + raster.shape)
            if (first < last).all():
                window = tuple(zip((first - start).tolist(), (last - start).tolist(), strict=True))
                own = raster.read(1, window=window, masked=True).astype(float).filled(np.nan)
                own *= raster.scales[0]
                own += raster.offsets[0]
                part = heights[tuple(map(slice, first - low, last - low))]
                np.copyto(part, own, where=np.isnan(part))
        return heights


@contextmanager
def opened(files: list[DataFile]) -> Iterator[Mosaic]:
    import rasterio

    tiles = [
        tile
        for file in files
        for tile in (archives.members(file, _SUFFIXES) if archives.is_archive(file) else [file])
    ]
    with ExitStack() as stack:
        stack.enter_context(rasterio.Env(AAIGRID_DATATYPE="Float64"))
        rasters, systems = [], []
        for tile in tiles:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            path, driver = _write(tile, folder)
            raster = stack.enter_context(rasterio.open(path, driver=driver))
            if raster.count > 2:
                raise ValueError(
                    f"has {raster.count} bands, as a picture does; give the elevations themselves"
                )
            if raster.transform.is_identity and driver == "GTiff":
                raise ValueError(
                    "is a picture without a place on the map; put its .tfw beside it, or export a GeoTIFF"
                )
            rasters.append(raster)
            systems.append(_system(raster, tile, folder))
        yield Mosaic(rasters, systems)
