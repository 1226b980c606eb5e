"""What a plot shows, whichever way it is drawn."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ratiocpd._categories import with_running_shares
from ratiocpd._plots.axis import Axis
from ratiocpd._series import TimeSeries
from ratiocpd._text import printable, readable_times

_MOST_CHANNELS = 6
_UNDERFLOW = 324.0  # -log10 of the least positive float


class Found(NamedTuple):
    """As much of a change as a plot needs."""

    position: int
    interval: tuple[int, int]
    p_value: float
    channels: tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class Panel:
    """One line. A panel of evidence has a `threshold`, and shows the marks' own evidence."""

    label: str
    rows: np.ndarray
    values: np.ndarray
    threshold: float | None = None

    def limits(self) -> tuple[float, float]:
        """The range of the values, without a few far outliers that would flatten the rest."""
        values = self.values[np.isfinite(self.values)]
        if not len(values):
            return 0.0, 0.0
        few = min(len(values) // 200, 4)
        low, high = np.partition(values, [few, -1 - few])[[few, -1 - few]]
        if low < high:
            values = values[(values >= low - (high - low)) & (values <= high + (high - low))]
        return float(values.min()), float(values.max())


@dataclass(frozen=True)
class Mark:
    """A change. Its `evidence` is -log10 p: a lower bound if it `is_off_scale`."""

    row: int
    interval: tuple[int, int]
    label: str
    evidence: float
    is_off_scale: bool


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    summary: str
    axis: Axis
    panels: list[Panel]
    marks: list[Mark]
    table: dict[str, list[str]]
    notes: tuple[str, ...]


def changes_chart(
    series: TimeSeries,
    changes: Sequence[Found],
    rows: np.ndarray,
    evidence: np.ndarray,
    false_alarm: float,
    title: str,
    summary: str,
    table: dict[str, list[str]],
    notes: tuple[str, ...],
) -> Chart:
    """`evidence` is -log10 p at `rows`."""
    behind = Counter(printable(channel) for change in changes for channel in change.channels)
    panels, left_out = _channel_panels(series, [name for name, _ in behind.most_common()])
    rows, first = np.unique(rows, return_index=True)
    evidence = evidence[first]
    marks, axis = [], Axis.of(series)
    labels = _short_times(series, axis, [change.position for change in changes])
    for change, label in zip(changes, labels, strict=True):
        if change.p_value:
            own = -math.log10(change.p_value)
        else:
            own = max(_UNDERFLOW, float(np.interp(change.position, rows, evidence)))
        marks.append(Mark(change.position, change.interval, label, own, not change.p_value))
    threshold = -math.log10(false_alarm)
    panels.append(Panel("evidence, -log10 p", *_broken(series, rows, evidence), threshold))
    return Chart(printable(title), summary + left_out, axis, panels, marks, table, notes)


def scores_chart(
    series: TimeSeries, rows: np.ndarray, scores: np.ndarray, model: str, title: str
) -> Chart:
    panels, left_out = _channel_panels(series, [])
    panels.append(Panel("score", *_broken(series, rows, scores)))
    summary = f"Scores of {printable(model)}, each at the newest sample that it uses{left_out}"
    return Chart(printable(title), summary, Axis.of(series), panels, [], {}, series.notes)


def _channel_panels(series: TimeSeries, first: Iterable[str]) -> tuple[list[Panel], str]:
    """Panels for the channels that fit, and words on the rest."""
    drawn, owners = with_running_shares(series)
    names = [printable(name) for name in drawn.channels]
    sources = [printable(series.channels[owner]) for owner in owners]
    leading = [i for name in first for i, source in enumerate(sources) if source == name]
    shown = list(dict.fromkeys([*leading, *range(len(names))]))[:_MOST_CHANNELS]
    rows = np.arange(len(series.values))
    labels = [f"channel {name}" if name == str(i) else name for i, name in enumerate(names)]
    panels = [Panel(printable(labels[i], 44), rows, drawn.values[:, i]) for i in shown]
    count, total = len({owners[i] for i in shown}), len(series.channels)
    return panels, f"; {count} of {total} channels shown" * (count < total)


def _short_times(series: TimeSeries, axis: Axis, rows: list[int]) -> list[str]:
    """Times without the zone, which the axis names, and without seconds if all have none."""
    labels = readable_times(series.time, rows)
    if axis.zone:
        labels = [re.sub(r"[+-][\d:]+$", "", label) for label in labels]
    if axis.dated and all(re.search(r" \d\d:\d\d:00$", label) for label in labels):
        labels = [label.removesuffix(":00") for label in labels]
    return labels


def _broken(
    series: TimeSeries, rows: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A curve with NaN wherever more rows are missing between two points than are there."""
    missing = np.diff(np.cumsum(~np.isfinite(series.values).all(axis=1))[rows])
    breaks = np.flatnonzero(missing > np.maximum(np.diff(rows) / 2, 2)) + 1
    return np.insert(rows, breaks, rows[breaks]), np.insert(values, breaks, np.nan)
