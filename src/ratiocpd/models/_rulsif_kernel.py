"""RuLSIF's cross-validation, compiled: its hundreds of systems are too small for LAPACK."""

import numpy as np
from numpy import ndarray

from ratiocpd._kernels.vectors import compiled


@compiled
def squared_distances(rows: ndarray, centres: ndarray) -> ndarray:
    """Shape (centres, rows)."""
    columns, distances = rows.T.copy(), np.zeros((len(centres), len(rows)))
    for k in range(len(centres)):
        for j in range(len(columns)):
            centre, column, distance = centres[k, j], columns[j], distances[k]
            for i in range(len(column)):
                distance[i] += (column[i] - centre) ** 2
    return distances


@compiled
def cross_validate(
    reference: ndarray, test: ndarray, folds: int, alpha: float, lambdas: ndarray
) -> tuple[int, ndarray]:
    """The best width's index and its coefficients on all rows, which are NaN if a system fails.

    The kernels' values have shape (widths, kernels, rows), with the rows of each fold together.
    """
    widths, kernels, _ = test.shape
    least, best, coefficients = np.inf, 0, np.full(kernels, np.nan)
    factor, trial = np.empty((kernels, kernels)), np.empty(kernels)
    for width in range(widths):
        (grams, _), (test_grams, means) = (
            _moments(reference[width], folds),
            _moments(test[width], folds),
        )
        grams = (1 - alpha) * grams + alpha * test_grams
        for penalty in lambdas:
            loss = 0.0
            for fold in range(folds):
                _solve(grams[fold], means[fold], penalty, factor, trial)
                for a in range(kernels):
                    loss -= trial[a] * means[folds + fold, a]
                    for b in range(kernels):
                        loss += trial[a] * trial[b] * grams[folds + fold, a, b] / 2
            if np.isnan(loss):
                return width, np.full(kernels, np.nan)
            if loss < least:
                least, best = loss, width
                _solve(grams[-1], means[-1], penalty, factor, coefficients)
    return best, coefficients


@compiled
def _moments(values: ndarray, folds: int) -> tuple[ndarray, ndarray]:
    """The kernels' mean outer product and mean: outside each fold, inside each, and on all rows."""
    kernels, rows = values.shape
    # The last row of each table is that of a kernel which is 1 everywhere.
    sums, counts = np.zeros((2 * folds + 1, kernels + 1, kernels)), np.zeros(2 * folds + 1)
    start = 0
    for fold in range(folds):
        size = (rows - fold + folds - 1) // folds
        inside, counts[folds + fold] = sums[folds + fold], size
        for a in range(kernels):
            first = values[a, start : start + size]
            inside[kernels, a] = first.sum()
            for b in range(a + 1):
                second, product = values[b, start : start + size], 0.0
                for i in range(size):
                    product += first[i] * second[i]
                inside[a, b] = inside[b, a] = product
        start += size
    flat = sums.reshape(len(sums), -1)
    for fold in range(folds):
        for other in range(folds + 1):
            if other != fold:
                subset = other if other < folds else 2 * folds
                counts[subset] += counts[folds + fold]
                for i in range(flat.shape[1]):
                    flat[subset, i] += flat[folds + fold, i]
    for subset in range(len(flat)):
        for i in range(flat.shape[1]):
            flat[subset, i] /= counts[subset]
    return sums[:, :kernels].copy(), sums[:, kernels].copy()


@compiled
def _solve(gram: ndarray, mean: ndarray, penalty: float, factor: ndarray, x: ndarray) -> None:
    """Fill `x` with the penalised solution by Cholesky's method, clipped at 0."""
    for a in range(len(x)):
        for b in range(a + 1):
            rest = gram[a, b]
            for c in range(b):
                rest -= factor[a, c] * factor[b, c]
            if b < a:
                factor[a, b] = rest * factor[b, b]
            else:  # the diagonal holds reciprocals, or NaN where rounding is all that is left
                is_sound = rest + penalty > 1e-14 * gram[a, a]
                factor[a, a] = 1 / np.sqrt(rest + penalty) if is_sound else np.nan
        x[a] = mean[a]
        for c in range(a):
            x[a] -= factor[a, c] * x[c]
        x[a] *= factor[a, a]
    for a in range(len(x) - 1, -1, -1):
        for c in range(a + 1, len(x)):
            x[a] -= factor[c, a] * x[c]
        x[a] *= factor[a, a]
    for a in range(len(x)):
        x[a] = 0.0 if x[a] < 0 else x[a]
