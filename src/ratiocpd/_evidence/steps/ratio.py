"""How much likelier a row of block means is with a change than under the noise alone.

Both sides of the ratio average over all spectra of `_background.noise`, each at its best size.
"""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._background.noise import Noise
from ratiocpd._kernels.vectors import compiled

_TREND_COSTS = (0.0, 6.0, 13.0)  # nats for a constant, a line and a parabola
_SUDDEN = 1.0  # blocks; a change that is placed more sharply than this rests on a single move
_FLOOR = 1e-11  # a smaller share of the variance is rounding, and no evidence of anything
_NEGLIGIBLE = 20.0  # nats below the best

_DATA, _STEP, _BEND, _SQUARE, _LINE, _GAP = range(6)


@compiled
def step_ratio(
    y: ndarray, time: ndarray, split: int, prior: ndarray, shock: float, noise: Noise
) -> tuple[float, float]:
    """The log ratio for a change before block `split`, and the blocks over which it is blurred.

    Given the blocks' `time`, the noise may ride on a trend, and the change may be a bend. The
    noise has a move as large as that at the split with the chance exp(-`shock`).
    """
    null, changed, blurs = log_likelihoods(y, time, split, prior, noise)
    top, total, sudden, blur = changed.max(), 0.0, 1e-300, 0.0
    for i in range(len(changed)):
        if changed[i] > top - _NEGLIGIBLE:
            share = math.exp(changed[i] - top)
            total += share
            sudden += share * (blurs[i] < _SUDDEN)
            blur += share * min(max(blurs[i], 0.5), split, len(y) - split)
    without = np.logaddexp(_log_sum(null), top + math.log(sudden) - shock)
    ratio = (top + math.log(total) - without) * (len(y) - 3) / (len(y) - 1)
    return max(ratio, 0.0), blur / total


@compiled
def log_likelihoods(
    y: ndarray, time: ndarray, split: int, prior: ndarray, noise: Noise
) -> tuple[ndarray, ndarray, ndarray]:
    """Of each spectrum on each trend: without a change, and with a step or a bend. The last array
    holds the information about each such change over that in moving it by one block."""
    n, count, degrees = len(y), len(prior), 3 if len(time) else 1
    rows, gap = _regressors(y, time, split)
    gram, base = _gram(rows, noise), prior.copy()
    floor, ridge = np.empty(count), np.empty(count)
    for j in range(count):
        floor[j] = _FLOOR * gram[_DATA, _DATA, j] + 1e-20
        if gap:  # the wander goes on while nobody looks
            ridge[j] = noise.weights[n, 0, j] * (n / math.pi) ** 2 / gap
            base[j] -= math.log1p(gram[_GAP, _GAP, j] / ridge[j]) / 2
    if gap:
        _sweep(gram, _GAP, ridge)
    ridge[:] = 1e-9
    null, changed = np.empty(degrees * count), np.empty((2 * degrees - 1) * count)
    blurs, made = np.empty(len(changed)), 0
    for degree in range(degrees):
        if degree:
            _sweep(gram, _LINE + 1 - degree, ridge)
        for j in range(count):
            squares, weight = max(gram[_DATA, _DATA, j], 0.0), base[j] - _TREND_COSTS[degree]
            null[degree * count + j] = weight - (n - 1) / 2 * math.log(squares + floor[j])
            moved = noise.sharpness[n, j]
            for row in range(_STEP, _BEND + 1 if degree else _BEND):
                size = gram[row, row, j] + 1e-9
                left = max(squares - gram[_DATA, row, j] ** 2 / size, 0.0)
                changed[made] = weight - (n - 1) / 2 * math.log(left + floor[j])
                blurs[made], moved, made = size / moved, size, made + 1
    return null, changed, blurs


@compiled
def _log_sum(logs: ndarray) -> float:
    top, total = logs.max(), 0.0
    for value in logs:
        if value > top - _NEGLIGIBLE:
            total += math.exp(value - top)
    return top + math.log(total)


@compiled
def _regressors(y: ndarray, time: ndarray, split: int) -> tuple[ndarray, float]:
    """Rows of the data and what may explain them, and the blocks missing at the widest gap."""
    n, gap, seam, pace = len(y), 0.0, 1, 1.0
    if len(time):
        for t in range(2, n):
            if time[t] - time[t - 1] > time[seam] - time[seam - 1]:
                seam = t
        widest = time[seam] - time[seam - 1]
        pace = (time[-1] - time[0] - widest) / (n - 2)
        gap = widest / pace - 1 if widest > 3 * pace else 0.0
    rows = np.empty((6 if gap else 5 if len(time) else 2, n))
    for t in range(n):
        rows[_DATA, t], rows[_STEP, t] = y[t] - y[0], t >= split
        if len(time):
            ahead = (time[t] - (time[split - 1] + time[split]) / 2) / pace
            rows[_BEND, t], rows[_LINE, t], rows[_SQUARE, t] = max(ahead, 0), ahead, ahead**2 / n
        if gap:
            rows[_GAP, t] = t >= seam
    return rows, gap


@compiled
def _gram(rows: ndarray, noise: Noise) -> ndarray:
    """The products of each two rows under each spectrum, in the upper triangle."""
    size, n = rows.shape
    cosines, weights, count = noise.cosines[n], noise.weights[n], noise.weights.shape[2]
    waves, gram = np.empty(size), np.zeros((size, size, count))
    for k in range(n - 1):
        for a in range(size):
            wave = 0.0
            for t in range(n):
                wave += rows[a, t] * cosines[k, t]
            waves[a] = wave
        for a in range(size):
            for b in range(a, size):
                product = waves[a] * waves[b]
                for j in range(count):
                    gram[a, b, j] += product * weights[k, j]
    return gram


@compiled
def _sweep(gram: ndarray, row: int, ridge: ndarray) -> None:
    """Take what one row explains out of those before it."""
    for a in range(row):
        for b in range(a, row):
            for j in range(gram.shape[2]):
                gram[a, b, j] -= gram[a, row, j] * gram[b, row, j] / (gram[row, row, j] + ridge[j])
