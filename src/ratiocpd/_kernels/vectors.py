"""Loops that the kernels share. They may add in any order so as to vectorise."""

from numpy import ndarray

from ratiocpd._kernels.jit import compiler

compiled = compiler(fastmath={"reassoc", "contract"})


@compiled
def dot(a: ndarray, b: ndarray) -> float:
    total = 0.0
    for t in range(len(a)):
        total += a[t] * b[t]
    return total


@compiled
def total(values: ndarray) -> float:
    result = 0.0
    for t in range(len(values)):
        result += values[t]
    return result


@compiled
def centre(values: ndarray) -> float:
    """Subtract the mean in place, and return it."""
    mean = total(values) / len(values)
    for t in range(len(values)):
        values[t] -= mean
    return mean
