"""Numba's cache on disk, made forgiving: one that is missing, full or damaged costs time alone."""

from collections.abc import Callable
from contextlib import suppress
from types import FunctionType
from typing import Any

import numba


def can_cache(function: Any) -> bool:
    """Whether Numba finds a writable folder for this function."""
    with suppress(RuntimeError, OSError):
        numba.njit(cache=True)(function)
        return True
    return False


def compiled(function: Any, build: str, compiler: Callable[..., Any]) -> Any:
    """What the decorator `compiler(cache=...)` makes of a function.

    Numba notices changes to the function's own file only, so `build` has to cover its callees.
    """
    own = FunctionType(function.__code__, function.__globals__, None, function.__defaults__)
    own.__qualname__ = f"{function.__qualname__}_{build}"  # which names its files
    for _ in range(2):
        # Unpickling a damaged file can raise anything. A fault of the function's own comes again below.
        with suppress(Exception):
            return compiler(cache=True)(own)
        with suppress(Exception):
            numba.njit(cache=True)(own).recompile()  # which empties its cache
    return compiler(cache=False)(own)
