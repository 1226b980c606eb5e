"""Kernel RuLSIF, the paper's baseline, with its width and penalty chosen by cross-validation."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ratiocpd._core.errors import InputError, check_integer, check_number
from ratiocpd.models._base import Predictor, Regressor
from ratiocpd.models._windows import Split


@dataclass(kw_only=True)
class RuLSIF(Regressor):
    """A sum of Gaussian kernels fitted to the relative density ratio in closed form.

    Inputs are not rescaled. Negative coefficients are clipped at 0, in cross-validation too. The
    other settings are those of `Regressor`.

    Args:
        n_kernels: The number of kernels, each centred on another random test row.
        sigmas: The kernel widths to choose from.
        lambdas: The L2 penalties to choose from.
        folds: The number of folds of the cross-validation, if the smaller sample has so many rows.
        median_scaled: Read `sigmas` as multiples of the median distance from the rows to the
            centres, which makes the model independent of the data's unit.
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
        return 0.25 + len(self.sigmas) * (0.022 * size + 0.0004 * solves * size**2)

    def _fit(self, reference: np.ndarray, test: np.ndarray, rng: np.random.Generator) -> Predictor:
        return self._fit_in(self._room(reference, test), reference, test, rng)

    def _fit_each(self, splits: Iterable[Split]) -> Iterator[tuple[Split, Predictor]]:
        room = None
        for split in splits:
            room = room or self._room(split.reference, split.test)
            yield split, self._fit_in(room, split.reference, split.test, split.rng)

    def _room(self, reference: np.ndarray, test: np.ndarray) -> Any:
        from ratiocpd.models._rulsif.kernel import allocate

        folds = min(self.folds, len(reference), len(test))
        return allocate(int(min(self.n_kernels, len(test))), int(folds), len(self.lambdas))

    def _fit_in(
        self, room: Any, reference: np.ndarray, test: np.ndarray, rng: np.random.Generator
    ) -> Predictor:
        from ratiocpd.models._rulsif.kernel import choose, squared_distances

        centres = test[rng.permutation(len(test))[: self.n_kernels]]
        orders = rng.permutation(len(reference)), rng.permutation(len(test))  # in case of a pattern
        distances = squared_distances(reference, centres), squared_distances(test, centres)
        sigmas, lambdas = np.array(self.sigmas, dtype=float), np.array(self.lambdas, dtype=float)
        if self.median_scaled:
            sigmas = _scaled(sigmas, np.concatenate(distances))
        weights = np.empty(len(centres))
        width = choose(room, distances, orders, float(self.alpha), sigmas, lambdas, weights)
        if width < 0:
            raise InputError(
                f"A penalty of {lambdas.min():g} is too small to solve with. Use larger lambdas."
            )
        return partial(_ratio, centres, sigmas[width], weights)


@dataclass(kw_only=True)
class RuLSIFFine(RuLSIF):
    """`RuLSIF` with 25 widths in place of the paper's 7, as multiples of the median distance.

    The widths are those of the authors' library, and the scaling is ours. The settings are those of
    `RuLSIF`.
    """

    sigmas: Sequence[float] = tuple(10 ** (quarter / 4) for quarter in range(-12, 13))
    median_scaled: bool = True


def _ratio(
    centres: np.ndarray, sigma: np.ndarray, weights: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    from ratiocpd.models._rulsif.kernel import kernel_values

    return kernel_values(rows, centres, sigma) @ weights


def _scaled(sigmas: np.ndarray, squared_distances: np.ndarray) -> np.ndarray:
    """The widths times the median distance, less those that would repeat another's kernels."""
    from ratiocpd.models._rulsif.kernel import LEAST_EXPONENT

    # Zeros are left out, or data with many ties would get kernels of no width.
    positive = np.sort(squared_distances[squared_distances > 0])
    if not len(positive):
        return sigmas
    middle = len(positive) // 2
    sigmas = sigmas * np.sqrt((positive[middle] + positive[~middle]) / 2)
    is_wanted = positive[0] * (-0.5 / sigmas**2) > LEAST_EXPONENT  # it reaches beyond its centre
    is_wanted[is_wanted.argmin()] = True
    return sigmas[is_wanted]


def _check_grid(name: str, grid: object) -> None:
    values = grid.tolist() if isinstance(grid, np.ndarray) else grid
    if not isinstance(values, list | tuple) or not values:
        raise InputError(
            f"{name} must be a list of one or more numbers, such as [1,10], not {grid!r}."
        )
    for value in values:
        check_number(f"Each of {name}", value, "(0, inf)")
