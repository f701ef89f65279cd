"""How kernel functions are compiled and cached."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG: Any = numba.config
# Numba's own switch for vectorisation also gives the scalar build of this kernel.
LANES: int = 8 if _CONFIG.LOOP_VECTORIZE else 1

_PACKAGE = Path(__file__).parent.parent
_SOURCES = sorted(path for folder in ("simd", "transport") for path in (_PACKAGE / folder).rglob("*.py"))
FINGERPRINT = hashlib.sha256(
    b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in _SOURCES)
).hexdigest()[:16]
_PROCESSOR = "".join(filter(str.isalnum, _CONFIG.CPU_NAME or llvmlite.binding.get_host_cpu_name()))

# Kernels allocate nothing, so reference counting is switched off.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _Helper(CPUDispatcher):
    """Compiled once, and not again for each constant that it is called with or each kind of caller."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)

    def __call__(self, *_: Any) -> None:
        raise TypeError(f"{self.py_func.__name__} exists in compiled code only")


class _Kernel(CPUDispatcher):
    """The code is vectorised by hand, so LLVM's higher levels would only take longer to compile it."""

    @global_compiler_lock
    def compile(self, sig: Any) -> Any:
        usual, _CONFIG.OPT = _CONFIG.OPT, type(_CONFIG.OPT)(1)
        try:
            return super().compile(sig)
        finally:
            _CONFIG.OPT = usual


class _SpareCache(FunctionCache):
    """A cache that is full or damaged costs a compilation, and no more."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def _helper(function: Function, **options: bool) -> Function:
    options |= {"nopython": True, "no_cpython_wrapper": True}
    return cast(Function, _Helper(function, targetoptions=_OPTIONS | options))


def inline(function: Function) -> Function:
    """A helper that dissolves into the stage that calls it."""
    return _helper(function, forceinline=True)


def stage(function: Function) -> Function:
    """One loop over a wave of photons."""
    return _helper(function)


def sequence(function: Function) -> Function:
    """A run of stages. It is pasted into its caller, or every stage would be optimised once more."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """A kernel that Python calls. It releases the GIL and is cached on disk where possible."""
    # Numba notices changes to this function's file alone; the name covers its callees too. Machines
    # that share a folder each get files of their own.
    function.__qualname__ += f"_{FINGERPRINT}_{LANES}_{_PROCESSOR}"
    kernel: Any = _Kernel(function, targetoptions=_OPTIONS | {"nopython": True, "nogil": True})
    with suppress(RuntimeError, OSError):  # no writable cache folder
        kernel._cache = _SpareCache(function)
    return cast(Function, kernel)
