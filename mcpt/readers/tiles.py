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
from mcpt.readers.decoding import DataFile, decode, naming
from mcpt.readers.mosaics import Tile
from mcpt.text import listed

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_SUFFIXES = ".tif", ".tiff", ".asc", ".hgt"
# As ASTER, ALOS, Copernicus and TanDEM-X name them.
_NO_ELEVATIONS = re.compile(r"(?i)[_.-](num|msk|stk|edm|flm|hem|wbm|wam|cov|com|lsm|amp|am2|mask|hillshade)$")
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


def _unpacked(files: list[DataFile], layer: str | None, warnings: list[str]) -> list[DataFile]:
    if layer and not any(map(archives.is_archive, files)):
        warnings.append("is no archive, so the key layer has no effect")
    found = []
    for file in files:
        with naming(file, files):
            inside = archives.members(file, _SUFFIXES, warnings) if archives.is_archive(file) else [file]
            own = archives.chosen(inside, layer) if layer and archives.is_archive(file) else inside
            if not own:
                raise ValueError(f"set layer to one of its rasters: {listed([own.name for own in inside])}")
        found += own
    return found


def _tile(file: DataFile, stack: ExitStack) -> Tile:
    import rasterio

    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    path, driver = _write(file, folder)
    try:
        raster = stack.enter_context(rasterio.open(path, driver=driver))
    except rasterio.errors.RasterioError as error:
        raise ValueError(damage(error)) from None
    if raster.transform.is_identity and driver == "GTiff" and raster.count <= 2:
        raise ValueError(
            "is a picture without a place on the map; put its .tfw beside it, or export a GeoTIFF"
        )
    return Tile(file.name, raster, _system(raster, file, folder))


def damage(error: Exception) -> str:
    cause = re.sub(r"\S*tile\.", "tile.", str(error.__cause__ or error))[-150:]
    return f"is a damaged raster ({cause}); export it again"


def _elevations(tiles: list[Tile], warnings: list[str]) -> list[Tile]:
    """Without the previews and the maps of quality that come with a download."""
    kept = [tile for tile in tiles if tile.raster.count <= 2]
    if not kept:
        raise ValueError(
            f"has {tiles[0].raster.count} bands, as a picture does; give the elevations themselves"
        )
    kept = [tile for tile in kept if not _NO_ELEVATIONS.search(PurePosixPath(tile.name).stem)] or kept
    if left := [tile.name for tile in tiles if tile not in kept]:
        warnings.append(f"leaves out {listed(left)}, as a picture, a mask or a map of quality")
    return kept


@contextmanager
def opened(files: list[DataFile], layer: str | None, warnings: list[str]) -> Iterator[list[Tile]]:
    import rasterio

    with ExitStack() as stack:
        stack.enter_context(rasterio.Env(AAIGRID_DATATYPE="Float64"))
        tiles = []
        for file in (unpacked := _unpacked(files, layer, warnings)):
            with naming(file, unpacked):
                tiles.append(_tile(file, stack))
        yield _elevations(tiles, warnings)
