"""How kernel functions are compiled and cached."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.extending import register_jitable

from mcpt.kernel.simd.linking import EntryPoint, Unit

Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG: Any = numba.config
# Numba's own switch for vectorisation also gives the scalar build of this kernel.
LANES: int = 16 if _CONFIG.LOOP_VECTORIZE else 1
FAN = 8  # the lanes of a fan, which tries one ray against several things

_SOURCES = sorted(Path(__file__).parent.parent.rglob("*.py"))
FINGERPRINT = hashlib.sha256(
    b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in _SOURCES)
).hexdigest()[:16]
_PROCESSOR = "".join(filter(str.isalnum, _CONFIG.CPU_NAME or llvmlite.binding.get_host_cpu_name()))
_BUILD = f"{FINGERPRINT}_{LANES}_{_PROCESSOR}"
UNITS: list[Unit] = []
OPTIONAL_UNITS: list[Unit] = []
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}

# Kernels allocate nothing, and take half the time without reference counts. The switch is not a
# documented one, so a Numba that lacks it keeps them.
with suppress(AttributeError):
    if "_nrt" in dir(numba.core.cpu.CPUTargetOptions):
        _OPTIONS["_nrt"] = False


def inline(function: Function) -> Function:
    """A helper that dissolves into the stage that calls it."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def pasted(function: Function) -> Function:
    """A large helper with one caller. Numba pastes its source there, and so compiles it only once."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def stage(function: Function) -> Function:
    """One loop over a wave of photons, or a run of other stages."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def unit(function: Function) -> Function:
    """A stage with much beneath it, which is compiled once. Its annotations are its only signature."""
    UNITS.append(Unit(function, _BUILD, _OPTIONS))
    return function


def optional_unit(function: Function) -> Function:
    """A unit that only polarised runs reach. Their caller has to load it, and other runs never compile it."""
    OPTIONAL_UNITS.append(Unit(function, _BUILD, _OPTIONS))
    return function


def entry_point(function: Callable[..., Any]) -> EntryPoint:
    """A kernel that Python calls. The arrays that it writes to must have just the annotated types."""
    return EntryPoint(function, _BUILD, _OPTIONS, UNITS)
