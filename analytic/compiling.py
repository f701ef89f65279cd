"""How the integrands are compiled and cached."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_FINGERPRINT = hashlib.sha256(_SOURCES).hexdigest()[:16]
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}  # all memory comes from the caller


class _ForgivingCache(FunctionCache):
    """Compiles anew where the disk is full or an entry is damaged."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            rtsys.initialize(context)  # loading needs none of the compiler's slow imports
            return self._load_overload(signature, context)
        with suppress(OSError):
            self.flush()
        return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def compiled(function: Function) -> Function:
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def pasted(function: Function) -> Function:
    """For a function with one caller: each level of calls optimises all below it again."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def called_from_python(function: Function) -> Function:
    processor = "".join(filter(str.isalnum, llvmlite.binding.get_host_cpu_name()))
    function.__qualname__ += f"_{_FINGERPRINT}_{processor}"  # an edit to any file renews the cache
    integral: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # no writable cache folder
        integral._cache = _ForgivingCache(function)
    return cast(Function, integral)
