"""From score curves to ROC AUC, per series and per cell."""

import math
from collections.abc import Iterable

import pandas as pd

from ratiocpd._datasets.evaluation import roc_auc
from ratiocpd._workflow.curves import Curve

CELL = ["dataset", "model"]


def by_series(curves: Iterable[Curve]) -> pd.DataFrame:
    """A row for each curve. Where the AUC is undefined, `note` says why."""
    rows = []
    for curve in curves:
        facts, problem = curve.facts, curve.problem.rstrip(".")
        auc, note = (math.nan, problem) if problem else roc_auc(curve.truth, curve.scores)
        paper, paper_error = facts.paper or (math.nan, math.nan)
        measured = {"auc": auc, "windows": len(curve.scores), "note": note}
        rows.append(vars(facts) | measured | {"paper": paper, "paper_error": paper_error})
    return pd.DataFrame(rows)


def by_cell(rows: pd.DataFrame) -> pd.DataFrame:
    """Mean and standard error over the series with a defined AUC; `series` counts those."""
    series = rows.groupby([*CELL, "series"], sort=False)["auc"].mean()
    cells = series.groupby(CELL, sort=False).agg(mean="mean", sem="sem", series="count")
    return cells.join(rows.groupby(CELL)[["paper", "paper_error"]].first()).reset_index()
