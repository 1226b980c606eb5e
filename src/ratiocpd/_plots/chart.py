"""What a plot shows, whichever way it is drawn."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple, Protocol

import numpy as np

from ratiocpd._core.series import TimeSeries
from ratiocpd._core.text import printable
from ratiocpd._inputs.categories import with_running_shares
from ratiocpd._plots.axis import Axis

FEW_PANELS = 6
_DWARFED = 20  # the ratio of two levels that calls for a logarithmic axis
_CLOSE = 0.04  # of the range of the seasons


class Found(Protocol):
    """As much of a change as a plot needs."""

    position: int
    interval: tuple[int, int]
    p_value: float
    channels: tuple[object, ...]
    effect: float | None


def rank(change: Found) -> tuple[float, float]:
    """A key that sorts the surest change first, and among equals the largest."""
    return change.p_value, -(change.effect or 0)


class Line(NamedTuple):
    """A NaN among the values breaks it."""

    rows: np.ndarray
    values: np.ndarray


class Lines(NamedTuple):
    """The data, each segment's level, that level with its seasons, and the data without them."""

    data: Line
    level: Line | None = None
    background: Line | None = None
    adjusted: Line | None = None

    def without_seasons(self) -> "Lines":
        """For a small plot, in which seasons would hide a step."""
        return Lines(self.adjusted or self.data, self.level)

    def is_close_fit(self) -> bool:
        """Whether the background would hide the data, were it drawn on top."""
        if not self.background:
            return False
        fitted = self.background.values
        misfit = np.nanmedian(np.abs(self.data.values - fitted))
        return bool(misfit < _CLOSE * (np.nanmax(fitted) - np.nanmin(fitted)))

    def limits(self) -> tuple[float, float]:
        """The range to show, without a few far outliers that would flatten the rest."""
        values = self.data.values[np.isfinite(self.data.values)]
        if not len(values):
            return 0.0, 0.0
        few = min(len(values) // 200, 4)
        low, high = np.partition(values, [few, -1 - few])[[few, -1 - few]]
        if low < high:
            values = values[(values >= low - (high - low)) & (values <= high + (high - low))]
        if self.level:
            values = np.r_[values, self.level.values]
        return float(np.nanmin(values)), float(np.nanmax(values))


@dataclass(frozen=True, eq=False)
class Panel:
    """A channel or a curve. A panel of evidence has a `threshold`, and shows the marks' own."""

    label: str
    compute: Callable[[], Lines]
    threshold: float | None = None

    @cached_property
    def lines(self) -> Lines:
        return self.compute()

    @property
    def values(self) -> np.ndarray:
        return self.lines.data.values


@dataclass(frozen=True)
class Mark:
    """A change. Its `evidence` is -log10 p: a lower bound if it `is_off_scale`.

    `panels` are the numbers of the panels of its channels, the strongest first.
    """

    row: int
    interval: tuple[int, int]
    label: str
    evidence: float
    is_off_scale: bool
    panels: tuple[int, ...]
    rank: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Chart:
    """One series. Its panels are the channels, ranked by their changes, and then one curve."""

    title: str
    summary: str
    axis: Axis
    panels: list[Panel]
    marks: list[Mark]
    table: dict[str, list[str]]
    notes: tuple[str, ...]

    @cached_property
    def marks_of(self) -> dict[int, list[Mark]]:
        """The marks of each panel that has any, the strongest first."""
        marks: dict[int, list[Mark]] = {}
        for mark in sorted(self.marks, key=lambda mark: mark.rank):
            for panel in mark.panels:
                marks.setdefault(panel, []).append(mark)
        return marks

    def evidence_of(self, mark: Mark) -> float:
        """Where a p-value is too small for a float, the curve knows better."""
        if not mark.is_off_scale:
            return mark.evidence
        return float(np.fmax(mark.evidence, np.interp(mark.row, *self.panels[-1].lines.data)))


@dataclass(frozen=True, eq=False)
class Charts:
    """A chart for each group, titled with its name. The one with the strongest change is first."""

    title: str
    summary: str
    charts: list[Chart]
    left_out: int = 0
    failures: dict[str, str] = field(default_factory=dict)


class Track(NamedTuple):
    """One panel of one chart."""

    chart: Chart
    number: int

    @property
    def panel(self) -> Panel:
        return self.chart.panels[self.number]

    @property
    def marks(self) -> list[Mark]:
        return self.chart.marks_of.get(self.number, [])

    def needs_logs(self) -> bool:
        """Whether a change may be too small to see beside a larger one, except in logarithms."""
        lines = self.panel.lines
        if not lines.level or len(self.marks) < 2 or lines.limits()[0] <= 0:
            return False
        return bool(np.nanmin(lines.level.values) < np.nanmax(lines.level.values) / _DWARFED)


def ranked_tracks(charts: list[Chart]) -> list[Track]:
    """The channels of all charts: each change's first channel, then its others, then the rest."""

    def key(track: Track) -> tuple[float, ...]:
        leading = [mark for mark in track.marks if mark.panels[0] == track.number]
        if leading or track.marks:
            return (not leading, *(leading or track.marks)[0].rank)
        return 2, track.number

    return sorted((Track(c, i) for c in charts for i in range(len(c.panels) - 1)), key=key)


def scores_chart(
    series: TimeSeries, rows: np.ndarray, scores: np.ndarray, model: str, title: str
) -> Chart:
    drawn, every = with_running_shares(series)[0], np.arange(len(series.values))
    panels = [
        Panel(channel_label(drawn, i), partial(Lines, Line(every, values)))
        for i, values in enumerate(drawn.values.T)
    ]
    panels.append(Panel("score", partial(Lines, broken(series, rows, scores))))
    summary = f"Scores of {printable(model)}, each at the newest sample that it uses"
    return Chart(printable(title), summary, Axis.of(series), panels, [], {}, series.notes)


def channel_label(series: TimeSeries, column: int) -> str:
    name = printable(series.channels[column], 200)
    words = printable(getattr(series.channels[column], "words", ""), 200)
    return (f"channel {name}" if name == str(column) else name) + words


def broken(series: TimeSeries, rows: np.ndarray, values: np.ndarray) -> Line:
    """A curve with NaN wherever more rows are missing between two points than are there."""
    missing = np.diff(np.cumsum(~np.isfinite(series.values).all(axis=1))[rows])
    breaks = np.flatnonzero(missing > np.maximum(np.diff(rows) / 2, 2)) + 1
    return Line(np.insert(rows, breaks, rows[breaks]), np.insert(values, breaks, np.nan))
