"""Eight numbers at a time: the processor's vector arithmetic, for kernels.

The loops of a search are some tens of numbers long. The compiler's own vectorisation is made for
long ones, and is several times slower on these. In a kernel `Lanes` is one vector of the machine,
or a few where those are narrower. In plain Python it is an array, and each function below does
what its Python body says.

Lanes take ``+``, ``-``, ``*``, ``/`` and ``abs``, also with a number. ``<`` and ``==`` give a mask
for `where` and `bits`. Arrays must reach to the last lane, so they are allocated by `padded`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

from ..._typing import Floats

LANES = 8
Lanes = Any

#: For an index in a tight loop: it spares the costly test for counting from the end.
unsigned = cast(Callable[[int], int], np.uint64)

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


def aligned(count: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Allocate zeros from the start of a cache line, so that no vector lies across two."""
    size = count * np.dtype(dtype).itemsize
    memory = np.zeros(size + 8 * LANES, dtype=np.uint8)
    start = -memory.ctypes.data % (8 * LANES)
    return memory[start : start + size].view(dtype)


def padded(*shape: int) -> Floats:
    """Allocate zeros, with the last axis rounded up to whole vectors."""
    n_vectors = -(-shape[-1] // LANES)
    if n_vectors >= 8:  # with an odd number, the rows do not compete for places in the cache
        n_vectors |= 1
    return aligned(math.prod(shape[:-1]) * n_vectors * LANES).reshape(*shape[:-1], -1)


def _compiled_as(result: Any, emit: Callable[..., Any]) -> Callable[[Any], Any]:
    """Give a function a compiled form, ``emit(context, builder, argument types, arguments)``."""

    def register(function: Any) -> Any:
        # The typer must have the function's own parameters.
        typers = (lambda: result, lambda a: result, lambda a, b: result, lambda a, b, c: result)
        type_callable(function)(lambda _: typers[function.__code__.co_argcount])
        lower_builtin(function, types.VarArg(types.Any))(
            lambda context, builder, signature, values: emit(
                context, builder, signature.args, values
            )
        )
        return function

    return register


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
    return builder.bitcast(builder.gep(array.data, [start], inbounds=True), _FLOATS.as_pointer())


def _call(builder: Any, name: str, result: Any, values: list[Any], flags: Any = ()) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, values, fastmath=flags)


def _emit_load(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, kinds, values), align=8)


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


@_compiled_as(_LANES, _emit_load)
def load(array: Floats, start: int) -> Lanes:
    """Read the lanes that begin at `start`."""
    return array[start : start + LANES].copy()


@_compiled_as(types.none, _emit_store)
def put(array: Floats, start: int, lanes: Lanes) -> None:
    """Write lanes, or one number to all of them, beginning at `start`."""
    array[start : start + LANES] = lanes


@_compiled_as(_LANES, lambda *_: _FLOATS([0.0] * LANES))
def zeros() -> Lanes:
    """Return 0 in all lanes."""
    return np.zeros(LANES)


@_compiled_as(_LANES, lambda *_: _FLOATS([float(lane) for lane in range(LANES)]))
def lane_numbers() -> Lanes:
    """Return 0, 1, 2 and so on."""
    return np.arange(float(LANES))


@_compiled_as(_LANES, _emit_where)
def where(mask: Lanes, chosen: Lanes, other: Lanes) -> Lanes:
    """Take `chosen` in the lanes where the mask holds, and `other` in the rest."""
    return np.where(mask, chosen, other)


@_compiled_as(types.float64, _emit_total)
def total(lanes: Lanes) -> float:
    """Add up the lanes."""
    return lanes.sum()


@_compiled_as(types.float64, _emit_largest)
def largest(lanes: Lanes) -> float:
    """Return the largest of the lanes."""
    return lanes.max()


@_compiled_as(types.int64, _emit_bits)
def bits(mask: Lanes) -> int:
    """Return the integer whose bit k tells whether the mask holds in lane k."""
    return int(np.packbits(mask, bitorder="little")[0])


@_compiled_as(types.int64, _emit_lowest_bit)
def lowest_bit(number: int) -> int:
    """Return the place of the lowest 1 in an integer other than 0."""
    return int(number & -number).bit_length() - 1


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
