"""What a plot of a result shows. Curves are computed only when they are drawn."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ratiocpd._core.series import TimeSeries
from ratiocpd._core.text import printable

if TYPE_CHECKING:
    from ratiocpd._plots.chart import Chart, Charts

# Gives rows, and the evidence for a change at each as -log10 p. It must be picklable.
Evidence = Callable[[], tuple[np.ndarray, np.ndarray]]
# Gives a channel's level at each row, and with seasons two more lines. It must be picklable too.
Lines = Callable[[int], tuple[np.ndarray, ...]]
_MOST_GROUPS = 2000


class Pieces(NamedTuple):
    """The parts of a `Changes` that its plot needs."""

    series: TimeSeries
    changes: Sequence[Any]  # each a `Change`
    false_alarm: float
    summary: str
    table: dict[str, list[str]]
    notes: Sequence[str]
    evidence: Evidence | None
    lines: Lines | None


def chart_of(pieces: Pieces, title: str = "") -> "Chart":
    from ratiocpd._plots.changes import changes_chart

    series = pieces.series

    def fit(channel: int) -> tuple[np.ndarray, ...]:
        """A channel that was not searched is constant."""
        return (pieces.lines(channel) if pieces.lines else ()) or (series.values[:, channel],)

    def evidence() -> tuple[np.ndarray, np.ndarray]:
        ends = np.array([0, len(series.values) - 1])
        return pieces.evidence() if pieces.evidence else (ends, np.zeros(2))

    words = title, pieces.summary, pieces.table, tuple(pieces.notes)
    return changes_chart(series, pieces.changes, fit, evidence, pieces.false_alarm, *words)


def chart_of_groups(
    named: Mapping[str, Pieces], errors: Mapping[str, str], title: str = ""
) -> "Charts":
    """From each group's changes, and from the reason why each other group has none."""
    from ratiocpd._plots.chart import Charts, rank

    ranked = sorted(named, key=lambda name: min(map(rank, named[name].changes), default=(2, 0)))
    charts = [chart_of(named[name], name) for name in ranked[:_MOST_GROUPS]]
    counts = [len(pieces.changes) for pieces in named.values() if pieces.changes]
    groups = f"{len(named):,} group{'s' * (len(named) != 1)}"
    summary = f"No change in {groups}"
    if counts:
        summary = f"{sum(counts):,} change{'s' * (sum(counts) > 1)} in {len(counts):,} of {groups}"
    if errors:
        summary += f"; {len(errors):,} more could not be searched"
    failures = {printable(name): printable(error) for name, error in errors.items()}
    return Charts(printable(title), summary, charts, len(named) - len(charts), failures)
