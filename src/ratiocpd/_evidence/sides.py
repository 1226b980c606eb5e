"""The likelihood of each position of a change, from the density ratio of a model of either side."""

from itertools import pairwise

import numpy as np

from ratiocpd._background.condition import running_sums
from ratiocpd._background.prepared import least_squares

# Eight single lags, then three sums of earlier samples, which follow slow cycles and drift.
_LAGS = np.array([0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 18, 32])
_TRAINING = 2000  # samples on either side, beyond those in question


def side_likelihood(x: np.ndarray, at: int, splits: np.ndarray, joint: bool) -> np.ndarray:
    """The log likelihood of each of the consecutive `splits`, for a change near `at`.

    The right side's model predicts backwards in time, so neither reads across the change. If
    `joint`, the channels' errors may be correlated.
    """
    first = max(splits[0] - _TRAINING, 0)
    x, at, splits = x[:, first : splits[-1] + _TRAINING], at - first, splits - first
    n, rows = x.shape[1], np.arange(splits[0], splits[-1])
    # Training stops short of the samples in question, or each model would claim its own.
    before, after = max(splits[0], at - at // 4), min(splits[-1], at + (n - at) // 4)
    left = _log_density(x, before, rows, joint)
    right = _log_density(x[:, ::-1], n - after, n - 1 - rows, joint)
    return np.append(0, np.cumsum(left - right))


def _log_density(x: np.ndarray, size: int, rows: np.ndarray, joint: bool) -> np.ndarray:
    """At `rows`, under an autoregression fitted to the first `size` samples."""
    lags = _LAGS[max(1, size / 6) >= _LAGS]
    training = np.arange(lags[-1], size)
    every = np.r_[training, rows.clip(lags[-1], None)]
    errors = np.array([_errors(y, lags, every, len(training)) for y in x[:, : every.max() + 1]])
    known, errors = errors[:, : len(training)], errors[:, len(training) :]
    variance = np.mean(known**2, axis=1) + 1e-12
    # Student's t with tails as heavy as those of the errors.
    freedom = 4 + 6 / max(np.mean((known**2 / variance[:, None]) ** 2) - 3, 0.1)
    variance *= 1 - 2 / freedom
    if not joint:
        scaled = errors**2 / variance[:, None] / freedom
        return -(np.log(variance).sum() + (freedom + 1) * np.log1p(scaled).sum(axis=0)) / 2
    shrinkage = len(x) / (len(x) + len(training))
    covariance = (1 - shrinkage) * known @ known.T / len(training) + shrinkage * np.diag(variance)
    scaled = np.sum(errors * np.linalg.solve(covariance, errors), axis=0) / freedom
    return -(np.linalg.slogdet(covariance)[1] + (freedom + len(x)) * np.log1p(scaled)) / 2


def _errors(y: np.ndarray, lags: np.ndarray, rows: np.ndarray, known: int) -> np.ndarray:
    """Prediction errors at `rows`, with the order and weights that suit the first `known`."""
    first, sums = lags[-1], running_sums(y)
    table = np.ones((len(lags) + 1, len(y) - first))
    for row, (near, far) in zip(table[1:], pairwise(lags.tolist()), strict=False):
        np.subtract(sums[first - near : len(y) - near], sums[first - far : len(y) - far], out=row)
    table[-1] = y[first:]
    weights = least_squares(table[:, :known])
    return (table[-1] - weights @ table[: len(weights)])[rows - first]
