"""PLY, as text or binary, with faces of any number of corners."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from mcpt import limits
from mcpt.readers.polygons import Part, triangles_of

_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8"}
_BYTE_ORDERS: dict[str, Any] = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}


class _Property(NamedTuple):
    name: str
    kind: np.dtype[Any]
    length_kind: np.dtype[Any] | None  # of a list


class _Element(NamedTuple):
    name: str
    rows: int
    properties: list[_Property]


def _header(text: str) -> tuple[list[_Element], bool]:
    """And whether the rest is text, whose numbers are then all taken as doubles."""
    elements: list[_Element] = []
    form = ""

    def kind(name: str) -> np.dtype[Any]:
        return np.dtype("f8" if form == "ascii" else _TYPES.get(name, name)).newbyteorder(_BYTE_ORDERS[form])

    for keyword, *words in filter(None, map(str.split, text.splitlines())):
        if keyword == "format":
            form = words[0]
        elif keyword == "element":
            elements.append(_Element(words[0], int(words[1]), []))
        elif keyword == "property":
            length_kind = kind(words[1]) if words[0] == "list" else None
            elements[-1].properties.append(_Property(words[-1], kind(words[-2]), length_kind))
    return elements, form == "ascii"


def _layout(element: _Element, body: bytes, at: int) -> tuple[Any, ...]:
    """The fields of the row that starts there."""
    fields: list[Any] = []
    for name, kind, length_kind in element.properties:
        if length_kind is None:
            fields.append((name, kind))
            at += kind.itemsize
        else:
            length = int(np.frombuffer(body, length_kind, 1, at)[0])
            fields += [(f"{name} length", length_kind), (name, kind, (length,))]
            at += length_kind.itemsize + length * kind.itemsize
    return tuple(fields)


def _rows(element: _Element, body: bytes, at: int) -> tuple[list[Any], int]:
    """In groups whose lists are equally long, and where they end. Runs of like rows are read at once."""
    groups: dict[Any, list[Any]] = defaultdict(list)
    left, tried = element.rows, element.rows
    while left > 0:
        layout = np.dtype(list(_layout(element, body, at)))
        rows = np.frombuffer(body, layout, max(min(tried, left, (len(body) - at) // layout.itemsize), 1), at)
        for name in layout.names or ():
            if name.endswith(" length") and (differs := rows[name] != rows[name][0]).any():
                rows = rows[: differs.argmax()]
        groups[layout].append(rows.tobytes())
        left, at, tried = left - len(rows), at + rows.nbytes, 2 * len(rows) + 8
    return [np.frombuffer(b"".join(runs), layout) for layout, runs in groups.items()], at


def _faces(elements: list[_Element], body: bytes) -> list[Part]:
    found, at = {}, 0
    for element in elements:
        found[element.name], at = _rows(element, body, at)
    if not (found.get("vertex") and found.get("face")):
        return []
    (vertices,) = found["vertex"]
    points, parts = np.column_stack([vertices[axis] for axis in "xyz"]).astype(float), []
    for rows in found["face"]:
        indices = rows["vertex_indices" if "vertex_indices" in rows.dtype.names else "vertex_index"]
        if indices.shape[1] < 3 or indices.min() < 0:
            raise ValueError("a face has under three corners, or a negative one")
        parts += triangles_of(points[indices.astype(np.int64)])
    return [([], triangles) for triangles in parts]


def read_ply(data: bytes) -> list[Part]:
    head, mark, body = data.partition(b"end_header")
    body = body.partition(b"\n")[2]
    try:
        if not (mark and head.lstrip(b"\xef\xbb\xbf").lower().startswith(b"ply")):
            raise ValueError("it has no header")
        elements, is_text = _header(head.decode("latin-1"))
        counts = {element.name: element.rows for element in elements}
        if "tristrips" not in counts and counts.get("face", 0) <= limits.TRIANGLES:
            return _faces(elements, np.fromstring(body, sep=" ").tobytes() if is_text else body)
    except (LookupError, TypeError, ValueError, OverflowError, ZeroDivisionError) as error:
        raise ValueError(f"is a damaged PLY file, or cut short ({str(error)[:150]})") from None
    if "tristrips" in counts:
        raise ValueError("has triangle strips (tristrips), which are not read; export it with faces")
    raise ValueError(f"is damaged, or has {counts['face']:,} faces, over the limit of {limits.TRIANGLES:,}")
