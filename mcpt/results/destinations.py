"""What an output may be named: nothing that says another format, and nothing that is an input."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from mcpt.errors import InputError

_HDF5 = ".h5", ".hdf5", ".he5", ".nc"
_HOW_TO_GET = {
    ".mat": "`mcpt show RESULT --mat FILE`",
    ".csv": "`mcpt show RESULT --csv`",
    ".json": "`mcpt show RESULT --json`",
    **dict.fromkeys((".yaml", ".yml"), "`mcpt show RESULT --config`"),
    **dict.fromkeys((".png", ".pdf", ".svg", ".html", ".tif", ".tiff"), "`mcpt plot RESULT -o FILE`"),
}
_OTHER_FORMATS = (
    *(".txt", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".npy", ".npz", ".pkl", ".pickle", ".m", ".py"),
    *(".jpg", ".jpeg", ".eps", ".zip", ".gz", ".xml", ".geojson", ".gpkg", ".shp", ".asc", ".obj", ".stl"),
)


def check_ending(path: Path, own: str) -> None:
    """`own` is .h5 or .mat. An ending that stands for no format is the user's affair."""
    ending = path.suffix.lower()
    if ending in (_HDF5 if own == ".h5" else (own,)) or ending not in (*_HDF5, *_HOW_TO_GET, *_OTHER_FORMATS):
        return
    mend = (
        f", and make {ending} from that with {_HOW_TO_GET[ending]}"
        if own == ".h5" and ending in _HOW_TO_GET
        else ""
    )
    kind = "an HDF5 file" if own == ".h5" else "a MAT file"
    raise InputError(f"{path}: would be {kind}, against its ending; name it {path.stem}{own}{mend}")


def _holds(path: Path, data: bytes) -> bool:
    with suppress(OSError):
        return path.stat().st_size == len(data) > 0 and path.read_bytes() == data
    return False


def check_is_no_input(path: Path, source: Path | str, files: Mapping[str, bytes]) -> None:
    """`source` is the config or the result that has these files. They are known by place and by content."""
    if not os.path.isfile(path):
        return
    for name, data in files.items():
        is_named = os.path.realpath(Path(source).parent / name) == os.path.realpath(path)
        if is_named or _holds(path, data):
            raise InputError(f"{path}: is {name}, an input of {source}; choose another output")
