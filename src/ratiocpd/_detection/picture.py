"""What a plot of a result shows."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ratiocpd._series import TimeSeries

if TYPE_CHECKING:
    from ratiocpd._plots.chart import Chart

# Gives rows, and the evidence for a change at each as -log10 p. It must be picklable.
Evidence = Callable[[], tuple[np.ndarray, np.ndarray]]
# Gives the fitted background. It must be picklable too.
Background = Callable[[], Any]


class Pieces(NamedTuple):
    """The parts of a `Changes` that its plot needs."""

    series: TimeSeries
    changes: Sequence[Any]  # each a `Change`
    false_alarm: float
    summary: str
    table: dict[str, list[str]]
    notes: Sequence[str]
    evidence: Evidence | None
    background: Background | None


def chart_of(pieces: Pieces, title: str = "") -> "Chart":
    from ratiocpd._plots.chart import Found, changes_chart

    found = [Found(c.position, c.interval, c.p_value, c.channels) for c in pieces.changes]
    ends = np.array([0, len(pieces.series.values) - 1])
    rows, evidence = pieces.evidence() if pieces.evidence else (ends, np.zeros(2))
    words = title, pieces.summary, pieces.table, pieces.notes
    return changes_chart(pieces.series, found, rows, evidence, pieces.false_alarm, *words)
