"""Numba's cache on disk, made forgiving."""

import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from types import FunctionType
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


class _Variant:
    """A function for one kind of arguments, with an index of its own.

    After a full disk, an index that two kinds share may lead one of them to the other's code.
    """

    def __init__(self, function: Any, kinds: tuple[type, ...], options: dict[str, Any]) -> None:
        own = FunctionType(function.__code__, function.__globals__, None, function.__defaults__)
        own.__qualname__ = f"{function.__qualname__}_{hashlib.sha256(repr(kinds).encode()).hexdigest()[:8]}"
        self._uncached = self._compiled = numba.njit(nogil=True, **options)(own)
        with suppress(RuntimeError, OSError):  # no writable folder
            self._compiled = numba.njit(nogil=True, cache=True, **options)(own)

    def _mend(self, signature: Any) -> None:
        """After the cache has failed. If only saving did, the code is there."""
        if signature not in self._compiled.signatures:
            with suppress(Exception):
                self._compiled.recompile()  # which empties the cache
                self._compiled.compile(signature)
        if signature not in self._compiled.signatures:
            self._compiled = self._uncached

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self._compiled(*arguments)
        except Exception as error:  # unpickling a damaged file can raise anything
            signature = tuple(map(numba.typeof, arguments))
            if signature in self._compiled.signatures and not isinstance(error, OSError):
                raise  # the function has run, and may have changed its arguments
        self._mend(signature)
        return self._compiled(*arguments)


def cached(function: Function, fingerprint: str, options: dict[str, Any]) -> Function:
    """Compiled for Python to call without the GIL. A cache that is missing, full or damaged costs time alone.

    Numba notices changes to the function's own file only, so the fingerprint has to cover its callees.
    """
    function.__qualname__ += f"_{fingerprint}"
    variants, lock = dict[tuple[type, ...], _Variant](), threading.Lock()

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if (kinds := tuple(map(type, arguments))) not in variants:
            with lock:
                variants[kinds] = variants.get(kinds) or _Variant(function, kinds, options)
        return variants[kinds](*arguments)

    return cast(Function, call)
