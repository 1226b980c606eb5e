"""The one way to compile a function. With NUMBA_DISABLE_JIT=1, Python runs it as it stands."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import config, njit

from ratiocpd._core.errors import InputError
from ratiocpd._kernels.cache import Cache

IS_INTERPRETED = bool(config.DISABLE_JIT)  # type: ignore[attr-defined]
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

Decorator = Callable[[Callable[..., Any]], Any]


def compiler(**options: Any) -> Decorator:
    """A decorator like `njit(**options)`. Call it `compiled`, by which the cache knows its use.

    With `_nrt=False` a function compiles sooner, but cannot make arrays.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        if IS_INTERPRETED:  # compiled code divides by zero in silence
            is_inner = "inline" in options or "no_cpython_wrapper" in options
            return function if is_inner else np.errstate(all="ignore")(function)
        dispatcher = njit(**(_OPTIONS | options))(function)
        dispatcher._cache = Cache(function)
        return dispatcher

    return decorate


def interpreted_as(in_numpy: Callable[..., Any]) -> Decorator:
    """For a kernel whose loops Python would take seconds over: NumPy code with the same effect."""
    return lambda kernel: in_numpy if IS_INTERPRETED else kernel


def check_compiler() -> None:
    """For kernels that are written in vector instructions, which Python cannot run."""
    if IS_INTERPRETED:
        raise InputError("This model needs Numba's compiler. Unset NUMBA_DISABLE_JIT to use it.")
