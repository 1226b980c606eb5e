"""From score curves to ROC AUC, per series and per cell."""

import math
from collections.abc import Iterable

import pandas as pd

from ratiocpd._evaluation import roc_auc
from ratiocpd._workflow.curves import Curve
from ratiocpd._workflow.paper import label, published


def by_series(curves: Iterable[Curve]) -> pd.DataFrame:
    """A row for each curve. Where the AUC is undefined, `note` says why."""
    rows = []
    for task, _, scores, truth, problem in curves:
        auc, note = (math.nan, problem.rstrip(".")) if problem else roc_auc(truth, scores)
        paper, paper_error = published(task)
        names = {"dataset": task.source.dataset, "model": task.model_id, "series": task.source.name}
        rows.append(
            names
            | {"seed": task.seed, "auc": auc, "windows": len(scores), "note": note}
            | {"label": label(task), "paper": paper, "paper_error": paper_error}
        )
    return pd.DataFrame(rows)


def by_cell(rows: pd.DataFrame) -> pd.DataFrame:
    """Mean and standard error over the series with a defined AUC; `series` counts those."""
    cell = ["dataset", "model"]
    series = rows.groupby([*cell, "series"], sort=False)["auc"].mean()
    cells = series.groupby(cell, sort=False).agg(mean="mean", sem="sem", series="count")
    return cells.join(rows.groupby(cell)[["paper", "paper_error"]].first()).reset_index()
