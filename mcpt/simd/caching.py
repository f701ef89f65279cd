"""Numba's cache on disk, made forgiving."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def cached(function: Function, fingerprint: str, options: dict[str, Any]) -> Function:
    """Compiled for Python to call without the GIL. A cache that is missing, full or damaged costs time alone.

    Numba notices changes to the function's own file only, so the fingerprint has to cover its callees.
    """
    function.__qualname__ += f"_{fingerprint}"
    uncached = numba.njit(nogil=True, **options)(function)
    try:
        kept = numba.njit(nogil=True, cache=True, **options)(function)
    except (RuntimeError, OSError):  # no writable folder
        return cast(Function, uncached)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if uncached.signatures:
            return uncached(*arguments)
        with suppress(Exception):  # unpickling a damaged file can raise anything
            return kept(*arguments)
        with suppress(Exception):  # after a failure to save, the code is there
            return kept(*arguments)
        with suppress(Exception):
            kept.recompile()  # which empties the cache
            return kept(*arguments)
        return uncached(*arguments)

    return cast(Function, call)
