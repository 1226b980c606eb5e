"""The result of `detect`."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Protocol, overload

import numpy as np

from ratiocpd._core.errors import InputError
from ratiocpd._core.files import StrPath
from ratiocpd._core.series import TimeSeries
from ratiocpd._core.text import (
    aligned,
    exact_times,
    has_times,
    html_report,
    p_text,
    printable,
    readable_times,
)
from ratiocpd._detection.events import event_frame
from ratiocpd._detection.picture import Evidence, Lines, Pieces, chart_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ratiocpd._plots.chart import Chart, Charts

FLAT_COLUMNS = ["position", "time", "p_value", "interval_first", "interval_last", "channels"]
FLAT_COLUMNS += ["kind", "description", "before", "after", "effect"]
MOST_SHOWN = 60


@dataclass(frozen=True)
class Change:
    """One change.

    Attributes:
        position: The first row of the new segment, counted in the input's rows from 0.
        time: That row's date, or its other value in the index.
        p_value: The chance that a series without a change would show this much evidence anywhere.
        interval: The first and last row at which the change may lie, with about 95% confidence.
        channels: The channels that changed, strongest first.
        kind: One of level, slope, variance, correlation, relation, autocorrelation, frequency,
            shape, rate and newest.
        description: What changed, in the units of the data.
        before, after: The quantity that changed in the first of `channels`, such as its level.
        effect: The size of the change, without a unit or a sign. docs/changes.md defines it, and
            `before` and `after`, for each kind.
        group: The key of its series, if it comes from `detect_groups`.
        label: That row's text in the column `label`, if one was named.
        coefficients: With `given`, a dict with each driver's coefficient before and after.
    """

    position: int
    time: Any
    p_value: float
    interval: tuple[int, int]
    channels: tuple[Any, ...]
    kind: str
    description: str
    before: float | None = None
    after: float | None = None
    effect: float | None = None
    group: Any = None
    label: str | None = None
    coefficients: dict[str, tuple[float, float]] | None = field(default=None, hash=False)


class Source(Protocol):
    """What the changes were found by, as far as later questions need it."""

    labels: dict[str, Any]

    def explain(self, at: Any) -> Change: ...

    def comparable(self, values: np.ndarray, positions: Sequence[int]) -> np.ndarray: ...

    def restored(self, values: np.ndarray) -> np.ndarray: ...


class Changes:
    """The result of `detect`, which is a sequence of `Change` in time order.

    Attributes:
        notes: What was left out or assumed.
    """

    _explainer: Callable[[int], Change] | None = None  # for a row of the series as it was searched

    def __init__(
        self,
        changes: Sequence[Change],
        series: TimeSeries,
        notes: Sequence[str],
        false_alarm: float,
        evidence: Evidence | None = None,
        lines: Lines | None = None,
        source: Source | None = None,
    ) -> None:
        self._changes, self._series, self._false_alarm = tuple(changes), series, false_alarm
        self.notes, self._evidence, self._lines = tuple(notes), evidence, lines
        self._source = source

    @property
    def positions(self) -> list[int]:
        """A list with the first row of each new segment."""
        return [change.position for change in self]

    @property
    def labels(self) -> np.ndarray:
        """The number of each row's segment, from 0, as an array of shape (rows,)."""
        return np.searchsorted(self.positions, np.arange(len(self._series.values)), side="right")

    @property
    def states(self) -> list[int]:
        """A number for each segment, shared by those that are alike: [0, 1, 0, 2] for A B A C."""
        from ratiocpd._detection.states import states_of

        if not self:
            return [0]
        lines = self._lines or (lambda channel: ())
        # The third line of a channel with seasons is that channel without them.
        columns = [(*lines(i)[2:], x)[0] for i, x in enumerate(self._series.values.T)]
        values = np.column_stack(columns)
        values = self._source.comparable(values, self.positions) if self._source else values
        return states_of(values, self.positions)

    def explain(self, at: Any) -> Change:
        """Return the `Change` at this label, time or position, whether it was found or not.

        Unless it was found, its p-value holds only for a moment that was chosen in advance.
        """
        if self._source is None:
            raise InputError("The series is too short, so there is nothing to explain.")
        return self._source.explain(at)

    def adjusted(self) -> "pd.Series | pd.DataFrame":
        """Return the series without its steps, as a Series or, for many channels, a DataFrame."""
        import pandas as pd

        series = self._series
        values = np.column_stack([self._without_steps(i) for i in range(len(series.channels))])
        values = self._source.restored(values) if self._source else values
        frame = pd.DataFrame(values, series.time)
        for i, words in series.categories.items():
            frame[i] = frame[i].map(dict(enumerate(words)))
        labels = self._source.labels if self._source else {}
        frame.columns = [labels.get(name, name) for name in series.channels]
        return frame if series.channels[1:] else frame.iloc[:, 0]

    def segments(self) -> "pd.DataFrame":
        """Return a DataFrame with a row for each segment, which is the input's rows `start:stop`.

        It also has the `length`, `first_time` and `last_time`, and the `mean`, `std`, `min`,
        `median` and `max` of the values. With `total`, `angle` or `given`, the values are the
        rates, the unwrapped degrees, or what the drivers leave. A text channel has its `commonest`
        category and that one's `share`. With several channels, the names end as in `mean_flow`.
        """
        from ratiocpd._detection.segments import segment_table

        return segment_table(self._series, self.positions, self.labels)

    def events(self) -> "pd.DataFrame":
        """Return a DataFrame with a row for each departure of a channel and its return.

        Columns:
            start, end: The event's first row, and the first row after it. A sloping side counts
                from about half of its height.
            duration: The number of rows from `start` to `end`.
            depth: How far the quantity moved at most in the first of `channels`, with its sign.
            start_time, end_time: The times of the rows `start` and `end`.
            kind: The kind of the change that begins the event, which is never slope or shape.
            channels: The channels that changed at either end.
            p_value: The larger of the p-values of its two ends.
        """
        return event_frame(self)

    def to_frame(self) -> "pd.DataFrame":
        """Return a DataFrame with a row for each `Change`, and its attributes that are in use."""
        import pandas as pd

        names = [one.name for one in fields(Change)][:-3] + self._further
        frame = pd.DataFrame(map(vars, self), columns=names)
        frame["time"] = self._series.time[self.positions]
        floats = dict.fromkeys(["p_value", "before", "after", "effect"], float)
        return frame.astype({"position": int} | floats)

    def plot(self, path: StrPath | None = None, ax: Any = None) -> "Figure":
        """Draw the series, the evidence and the changes, and return the Matplotlib figure.

        Args:
            path: Also save the plot there, as .png, .svg, .pdf or a zoomable .html page.
            ax: Draw on these Matplotlib axes, or on a list of them, instead of a new figure.
        """
        return plotted(self._chart(), path, ax)

    def __len__(self) -> int:
        return len(self._changes)

    def __iter__(self) -> Iterator[Change]:
        return iter(self._changes)

    @overload
    def __getitem__(self, index: int) -> Change: ...

    @overload
    def __getitem__(self, index: slice) -> "Changes": ...

    def __getitem__(self, index: int | slice) -> "Change | Changes":
        if isinstance(index, slice):
            curves = self._evidence, self._lines, self._source
            return Changes(
                self._changes[index], self._series, self.notes, self._false_alarm, *curves
            )
        return self._changes[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Changes) and self._changes == other._changes

    def __repr__(self) -> str:
        table = [aligned(self._table(MOST_SHOWN))] if self else []
        return "\n".join([self._summary(), *table, *self._remarks()])

    def _repr_html_(self) -> str:
        table = self._table(MOST_SHOWN) if self else {}
        return html_report(self._summary(), table, self._remarks())

    @property
    def _further(self) -> list[str]:
        """The attributes that only some options fill, and that come last in tables."""
        has_drivers = any(change.coefficients for change in self)
        return ["label"] * (self._series.labels is not None) + ["coefficients"] * has_drivers

    def _without_steps(self, channel: int) -> np.ndarray:
        series, x = self._series, self._series.values[:, channel].astype(float)
        if not (self and self._lines) or channel in series.categories:
            return x
        level = (*self._lines(channel), x)[0]
        known, bounds = np.flatnonzero(np.isfinite(level)), [0, *self.positions, len(x)]
        for change, start, stop in zip(self, bounds, bounds[2:], strict=False):
            if change.kind == "rate" and change.before and change.after:
                x[: change.position] *= change.before / change.after
            elif change.kind == "level" and series.channels[channel] in map(str, change.channels):
                # The level is read on either side of the interval, which spans a sloping side.
                first, last = change.interval
                ends = known.searchsorted([max(first, start + 1), min(last, stop - 1)]) - [1, 0]
                before, after = level[known[ends.clip(0, len(known) - 1)]]
                x[: change.position] += after - before
        return x

    def _chart(self, title: str = "") -> "Chart":
        return chart_of(self._pieces(), title)

    def _pieces(self) -> Pieces:
        words = self._summary(), self._table() if self else {}, self.notes
        curves = self._evidence, self._lines
        return Pieces(self._series, self._changes, self._false_alarm, *words, *curves)

    def _flat(self) -> list[dict[str, Any]]:
        """Each change as the cells of a row of a file, under `FLAT_COLUMNS` and `_further`."""
        rows, names = [], self._further
        for c, time in zip(self, exact_times(self._series.time, self.positions), strict=True):
            place = c.position, time, c.p_value, *c.interval, "|".join(map(str, c.channels))
            cells = *place, c.kind, c.description, c.before, c.after, c.effect
            further = {
                "label": c.label,
                "coefficients": c.coefficients and json.dumps(c.coefficients),
            }
            rows.append(
                dict(zip(FLAT_COLUMNS, cells, strict=True)) | {k: further[k] for k in names}
            )
        return rows

    def _summary(self) -> str:
        count = {0: "No change", 1: "1 change"}.get(len(self), f"{len(self):,} changes")
        return f"{count} in {len(self._series.values):,} rows"

    def _remarks(self) -> list[str]:
        hidden = len(self) - MOST_SHOWN
        more = [f"... and {hidden:,} more, in to_frame()"] if hidden > 0 else []
        return more + [f"Note: {printable(note)}" for note in self.notes]

    def _table(self, most: int | None = None) -> dict[str, list[str]]:
        """Columns of text for people, without those that would say nothing."""
        changes, series = self._changes[:most], self._series
        table = {"position": [str(change.position) for change in changes]}
        if has_times(series.time):
            table["time"] = readable_times(series.time, self.positions[:most])
        if series.labels is not None:
            table["label"] = [printable(change.label or "", 48) for change in changes]
        table["p-value"] = [p_text(change.p_value) for change in changes]
        table["interval"] = ["{}..{}".format(*change.interval) for change in changes]
        if len(series.channels) > 1:
            names = (", ".join(map(str, change.channels)) for change in changes)
            table["channels"] = [printable(text, 48) for text in names]
        table["what changed"] = [printable(change.description) for change in changes]
        return table


def plotted(chart: "Chart | Charts", path: StrPath | None, ax: Any = None) -> "Figure":
    from ratiocpd._plots import save_chart
    from ratiocpd._plots.figure import draw

    if hasattr(path, "plot"):
        raise InputError("The first argument is a file's name. Pass axes by name, as plot(ax=ax).")
    if path is not None:
        save_chart(chart, path)
    return draw(chart, for_window=path is None, ax=ax)
