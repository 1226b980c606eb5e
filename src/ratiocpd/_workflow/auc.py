"""From score files to ROC AUC, per series and per cell."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ratiocpd._evaluation import labels, roc_auc
from ratiocpd._workflow.paper import published
from ratiocpd._workflow.shards import load_curve
from ratiocpd._workflow.store import load_series
from ratiocpd._workflow.task import Task


class Curve(NamedTuple):
    task: Task
    positions: np.ndarray
    scores: np.ndarray
    truth: np.ndarray


def load_curves(
    tasks: Sequence[Task], series_files: Sequence[str], score_files: Sequence[str]
) -> Iterator[Curve]:
    for task, series_file, score_file in zip(tasks, series_files, score_files, strict=True):
        positions, scores = load_curve(series_file, [score_file], task.windows)
        truth = labels(positions, load_series(series_file).changes, task.windows.window)
        yield Curve(task, positions, scores, truth)


def by_series(curves: Iterator[Curve]) -> pd.DataFrame:
    """A row for each curve. Where the AUC is undefined, `note` says why."""
    rows = []
    for task, _, scores, truth in curves:
        auc, note = roc_auc(truth, scores)
        paper, paper_error = published(task)
        names = {"dataset": task.source.dataset, "model": task.model_id, "series": task.source.name}
        rows.append(
            names
            | {"seed": task.seed, "auc": auc, "windows": len(scores), "note": note}
            | {"paper": paper, "paper_error": paper_error}
        )
    return pd.DataFrame(rows)


def by_cell(rows: pd.DataFrame) -> pd.DataFrame:
    """Mean and standard error over the series with a defined AUC; `series` counts those."""
    cell = ["dataset", "model"]
    series = rows.groupby([*cell, "series"], sort=False)["auc"].mean()
    cells = series.groupby(cell, sort=False).agg(mean="mean", sem="sem", series="count")
    return cells.join(rows.groupby(cell)[["paper", "paper_error"]].first()).reset_index()
