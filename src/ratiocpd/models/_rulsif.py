"""Kernel RuLSIF, the paper's baseline, with its width and penalty chosen by cross-validation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ratiocpd._errors import InputError, check_integer, check_number
from ratiocpd.models._base import Predictor, Regressor

# Kernel values stop at exp(-50), as good as 0. Denormal numbers would slow every later step.
_LEAST_EXPONENT = -50.0


@dataclass(kw_only=True)
class RuLSIF(Regressor):
    """A sum of Gaussian kernels fitted to the relative density ratio in closed form.

    Inputs are not rescaled. Negative coefficients are clipped at 0, in cross-validation too.

    Args:
        n_kernels: Number of kernels, centred on random test rows; at most one for each row.
        sigmas: The kernel widths to choose from.
        lambdas: The L2 penalties to choose from.
        folds: Folds of the cross-validation; at most one for each row of the smaller sample.
        median_scaled: Read `sigmas` as multiples of the median distance from the rows to the
            centres, which makes the model independent of the data's unit.
        alpha: The test density's share of the ratio's denominator.
    """

    n_kernels: int = 10
    sigmas: Sequence[float] = (1e-3, 1e-2, 1e-1, 1.0, 1e1, 1e2, 1e3)
    lambdas: Sequence[float] = (1e-3, 1e-2, 1e-1, 1.0, 1e1)
    folds: int = 5
    median_scaled: bool = False

    def _validate(self) -> None:
        super()._validate()
        check_integer("n_kernels", self.n_kernels, least=1)
        check_integer("folds", self.folds, least=2)
        _check_grid("sigmas", self.sigmas)
        _check_grid("lambdas", self.lambdas)
        if not isinstance(self.median_scaled, bool):
            raise InputError(f"median_scaled must be True or False, not {self.median_scaled!r}.")

    def _milliseconds(self) -> float:
        size, solves = self.n_kernels / 10, self.folds * len(self.lambdas)
        return 0.3 + len(self.sigmas) * (0.04 * size + 0.003 * solves * size**2)

    def _fit(self, reference: np.ndarray, test: np.ndarray, rng: np.random.Generator) -> Predictor:
        centres = test[rng.permutation(len(test))[: self.n_kernels]]
        # Shuffled, since folds are dealt in row order and a sample may have a pattern.
        distances = [
            _squared_distances(rows, centres)[rng.permutation(len(rows))]
            for rows in (reference, test)
        ]
        sigmas, lambdas = np.array(self.sigmas, dtype=float), np.array(self.lambdas, dtype=float)
        if self.median_scaled:
            sigmas *= _median_distance(np.concatenate(distances))

        folds = min(self.folds, len(reference), len(test))
        reference_grams, _ = _moments(distances[0], sigmas, folds)
        test_grams, means = _moments(distances[1], sigmas, folds)
        grams = (1 - self.alpha) * reference_grams + self.alpha * test_grams

        rest, held = slice(folds), slice(folds, -1)
        trials = _solve(grams[:, rest], means[:, rest], lambdas)
        slopes = trials @ grams[:, held] / 2 - means[:, held, None]
        losses = np.einsum("sflk,sflk->sl", trials, slopes)
        width, penalty = np.unravel_index(losses.argmin(), losses.shape)
        (coefficients,) = _solve(grams[width, -1], means[width, -1], lambdas[[penalty]])
        return partial(_ratio, centres, sigmas[width], coefficients)


def _moments(distances: np.ndarray, sigmas: np.ndarray, folds: int) -> tuple[np.ndarray, ...]:
    """The kernels' mean outer product and mean, of shapes (sigmas, 2 * folds + 1, kernels, ...).

    The second axis runs over the rows outside each fold, those inside each fold, and all rows.
    Row i lies in fold i % folds.
    """
    rows, kernels = distances.shape
    padded = np.full((rows + -rows % folds, kernels), np.inf)  # infinitely far rows add nothing
    padded[:rows] = distances
    dealt = np.ascontiguousarray(padded.reshape(-1, folds, kernels).swapaxes(0, 1))
    values = _kernel(dealt, sigmas[:, None, None, None])
    grams = (values.mT @ values).reshape(len(sigmas), folds, -1)
    sums = np.ones(values.shape[2]) @ values

    subsets = np.concatenate([1 - np.eye(folds), np.eye(folds), np.ones((1, folds))])
    subsets /= (subsets @ np.bincount(np.arange(rows) % folds))[:, None]
    return (subsets @ grams).reshape(len(sigmas), -1, kernels, kernels), subsets @ sums


def _solve(grams: np.ndarray, means: np.ndarray, lambdas: np.ndarray) -> np.ndarray:
    """The coefficients for each Gram matrix and penalty: shape (..., lambdas, kernels)."""
    systems = grams[..., None, :, :] + lambdas[:, None, None] * np.eye(grams.shape[-1])
    try:
        return np.maximum(np.linalg.solve(systems, means[..., None, :, None])[..., 0], 0)
    except np.linalg.LinAlgError:
        raise InputError(
            f"A penalty of {lambdas.min():g} is too small to solve with. Use larger lambdas."
        ) from None


def _ratio(
    centres: np.ndarray, sigma: np.ndarray, coefficients: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    return _kernel(_squared_distances(rows, centres), sigma) @ coefficients


def _kernel(squared_distances: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    exponents = squared_distances * (-0.5 / sigma**2)
    return np.exp(exponents.clip(_LEAST_EXPONENT, 0, out=exponents), out=exponents)


def _squared_distances(rows: np.ndarray, centres: np.ndarray) -> np.ndarray:
    from scipy.spatial.distance import cdist

    return cdist(rows, centres, "sqeuclidean")


def _median_distance(squared_distances: np.ndarray) -> float:
    """Zeros are left out, or data with many ties would get kernels of no width."""
    positive = squared_distances[squared_distances > 0]
    return float(np.sqrt(np.median(positive))) if positive.size else 1.0


def _check_grid(name: str, grid: object) -> None:
    values = grid.tolist() if isinstance(grid, np.ndarray) else grid
    if not isinstance(values, list | tuple) or not values:
        raise InputError(
            f"{name} must be a list of one or more numbers, such as [1,10], not {grid!r}."
        )
    for value in values:
        check_number(f"Each of {name}", value, "(0, inf)")
