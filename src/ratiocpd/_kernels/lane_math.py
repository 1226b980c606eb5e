"""Functions of lanes. Only `fused` and `exp` may round differently on another processor."""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy import float64, int64

from ratiocpd._kernels.lanes import (
    Lanes,
    LanesType,
    arithmetic,
    as_lanes,
    comparison,
    define,
    inlined,
    primitive,
    shuffle,
)


@primitive
def where(_: Any, mask: Any, lanes: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.select(*values[:2], as_lanes(context, builder, values[2], otherwise, lanes))

    return lanes(mask, lanes, otherwise), emit


@primitive
def fused(_: Any, lanes: Any, factor: Any, addend: Any) -> Any:
    """`lanes * factor + addend` of floats, rounded only once if the processor can do that."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        terms = [
            as_lanes(context, builder, *pair, lanes)
            for pair in zip(values, signature.args, strict=True)
        ]
        kind = ir.FunctionType(terms[0].type, [terms[0].type] * 3)
        name = f"llvm.fmuladd.v{lanes.count}f{lanes.dtype.bitwidth}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), terms)

    return lanes(lanes, factor, addend), emit


@primitive
def convert(_: Any, lanes: Any, dtype: Any) -> Any:
    """Signed integers as floats or as narrower integers, unsigned ones as wider integers, or floats
    as signed integers, without their fractions."""
    kind = LanesType(dtype.instance_type, lanes.count)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        if isinstance(lanes.dtype, types.Float):
            return builder.fptosi(values[0], context.get_value_type(kind))
        resize = builder.trunc if lanes.dtype.signed else builder.zext
        instruction = builder.sitofp if isinstance(kind.dtype, types.Float) else resize
        return instruction(values[0], context.get_value_type(kind))

    return kind(lanes, dtype), emit


@primitive
def view(_: Any, lanes: Any, dtype: Any) -> Any:
    """The same bits as another type of the same size."""
    kind = LanesType(dtype.instance_type, lanes.count)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(kind))

    return kind(lanes, dtype), emit


@primitive
def as_bits(_: Any, mask: Any) -> Any:
    """The outcomes of a comparison of 64 lanes as an int64, with the first lane lowest."""
    return types.int64(mask), lambda _, builder, __, values: builder.bitcast(
        *values, ir.IntType(64)
    )


@primitive
def count_bits(_: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, values: builder.ctpop(*values)


@primitive
def lowest_bit(_: Any, bits: Any) -> Any:
    """The place of the lowest bit that is set, or 64."""
    return types.int64(types.int64), lambda _, builder, __, values: builder.cttz(
        *values, cgutils.false_bit
    )


UNPACKED_ORDER = (0, 1, 4, 5, 2, 3, 6, 7)  # the one that takes a single instruction on x86


@primitive
def unpack(_: Any, first: Any, second: Any) -> Any:
    """The high and the low halves of twice four int64, as int32 in `UNPACKED_ORDER`."""
    kind = LanesType(types.int32, 8)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (builder.bitcast(value, context.get_value_type(kind)) for value in values)
        halves = [shuffle(builder, a, b, [2 * i + half for i in UNPACKED_ORDER]) for half in (1, 0)]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(kind, 2)(first, second), emit


def _choice(sign: str) -> Callable[..., Any]:
    compare = comparison(sign)
    return lambda builder, dtype, a, b: builder.select(compare(builder, dtype, a, b), a, b)


def larger(a: Lanes, b: Lanes) -> Lanes:
    """`a` where it is larger, and otherwise `b`."""
    return a if a > b else b


def smaller(a: Lanes, b: Lanes) -> Lanes:
    """`a` where it is smaller, and otherwise `b`."""
    return a if a < b else b


define(larger, _choice(">"))
define(smaller, _choice("<"))


def _reduction(step: Callable[..., Any]) -> Any:
    """A function that folds lanes in half with `step` until one number is left."""

    def reduce(_: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            value, count = values[0], lanes.count
            while count := count // 2:
                a, b = (shuffle(builder, value, value, [*range(i, i + count)]) for i in (0, count))
                value = step(builder, lanes.dtype, a, b)
            return builder.extract_element(value, ir.IntType(32)(0))

        return lanes.dtype(lanes), emit

    return primitive(reduce)


largest, smallest = _reduction(_choice(">")), _reduction(_choice("<"))
sum_of = _reduction(arithmetic("add"))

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
