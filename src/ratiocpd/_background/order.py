"""Medians and other order statistics.

NumPy selects one rank with vector instructions, but is several times slower for two at once, which
is what its own median and quantiles ask for.
"""

import numpy as np
from numpy import ndarray


def at_rank(x: ndarray, rank: int) -> float:
    """The value that would be `x[rank]` if `x` were sorted."""
    x = x.copy()
    x.partition(rank)
    return float(x[rank])


def upper_median(x: ndarray) -> float:
    return at_rank(x, len(x) // 2)


def median(x: ndarray) -> float:
    half = len(x) // 2
    x = np.partition(x, half)
    return float(x[half] if len(x) % 2 else (x[:half].max() + x[half]) / 2)


def usual_size(e: ndarray) -> float:
    """The 90% point of |e|, or its 99% point if nearly all are 0."""
    return _usual(_largest(e), len(e))


def clipped(x: ndarray, middle: float | None = None) -> ndarray:
    """`x` around its median, within bounds that leave more room to spikes that recur."""
    x = x - (upper_median(x) if middle is None else middle)
    largest = _largest(x)
    usual, sixth = _usual(largest, len(x)), float(largest[-6])
    limit = min(max(sixth, 3 * usual), 6 * usual) or sixth
    return x.clip(-limit, limit, out=x) if largest[-1] > limit else x


def _largest(e: ndarray) -> ndarray:
    """The top tenth of |e|, and at least six, in order."""
    sizes, first = np.abs(e), max(min(int(0.9 * len(e)), len(e) - 6), 0)
    sizes.partition(first)
    sizes[first:].sort()
    return sizes[first:]


def _usual(largest: ndarray, n: int) -> float:
    usual, rare = float(largest[int(0.9 * n) - n]), float(largest[int(0.99 * n) - n])
    return usual if usual > 1e-9 * rare else rare
