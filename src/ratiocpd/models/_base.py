"""What a model is, and the two ways in which a density ratio becomes a score."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ratiocpd._core.errors import InputError, check_choice, check_integer, check_number, located
from ratiocpd.models._windows import Block, Split

# Rows of shape (m, features) to m outputs: logits for a classifier, ratios for a regressor.
Predictor = Callable[[np.ndarray], np.ndarray]


class Model(ABC):
    """Turns a block of window pairs into scores."""

    @abstractmethod
    def _validate(self) -> None:
        """Raise `InputError` for a bad setting."""

    @abstractmethod
    def _score_block(self, block: Block) -> np.ndarray:
        """One score for each of the block's positions. Must not change the model."""

    @abstractmethod
    def _milliseconds(self) -> float:
        """Rough CPU time for a window of 500 rows and 20 features; it sizes the shards."""


class RatioModel(Model):
    """A model that also works alone, as a two-sample density-ratio estimator.

    Attributes:
        milliseconds: Roughly the CPU time of one score, for a window of 500 rows and 20 features.
            The workflow sizes its jobs by it.
    """

    milliseconds: ClassVar[float] = 100

    def __init_subclass__(cls) -> None:
        if "train" in vars(cls) and cls._fit is not RatioModel._fit:
            raise TypeError("Only a subclass of Classifier or Regressor itself can define train.")

    def train(self, reference: np.ndarray, test: np.ndarray, rng: np.random.Generator) -> Predictor:
        """Learn from two samples of shape (rows, features), and return a function of such rows.

        A subclass defines this. It must take all randomness from `rng` and leave `self` unchanged,
        so that the scores do not depend on how the work is divided.
        """
        raise InputError(f"{type(self).__name__} must define train(self, reference, test, rng).")

    def fit(self, reference: ArrayLike, test: ArrayLike, seed: int = 0) -> Self:
        """Learn the ratio of test to reference density from (rows, features) or (rows,) arrays."""
        self._validate()
        check_integer("seed", seed, least=0)
        reference, test = _as_rows("reference", reference, 2), _as_rows("test", test, 2)
        _check_features("test", test, reference.shape[1])
        self._predictor = self._fit(reference, test, np.random.default_rng(seed))
        self._features = reference.shape[1]
        self._prior_odds = len(test) / len(reference)
        return self

    def predict(self, x: ArrayLike) -> np.ndarray:
        """Return the estimated ratio at each row of `x`, as an array of shape (rows,)."""
        if not hasattr(self, "_predictor"):
            raise InputError("This model is not fitted. Call fit(reference, test) first.")
        rows = _as_rows("x", x, 1)
        _check_features("x", rows, self._features)
        return self._to_ratio(np.asarray(self._predictor(rows), dtype=float))

    def _milliseconds(self) -> float:
        return self.milliseconds

    def _fit(self, reference: np.ndarray, test: np.ndarray, rng: np.random.Generator) -> Predictor:
        """`train`, with its faults and those of its result in plain words."""
        with self._blamed():
            predictor = self.train(reference, test, rng)

        def checked(rows: np.ndarray) -> np.ndarray:
            with self._blamed():
                if not callable(predictor):
                    raise TypeError(f"train must return a function, not {type(predictor).__name__}")
                outputs = np.asarray(predictor(rows), dtype=float)
                if outputs.shape not in (rows.shape[:1], (len(rows), 1)):
                    raise ValueError(
                        f"it must give one number a row, not the shape {outputs.shape}"
                    )
            return outputs.ravel()

        return checked

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:
            name = type(getattr(self, "estimator", self)).__name__
            raise InputError(f"The model {name} failed: {located(error)}.") from error

    @abstractmethod
    def _to_ratio(self, output: np.ndarray) -> np.ndarray: ...

    def _fit_each(self, splits: Iterable[Split]) -> Iterator[tuple[Split, Predictor]]:
        """Train on each of some splits of one shape. A model may share work among them."""
        for split in splits:
            yield split, self._fit(split.reference, split.test, split.rng)


@dataclass(kw_only=True)
class Regressor(RatioModel):
    """The base of the models that fit the ratio itself. Its methods are those of `Classifier`.

    The ratio is `p_test / (alpha p_test + (1 - alpha) p_reference)`, and one fit in each direction
    gives the Pearson score. In a subclass, the function that `train` returns gives that ratio.

    Args:
        alpha: The test density's share of the denominator, in [0, 1). It keeps the ratio bounded.
    """

    alpha: float = 0.1

    def _validate(self) -> None:
        check_number("alpha", self.alpha, "[0, 1)")

    def _to_ratio(self, output: np.ndarray) -> np.ndarray:
        return output

    def _score_block(self, block: Block) -> np.ndarray:
        both_ways = (way for split in block.splits() for way in (split, split.swapped()))
        ratios = [predict(split.held_test) for split, predict in self._fit_each(both_ways)]
        return np.mean(ratios, axis=1, dtype=float).reshape(-1, 2).sum(axis=1) - 2


@dataclass(kw_only=True)
class Classifier(RatioModel):
    """The base of the models that learn to tell test rows from reference rows.

    Its odds estimate `p_test / p_reference`. In a subclass, the function that `train` returns gives
    each row's log odds of being a test row.

    Args:
        metric: How the held-out log odds become a score. It is "kl" (the Kullback-Leibler
            divergence), "pearson", "roc-auc" or "accuracy".

    Attributes:
        milliseconds: A class attribute with the rough CPU time of one score at a window of 500, by
            which the workflow sizes its jobs. The default is 100.
    """

    metric: str = "kl"

    def _validate(self) -> None:
        check_choice("metric", self.metric, METRICS)

    def _to_ratio(self, output: np.ndarray) -> np.ndarray:
        return np.exp(output) / self._prior_odds

    def _score_block(self, block: Block) -> np.ndarray:
        metric = METRICS[self.metric]
        logits = [predict(split.held) for split, predict in self._fit_each(block.splits())]
        pairs = np.array(logits, dtype=float).reshape(len(logits), 2, -1)
        return np.array([np.nan if np.isnan(pair).any() else metric(*pair) for pair in pairs])


def _roc_auc(reference: np.ndarray, test: np.ndarray) -> float:
    from sklearn.metrics import roc_auc_score

    logits = np.nan_to_num(np.r_[reference, test])  # an infinite one keeps its rank
    return roc_auc_score(np.repeat([0, 1], [len(reference), len(test)]), logits)


# Each takes the logits of the held-out reference rows and test rows.
METRICS: dict[str, Callable[[np.ndarray, np.ndarray], float]] = {
    "kl": lambda reference, test: test.mean() - reference.mean(),
    "pearson": lambda reference, test: np.exp(test).mean() + np.exp(-reference).mean() - 2,
    "roc-auc": _roc_auc,
    "accuracy": lambda reference, test: np.r_[reference <= 0, test > 0].mean(),
}


def _as_rows(name: str, sample: ArrayLike, least: int) -> np.ndarray:
    try:
        rows = np.asarray(sample, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None
    if rows.ndim not in (1, 2) or len(rows) < least or rows.size == 0:
        raise InputError(
            f"{name} must have shape (rows,) or (rows, features) with at least {least} rows, "
            f"not {rows.shape}."
        )
    if not np.isfinite(rows).all():
        raise InputError(f"{name} holds NaN or infinity. Drop those rows first.")
    return np.ascontiguousarray(rows.reshape(len(rows), -1))


def _check_features(name: str, rows: np.ndarray, features: int) -> None:
    if rows.shape[1] != features:
        raise InputError(f"{name} has {rows.shape[1]} features, but reference has {features}.")
