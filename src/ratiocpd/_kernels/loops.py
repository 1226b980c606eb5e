"""Compiled loops that allocate nothing, which makes them quicker both to compile and to run.

Numba optimises a function again within each caller, so calls should not nest deeply.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from ratiocpd._kernels.jit import IS_INTERPRETED, compiler

_LEAN = {"fastmath": {"reassoc", "contract"}, "no_cfunc_wrapper": True, "_nrt": False}

compiled = compiler(**_LEAN)
compiled_part = compiler(**_LEAN, no_cpython_wrapper=True)  # only compiled code may call it
compiled_inline = compiler(**_LEAN, inline="always")  # it adds no depth to the calls


@intrinsic(prefer_literal=True)
def _on_stack(_: Any, rows: Any, columns: Any) -> Any:
    if not all(isinstance(size, types.IntegerLiteral) for size in (rows, columns)):
        return None
    height, width = rows.literal_value, columns.literal_value

    def build(context: Any, builder: Any, signature: Any, _: Any) -> Any:
        data = cgutils.alloca_once(builder, ir.DoubleType(), size=height * width)
        data.align = 64  # a vector that straddles two cache lines is read twice
        shape, strides = (
            [context.get_constant(types.intp, number) for number in numbers]
            for numbers in ((height, width), (8 * width, 8))
        )
        array = context.make_array(signature.return_type)(context, builder)
        return populate_array(array, data, shape, strides, 8, None)._getvalue()

    return types.float64[:, ::1](rows, columns), build


def _choice(name: str) -> Any:
    @intrinsic
    def choose(_: Any, a: Any, b: Any) -> Any:
        kind = types.unliteral(a)

        def build(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
            number, is_float = pair[0].type, isinstance(kind, types.Float)
            function = builder.module.declare_intrinsic(
                f"llvm.{name}num" if is_float else f"llvm.s{name}",
                [number],
                ir.FunctionType(number, [number, number]),
            )
            return builder.call(function, pair, fastmath=("nnan", "nsz") if is_float else ())

        return (kind(kind, kind), build) if kind == types.unliteral(b) else None

    return choose


# `max` and `min` of two numbers of one type that are not NaN, as single instructions.
larger: Any = max if IS_INTERPRETED else _choice("max")
smaller: Any = min if IS_INTERPRETED else _choice("min")
# Like `np.empty((rows, columns))` for constant sizes, but gone when the calling function returns.
scratch: Any = (lambda *shape: np.empty(shape)) if IS_INTERPRETED else _on_stack
