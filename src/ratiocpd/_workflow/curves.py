"""Score files with their labels: what tables and figures are made from."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ratiocpd._evaluation import labels
from ratiocpd._workflow.shards import load_curve
from ratiocpd._workflow.store import load_series
from ratiocpd._workflow.task import Task


class Curve(NamedTuple):
    task: Task
    positions: np.ndarray
    scores: np.ndarray
    truth: np.ndarray
    problem: str = ""  # why there are no scores


def load_curves(
    tasks: Sequence[Task], series_files: Sequence[str], score_files: Sequence[str]
) -> Iterator[Curve]:
    for task, series_file, score_file in zip(tasks, series_files, score_files, strict=True):
        positions, scores = load_curve(series_file, [score_file], task.windows)
        series = load_series(series_file)
        truth = labels(positions, series.changes, task.windows.window)
        yield Curve(task, positions, scores, truth, "" if len(scores) else series.notes[0])
