"""Keys that take a table of numbers, which may be large."""

from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo, WithJsonSchema

from mcpt import limits
from mcpt.config.tree import Numbers
from mcpt.text import shorten


def _rows(entry: Any, info: ValidationInfo, example: str) -> Any:
    """An array, or lists of numbers."""
    if isinstance(entry, Numbers):
        return entry.array
    if not (entry and isinstance(entry, list) and all(isinstance(row, list) for row in entry)):
        raise ValueError(f"expected a list of lists, as in {example}, found {shorten(entry)}")
    assert info.context is not None
    return [[info.context.number(cell, info.field_name) for cell in row] for row in entry]


def _vertices(entry: Any, info: ValidationInfo) -> Numbers:
    rows = _rows(entry, info, "[[0, 0, 0], [1, 0, 0], [0, 1, 0]]")
    if (odd := next((number for number, row in enumerate(rows) if len(row) != 3), None)) is not None:
        raise ValueError(f"vertex {odd} has {len(rows[odd])} values, not [x, y, z]")
    vertices = np.array(rows, float)
    if len(far := np.flatnonzero(~(np.abs(vertices) <= limits.LENGTH_M).all(axis=1))):
        raise ValueError(f"vertex {far[0]} is not a finite place within {limits.LENGTH_M:g} m")
    return Numbers(vertices)


def _faces(entry: Any, info: ValidationInfo) -> tuple[Numbers, Numbers]:
    """The corners of all faces end to end, and how many each has."""
    rows = _rows(entry, info, "[[0, 1, 2]]")
    corners = np.array(
        rows.ravel() if isinstance(rows, np.ndarray) else [own for row in rows for own in row], float
    )
    sizes = np.array(list(map(len, rows)))
    if sizes.min() < 3:
        raise ValueError(f"face {sizes.argmin()} has {sizes.min()} corners; it needs at least 3")
    if len(odd := corners[~((corners >= 0) & (corners < 2**53) & (corners == np.floor(corners)))]):
        raise ValueError(f"a corner is the number of a vertex, counted from 0, not {odd[0]:g}")
    return Numbers(corners.astype(np.int64)), Numbers(sizes)


def _lists_of(kind: str) -> WithJsonSchema:
    return WithJsonSchema(
        {"type": "array", "items": {"type": "array", "items": {"type": kind}, "minItems": 3}}
    )


Vertices = Annotated[Any, PlainValidator(_vertices), _lists_of("number")]
Faces = Annotated[Any, PlainValidator(_faces), _lists_of("integer")]
