"""A ratio model of one's own, for docs/research.md."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ratiocpd.models import Classifier


@dataclass
class Gaussians(Classifier):
    """The log ratio of two Gaussians, each with its own mean and covariance."""

    shrinkage: float = 0.1  # the share of each covariance that is replaced by its diagonal

    milliseconds = 0.5

    def train(self, reference: np.ndarray, test: np.ndarray, rng: np.random.Generator) -> Callable:
        return lambda rows: self.log_density(rows, test) - self.log_density(rows, reference)

    def log_density(self, rows: np.ndarray, sample: np.ndarray) -> np.ndarray:
        covariance = (1 - self.shrinkage) * np.atleast_2d(np.cov(sample.T, bias=True))
        covariance += np.diag(self.shrinkage * sample.var(axis=0) + 1e-12)
        centred = rows - sample.mean(axis=0)
        distances = np.sum(centred @ np.linalg.inv(covariance) * centred, axis=1)
        return -(distances + np.linalg.slogdet(covariance)[1]) / 2
