"""A table's columns sorted into time and channels, from which series are cut."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ratiocpd._core.errors import InputError
from ratiocpd._core.series import TimeSeries
from ratiocpd._readers import limits
from ratiocpd._readers.cells import words
from ratiocpd._readers.cells.parsed import Parsed, parse
from ratiocpd._readers.options import Options, fix, listed
from ratiocpd._readers.series.masking import mask_flagged, report_strays
from ratiocpd._readers.series.sentinels import blank_sentinels
from ratiocpd._readers.series.signals import signals, switches
from ratiocpd._readers.series.stacked import refuse_stacked
from ratiocpd._readers.table import Table, counted
from ratiocpd._readers.time.numeric_time import Time
from ratiocpd._readers.time.timecolumn import find_time
from ratiocpd._readers.time.timeline import arrange

_TURN = '"header" if each row is a series, or transpose the table'


@dataclass
class Roles:
    """`matrix` holds the values of the `channels`, in the order of the table's rows."""

    table: Table
    options: Options
    parsed: Parsed
    time: Time | None
    channels: list[int]
    matrix: np.ndarray

    @classmethod
    def of(cls, table: Table, options: Options, keys: Sequence[int] = ()) -> "Roles":
        parsed = kinds, chosen, values, strays, coded = parse(table, options, keys)
        time = find_time(table, kinds, values, chosen, options)
        taken = time.columns if time else []
        if not keys:  # Before any complaint about cells, which may differ between the series.
            refuse_stacked(table, parsed, time, options)
        channels = chosen or switches(table, parsed, taken) or signals(table, kinds, values, time)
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
        return cls(table, options, parsed, time, channels, matrix)

    def series(self, rows: slice, part: Table) -> TimeSeries:
        """The series of these rows. `part` holds just them, and takes the notes."""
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
            return TimeSeries(matrix, labels, index, notes=tuple(part.notes), categories=texts)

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
        if end > 3 and not known[0] and _sums_up(matrix[0], matrix[1:end]):
            part.notes.append(f"Left out the total at {part.place(0)}.")
            matrix, times = matrix[1:], times[1:]
            part = replace(part, lines=part.lines[1:])
        order, index, segments = arrange(times, part, self.options.timezone)
        index, notes = index.rename(name), tuple(part.notes)
        return TimeSeries(matrix[order], labels, index, name, segments, (), notes, texts)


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
