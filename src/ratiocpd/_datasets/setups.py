"""Generated series on which the tools are compared."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from sklearn.datasets import load_breast_cancer, load_iris

from ratiocpd._datasets.cases import Case
from ratiocpd._datasets.noise import PROMISED, correlated
from ratiocpd._datasets.synthetic import generate


def setup(name: str, seed: int) -> Case:
    """A set-up of Londschien, Bühlmann and Kovács (2023)."""
    parts = _SETUPS[name](np.random.default_rng(seed))
    changes = np.cumsum([len(part) for part in parts[:-1]]).tolist()
    return Case(f"seed{seed}", np.concatenate(parts), [changes])


def dataset(name: str, seed: int) -> Case:
    series = generate(name, seed)
    return Case(f"seed{seed}", series.values, [list(series.changes)])


def steady(kind: str, seed: int) -> Case:
    return Case(f"seed{seed}", PROMISED[kind](np.random.default_rng(seed), 1000)[:, None], [[]])


def _gaussian(rng: Generator, shift: float, correlation: float) -> list[np.ndarray]:
    middle = shift + correlated(rng, 200, 5, correlation)
    return [rng.normal(size=(200, 5)), middle, rng.normal(size=(200, 5))]


def _dirichlet(rng: Generator) -> list[np.ndarray]:
    sizes = np.diff([0, 100, 130, 220, 320, 370, 520, 620, 740, 790, 870, 1000])
    return [rng.dirichlet(rng.uniform(0, 0.2, 20), size) for size in sizes]


def _classes(rng: Generator, rows: np.ndarray, classes: np.ndarray) -> list[np.ndarray]:
    return [rng.permutation(rows[classes == c]) for c in rng.permutation(np.unique(classes))]


_SETUPS: dict[str, Callable[[Generator], list[np.ndarray]]] = {
    "mean": lambda rng: _gaussian(rng, 2, 0),
    "covariance": lambda rng: _gaussian(rng, 0, 0.7),
    "Dirichlet": _dirichlet,
    "iris": lambda rng: _classes(rng, *load_iris(return_X_y=True)),
    "breast cancer": lambda rng: _classes(rng, *load_breast_cancer(return_X_y=True)),
}
