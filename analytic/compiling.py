"""How the integrands are compiled and cached."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.extending import register_jitable

from analytic.caching import cached

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_FINGERPRINT = hashlib.sha256(_SOURCES).hexdigest()[:16]
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}

# All memory comes from the caller. The switch is undocumented, so a Numba that lacks it keeps counting.
with suppress(AttributeError):
    if "_nrt" in dir(numba.core.cpu.CPUTargetOptions):
        _OPTIONS["_nrt"] = False


def compiled(function: Function) -> Function:
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def pasted(function: Function) -> Function:
    """For a function with one caller: each level of calls optimises all below it again."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def called_from_python(function: Function) -> Function:
    processor = "".join(filter(str.isalnum, llvmlite.binding.get_host_cpu_name()))
    return cached(function, f"{_FINGERPRINT}_{processor}", _OPTIONS)
