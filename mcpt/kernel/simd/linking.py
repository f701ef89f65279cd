"""Functions that are compiled once, apart from their callers, and reached by address.

Numba links a callee's code into each caller, and then optimises and compiles all of it again. A caller of one
of these has only its signature, so they can be compiled in any order, and side by side.
"""

import ctypes
import inspect
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import llvmlite.binding
import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from mcpt.kernel.simd import caching
from mcpt.kernel.simd.signatures import as_type, signature_of


def _converted(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    """Numba's own cast does not look into named tuples."""
    if given == wanted:
        return value
    if hasattr(wanted, "types"):  # a tuple
        members = zip(cgutils.unpack_tuple(builder, value), given, wanted, strict=True)
        return context.make_tuple(builder, wanted, [_converted(context, builder, *own) for own in members])
    if isinstance(wanted, types.Array):
        raise TypeError(f"an argument is {given}, but is annotated as {wanted}")
    return context.cast(builder, value, given, wanted)


class Compiled:
    """A function whose annotations are its only signature."""

    def __init__(self, function: Callable[..., Any], build: str, options: dict[str, Any]) -> None:
        self.name, self.function = f"{function.__module__}.{function.__name__}", function
        self._build, self._options = build, options
        self._code: Any = None
        self._lock = threading.Lock()

    def _compiled(self, compiler: Callable[..., Any]) -> Any:
        return caching.compiled(
            self.function, self._build, partial(compiler, signature_of(self.function), **self._options)
        )

    def _make(self) -> Any:
        raise NotImplementedError

    def load(self) -> None:
        """From the cache, or else by compiling it."""
        if self._code is None:
            with self._lock:
                self._code = self._code or self._make()


class EntryPoint(Compiled):
    """Python calls it, and it releases the GIL. `units` are all that it may reach."""

    def __init__(
        self, function: Callable[..., Any], build: str, options: dict[str, Any], units: list["Unit"]
    ) -> None:
        super().__init__(function, build, options)
        self._units = units

    def _make(self) -> Any:
        return self._compiled(partial(numba.njit, nogil=True))

    def __call__(self, *arguments: Any) -> Any:
        for own in *self._units, self:
            own.load()
        try:
            return self._code(*arguments)
        except TypeError:  # before it has run: as for an int in place of a float, or a read-only array
            return self._code(*map(as_type, arguments, signature_of(self.function).args))


class Unit(Compiled):
    """Compiled code calls it, and reads its address from a variable that `load` fills."""

    def __init__(self, function: Callable[..., Any], build: str, options: dict[str, Any]) -> None:
        super().__init__(function, build, options)
        self._address, self._symbol = ctypes.c_void_p(), self.name.replace(".", "_")
        llvmlite.binding.add_symbol(self._symbol, ctypes.addressof(self._address))
        type_callable(function)(lambda _: self._typer())
        lower_builtin(function, types.VarArg(types.Any))(self._lower_call)

    def _make(self) -> Any:
        code = self._compiled(numba.cfunc)
        self._address.value = code.address
        return code

    def _typer(self) -> Callable[..., Any]:
        def typer(*arguments: Any) -> Any:
            own = signature_of(self.function)
            return own.return_type if len(arguments) == len(own.args) else None

        typer.pysig = inspect.signature(self.function)  # type: ignore[attr-defined]
        return typer

    def _lower_call(self, context: Any, builder: Any, call: Any, values: Any) -> Any:
        own = signature_of(self.function)
        arguments = [
            _converted(context, builder, *each) for each in zip(values, call.args, own.args, strict=True)
        ]
        kind = ir.FunctionType(context.get_value_type(own.return_type), [each.type for each in arguments])
        variable = builder.module.globals.get(self._symbol)
        variable = variable or ir.GlobalVariable(builder.module, kind.as_pointer(), self._symbol)
        return builder.call(builder.load(variable), arguments)
