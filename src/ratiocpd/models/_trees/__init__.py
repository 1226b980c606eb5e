"""The paper's two boosted-tree models."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ratiocpd._core.errors import check_choice, check_integer, check_number
from ratiocpd.models._base import Classifier, Predictor, RatioModel, Regressor
from ratiocpd.models._trees.settings import Settings
from ratiocpd.models._windows import Split

_DEFAULT_BINS = {"kernel": 32, "xgboost": 256}


@dataclass(kw_only=True)
class _Boosting(RatioModel):
    """The settings that both models have."""

    n_estimators: int = 100
    max_depth: int = 6
    learning_rate: float = 0.1
    max_bin: int | None = None
    engine: str = "kernel"

    @property
    def _bins(self) -> int:
        return _DEFAULT_BINS[self.engine] if self.max_bin is None else int(self.max_bin)

    def _validate(self) -> None:
        super()._validate()  # type: ignore[safe-super]  # a classifier's or a regressor's
        check_integer("n_estimators", self.n_estimators, least=1, most=10_000)
        # The kernel stores all 2 ** max_depth leaves of a tree, and a bin in one byte.
        check_integer("max_depth", self.max_depth, least=1, most=12)
        if self.max_bin is not None:
            check_integer("max_bin", self.max_bin, least=2, most=256)
        check_number("learning_rate", self.learning_rate, "(0, 1]")
        check_choice("engine", self.engine, _DEFAULT_BINS)

    def _effort(self) -> float:
        """The cost of a fit, relative to the kernel's at the default settings."""
        engine = 1 if self.engine == "kernel" else 20
        return engine * (self.n_estimators / 100) * (self.max_depth / 6) * (0.6 + self._bins / 80)

    @abstractmethod
    def _settings(self, references: int, tests: int) -> Settings: ...

    def _engine(self, reference: np.ndarray, test: np.ndarray) -> Callable[..., Predictor]:
        """A function like `Booster.fit`, for samples of these shapes."""
        settings = self._settings(len(reference), len(test))
        if self.engine == "kernel":
            from ratiocpd.models._trees.kernel import Booster

            return Booster(settings, reference.shape[1]).fit
        from ratiocpd.models._trees.reference import fit

        return partial(fit, settings)

    def _fit(self, reference: np.ndarray, test: np.ndarray, rng: np.random.Generator) -> Predictor:
        return self._engine(reference, test)(reference, test, rng, False)

    def _fit_each(self, splits: Iterable[Split]) -> Iterator[tuple[Split, Predictor]]:
        fit = last = None
        for split in splits:
            fit = fit or self._engine(split.reference, split.test)
            mirrored = last is not None and split.mirrors(last)
            yield split, fit(split.reference, split.test, split.rng, mirrored)
            last = split


@dataclass(kw_only=True)
class GBDT(_Boosting, Classifier):
    """Gradient-boosted trees that classify rows as reference or test, with the logistic loss.

    The other settings are those of `Classifier`.

    Args:
        n_estimators: The number of trees, up to 10,000.
        max_depth: The most splits between a tree's root and a leaf, up to 12.
        learning_rate: The factor on each tree's output, in (0, 1].
        max_bin: The number of quantile bins for each feature, from 2 to 256. None means 32 with the
            kernel and 256 with XGBoost.
        engine: "kernel" is our code for small samples. "xgboost" is the reference that it is tested
            against, and needs the `xgboost` extra.
        reg_lambda: The L2 penalty on leaf values.
        min_child_weight: The least sum of hessians, p (1 - p) for each row, that a leaf may hold.
    """

    reg_lambda: float = 1.0
    min_child_weight: float = 1.0

    def _validate(self) -> None:
        super()._validate()
        check_number("reg_lambda", self.reg_lambda, "[0, 1e6]")
        check_number("min_child_weight", self.min_child_weight, "[0, 1e6]")

    def _milliseconds(self) -> float:
        return 2.4 * self._effort()

    def _settings(self, references: int, tests: int) -> Settings:
        return Settings(
            sizes=(references, tests),
            trees=int(self.n_estimators),
            depth=int(self.max_depth),
            bins=self._bins,
            rate=float(self.learning_rate),
            penalty=float(self.reg_lambda),
            least_weight=float(self.min_child_weight),
            start=float(np.log(tests / references)),
            draws=(references, tests),
            logistic=True,
        )


@dataclass(kw_only=True)
class GBDTRuLSIF(_Boosting, Regressor):
    """Gradient-boosted trees that minimise the RuLSIF loss: the paper's Algorithm 1.

    Each tree is a least-squares fit to the loss's gradient. If the two samples differ in size,
    rows are weighted so that both count equally. The estimate is not clipped, and can fall a
    little below zero where the test density is low. The other settings are those of `GBDT` and
    those of `Regressor`.

    Args:
        subsample: The share of each sample that a tree sees, drawn without replacement, in (0, 1].
            Both engines make the same random draws.
        init_noise: The standard deviation of the training rows' first estimate around 1, in [0, 1].
    """

    learning_rate: float = 0.2
    subsample: float = 0.7
    init_noise: float = 0.1

    def _validate(self) -> None:
        super()._validate()
        check_number("subsample", self.subsample, "(0, 1]")
        check_number("init_noise", self.init_noise, "[0, 1]")

    def _milliseconds(self) -> float:
        return 4.6 * self._effort()

    def _draws(self, rows: int) -> int:
        return max(1, round(float(self.subsample) * rows))

    def _settings(self, references: int, tests: int) -> Settings:
        return Settings(
            sizes=(references, tests),
            trees=int(self.n_estimators),
            depth=int(self.max_depth),
            bins=self._bins,
            rate=float(self.learning_rate),
            penalty=0.0,
            least_weight=1.0,  # one row of the larger sample
            start=1.0,
            draws=(self._draws(references), self._draws(tests)),
            logistic=False,
            alpha=float(self.alpha),
            noise=float(self.init_noise),
        )
