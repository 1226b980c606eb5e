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
        from ratiocpd.models._rulsif_kernel import cross_validate, squared_distances

        centres = test[rng.permutation(len(test))[: self.n_kernels]]
        folds = min(self.folds, len(reference), len(test))
        distances = [
            squared_distances(rows[_dealt(len(rows), folds, rng)], centres)
            for rows in (reference, test)
        ]
        sigmas, lambdas = np.array(self.sigmas, dtype=float), np.array(self.lambdas, dtype=float)
        if self.median_scaled:
            sigmas *= _median_distance(np.hstack(distances))
        on_reference, on_test = (_kernel(part, sigmas[:, None, None]) for part in distances)
        width, weights = cross_validate(on_reference, on_test, folds, float(self.alpha), lambdas)
        if not np.isfinite(weights).all():
            raise InputError(
                f"A penalty of {lambdas.min():g} is too small to solve with. Use larger lambdas."
            )
        return partial(_ratio, centres, sigmas[width], weights)


@dataclass(kw_only=True)
class RuLSIFFine(RuLSIF):
    """`RuLSIF` with 25 widths in place of the paper's 7, as multiples of the median distance.

    The widths are those of the authors' library, four to each factor of 10 from 1e-3 to 1e3.
    The scaling is ours. The settings are those of `RuLSIF`.
    """

    sigmas: Sequence[float] = tuple(10 ** (quarter / 4) for quarter in range(-12, 13))
    median_scaled: bool = True


def _dealt(rows: int, folds: int, rng: np.random.Generator) -> np.ndarray:
    """The rows fold by fold. They are shuffled first, as a sample may have a pattern."""
    shuffled = rng.permutation(rows)
    return np.concatenate([shuffled[fold::folds] for fold in range(folds)])


def _ratio(
    centres: np.ndarray, sigma: np.ndarray, weights: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    from ratiocpd.models._rulsif_kernel import squared_distances

    return weights @ _kernel(squared_distances(rows, centres), sigma)


def _kernel(squared_distances: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    exponents = squared_distances * (-0.5 / sigma**2)
    return np.exp(exponents.clip(_LEAST_EXPONENT, 0, out=exponents), out=exponents)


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
