"""Short vectors as a Numba type, for loops that the compiler does not vectorise well by itself.

Lanes take Python's operators, lane by lane, and a plain number stands for itself in every lane.
LLVM maps them to whatever registers the processor has. Nothing is reordered, so apart from
`fused` and `exp`, the results are the same to the last bit on every processor.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_jitable,
    register_model,
    type_callable,
)
from numpy import float64, int64

# For a function that only compiled code calls, and that makes no array. It becomes part of its
# caller, and neither counts references nor needs an entry from Python or a cache of its own.
inlined: Any = register_jitable(
    _nrt=False, forceinline=True, no_cfunc_wrapper=True, error_model="numpy"
)
_primitive: Any = intrinsic(prefer_literal=True)

Lanes = Any  # in annotations


def aligned(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Zeros that start on a cache line, so that lanes do not straddle two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.zeros(size + 64, np.uint8)
    return room[-room.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


class _Lanes(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes({dtype}, {count})")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.count))


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(order))(order))


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, kind: _Lanes) -> Any:
    if isinstance(given, _Lanes):
        return value
    number = context.cast(builder, value, given, kind.dtype)
    first = builder.insert_element(context.get_value_type(kind)(None), number, ir.IntType(32)(0))
    return _shuffle(builder, first, first, [0] * kind.count)


def _address(context: Any, builder: Any, signature: Any, values: Any, kind: _Lanes) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(
        builder.gep(data, [values[1]]), context.get_value_type(kind).as_pointer()
    )


@_primitive
def keep_loops(_: Any) -> Any:
    """Keep the compiler from unrolling the caller's loops: they are short, and it takes long."""

    def emit(_: Any, builder: Any, *__: Any) -> None:
        builder.function.attributes.add("optsize")

    return types.none(), emit


@_primitive
def load(_: Any, array: Any, start: Any, count: Any) -> Any:
    """`array.flat[start : start + count]` of a contiguous array. Bounds are not checked."""
    kind = _Lanes(array.dtype, count.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values, kind), align=1)

    return kind(array, types.intp, count), emit


@_primitive
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values, lanes), align=1)

    return types.none(array, types.intp, _Lanes(array.dtype, lanes.count)), emit


@_primitive
def take(_: Any, array: Any, indices: Any, start: Any, count: Any) -> Any:
    """`array[indices[start : start + count]]`, for unsigned indices."""
    kind = _Lanes(array.dtype, count.literal_value)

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


@_primitive
def repeat(_: Any, number: Any, count: Any) -> Any:
    kind = _Lanes(types.unliteral(number), count.literal_value)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _as_lanes(context, builder, values[0], number, kind)

    return kind(number, count), emit


@_primitive
def where(_: Any, mask: Any, lanes: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.select(*values[:2], _as_lanes(context, builder, values[2], otherwise, lanes))

    return lanes(mask, lanes, otherwise), emit


@_primitive
def fused(_: Any, lanes: Any, factor: Any, addend: Any) -> Any:
    """`lanes * factor + addend` of float64, rounded only once if the processor can do that."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        terms = [
            _as_lanes(context, builder, *pair, lanes)
            for pair in zip(values, signature.args, strict=True)
        ]
        kind = ir.FunctionType(terms[0].type, [terms[0].type] * 3)
        name = f"llvm.fmuladd.v{lanes.count}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), terms)

    return lanes(lanes, factor, addend), emit


@_primitive
def convert(_: Any, lanes: Any, dtype: Any) -> Any:
    """Signed integers as floats or as narrower integers, or unsigned ones as wider integers."""
    kind = _Lanes(dtype.instance_type, lanes.count)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        resize = builder.trunc if lanes.dtype.signed else builder.zext
        instruction = builder.sitofp if isinstance(kind.dtype, types.Float) else resize
        return instruction(values[0], context.get_value_type(kind))

    return kind(lanes, dtype), emit


@_primitive
def view(_: Any, lanes: Any, dtype: Any) -> Any:
    """The same bits as another type of the same size."""
    kind = _Lanes(dtype.instance_type, lanes.count)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(kind))

    return kind(lanes, dtype), emit


UNPACKED_ORDER = (0, 1, 4, 5, 2, 3, 6, 7)  # the one that takes a single instruction on x86


@_primitive
def unpack(_: Any, first: Any, second: Any) -> Any:
    """The high and the low halves of twice four int64, as int32 in `UNPACKED_ORDER`."""
    kind = _Lanes(types.int32, 8)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (builder.bitcast(value, context.get_value_type(kind)) for value in values)
        halves = [
            _shuffle(builder, a, b, [2 * i + half for i in UNPACKED_ORDER]) for half in (1, 0)
        ]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(kind, 2)(first, second), emit


def _define(function: Callable[..., Any], emit: Callable[..., Any], is_test: bool = False) -> None:
    """Give a function of two arguments a meaning for lanes."""

    def common(a: Any, b: Any) -> Any:
        return next((kind for kind in (a, b) if isinstance(kind, _Lanes)), None)

    def result(a: Any, b: Any) -> Any:
        kind = common(a, b)
        return _Lanes(types.boolean, kind.count) if kind and is_test else kind

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = common(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        a, b = (_as_lanes(context, builder, *pair, kind) for pair in pairs)
        return emit(builder, kind.dtype, a, b)

    type_callable(function)(lambda _: result)
    for pair in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
        lower_builtin(function, *pair)(lower)


def _arithmetic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, dtype: Any, a: Any, b: Any) -> Any:
        return getattr(builder, f"f{name}" if isinstance(dtype, types.Float) else name)(a, b)

    return emit


def _comparison(sign: str) -> Callable[..., Any]:
    def emit(builder: Any, dtype: Any, a: Any, b: Any) -> Any:
        if isinstance(dtype, types.Float):
            return builder.fcmp_ordered(sign, a, b)
        return (builder.icmp_signed if dtype.signed else builder.icmp_unsigned)(sign, a, b)

    return emit


def _choice(sign: str) -> Callable[..., Any]:
    compare = _comparison(sign)
    return lambda builder, dtype, a, b: builder.select(compare(builder, dtype, a, b), a, b)


def larger(a: Lanes, b: Lanes) -> Lanes:
    """`a` where it is larger, and otherwise `b`."""
    return a if a > b else b


def smaller(a: Lanes, b: Lanes) -> Lanes:
    """`a` where it is smaller, and otherwise `b`."""
    return a if a < b else b


_define(larger, _choice(">"))
_define(smaller, _choice("<"))
for _name, _sign in {"eq": "==", "gt": ">", "le": "<="}.items():
    _define(getattr(operator, _name), _comparison(_sign), is_test=True)
for _name, _instruction in {"truediv": "div", "lshift": "shl", "and_": "and_"}.items():
    _define(getattr(operator, _name), _arithmetic(_instruction))
for _name in ("add", "sub", "mul"):
    _define(getattr(operator, _name), _arithmetic(_name))
    _define(getattr(operator, f"i{_name}"), _arithmetic(_name))


def _reduction(step: Callable[..., Any]) -> Any:
    """A function that folds lanes in half with `step` until one number is left."""

    def reduce(_: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            value, count = values[0], lanes.count
            while count := count // 2:
                a, b = (_shuffle(builder, value, value, [*range(i, i + count)]) for i in (0, count))
                value = step(builder, lanes.dtype, a, b)
            return builder.extract_element(value, ir.IntType(32)(0))

        return lanes.dtype(lanes), emit

    return _primitive(reduce)


largest, smallest = _reduction(_choice(">")), _reduction(_choice("<"))
sum_of = _reduction(_arithmetic("add"))

# Adding this rounds a float to a whole number, which then stands in the sum's last bits.
_ROUNDER = 1.5 * 2**52
_ROUNDER_BITS = int(float64(_ROUNDER).view(int64))
_LOG_2 = (0.6931471803691238, 1.9082149292705877e-10)  # in two parts, the first with few digits
_TAYLOR = tuple(1 / math.factorial(power) for power in range(13))


@inlined
def rounded(x: Lanes) -> Lanes:
    """The nearest int64 to each float64, for sizes below 2 ** 51."""
    return view(x + _ROUNDER, int64) - _ROUNDER_BITS


@inlined
def exp(x: Lanes) -> Lanes:
    """Good to the last digit or two of a float64, for sizes up to 700."""
    shifted = fused(x, 1 / math.log(2), _ROUNDER)
    doublings = shifted - _ROUNDER
    rest = fused(doublings, -_LOG_2[1], fused(doublings, -_LOG_2[0], x))
    square = rest * rest
    even, odd = fused(square, _TAYLOR[12], _TAYLOR[10]), fused(square, _TAYLOR[11], _TAYLOR[9])
    for power in range(8, 0, -2):
        even, odd = fused(even, square, _TAYLOR[power]), fused(odd, square, _TAYLOR[power - 1])
    series = fused(fused(even, rest, odd), rest, 1)
    return view(view(series, int64) + (view(shifted, int64) << 52), float64)
