"""How kernel functions are compiled and cached."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG: Any = numba.config
# Numba's own switch for vectorisation also gives the scalar build of this kernel.
LANES: int = 16 if _CONFIG.LOOP_VECTORIZE else 1
FAN = 8  # the lanes of a fan, which tries one ray against several things

_PACKAGE = Path(__file__).parent.parent
_SOURCES = sorted(path for folder in ("simd", "transport") for path in (_PACKAGE / folder).rglob("*.py"))
FINGERPRINT = hashlib.sha256(
    b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in _SOURCES)
).hexdigest()[:16]
_PROCESSOR = "".join(filter(str.isalnum, _CONFIG.CPU_NAME or llvmlite.binding.get_host_cpu_name()))

# Kernels allocate nothing, so reference counting is switched off.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _Library(JITCodeLibrary):
    """Optimised in one go, where Numba takes three."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _HelperLibrary(_Library):
    """A helper runs only as a copy within an entry point, so it needs no machine code of its own."""

    def add_llvm_module(self, module: Any) -> None:
        super().add_llvm_module(module)
        self._optimize()

    def _optimize_final_module(self) -> None:
        """Its own code is done, and its callees are inlined when an entry point is."""

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # which keeps the copy
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()


class _KernelLibrary(_Library):
    """Its copies of the stages are private, so that they are passed only the fields that they use."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and function.name.startswith("_ZN4mcpt"):
                function.linkage = "internal"
                if b"alwaysinline" not in b" ".join(function.attributes):
                    function.add_function_attribute("noinline")
        self._optimize()


def _pipeline(library_class: type[JITCodeLibrary]) -> type[Compiler]:
    class Pipeline(Compiler):
        def __init__(self, typing: Any, target: Any, _library: None, *others: Any) -> None:
            library = library_class(target.codegen(), "mcpt")
            library.enable_object_caching()
            super().__init__(typing, target, library, *others)

    return Pipeline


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
            # Numba would first import all that it needs to compile, which is a quarter of a short run.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def _helper(function: Function, **options: bool) -> Function:
    options |= {"nopython": True, "no_cpython_wrapper": True}
    return cast(
        Function,
        _Helper(function, targetoptions=_OPTIONS | options, pipeline_class=_pipeline(_HelperLibrary)),
    )


def inline(function: Function) -> Function:
    """A helper that dissolves into the stage that calls it."""
    return _helper(function, forceinline=True)


def stage(function: Function) -> Function:
    """One loop over a wave of photons, or a run of other stages."""
    return _helper(function)


def entry_point(function: Function) -> Function:
    """A kernel that Python calls. It releases the GIL and is cached on disk where possible."""
    # Numba notices changes to this function's file alone; the name covers its callees too. Machines
    # that share a folder each get files of their own.
    function.__qualname__ += f"_{FINGERPRINT}_{LANES}_{_PROCESSOR}"
    options = _OPTIONS | {"nopython": True, "nogil": True}
    kernel: Any = _Kernel(function, targetoptions=options, pipeline_class=_pipeline(_KernelLibrary))
    with suppress(RuntimeError, OSError):  # no writable cache folder
        kernel._cache = _SpareCache(function)
    return cast(Function, kernel)
