"""The tree models on XGBoost: the reference that the kernel is held to."""

from functools import partial
from typing import Any

import numpy as np

from ratiocpd._core.errors import require
from ratiocpd.models._base import Predictor
from ratiocpd.models._trees.kernel import draw_rows
from ratiocpd.models._trees.settings import Settings


def fit(
    settings: Settings,
    reference: np.ndarray,
    test: np.ndarray,
    rng: np.random.Generator,
    _mirrored: bool,
) -> Predictor:
    xgboost = require("xgboost", "xgboost")
    rows = np.vstack([reference, test])
    columns = np.sort(rows.T)
    is_test = np.repeat([False, True], settings.sizes)
    weight = np.repeat(settings.weights, settings.sizes)
    first = np.full(len(rows), settings.start)
    if not settings.logistic:
        first += settings.noise * rng.standard_normal(len(rows))

    def rulsif(ratio: np.ndarray, _: object) -> tuple[np.ndarray, np.ndarray]:
        drawn = np.empty(len(rows), np.uint8)
        draw_rows(settings, rng.random(settings.chances), drawn)
        hessian = weight * drawn  # a row of no weight has no say in the tree
        gradient = np.where(is_test, settings.alpha * ratio - 1, (1 - settings.alpha) * ratio)
        return hessian * gradient, hessian

    parameters = {
        "objective": "binary:logistic" if settings.logistic else "reg:squarederror",
        "tree_method": "hist",
        "max_depth": settings.depth,
        "max_bin": settings.bins,
        "learning_rate": settings.rate,
        "reg_lambda": settings.penalty,
        "min_child_weight": settings.least_weight,
        "nthread": 1,
    }
    data = xgboost.DMatrix(_ranks(columns, rows), label=is_test, base_margin=first, nthread=1)
    objective = None if settings.logistic else rulsif
    booster = xgboost.train(parameters, data, settings.trees, obj=objective)
    return partial(_predict, booster, columns, settings.start)


def _predict(booster: Any, columns: np.ndarray, start: float, rows: np.ndarray) -> np.ndarray:
    first = np.full(len(rows), start)
    return booster.inplace_predict(_ranks(columns, rows), predict_type="margin", base_margin=first)


def _ranks(columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Trees see only order, and ranks keep it where XGBoost's float32 would not, as in x + 1e9."""
    pairs = zip(columns, rows.T, strict=True)
    return np.column_stack([np.searchsorted(known, x, "right") for known, x in pairs])
