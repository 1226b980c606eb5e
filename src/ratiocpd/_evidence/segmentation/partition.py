"""Least-squares segmentations in linear time: neighbours are merged, and the edges then moved.

This is the bottom-up method of Keogh and others (2001), in rounds of rising penalty.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import running_sums
from ratiocpd._kernels.loops import compiled, compiled_inline, larger, smaller

_GROWTH = 1.3  # of the penalty from round to round


def partitions(
    y: ndarray, weights: ndarray, penalties: Sequence[float], least: int, sloping: bool = False
) -> Iterator[ndarray]:
    """For each of the rising penalties, the changes between segments of `least` samples or more.

    `y` and `weights` have the shape (d, T). A change must lower the weighted sum of squares by the
    penalty. Segments are flat, or lines if `sloping`.
    """
    length = y.shape[1]
    time = np.arange(length) - length / 2
    terms = [weights, weights * y]
    if sloping:
        terms += [weights * time, weights * time**2, terms[1] * time]
    sums = np.empty((length + 1, len(y), len(terms)))
    for i, term in enumerate(terms):
        sums[..., i] = running_sums(term).T
    bounds = np.append(np.arange(0, max(length - least + 1, 1), least), length)
    work, reached = np.empty(len(bounds)), 0.5 * len(y)
    for penalty in penalties:
        bounds = bounds[: _merge(sums, bounds, work, reached, penalty, least)]
        reached = penalty
        yield bounds[1:-1].copy()


@compiled
def _merge(
    sums: ndarray, bounds: ndarray, gains: ndarray, penalty: float, final: float, least: int
) -> int:
    """Remove bounds in place, and return how many are left."""
    count, moves = len(bounds), 0
    while True:
        penalty = smaller(penalty * _GROWTH, final)
        gains[0] = gains[count - 1] = np.inf
        right = _explained(sums, bounds[0], bounds[1])
        for i in range(1, count - 1):
            left, right = right, _explained(sums, bounds[i], bounds[i + 1])
            gains[i] = left + right - _explained(sums, bounds[i - 1], bounds[i + 1])
        kept, is_gone = 1, False
        for i in range(1, count):
            is_gone = not is_gone and gains[i] < penalty and gains[i] <= gains[i + 1]
            if not is_gone:
                bounds[kept] = bounds[i]
                kept += 1
        is_settled, count = kept == count and penalty == final, kept
        if is_settled and moves == 2:
            return count
        if is_settled or (moves == 0 and 2 * penalty > final):
            moves += 1
            _move(sums, bounds[:count], least)


@compiled
def _move(sums: ndarray, bounds: ndarray, least: int) -> None:
    for i in range(1, len(bounds) - 1):
        start, stop, most = bounds[i - 1], bounds[i + 1], -np.inf
        for at in range(start + least, stop - least + 1):
            explained = _explained(sums, start, at) + _explained(sums, at, stop)
            if explained > most:
                most, bounds[i] = explained, at


@compiled_inline
def _explained(sums: ndarray, start: int, stop: int) -> float:
    explained = 0.0
    for c in range(sums.shape[1]):
        inverse = 1 / (sums[stop, c, 0] - sums[start, c, 0] + 1e-12)
        total = sums[stop, c, 1] - sums[start, c, 1]
        explained += total * total * inverse
        if sums.shape[2] > 2:
            time = sums[stop, c, 2] - sums[start, c, 2]
            spread = sums[stop, c, 3] - sums[start, c, 3] - time * time * inverse
            lean = sums[stop, c, 4] - sums[start, c, 4] - time * total * inverse
            explained += lean * lean / larger(spread, 0.5 / inverse)
    return explained
