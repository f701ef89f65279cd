"""SIMD values for Numba: one number per photon of a packet, with NumPy's operators.

Each operation becomes one LLVM vector instruction, so nothing depends on the auto-vectoriser
and a stage may branch on a whole packet (`any_lane`). Plain numbers broadcast. A fan is a
narrower value with the same operators. The functions here exist in compiled code only; the array
aliases describe their behaviour to type checkers.
"""

import operator
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from mcpt.kernel.simd.compiling import FAN, LANES

intrinsic: Any = extending.intrinsic  # its own annotations count the typing context as an argument

_I32 = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self, name: str, element: Any, scalar: Any, rank: int, width: int = LANES) -> None:
        super().__init__(name)
        self.register = ir.VectorType(element, width)
        self.scalar = scalar
        self.rank = rank  # mixed operands take the type of higher rank

    def __reduce__(self) -> str:
        return str(self.name)


MASK = _Lanes("MASK", ir.IntType(1), types.boolean, 0)
INTS = _Lanes("INTS", _I32, types.uint32, 1)
FLOATS = _Lanes("FLOATS", ir.FloatType(), types.float32, 2)
DOUBLES = _Lanes("DOUBLES", ir.DoubleType(), types.float64, 3)
VECTORS = _Lanes("VECTORS", ir.FloatType(), types.float32, 4)
FAN_MASK = _Lanes("FAN_MASK", ir.IntType(1), types.boolean, 0, FAN)
FAN_FLOATS = _Lanes("FAN_FLOATS", ir.FloatType(), types.float32, 2, FAN)

Floats: TypeAlias = Annotated[NDArray[Any], FLOATS]  # float32
Ints: TypeAlias = Annotated[NDArray[Any], INTS]  # uint32, wrapping
Mask: TypeAlias = Annotated[NDArray[Any], MASK]
Vectors: TypeAlias = Annotated[NDArray[Any], VECTORS]  # three Floats, indexed 0 to 2


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        layout = ir.ArrayType(kind.register, 3) if kind is VECTORS else kind.register
        super().__init__(manager, kind, layout)


def _common(*kinds: Any, default: _Lanes = FLOATS) -> _Lanes:
    return max((k for k in kinds if isinstance(k, _Lanes)), key=lambda k: k.rank, default=default)


def _components(context: Any, builder: Any, value: Any, kind: Any, to: _Lanes) -> list[Any]:
    """The registers of `value` as type `to`: three for vectors, otherwise one."""
    if kind is VECTORS:
        return [builder.extract_value(value, axis) for axis in range(3)]
    if not isinstance(kind, _Lanes):
        scalar = context.cast(builder, value, kind, to.scalar)
        first = builder.insert_element(to.register(ir.Undefined), scalar, _I32(0))
        value = builder.shuffle_vector(first, first, ir.VectorType(_I32, to.register.count)(None))
    elif kind is FLOATS and to is DOUBLES:
        value = builder.fpext(value, to.register)
    return [value] * (3 if to is VECTORS else 1)


def _joined(builder: Any, registers: list[Any]) -> Any:
    return registers[0] if len(registers) == 1 else cgutils.pack_array(builder, registers)


def _map(
    context: Any, builder: Any, kinds: Any, values: Any, emit: Callable[..., Any], default: _Lanes = FLOATS
) -> Any:
    common = _common(*kinds, default=default)
    operands = [_components(context, builder, v, k, common) for v, k in zip(values, kinds, strict=True)]
    return _joined(builder, [emit(*registers) for registers in zip(*operands, strict=True)])


def _llvm(builder: Any, name: str, *operands: Any, returns: Any = None, **options: Any) -> Any:
    register = operands[-1].type
    suffix = f"v{register.count}{register.element.intrinsic_name}"
    signature = ir.FunctionType(returns or register, [operand.type for operand in operands])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, operands, **options)


def _define_operator(function: Any, on_floats: str, on_ints: str, compares: bool = False) -> None:
    @type_callable(function)
    def _type(_context: Any) -> Any:
        def typer(left: Any, right: Any) -> Any:
            if isinstance(left, _Lanes) or isinstance(right, _Lanes):
                common = _common(left, right)
                return (FAN_MASK if common is FAN_FLOATS else MASK) if compares else common
            return None

        return typer

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        integral = _common(*signature.args) in (INTS, MASK, FAN_MASK)

        def emit(left: Any, right: Any) -> Any:
            if compares:
                compare = builder.icmp_unsigned if integral else builder.fcmp_ordered
                return compare(on_floats, left, right)
            if integral:
                return getattr(builder, on_ints)(left, right)
            return getattr(builder, on_floats)(left, right, flags=["contract"])

        return _map(context, builder, signature.args, values, emit)

    for operands in (_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes):
        lower_builtin(function, *operands)(lower)


for _name, _on_floats, _on_ints in [
    ("add", "fadd", "add"),
    ("sub", "fsub", "sub"),
    ("mul", "fmul", "mul"),
    ("truediv", "fdiv", ""),
    ("and", "", "and_"),
    ("or", "", "or_"),
    ("xor", "", "xor"),
    ("lshift", "", "shl"),
    ("rshift", "", "lshr"),
]:
    _define_operator(getattr(operator, f"__{_name}__"), _on_floats, _on_ints)
    _define_operator(getattr(operator, f"__i{_name}__"), _on_floats, _on_ints)
for _name, _symbol in ("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "=="):
    _define_operator(getattr(operator, _name), _symbol, _symbol, compares=True)


def _define_unary(function: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda _: lambda value: value if isinstance(value, _Lanes) else None)

    @lower_builtin(function, _Lanes)
    def _lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _map(context, builder, signature.args, values, lambda x: emit(builder, x))


_define_unary(operator.neg, lambda builder, x: builder.fneg(x))
_define_unary(operator.invert, lambda builder, x: builder.xor(x, x.type([1] * x.type.count)))
_define_unary(abs, lambda builder, x: _llvm(builder, "fabs", x))


@type_callable(operator.getitem)
def _type_component(_context: Any) -> Any:
    return lambda vectors, axis: FLOATS if vectors is VECTORS else None


@lower_builtin(operator.getitem, _Lanes, types.Integer)
def _component(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], values[1].constant)


def _primitive(count: int, emit: Callable[..., Any], returns: Any = None) -> Any:
    """A function of `count` broadcast operands; `emit` takes the builder and their registers."""

    def define(*kinds: Any) -> Any:
        def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            return _map(context, builder, kinds, values, lambda *x: emit(builder, *x))

        return (returns or _common(*kinds))(*kinds), lower

    by_count = {
        1: lambda _, a: define(a),
        2: lambda _, a, b: define(a, b),
        3: lambda _, a, b, c: define(a, b, c),
    }
    return intrinsic(by_count[count])


def _sum(builder: Any, x: Any) -> Any:
    zero = x.type.element(0)
    return _llvm(builder, "vector.reduce.fadd", zero, x, returns=x.type.element)


def _least(builder: Any, x: Any) -> Any:
    return _llvm(builder, "vector.reduce.fmin", x, returns=x.type.element, fastmath=("nnan",))


def _any(builder: Any, mask: Any) -> Any:
    return _llvm(builder, "vector.reduce.or", mask, returns=mask.type.element)


def _bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(mask.type.count)), cgutils.intp_t)


splat = _primitive(1, lambda b, x: x)
widen = _primitive(1, lambda b, x: b.fpext(x, DOUBLES.register), DOUBLES)
sqrt = _primitive(1, lambda b, x: _llvm(b, "sqrt", x))
rint = _primitive(1, lambda b, x: _llvm(b, "rint", x))
# Both give the second operand where the first is NaN.
minimum = _primitive(2, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
maximum = _primitive(2, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
multiply_add = _primitive(3, lambda b, x, y, z: _llvm(b, "fmuladd", x, y, z))
to_floats = _primitive(1, lambda b, x: b.sitofp(x, FLOATS.register), FLOATS)
to_ints = _primitive(1, lambda b, x: b.fptosi(x, INTS.register), INTS)
bits_of = _primitive(1, lambda b, x: b.bitcast(x, INTS.register), INTS)
from_bits = _primitive(1, lambda b, x: b.bitcast(x, FLOATS.register), FLOATS)
reverse_bits = _primitive(1, lambda b, x: _llvm(b, "bitreverse", x))
any_lane = _primitive(1, _any, types.boolean)
lane_bits = _primitive(1, _bits, types.intp)
least_lane = _primitive(1, _least, types.float32)
sum_lanes = _primitive(1, _sum, types.float64)  # of widened values
vector = _primitive(3, lambda b, x, y, z: cgutils.pack_array(b, [x, y, z]), VECTORS)


@intrinsic
def where(_typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def select(left: Any, right: Any) -> Any:
            return builder.select(values[0], left, right)

        return _map(context, builder, signature.args[1:], values[1:], select, signature.return_type)

    kind = _common(chosen, other, default=FAN_FLOATS if mask is FAN_MASK else FLOATS)
    return kind(mask, chosen, other), lower


@intrinsic
def lane_numbers(_typing: Any) -> Any:
    return INTS(), lambda *_: INTS.register(list(range(LANES)))


def _row_pointers(context: Any, builder: Any, signature: Any, values: Any, kind: _Lanes) -> list[Any]:
    """Where one row (three for vectors) lies in a contiguous array of shape (rows, lanes)."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    starts = [
        builder.mul(builder.add(row, row.type(offset)), row.type(kind.register.count))
        for offset in range(3 if kind is VECTORS else 1)
    ]
    return [builder.bitcast(builder.gep(data, [at]), kind.register.as_pointer()) for at in starts]


def _loader(kind: _Lanes) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = _row_pointers(context, builder, signature, values, kind)
        return _joined(builder, [builder.load(pointer, align=4) for pointer in pointers])

    return intrinsic(lambda _, packet, row: (kind(packet, row), lower))


load = _loader(FLOATS)
load_ints = _loader(INTS)
load_vectors = _loader(VECTORS)
load_fan = _loader(FAN_FLOATS)


@intrinsic
def store(_typing: Any, packet: Any, row: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _common(value)
        pointers = _row_pointers(context, builder, signature, values, kind)
        registers = _components(context, builder, values[2], value, kind)
        for register, pointer in zip(registers, pointers, strict=True):
            builder.store(register, pointer, align=4)
        return context.get_dummy_value()

    return types.none(packet, row, value), lower


@intrinsic
def gather(_typing: Any, table: Any, indices: Any) -> Any:
    """`table[indices]` for a contiguous one-dimensional table of float32 or uint32."""
    kind = FLOATS if table.dtype == types.float32 else INTS

    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        data = context.make_array(table)(context, builder, values[0]).data
        result = kind.register(ir.Undefined)
        # The indices are quicker to read back from memory than from a register; "atomic" keeps it so.
        spilled = cgutils.alloca_once(builder, INTS.register)
        builder.store(values[1], spilled)
        for lane in map(_I32, range(LANES)):
            index = builder.load_atomic(
                builder.gep(builder.bitcast(spilled, _I32.as_pointer()), [lane]), "monotonic", 4
            )
            index = builder.zext(index, cgutils.intp_t)
            result = builder.insert_element(result, builder.load(builder.gep(data, [index])), lane)
        return result

    return kind(table, indices), lower


def _run_loader(kind: _Lanes) -> Any:
    """Of the numbers from some start on, in a contiguous one-dimensional array of float32."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        pointer = builder.bitcast(builder.gep(data, [values[1]]), kind.register.as_pointer())
        return builder.load(pointer, align=4)

    return intrinsic(lambda _, row, start: (kind(row, types.intp), lower))


load_from = _run_loader(FLOATS)
load_fan_from = _run_loader(FAN_FLOATS)


@intrinsic
def lane_of(_typing: Any, values: Any, lane: Any) -> Any:
    return types.float32(values, types.intp), lambda _, builder, __, x: builder.extract_element(*x)


@intrinsic
def lowest_bit(_typing: Any, bits: Any) -> Any:
    """The place of the lowest bit that is set."""
    return types.intp(types.intp), lambda _, builder, __, x: builder.cttz(x[0], cgutils.true_bit)


@intrinsic(prefer_literal=True)
def local_floats(_typing: Any, count: Any) -> Any:
    """Room on the caller's stack for a constant number of float32."""

    def lower(_context: Any, builder: Any, _signature: Any, _values: Any) -> Any:
        return cgutils.alloca_once(builder, ir.FloatType(), size=count.literal_value)

    return types.CPointer(types.float32)(count), lower
