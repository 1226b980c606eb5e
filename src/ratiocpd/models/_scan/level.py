"""The Gaussian likelihood ratio of a step or a bend in an autoregression with a trend.

Both sides of the ratio choose their own order and degree of trend, at a cost for each term.
Predictors are made orthogonal one by one, so every nested model is fitted at every split at once.
"""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._kernels.corrections import welch_excess
from ratiocpd._kernels.vectors import centre, compiled, dot

_LAG_COST = 6.0  # twice the log likelihood that a predictor must gain
_TREND_COST = 10.0  # and a power of time
_FLOOR = 1e-10  # a smaller share of the variance is rounding, and no evidence of anything

# Rows of the tables of inner products: three powers of time, the target, and the change itself.
_TARGET, _ITSELF = 3, 4


@compiled
def level_ratio(x: ndarray, bounds: ndarray, basis: ndarray) -> ndarray:
    """Twice the log ratio at each split, for one channel.

    `basis` has a row for each lag and four more. It is left holding the orthonormal predictors
    first, and the standardised errors of the model without a change last.
    """
    n, order, count = bounds[-1], len(basis) - 4, len(bounds) - 2
    _design(x, basis)
    target = basis[-1]
    floor = _FLOOR * dot(target, target) + 1e-200
    gram, steps, bends = np.empty((4, 4)), np.empty((5, count)), np.empty((5, count))
    for a in range(4):
        _project(basis[order + a], bounds, steps[a], bends[a])
        for b in range(4):
            gram[a, b] = dot(basis[order + a], basis[order + b])
    for s in range(count):
        m = float(n - bounds[s + 1])
        ramp = m * (m + 1) / 2
        steps[_ITSELF, s] = m - m * m / n
        bends[_ITSELF, s] = ramp * (2 * m + 1) / 3 - ramp * ramp / n
    ratio = _evenness(target, bounds, steps[_TARGET], bends[_TARGET], floor)

    penalty = math.exp(_LAG_COST / n)
    on_step, on_bend, loading = np.empty(count), np.empty(count), np.empty(4)
    changed = np.full(count, np.inf)
    null = _fit_trends(gram, steps, bends, n, 1.0, floor, changed)
    for j in range(order):
        predictor = basis[j]
        length = dot(predictor, predictor)
        scale = 1 / math.sqrt(length) if length > floor else 0.0
        for t in range(n):
            predictor[t] *= scale
        for later in range(j + 1, order + 4):
            row = basis[later]
            part = loading[max(later - order, 0)] = dot(predictor, row)
            for t in range(n):
                row[t] -= part * predictor[t]
        _project(predictor, bounds, on_step, on_bend)
        _remove(loading, on_step, on_bend, gram, steps, bends)
        null = min(null, _fit_trends(gram, steps, bends, n, penalty ** (j + 1), floor, changed))
    for s in range(count):
        ratio[s] *= max(n - 3, 1) * math.log(null / changed[s])
    _standardise(target, basis[order], floor)
    return ratio


@compiled
def _design(x: ndarray, basis: ndarray) -> None:
    """Centred rows: the predictors, three powers of time, and the target."""
    order, n = len(basis) - 4, basis.shape[1]
    origin, present = x[0], x[order:]
    for j in range(order):
        row, past = basis[j], x[order - 1 - j :]
        for t in range(n):
            row[t] = past[t] - origin
    for t in range(n):
        time = 2 * t / n - 1
        basis[order, t], basis[order + 1, t], basis[order + 2, t] = time, time**2, time**3
        basis[order + _TARGET, t] = present[t] - origin
    for j in range(order + 4):
        centre(basis[j])


@compiled
def _project(values: ndarray, bounds: ndarray, on_step: ndarray, on_bend: ndarray) -> None:
    """The product of `values` with 1, 1, 1, ... and with 1, 2, 3, ... from each split on."""
    step, bend = 0.0, 0.0
    for s in range(len(on_step) - 1, -1, -1):
        part = values[bounds[s + 1] : bounds[s + 2]]
        bend += step * len(part)
        for t in range(len(part)):
            step += part[t]
            bend += part[t] * (t + 1)
        on_step[s], on_bend[s] = step, bend


@compiled
def _remove(
    loading: ndarray,
    on_step: ndarray,
    on_bend: ndarray,
    gram: ndarray,
    steps: ndarray,
    bends: ndarray,
) -> None:
    """Take a unit vector out of all inner products, given its own product with each vector."""
    for a in range(4):
        for b in range(4):
            gram[a, b] -= loading[a] * loading[b]
        for s in range(len(on_step)):
            steps[a, s] -= loading[a] * on_step[s]
            bends[a, s] -= loading[a] * on_bend[s]
    for s in range(len(on_step)):
        steps[_ITSELF, s] -= on_step[s] ** 2
        bends[_ITSELF, s] -= on_bend[s] ** 2


@compiled
def _fit_trends(
    gram: ndarray,
    steps: ndarray,
    bends: ndarray,
    n: int,
    weight: float,
    floor: float,
    changed: ndarray,
) -> float:
    """Try trends of degree 0 to 3. Lowers `changed` to the least penalised sum of squared errors
    with a change at each split, and returns the least without one."""
    gram, steps, bends = gram.copy(), steps.copy(), bends.copy()
    on_step, on_bend, loading = np.empty(len(changed)), np.empty(len(changed)), np.empty(4)
    null = np.inf
    for degree in range(4):
        squares = gram[_TARGET, _TARGET]
        null = min(null, weight * (max(squares, 0.0) + floor))
        for s in range(len(changed)):
            gain = steps[_TARGET, s] ** 2 / max(steps[_ITSELF, s], 1e-6)
            bend = bends[_TARGET, s] ** 2 / max(bends[_ITSELF, s], 1e-6)
            gain = max(gain, bend if degree == 1 else 0.0)
            changed[s] = min(changed[s], weight * (max(squares - gain, 0.0) + floor))
        if degree < 3:
            weight *= math.exp(_TREND_COST / n)
            length = gram[degree, degree]
            scale = 1 / math.sqrt(length) if length > 1e-9 * n else 0.0
            for a in range(4):
                loading[a] = gram[degree, a] * scale
            for s in range(len(changed)):
                on_step[s], on_bend[s] = steps[degree, s] * scale, bends[degree, s] * scale
            _remove(loading, on_step, on_bend, gram, steps, bends)
    return null


@compiled
def _evenness(
    target: ndarray, bounds: ndarray, on_step: ndarray, on_bend: ndarray, floor: float
) -> ndarray:
    """One over `welch_excess` at each split. Each side's variance is around its own line."""
    n, squares, left, moment = len(target), dot(target, target), 0.0, 0.0
    for t in range(n):
        moment += (t + 1) * target[t]
    factors = np.empty(len(on_step))
    for s in range(len(factors)):
        part, m = target[bounds[s] : bounds[s + 1]], float(bounds[s + 1])
        left += dot(part, part)
        a = _around_line(m, left, -on_step[s], moment - on_bend[s] - m * on_step[s])
        b = _around_line(n - m, squares - left, on_step[s], on_bend[s])
        factors[s] = 1 / welch_excess(a / m, b / (n - m), (a + b + floor) / n, m / n)
    return factors


@compiled
def _around_line(m: float, squares: float, total: float, moment: float) -> float:
    """What a line leaves of m samples, from their sums with themselves, 1, and 1, 2, 3, ..."""
    tilt = (moment - total * (m + 1) / 2) ** 2 / max(m * (m * m - 1) / 12, 1e-9)
    return max(squares - total**2 / m - tilt, 0.0)


@compiled
def _standardise(errors: ndarray, time: ndarray, floor: float) -> None:
    n, slope, size = len(errors), dot(errors, time) / (dot(time, time) + 1e-9), 0.0
    for t in range(n):
        errors[t] -= slope * time[t]
        size += abs(errors[t])
    size = 1.25 * size / n + math.sqrt(100 * floor / n)  # the standard deviation, if Gaussian
    for t in range(n):
        errors[t] /= size
