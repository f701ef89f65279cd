"""A result as a MAT file of version 5, for MATLAB and Octave.

SciPy's writer stores text as UTF-8, of which Octave loads only as many bytes as there are characters.
"""

import re
import struct
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mcpt.errors import InputError, write_file
from mcpt.model.arrays import Arrays
from mcpt.results.contents import Contents
from mcpt.results.quantities import stored_name

_LONGEST_NAME = 63
# The format's numbers for types of data, and for classes of array.
_INT8, _UINT8, _INT32, _UINT32, _DOUBLE, _INT64, _UINT64 = 1, 2, 5, 6, 9, 12, 13
_MATRIX, _COMPRESSED, _UTF16, _UTF32 = 14, 15, 17, 18
_CELL_CLASS, _STRUCT_CLASS, _CHAR_CLASS, _LOGICAL_CLASS = 1, 2, 4, 9 | 0x200
_NUMBERS = {
    "f": ("<f8", _DOUBLE, 6),
    "i": ("<i8", _INT64, 14),
    "u": ("<u8", _UINT64, 15),
    "b": ("u1", _UINT8, _LOGICAL_CLASS),
}


def _element(kind: int, data: bytes) -> bytes:
    if 0 < len(data) <= 4:  # the format's short form, which MATLAB insists on for a struct's name length
        return struct.pack("<HH4s", kind, len(data), data)
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def _matrix(kind: int, shape: tuple[int, ...], name: str, contents: bytes) -> bytes:
    flags, sizes = struct.pack("<II", kind, 0), np.array(shape, "<i4").tobytes()
    return _element(
        _MATRIX,
        _element(_UINT32, flags) + _element(_INT32, sizes) + _element(_INT8, name.encode()) + contents,
    )


def _encoded(value: Any, name: str = "") -> bytes:
    if isinstance(value, str):
        kind, codec = (_UTF16, "utf-16-le") if max(value, default="") <= "\uffff" else (_UTF32, "utf-32-le")
        return _matrix(_CHAR_CLASS, (int(bool(value)), len(value)), name, _element(kind, value.encode(codec)))
    if isinstance(value, Mapping):
        names = b"".join(field.encode().ljust(_LONGEST_NAME + 1, b"\0") for field in value)
        head = _element(_INT32, struct.pack("<i", _LONGEST_NAME + 1)) + _element(_INT8, names)
        return _matrix(_STRUCT_CLASS, (1, 1), name, head + b"".join(map(_encoded, value.values())))
    shape = (*value.shape, 1, 1)[: max(value.ndim, 2)]
    if value.dtype.kind in _NUMBERS:
        dtype, kind, own_class = _NUMBERS[value.dtype.kind]
        return _matrix(own_class, shape, name, _element(kind, value.astype(dtype).tobytes("F")))
    texts = value.ravel("F").tolist()
    cells = {text: _encoded(str(text)) for text in set(texts)}
    return _matrix(_CELL_CLASS, shape, name, b"".join(map(cells.__getitem__, texts)))


def _struct(arrays: Arrays) -> dict[str, Any]:
    """Names become MATLAB's, as `receiver_elevation_deg`."""
    fields: dict[str, Any] = {}
    for name, array in arrays.items():
        field = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", name, flags=re.ASCII))[: _LONGEST_NAME - 4]
        while field in fields:
            field += "_"
        # There, arithmetic with integers rounds its result. A seed may be too large for a double.
        is_small_whole = array.dtype.kind in "iu" and np.abs(array).max(initial=0) < 2**53
        fields[field[-_LONGEST_NAME:]] = array.astype(float) if is_small_whole else array
    return fields


def write(result: Contents, path: Path) -> None:
    """A struct per group, with the sweep's axes. Dimensions keep their order, and text becomes cells."""
    contents: dict[str, Any] = {
        "title": result.title,
        "config": result.config,
        "mcpt_version": result.version,
    }
    for group in result.group_names:
        coords = result.coords_of(group)
        own = {stored_name(name, coords): array for name, array in result[group].items()}
        contents[group] = _struct(own | coords | ({} if group in result.extras else result.scales))
    pieces = [b"MATLAB 5.0 MAT-file, written by mcpt".ljust(116) + bytes(8) + b"\x00\x01IM"]
    for name, value in contents.items():
        try:
            packed = zlib.compress(_encoded(value, name))
        except struct.error:
            raise InputError(
                f"{path}: {name} is too large for a MAT file; read the result with h5read"
            ) from None
        pieces.append(struct.pack("<II", _COMPRESSED, len(packed)) + packed)
    write_file(path, b"".join(pieces))
