"""Sixteen numbers that a kernel works on at once, with `+`, `-`, `*` and the functions here.

numba leaves loops of maxima and sums of floats unvectorised unless it may reorder them, which would make a search
differ between processors. These are explicit vectors with a fixed order of operations, which LLVM splits to suit the
processor. The Python bodies say what each function means.
"""

import inspect
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

WIDTH = 16

Lanes = NDArray[np.float32]
# A flat array, whose blocks of `WIDTH` numbers are loaded and stored whole.
Blocks = NDArray[np.float32]

_Function = TypeVar("_Function", bound=Callable[..., object])
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_PICKS = ir.VectorType(ir.IntType(32), WIDTH)
_BLOCK_BYTES = 4 * WIDTH


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, _VECTOR)


def new_blocks(count: int, value: float = 0.0) -> Blocks:
    """Each block fills one cache line."""
    spare = np.full((count + 2) * WIDTH, value, np.float32)
    first = -spare.ctypes.data % _BLOCK_BYTES // spare.itemsize
    return spare[first : first + count * WIDTH]


def _compiled_as(emit: Callable[..., Any], result: Any) -> Callable[[_Function], _Function]:
    def register(function: _Function) -> _Function:
        def typer(*_: Any) -> Any:
            return result

        typer.pysig = inspect.signature(function)  # type: ignore[attr-defined]
        type_callable(function)(lambda _context: typer)
        lower_builtin(function, types.VarArg(types.Any))(emit)
        return function

    return register


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    block = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [block])


def _emit_load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, signature, arguments), align=4)


def _emit_store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)
    return context.get_dummy_value()


def _emit_spread(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value = context.cast(builder, arguments[0], signature.args[0], types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _PICKS([0] * WIDTH))


def _emit_larger(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)


def _emit_where_below(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", *arguments[:2]), *arguments[2:])


def _emit_total(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    lanes = arguments[0]
    for half in (8, 4, 2, 1):
        upper = builder.shuffle_vector(lanes, lanes, _PICKS([(lane + half) % WIDTH for lane in range(WIDTH)]))
        lanes = builder.fadd(lanes, upper)
    return builder.fpext(builder.extract_element(lanes, ir.IntType(32)(0)), ir.DoubleType())


@_compiled_as(_emit_load, _LANES)
def load(blocks: Blocks, block: int) -> Lanes:
    return blocks[block * WIDTH : (block + 1) * WIDTH].copy()


@_compiled_as(_emit_store, types.none)
def store(blocks: Blocks, block: int, lanes: Lanes) -> None:
    blocks[block * WIDTH : (block + 1) * WIDTH] = lanes


@_compiled_as(_emit_spread, _LANES)
def spread(value: float) -> Lanes:
    return np.full(WIDTH, value, np.float32)


@_compiled_as(_emit_larger, _LANES)
def larger(first: Lanes, second: Lanes) -> Lanes:
    return np.where(first > second, first, second)


@_compiled_as(_emit_where_below, _LANES)
def where_below(values: Lanes, bounds: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(values < bounds, then, otherwise)


@_compiled_as(_emit_total, types.float64)
def total(lanes: Lanes) -> float:
    for half in (8, 4, 2, 1):
        lanes = lanes[:half] + lanes[half:]
    return float(lanes[0])


def _register_operator(function: Callable[..., object], instruction: str) -> None:
    infer_global(function)(type("LaneByLane", (ConcreteTemplate,), {"cases": [_LANES(_LANES, _LANES)]}))
    emit = lower_builtin(function, _LanesType, _LanesType)
    emit(lambda _context, builder, _signature, arguments: getattr(builder, instruction)(*arguments))


_register_operator(operator.add, "fadd")
_register_operator(operator.sub, "fsub")
_register_operator(operator.mul, "fmul")
