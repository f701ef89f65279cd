"""How kernel functions are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's own switch for vectorisation also gives the scalar build of this kernel.
LANES: int = 8 if numba.config.LOOP_VECTORIZE else 1  # type: ignore[attr-defined]

_PACKAGE = Path(__file__).parent.parent
_SOURCES = sorted(path for folder in ("simd", "transport") for path in (_PACKAGE / folder).rglob("*.py"))
FINGERPRINT = hashlib.sha256(
    b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in _SOURCES)
).hexdigest()[:16]

# Kernels allocate nothing, so reference counting is switched off.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}


def inline(function: Function) -> Function:
    """A helper that dissolves into the stage that calls it."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def stage(function: Function) -> Function:
    """One loop over a wave of photons."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def sequence(function: Function) -> Function:
    """A run of stages. It is pasted into its caller, or every stage would be optimised once more."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """A kernel that Python calls. It releases the GIL and is cached on disk where possible."""
    # Numba notices changes to this function's file alone; the name covers its callees too.
    function.__qualname__ += f"_{FINGERPRINT}_{LANES}"
    try:
        return cast(Function, numba.njit(nogil=True, cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no writable cache folder
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))
