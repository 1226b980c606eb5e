"""All tests of all channels at each split, on one scale.

Evidence is in nats: without a change, exp(-evidence) is roughly the chance of as much at any split
nearby. That is Chernoff's bound on a chi-squared tail, whose slack matches the cost of the search.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.level import level_ratio
from ratiocpd._evidence.moments import cross_moments, own_moments
from ratiocpd._kernels.vectors import compiled, dot

LEVEL, SPREAD, DYNAMICS, CORRELATION = range(4)

_GROUP = 32  # channels are compared within groups, so that the cost is linear in their number


class Evidence(NamedTuple):
    joint: ndarray  # (aspects, splits)
    alone: ndarray  # (aspects, channels, splits)


@lru_cache(maxsize=1024)
def split_grid(length: int, history: int, least: int) -> ndarray:
    """Splits with `least` rows or more on each side: all near the ends, then 15% apart."""
    rows = length - history
    half = rows // 2
    count = 2 + int(math.log(max(half / least, 1), 1.15))
    near = np.geomspace(min(least, half), half, count).round().astype(np.int64)
    return history + np.union1d(near, rows - near)


def weigh(x: ndarray, lags: ndarray, splits: ndarray, rivals: ndarray | None = None) -> Evidence:
    """The evidence for a change at each of the ascending `splits` of a span.

    Predictor j is the mean of the samples from lags[j] + 1 to lags[j + 1] back; lags[0] is 0. The
    first lags[-1] samples serve only as history. For `rivals`, one a channel, see `level_ratio`.
    """
    bounds = np.empty(len(splits) + 2, np.int64)
    bounds[0], bounds[1:-1], bounds[-1] = lags[-1], splits, x.shape[1]
    bounds -= lags[-1]
    joint, alone = np.zeros((4, len(splits))), np.zeros((4, len(x), len(splits)))
    basis = np.empty((len(lags) + 3, bounds[-1]))
    for first in range(0, len(x), _GROUP):
        size = min(_GROUP, len(x) - first)
        errors, chi = np.empty((size, bounds[-1])), np.empty((size, 1 + len(lags), len(splits)))
        for i in range(size):
            rival = math.inf if rivals is None else rivals[first + i]
            chi[i, 0] = level_ratio(x[first + i], lags, bounds, rival, basis)
            chi[i, 1:] = own_moments(basis, bounds)
            errors[i] = basis[-1]
        _combine(chi, cross_moments(errors, bounds), errors, first, joint, alone)
    return Evidence(joint, alone)


@compiled
def nats(chi: float, freedom: float) -> float:
    return (chi - freedom - freedom * math.log(chi / freedom)) / 2 if chi > freedom else 0.0


@compiled
def _combine(
    chi: ndarray, pairs: ndarray, errors: ndarray, first: int, joint: ndarray, alone: ndarray
) -> None:
    """Either one channel stands out, or all add up. Correlated channels count as fewer."""
    size, order, channels = len(chi), chi.shape[1] - 2, alone.shape[1]
    overlap = _largest_eigenvalue(errors) if size > 1 else 1.0
    terms, sums = (size, size, size * order, size * (size - 1) // 2), np.empty(4)
    for s in range(chi.shape[2]):
        sums[:] = 0
        for i in range(size):
            dynamics, closest = 0.0, 0.0
            for j in range(order):
                dynamics += chi[i, 2 + j, s]
            for j in range(size):
                closest = max(closest, pairs[i, j, s])
                sums[CORRELATION] += pairs[i, j, s] / 2
            sums[LEVEL] += max(chi[i, 0, s], 0.0)
            sums[SPREAD] += chi[i, 1, s]
            sums[DYNAMICS] += dynamics
            own = alone[:, first + i, s]
            own[LEVEL], own[SPREAD] = nats(chi[i, 0, s], 1.0), nats(chi[i, 1, s], 1.0)
            own[DYNAMICS] = max(nats(chi[i, 2, s], 1.0), nats(dynamics, order)) - math.log(2)
            own[CORRELATION] = nats(closest, 1.0) - math.log(max(size / 2, 1))
        for aspect in range(4):
            best = 0.0
            for i in range(size):
                best = max(best, alone[aspect, first + i, s])
            if channels > 1:
                scale = overlap**2 if aspect == CORRELATION else overlap
                pooled = nats(sums[aspect] / scale, max(1.0, terms[aspect] / scale))
                best = max(best - math.log(size), pooled) - math.log(2 * channels / size)
            joint[aspect, s] = max(joint[aspect, s], best)


@compiled
def _largest_eigenvalue(rows: ndarray) -> float:
    """Of the correlation matrix of centred rows, by power iteration."""
    size = len(rows)
    matrix, vector, image = np.empty((size, size)), np.empty(size), np.empty(size)
    for i in range(size):
        vector[i] = math.sqrt(dot(rows[i], rows[i])) + 1e-100
        for j in range(i + 1):
            matrix[i, j] = matrix[j, i] = dot(rows[i], rows[j]) / vector[i] / vector[j]
    for i in range(size):
        vector[i] = 1 / (i + 1)
    length = 1.0
    for _ in range(12):
        for i in range(size):
            image[i] = dot(matrix[i], vector)
        length = math.sqrt(dot(image, image)) + 1e-100
        for i in range(size):
            vector[i] = image[i] / length
    return max(length, 1.0)
