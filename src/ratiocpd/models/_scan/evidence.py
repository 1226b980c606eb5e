"""How certain a change is: all tests of all channels, on one scale.

Evidence is in nats: without a change, exp(-evidence) is roughly the chance of as much at any split
nearby. That is Chernoff's bound on a chi-squared tail, whose slack matches the cost of the search.
"""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._kernels.corrections import largest_eigenvalue
from ratiocpd._kernels.tails import nats
from ratiocpd._kernels.vectors import compiled
from ratiocpd.models._scan.level import level_ratio
from ratiocpd.models._scan.moments import cross_moments, own_moments

LEVEL, SPREAD, DYNAMICS, CORRELATION = range(4)

_GROUP = 32  # channels are compared within groups, so that the cost is linear in their number
_HEAD_START = 0.2  # nats for each factor of e by which a split has less to go on than the middle


def split_grid(rows: int, least: int) -> ndarray:
    """0, the splits with `least` rows or more on each side, and `rows`.

    All splits near the ends are taken, and then one in every 15%.
    """
    half = rows // 2
    count = 2 + int(math.log(max(half / least, 1), 1.15))
    near = np.r_[0, np.geomspace(min(least, half), half, count).round().astype(np.int64)]
    return np.union1d(near, rows - near)


def evidence(x: ndarray, bounds: ndarray) -> ndarray:
    """Each aspect's evidence at its best split of a `split_grid`.

    The grid covers the last samples of `x`. The number of those before it is the number of lags.
    """
    rows, splits = bounds[-1], len(bounds) - 2
    order = x.shape[1] - rows
    best, basis = np.zeros(4), np.empty((order + 4, rows))
    for first in range(0, len(x), _GROUP):
        size = min(_GROUP, len(x) - first)
        errors, chi = np.empty((size, rows)), np.empty((size, 2 + order, splits))
        for i in range(size):
            chi[i, 0] = level_ratio(x[first + i], bounds, basis)
            chi[i, 1:] = own_moments(basis, bounds)
            errors[i] = basis[-1]
        # Not by BLAS, which would wake its threads.
        overlap = largest_eigenvalue(np.einsum("it,jt->ij", errors, errors)) if size > 1 else 1.0
        _combine(chi, cross_moments(errors, bounds), overlap, bounds, len(x), best)
    return best


@compiled
def _combine(
    chi: ndarray, pairs: ndarray, overlap: float, bounds: ndarray, channels: int, best: ndarray
) -> None:
    """Raise `best` to a group's evidence: either one channel stands out, or all add up.

    Correlated channels count as fewer.
    """
    size, order = len(chi), chi.shape[1] - 2
    counts = (size, size, size * order, size * (size - 1) // 2)
    most, sums = np.empty(4), np.empty(4)
    for s in range(chi.shape[2]):
        most[:], sums[:] = 0, 0
        for i in range(size):
            dynamics = 0.0
            for j in range(order):
                dynamics += chi[i, 2 + j, s]
            _add(LEVEL, max(chi[i, 0, s], 0.0), 1, most, sums)
            _add(SPREAD, chi[i, 1, s], 1, most, sums)
            _add(DYNAMICS, dynamics, order, most, sums)
            most[DYNAMICS] = max(most[DYNAMICS], nats(chi[i, 2, s], 1) - math.log(2))  # lag 1 alone
            for j in range(i):
                _add(CORRELATION, pairs[i, j, s], 1, most, sums)
        most[CORRELATION] -= math.log(max(size / 2, 1))
        share = bounds[s + 1] / bounds[-1]
        head_start = -_HEAD_START * math.log(4 * share * (1 - share))
        for aspect in range(4 if size > 1 else 3):
            found = most[aspect]
            if channels > 1:
                scale = overlap**2 if aspect == CORRELATION else overlap
                pooled = nats(sums[aspect] / scale, max(1.0, counts[aspect] / scale))
                found = max(found - math.log(size), pooled) - math.log(2 * channels / size)
            best[aspect] = max(best[aspect], max(found, 0.0) + head_start)


@compiled
def _add(aspect: int, chi: float, freedom: int, most: ndarray, sums: ndarray) -> None:
    most[aspect] = max(most[aspect], nats(chi, freedom))
    sums[aspect] += chi
