"""The compiled forms of the functions in `_lanes`, which importing this module registers.

They are written in LLVM's instructions, which a release of numba or llvmlite may spell differently.
So only `_runnable` imports this module, and it checks the outcome.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from . import _lanes
from ._lanes import LANES

_FLOATS, _BOOLS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(1), LANES)


class _VectorType(types.Type):
    def __init__(self, name: str, machine_type: ir.VectorType) -> None:
        super().__init__(name)
        self.machine_type = machine_type


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, kind.machine_type)


_LANES, _MASK = _VectorType("skmodreg.lanes", _FLOATS), _VectorType("skmodreg.mask", _BOOLS)


def _define(function: Any, result: Any, emit: Callable[..., Any]) -> None:
    """Give a function a compiled form, ``emit(context, builder, argument types, arguments)``."""
    # The typer must have the function's own parameters.
    typers = (lambda: result, lambda a: result, lambda a, b: result, lambda a, b, c: result)
    type_callable(function)(lambda _: typers[function.__code__.co_argcount])
    lower_builtin(function, types.VarArg(types.Any))(
        lambda context, builder, signature, values: emit(context, builder, signature.args, values)
    )


def _as_vectors(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """Repeat each argument that is a single number in all lanes."""
    vectors = []
    for kind, value in zip(kinds, values, strict=True):
        if isinstance(kind, _VectorType):
            vectors.append(value)
            continue
        number = context.cast(builder, value, kind, types.float64)
        first = builder.insert_element(_FLOATS(ir.Undefined), number, ir.IntType(32)(0))
        everywhere = ir.VectorType(ir.IntType(32), LANES)([0] * LANES)
        vectors.append(builder.shuffle_vector(first, first, everywhere))
    return vectors


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Point to the lanes of a contiguous array, and heed NUMBA_BOUNDSCHECK."""
    if kinds[0].ndim != 1 or kinds[0].layout != "C" or kinds[0].dtype != types.float64:
        raise TypeError(f"Lanes need a contiguous array of floats, not {kinds[0]}.")
    # The function's loops are short and vectorised already. Unrolling them would only cost time.
    builder.function.attributes.add("optsize")
    array = context.make_array(kinds[0])(context, builder, values[0])
    start = context.cast(builder, values[1], kinds[1], types.intp)
    if context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(LANES - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return _pointer(builder, array.data, start)


def _pointer(builder: Any, floats: Any, start: Any) -> Any:
    address = builder.gep(floats, [start], inbounds=True, source_etype=_FLOATS.element)
    is_typed = hasattr(address.type, "pointee")  # llvmlite means to drop such pointers
    return builder.bitcast(address, _FLOATS.as_pointer()) if is_typed else address


def _call(builder: Any, name: str, result: Any, values: list[Any], flags: Any = ()) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, values, fastmath=flags)


def _emit_load(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, kinds, values), align=8, typ=_FLOATS)


def _emit_store(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    (vector,) = _as_vectors(context, builder, kinds[2:], values[2:])
    builder.store(vector, _address(context, builder, kinds, values), align=8)
    return context.get_dummy_value()


def _emit_where(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    return builder.select(*_as_vectors(context, builder, kinds, values))


def _emit_total(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    name, start = f"llvm.vector.reduce.fadd.v{LANES}f64", _FLOATS.element(-0.0)
    return _call(builder, name, _FLOATS.element, [start, *values], ("reassoc",))


def _emit_largest(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    (vector,), indices = values, ir.VectorType(ir.IntType(32), LANES)
    for distance in (4, 2, 1):
        partners = indices([lane ^ distance for lane in range(LANES)])
        other = builder.shuffle_vector(vector, vector, partners)
        vector = builder.select(builder.fcmp_ordered("<", vector, other), other, vector)
    return builder.extract_element(vector, ir.IntType(32)(0))


def _emit_bits(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    return builder.zext(builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(64))


def _emit_lowest_bit(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    return builder.cttz(values[0], cgutils.false_bit)


_define(_lanes.load, _LANES, _emit_load)
_define(_lanes.put, types.none, _emit_store)
_define(_lanes.zeros, _LANES, lambda *_: _FLOATS([0.0] * LANES))
_define(_lanes.lane_numbers, _LANES, lambda *_: _FLOATS([float(lane) for lane in range(LANES)]))
_define(_lanes.where, _LANES, _emit_where)
_define(_lanes.total, types.float64, _emit_total)
_define(_lanes.largest, types.float64, _emit_largest)
_define(_lanes.bits, types.int64, _emit_bits)
_define(_lanes.lowest_bit, types.int64, _emit_lowest_bit)


def _define_operator(operation: Any, result: Any, emit: Callable[..., Any]) -> None:
    type_callable(operation)(lambda _: lambda a, b: result if _LANES in (a, b) else None)
    for pair in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
        lower_builtin(operation, *pair)(
            lambda context, builder, signature, values: emit(
                builder, *_as_vectors(context, builder, signature.args, values)
            )
        )


_define_operator(operator.add, _LANES, ir.IRBuilder.fadd)
_define_operator(operator.sub, _LANES, ir.IRBuilder.fsub)
_define_operator(operator.mul, _LANES, ir.IRBuilder.fmul)
_define_operator(operator.truediv, _LANES, ir.IRBuilder.fdiv)
_define_operator(operator.lt, _MASK, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_define_operator(operator.eq, _MASK, lambda builder, a, b: builder.fcmp_ordered("==", a, b))
type_callable(abs)(lambda _: lambda a: _LANES if a == _LANES else None)
lower_builtin(abs, _LANES)(
    lambda _, builder, __, values: _call(builder, f"llvm.fabs.v{LANES}f64", _FLOATS, list(values))
)
