"""Any scikit-learn classifier as a model."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ratiocpd._core.errors import InputError
from ratiocpd.models._base import Classifier, Predictor

_LEAST_PROBABILITY = 1e-6  # keeps the logit of a certain classifier finite


@dataclass
class SklearnClassifier(Classifier):
    """Any scikit-learn classifier as a model. The other settings are those of `Classifier`.

    Args:
        estimator: The classifier. Each window trains a clone, with every unset `random_state` drawn
            from the window's seed. Without `predict_proba`, its `decision_function` is used.
    """

    estimator: Any

    def _validate(self) -> None:
        super()._validate()
        if isinstance(self.estimator, type) or not is_classifier(self.estimator):
            raise InputError(
                f"{self.estimator!r} is not a model. Pass a model's name, an object from "
                "ratiocpd.models, or a classifier instance with predict_proba or decision_function."
            )

    def train(self, reference: np.ndarray, test: np.ndarray, rng: np.random.Generator) -> Predictor:
        from sklearn.base import clone

        estimator = clone(self.estimator, safe=False)
        for name, value in getattr(estimator, "get_params", dict)().items():
            if name.rpartition("__")[2] == "random_state" and value is None:
                estimator.set_params(**{name: int(rng.integers(2**31))})
        estimator.fit(np.vstack([reference, test]), np.repeat([0, 1], [len(reference), len(test)]))
        return partial(_logits, estimator)


def is_classifier(candidate: Any) -> bool:
    """Whether a class or an object has the methods of a scikit-learn classifier."""
    methods = "predict_proba", "decision_function"
    return hasattr(candidate, "fit") and any(hasattr(candidate, name) for name in methods)


def _logits(estimator: Any, rows: np.ndarray) -> np.ndarray:
    if not hasattr(estimator, "predict_proba"):
        return estimator.decision_function(rows)
    probability = np.asarray(estimator.predict_proba(rows), dtype=float)[:, 1]
    probability = probability.clip(_LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
    return np.log(probability / (1 - probability))
