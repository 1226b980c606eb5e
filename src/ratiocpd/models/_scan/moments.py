"""Score tests on bounded prediction errors: of their spread, dynamics and correlation.

Each compares the mean of a feature on the two sides of every split, and gives a statistic that is
about chi-squared with one degree of freedom if nothing changes.
"""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._kernels.corrections import welch_excess
from ratiocpd._kernels.vectors import centre, compiled, dot, total

_BATCHES = 16


@compiled
def own_moments(basis: ndarray, bounds: ndarray) -> ndarray:
    """From the `basis` that `level_ratio` leaves: a row for the spread, then one for each
    predictor's coefficient. The errors in it are left bounded and centred."""
    errors, n, order = basis[-1], bounds[-1], len(basis) - 4
    feature, chi = np.empty(n), np.empty((1 + order, len(bounds) - 2))
    _centre_on_mode(errors)
    for t in range(n):
        errors[t] /= math.sqrt(4 + errors[t] ** 2)  # so that heavy tails do no harm
        feature[t] = errors[t] ** 2
    _share_contrast(feature, bounds, chi[0])
    centre(errors)
    for j in range(order):
        for t in range(n):
            feature[t] = errors[t] * basis[j, t] * math.sqrt(n)
        _contrast(feature, bounds, chi[1 + j])
    return chi


@compiled
def cross_moments(errors: ndarray, bounds: ndarray) -> ndarray:
    """The statistic of each pair of channels: shape (channels, channels, splits)."""
    size, n = errors.shape
    feature, chi = np.empty(n), np.zeros((size, size, len(bounds) - 2))
    for i in range(size):
        for j in range(i):
            for t in range(n):
                feature[t] = errors[i, t] * errors[j, t]
            _contrast(feature, bounds, chi[i, j])
            for s in range(chi.shape[2]):
                chi[j, i, s] = chi[i, j, s]
    return chi


@compiled
def _centre_on_mode(errors: ndarray) -> None:
    """Shift skewed errors to where a small error in their level leaves their spread unchanged."""
    shift = 0.0
    for _ in range(4):
        weighted, weights = 0.0, 0.0
        for t in range(len(errors)):
            weight = 1 / (4 + (errors[t] - shift) ** 2) ** 2
            weighted += weight * errors[t]
            weights += weight
        shift = weighted / weights
    for t in range(len(errors)):
        errors[t] -= shift


@compiled
def _contrast(feature: ndarray, bounds: ndarray, chi: ndarray) -> None:
    """The squared difference of the means, over the larger of its pooled and Welch's variance."""
    n = len(feature)
    centre(feature)
    squares = dot(feature, feature)
    dependence, between_batches, expected = _dependence(feature, squares)
    left, left_squares = 0.0, 0.0
    for s in range(len(chi)):
        part, w = feature[bounds[s] : bounds[s + 1]], bounds[s + 1] / n
        left, left_squares = left + total(part), left_squares + dot(part, part)
        before, after = left_squares / (n * w), (squares - left_squares) / (n - n * w)
        excess = welch_excess(before, after, squares / n + 1e-200, w)
        wander = (between_batches - left * left / (n * w * (1 - w))) / expected
        variance = max(dependence, wander) * excess * w * (1 - w) * squares
        chi[s] = left * left / (variance + 1e-6 * n)


@compiled
def _share_contrast(feature: ndarray, bounds: ndarray, chi: ndarray) -> None:
    """The same for a feature between 0 and 1: a binomial deviance, which allows for its skew."""
    n = len(feature)
    mean = min(max(centre(feature), 1e-9), 1 - 1e-9)
    squares = dot(feature, feature)
    dependence, between_batches, expected = _dependence(feature, squares)
    dispersion = (squares / n + 1e-3) / (mean * (1 - mean))
    left = 0.0
    for s in range(len(chi)):
        left += total(feature[bounds[s] : bounds[s + 1]])
        deviance, w = 0.0, bounds[s + 1] / n
        for excess, m in ((left, bounds[s + 1]), (-left, n - bounds[s + 1])):
            p = min(max(mean + excess / m, 1e-12), 1 - 1e-12)
            deviance += 2 * m * (p * math.log(p / mean) + (1 - p) * math.log((1 - p) / (1 - mean)))
        wander = (between_batches - left * left / (n * w * (1 - w))) / expected
        chi[s] = deviance / (dispersion * max(dependence, wander))


@compiled
def _dependence(feature: ndarray, squares: float) -> tuple[float, float, float]:
    """How much more a sum of the centred feature varies than one of independent samples.

    That is judged from neighbouring samples, and from neighbouring batches without the pair that
    differs most, which may hold a change. Also returns the sum of squares between batches, and
    what independent samples would leave of it after a split.
    """
    width = max(4, len(feature) // _BATCHES)
    batches = len(feature) // width
    between, jumps, largest, previous = 0.0, 0.0, 0.0, 0.0
    for batch in range(batches):
        current = total(feature[batch * width : (batch + 1) * width])
        between += current**2 / width
        jump = (current - previous) ** 2 / (2 * width) if batch else 0.0
        jumps, largest, previous = jumps + jump, max(largest, jump), current
    expected = max(batches - 2, 1) * squares / len(feature) + 1e-200
    echo = min(dot(feature[1:], feature[:-1]) / (squares + 1e-200), 0.9)
    return max(1.0, (jumps - largest) / expected, (1 + echo) / (1 - echo)), between, expected
