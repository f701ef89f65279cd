"""Numba's types for the annotations of a function that is compiled before anything has called it.

An array is contiguous and has one axis, unless it is annotated with more, as in `Annotated[NDArray[...], 2]`.
"""

import typing
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any

import numba
import numpy as np
from numba import types

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.none}


@cache
def _type_of(annotation: Any, axes: int = 1) -> Any:
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return _type_of(parts[0], parts[1]) if isinstance(parts[1], int) else parts[1]
    if origin is tuple:
        return types.BaseTuple.from_types(list(map(_type_of, parts)))
    if origin is not None:  # NDArray, which some versions of NumPy spell out
        (element,) = parts if len(parts) == 1 else typing.get_args(parts[1])
        return types.Array(numba.from_dtype(np.dtype(element)), axes, "C")
    if hasattr(annotation, "_fields"):
        fields = typing.get_type_hints(annotation, include_extras=True).values()
        return types.BaseTuple.from_types(list(map(_type_of, fields)), annotation)
    return _SCALARS.get(annotation) or numba.from_dtype(np.dtype(annotation))


def signature_of(function: Callable[..., Any]) -> Any:
    *arguments, returned = map(_type_of, typing.get_type_hints(function, include_extras=True).values())
    return returned(*arguments)


def as_type(value: Any, wanted: Any) -> Any:
    """A value of Python with just this type of Numba. An array is copied only if it has another."""
    if isinstance(wanted, types.Array):
        return np.require(value, wanted.dtype.name, ["C", "A", "W"])
    if isinstance(wanted, types.BaseTuple):
        members = list(map(as_type, value, wanted.types))  # type: ignore[attr-defined]
        return value._make(members) if hasattr(value, "_make") else tuple(members)
    return np.dtype(wanted.name).type(value)
