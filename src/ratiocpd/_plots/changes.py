"""The chart of a series with its changes."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from ratiocpd._core.series import TimeSeries
from ratiocpd._core.text import printable, readable_times
from ratiocpd._inputs.categories import with_indicators, with_running_shares
from ratiocpd._plots.axis import Axis
from ratiocpd._plots.chart import (
    Chart,
    Found,
    Line,
    Lines,
    Mark,
    Panel,
    broken,
    channel_label,
    rank,
)

_UNDERFLOW = 324.0  # -log10 of the least positive float
_LEVEL_POINTS = 64  # of a segment whose level is not flat


def changes_chart(
    series: TimeSeries,
    changes: Sequence[Found],
    fit: Callable[[int], tuple[np.ndarray, ...]],
    evidence: Callable[[], tuple[np.ndarray, np.ndarray]],
    false_alarm: float,
    title: str,
    summary: str,
    table: dict[str, list[str]],
    notes: tuple[str, ...],
) -> Chart:
    """`fit` gives a channel's level at each row, and any further lines in the order of `Lines`.
    `evidence` gives rows, and -log10 p at each."""
    drawn, owners = with_running_shares(series)
    indicators, axis = with_indicators(series)[0], Axis.of(series)
    positions, rows = [change.position for change in changes], np.arange(len(series.values))

    def channel(column: int) -> Lines:
        data = Line(rows, drawn.values[:, column])
        if owners[column] not in series.categories:
            level, *seasonal = fit(owners[column])
            return Lines(data, _segments(level, positions), *(Line(rows, y) for y in seasonal))
        if (name := drawn.channels[column]) in indicators.channels:
            shares = _means(indicators.values[:, indicators.channels.index(name)], positions)
            return Lines(data, _segments(shares, positions))
        return Lines(data)

    def curve() -> Lines:
        at, values = evidence()
        at, first = np.unique(at, return_index=True)
        return Lines(broken(series, at, values[first]))

    columns: dict[str, list[int]] = {}
    for column, owner in enumerate(owners):
        columns.setdefault(str(series.channels[owner]), []).append(column)

    def behind(change: Found) -> list[int]:
        return [column for name in change.channels for column in columns.get(str(name), [])]

    ranked = [behind(change) for change in sorted(changes, key=rank)]
    leading = [column for group in ranked for column in group[:1]]
    order = [*leading, *(column for group in ranked for column in group), *range(len(owners))]
    places = {column: place for place, column in enumerate(dict.fromkeys(order))}
    panels = [Panel(channel_label(drawn, column), partial(channel, column)) for column in places]
    panels.append(Panel("evidence, -log10 p", curve, -math.log10(false_alarm)))
    marks = []
    for change, label in zip(changes, _short_times(series, axis, positions), strict=True):
        own = -math.log10(change.p_value) if change.p_value else _UNDERFLOW
        where = tuple(places[column] for column in behind(change))
        place = change.position, change.interval, label
        marks.append(Mark(*place, own, not change.p_value, where, rank(change)))
    return Chart(printable(title), summary, axis, panels, marks, table, notes)


def _means(values: np.ndarray, positions: list[int]) -> np.ndarray:
    means = values.copy()
    for part in np.split(means, positions):
        if (known := np.isfinite(part)).any():
            part[known] = part[known].mean()
    return means


def _segments(level: np.ndarray, positions: list[int]) -> Line:
    """A few points of each segment's level, with a break after each segment."""
    rows, values = [], []
    for start, stop in pairwise([0, *positions, len(level)]):
        known = start + np.flatnonzero(np.isfinite(level[start:stop]))
        if len(known):
            count = 2 if level[known].min() == level[known].max() else _LEVEL_POINTS
            chosen = known[np.linspace(0, len(known) - 1, min(count, len(known))).astype(int)]
            rows += [*chosen, chosen[-1]]
            values += [*level[chosen], np.nan]
    return Line(np.array(rows, int), np.array(values, float))


def _short_times(series: TimeSeries, axis: Axis, rows: list[int]) -> list[str]:
    """Times without the zone, which the axis names, and without seconds if all have none."""
    labels = readable_times(series.time, rows)
    if axis.zone:
        labels = [re.sub(r"[+-][\d:]+$", "", label) for label in labels]
    if axis.dated and all(re.search(r" \d\d:\d\d:00$", label) for label in labels):
        labels = [label.removesuffix(":00") for label in labels]
    return labels
