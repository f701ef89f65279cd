"""How the integrands are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_FINGERPRINT = hashlib.sha256(_SOURCES).hexdigest()[:16]
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}  # all memory comes from the caller


def compiled(function: Function) -> Function:
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def pasted(function: Function) -> Function:
    """For a function with one caller: each level of calls optimises all below it again."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def called_from_python(function: Function) -> Function:
    function.__qualname__ += f"_{_FINGERPRINT}"  # an edit to any file renews the cache
    try:
        return cast(Function, numba.njit(nogil=True, cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no writable cache folder
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))
