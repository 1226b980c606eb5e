"""SIMD vectors as a Numba type, for loops that the compiler does not vectorise well by itself.

Lanes take Python's operators, lane by lane, and a plain number stands for itself in every lane.
LLVM maps them to whatever registers the processor has. Nothing is reordered, so the results are
the same to the last bit on every processor. Their number must be a power of two to be fast.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_jitable,
    register_model,
    type_callable,
)

# For a function that only compiled code calls, and that makes no array. It becomes part of its
# caller, and neither counts references nor needs an entry from Python or a cache of its own.
inlined: Any = register_jitable(
    _nrt=False, forceinline=True, no_cfunc_wrapper=True, error_model="numpy"
)
primitive: Any = intrinsic(prefer_literal=True)

Lanes = Any  # in annotations


def aligned(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Zeros that start on a cache line, so that lanes do not straddle two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.zeros(size + 64, np.uint8)
    return room[-room.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


class LanesType(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes({dtype}, {count})")


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.count))


def shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(order))(order))


def as_lanes(context: Any, builder: Any, value: Any, given: Any, kind: LanesType) -> Any:
    if isinstance(given, LanesType):
        return value
    number = context.cast(builder, value, given, kind.dtype)
    first = builder.insert_element(context.get_value_type(kind)(None), number, ir.IntType(32)(0))
    return shuffle(builder, first, first, [0] * kind.count)


def _address(context: Any, builder: Any, signature: Any, values: Any, kind: LanesType) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(
        builder.gep(data, [values[1]]), context.get_value_type(kind).as_pointer()
    )


@primitive
def keep_loops(_: Any) -> Any:
    """Keep the compiler from unrolling or vectorising the caller's loops, which are short."""

    def emit(_: Any, builder: Any, *__: Any) -> None:
        builder.function.attributes.add("optsize")
        builder.function.attributes.add("noimplicitfloat")

    return types.none(), emit


@primitive
def load(_: Any, array: Any, start: Any, count: Any) -> Any:
    """`array.flat[start : start + count]` of a contiguous array. Bounds are not checked."""
    kind = LanesType(array.dtype, count.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values, kind), align=1)

    return kind(array, types.intp, count), emit


@primitive
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values, lanes), align=1)

    return types.none(array, types.intp, LanesType(array.dtype, lanes.count)), emit


@primitive
def take(_: Any, array: Any, indices: Any, start: Any, count: Any) -> Any:
    """`array[indices[start : start + count]]`, for unsigned indices."""
    kind = LanesType(array.dtype, count.literal_value)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        first = builder.gep(
            context.make_array(indices)(context, builder, values[1]).data, [values[2]]
        )
        lanes = context.get_value_type(kind)(None)
        for lane in map(ir.IntType(32), range(kind.count)):
            index = builder.zext(builder.load(builder.gep(first, [lane])), values[2].type)
            lanes = builder.insert_element(lanes, builder.load(builder.gep(data, [index])), lane)
        return lanes

    return kind(array, indices, types.intp, count), emit


@primitive
def repeat(_: Any, number: Any, count: Any) -> Any:
    kind = LanesType(types.unliteral(number), count.literal_value)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return as_lanes(context, builder, values[0], number, kind)

    return kind(number, count), emit


def define(function: Callable[..., Any], emit: Callable[..., Any], is_test: bool = False) -> None:
    """Give a function of two arguments a meaning for lanes."""

    def common(a: Any, b: Any) -> Any:
        return next((kind for kind in (a, b) if isinstance(kind, LanesType)), None)

    def result(a: Any, b: Any) -> Any:
        kind = common(a, b)
        return LanesType(types.boolean, kind.count) if kind and is_test else kind

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = common(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        a, b = (as_lanes(context, builder, *pair, kind) for pair in pairs)
        return emit(builder, kind.dtype, a, b)

    type_callable(function)(lambda _: result)
    for pair in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(function, *pair)(lower)


def arithmetic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, dtype: Any, a: Any, b: Any) -> Any:
        return getattr(builder, f"f{name}" if isinstance(dtype, types.Float) else name)(a, b)

    return emit


def comparison(sign: str) -> Callable[..., Any]:
    def emit(builder: Any, dtype: Any, a: Any, b: Any) -> Any:
        if isinstance(dtype, types.Float):
            return builder.fcmp_ordered(sign, a, b)
        return (builder.icmp_signed if dtype.signed else builder.icmp_unsigned)(sign, a, b)

    return emit


for _name, _sign in {"eq": "==", "gt": ">", "le": "<="}.items():
    define(getattr(operator, _name), comparison(_sign), is_test=True)
for _name, _instruction in {"truediv": "div", "lshift": "shl", "and_": "and_"}.items():
    define(getattr(operator, _name), arithmetic(_instruction))
for _name in ("add", "sub", "mul"):
    define(getattr(operator, _name), arithmetic(_name))
    define(getattr(operator, f"i{_name}"), arithmetic(_name))
