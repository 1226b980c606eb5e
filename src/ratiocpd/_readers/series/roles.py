"""A table's columns sorted into time and channels, from which series are cut."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ratiocpd._core.errors import InputError
from ratiocpd._core.series import InDays, TimeSeries
from ratiocpd._readers import limits
from ratiocpd._readers.cells import words
from ratiocpd._readers.cells.labels import label_texts
from ratiocpd._readers.cells.parsed import Parsed, kept_columns, parse
from ratiocpd._readers.layout import names
from ratiocpd._readers.options import Options, find, fix, listed
from ratiocpd._readers.series.events import event_series, lists_events
from ratiocpd._readers.series.masking import mask_flagged, report_strays
from ratiocpd._readers.series.sentinels import blank_sentinels
from ratiocpd._readers.series.signals import signals, switches
from ratiocpd._readers.series.stacked import refuse_stacked
from ratiocpd._readers.table import Table, counted
from ratiocpd._readers.time.numeric_time import Time
from ratiocpd._readers.time.timecolumn import find_time
from ratiocpd._readers.time.timeline import arrange, past_midnight
from ratiocpd._readers.time.zones import in_zone

_TURN = '"header" if each row is a series, or transpose the table'


@dataclass
class Roles:
    """`matrix` holds the values of the `channels`, in the order of the table's rows.

    A table without channels lists events. `labels` name the rows, from the column `label_name`.
    """

    table: Table
    options: Options
    parsed: Parsed
    time: Time | None
    channels: list[int]
    matrix: np.ndarray
    labels: np.ndarray | None
    label_name: str

    @classmethod
    def of(cls, table: Table, options: Options, keys: Sequence[int] = ()) -> "Roles":
        label, labels, label_name = None, None, ""
        if options.label is not None:  # Before any cell is taken for a number or for missing.
            label = find(options.label, table.names, "label")
            labels, label_name = label_texts(table.columns[label]), table.names[label]
        parsed = kinds, chosen, values, strays, coded = parse(table, options, keys, label)
        time = find_time(table, kinds, values, chosen, options)
        taken = time.columns if time else []
        if label is not None and label not in [*taken, *keys]:
            kinds[label] = "label"
            values.pop(label, None)
        channels = chosen if options.columns else switches(table, parsed, taken)
        if not channels and lists_events(table, parsed, time, options):
            for i in filter(strays.__contains__, taken):
                report_strays(table, i, strays[i], is_time=True)
            nothing = np.empty((len(table.lines), 0))
            return cls(table, options, parsed, time, [], nothing, labels, label_name)
        if not keys:  # Before any complaint about cells, which may differ between the series.
            refuse_stacked(table, parsed, time, options)
        if not options.columns:
            kept = kept_columns(table, options)
            channels = sorted({*kept, *(channels or signals(table, kinds, values, time, kept))})
        for i in channels:
            if kinds[i] == "text":
                coded[i] = words.switch(table.columns[i])
        limits.check(len(channels), limits.CHANNELS, "channels", fix("columns", "fewer"))
        if len(table.lines) < min(10, len(channels) / 20):
            other = '"none" if the rows are samples' if table.unit == "column" else _TURN
            raise InputError(
                f"The table has {len(channels)} channels and "
                f"{counted(len(table.lines), 'sample')}. {fix('time', other)}"
            )
        for i in filter(strays.__contains__, [*taken, *channels]):
            report_strays(table, i, strays[i], is_time=i in taken)
        matrix = np.column_stack([coded[i][0] if i in coded else values[i] for i in channels])
        blank_sentinels(table, channels, matrix, options)
        mask_flagged(table, values, channels, matrix)
        return cls(table, options, parsed, time, channels, matrix, labels, label_name)

    def series(self, rows: slice, part: Table) -> TimeSeries:
        """The series of these rows. `part` holds just them, and takes the notes."""
        row_labels = None if self.labels is None else self.labels[rows]
        if self.time and not self.channels:
            return self._events(self.time, rows, part, row_labels)
        series, order = self._measured(rows, part)
        if row_labels is None:
            return series
        return replace(series, labels=row_labels[order], label_name=self.label_name)

    def _events(
        self, time: Time, rows: slice, part: Table, labels: np.ndarray | None
    ) -> TimeSeries:
        name = " ".join(filter(None, (part.header[i] for i in time.columns))) or "time"
        times = time.labels[rows].rename(name)
        if isinstance(times, pd.TimedeltaIndex) and times.notna().any():
            times = past_midnight(times)
        elif isinstance(times, pd.DatetimeIndex) and self.options.timezone:
            times = in_zone(times, self.options.timezone, part.lines, part.unit)
        return event_series(times.rename(name), name, labels, self.label_name, part.notes)

    def _measured(self, rows: slice, part: Table) -> tuple[TimeSeries, np.ndarray]:
        """The series, and which of the rows it holds, in its order."""
        matrix, channels = self.matrix[rows], self.channels
        labels = _distinct([part.names[i] for i in channels])
        empty = np.isnan(matrix).all(axis=0) & bool(self.options.keys)
        if empty.all():
            raise InputError(f"There is no value in {listed(labels)}.")
        if empty.any():
            part.notes.append(f"Left out {listed(np.array(labels)[empty].tolist())}: empty.")
            used = np.flatnonzero(~empty)
            matrix, channels = matrix[:, used], [channels[i] for i in used]
            labels = tuple(labels[i] for i in used)
        coded = self.parsed.coded
        texts = {place: coded[i][1] for place, i in enumerate(channels) if i in coded}
        if self.time is None:
            index = pd.RangeIndex(len(matrix))
            series = TimeSeries(matrix, labels, index, notes=tuple(part.notes), categories=texts)
            return series, np.arange(len(matrix))

        name = " ".join(part.names[i] for i in self.time.columns)
        times = self.time.labels[rows]
        known = times.notna()
        if not known.any():
            raise InputError(f"There is no time in {listed([name])}.")
        # A last row without a time is a sum that has no label.
        end = len(matrix) - known[::-1].argmax()
        if end < len(matrix):
            dropped = counted(len(matrix) - end, "row")
            part.notes.append(f"Left out {dropped} without a time, from {part.place(end)} on.")
            times = times[:end]
        if has_total := end > 3 and not known[0] and _sums_up(matrix[0], matrix[1:end]):
            part.notes.append(f"Left out the total at {part.place(0)}.")
            matrix, times = matrix[1:], times[1:]
            part = replace(part, lines=part.lines[1:])
        order, index, segments = arrange(times, part, self.options.timezone)
        in_days = names.words(name) == "time" and names.is_mission(part.header)
        index, notes = index.rename(InDays(name) if in_days else name), tuple(part.notes)
        series = TimeSeries(matrix[order], labels, index, name, segments, (), notes, texts)
        return series, order + has_total


def _sums_up(first: np.ndarray, rest: np.ndarray) -> bool:
    sums = np.nansum(rest, axis=0)
    return bool((np.isclose(first, sums, rtol=0.01) & (sums != 0)).any())


def _distinct(labels: list[str]) -> tuple[str, ...]:
    seen: Counter[str] = Counter()
    distinct = []
    for label in labels:
        seen[label] += 1
        distinct.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    return tuple(distinct)
