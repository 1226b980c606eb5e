"""Score files with their labels: what tables and figures are made from."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ratiocpd._core.errors import InputError
from ratiocpd._core.series import TimeSeries
from ratiocpd._datasets.evaluation import labels
from ratiocpd._workflow.shards import load_curve, positions_of
from ratiocpd._workflow.store import load_series
from ratiocpd.models._windows import Windows

Sweeps = dict[str, dict[str, str]]  # the id of a sweep, if any, and the values of one combination


@dataclass(frozen=True)
class CurveFacts:
    """One entry of results/lists/curves.json."""

    dataset: str
    series: str
    model: str
    seed: int
    label: str  # the model's name in printed tables
    table: str
    window: int
    lags: int
    step: int
    paper: tuple[float, float] | None  # its mean and error
    dataset_sweep: Sweeps
    model_sweep: Sweeps
    series_file: str
    scores_file: str
    timing_file: str

    @property
    def swept(self) -> dict[str, str]:
        sweeps = *self.dataset_sweep.values(), *self.model_sweep.values()
        return {key: value for values in sweeps for key, value in values.items()}


class Curve(NamedTuple):
    facts: CurveFacts
    positions: np.ndarray
    scores: np.ndarray
    changes: tuple[int, ...]
    problem: str = ""  # why there are no scores

    @property
    def truth(self) -> np.ndarray:
        return labels(self.positions, self.changes, self.facts.window)


def load_curves(listed: Iterable[dict[str, Any]]) -> Iterator[Curve]:
    for facts in (CurveFacts(**entry) for entry in listed):
        series, windows = (
            load_series(facts.series_file),
            Windows(facts.window, facts.lags, facts.step),
        )
        positions, scores = load_curve(facts.series_file, [facts.scores_file], windows)
        yield Curve(facts, positions, scores, series.changes, _problem(series, windows))


def _problem(series: TimeSeries, windows: Windows) -> str:
    if not len(series.values):
        return series.notes[0]
    try:
        positions_of(series, windows)
    except InputError as error:
        return str(error)
    return ""
