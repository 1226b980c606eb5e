"""What a stream's columns mean, judged from its header and its first data row alone."""

from collections.abc import Collection

import numpy as np

from ratiocpd._core.errors import InputError
from ratiocpd._readers import limits
from ratiocpd._readers.layout import names
from ratiocpd._readers.layout.across import runs_through_dates
from ratiocpd._readers.layout.header import Row
from ratiocpd._readers.layout.spelling import is_number
from ratiocpd._readers.options import Options, find, fix, shown
from ratiocpd._readers.stream.cells import TRUTH, as_table
from ratiocpd._readers.stream.records import ACROSS, kinds_of
from ratiocpd._readers.stream.skips import BadLineError, NotLinesError
from ratiocpd._readers.stream.times import Times
from ratiocpd._readers.table import Table
from ratiocpd._readers.time.numeric_time import are_stamps
from ratiocpd._readers.time.parts import date_parts, named_parts
from ratiocpd._readers.time.timecolumn import has_constant_step

_CONVINCING_RUN = 10


class Plan:
    """`keys`, `time` and `channels` are column indices.

    `known` names columns that were channels before a restart, whatever they hold now.
    """

    def __init__(
        self, header: Row, row: Row, number: int, options: Options, known: Collection[str]
    ) -> None:
        self.header, self.options = header, options
        labels, kinds = self.names, kinds_of(row, options)
        self.keys = list(dict.fromkeys(find(name, labels, "by") for name in options.keys))
        chosen = list(dict.fromkeys(find(name, labels, "columns") for name in options.columns))
        for i in chosen:
            if i in self.keys:
                advice = fix("columns", "another column")
                raise InputError(f"{shown(labels[i])} names the groups. {advice}")
            if kinds[i] == "text" and row[i].lower() not in TRUTH and labels[i] not in known:
                raise BadLineError(
                    f"The column {shown(labels[i])} holds text at line {number}, and a "
                    "monitor takes only numbers. Write it as 0 and 1, or use ratiocpd detect. "
                    + fix("missing", "that text if it marks a missing value")
                )
        for i, label in enumerate(labels):
            if i in self.keys or (kinds[i] == "text" and label in known):
                kinds[i] = "key" if i in self.keys else "empty"
        self.durations = [
            i
            for i, name in enumerate(header)
            if kinds[i] == "clock"
            and (i in chosen or (names.is_duration(name) and not names.is_time(name)))
            and str(options.time) not in (name, str(i + 1))
        ]
        kinds = ["number" if i in self.durations else kind for i, kind in enumerate(kinds)]
        numeric = [i for i, kind in enumerate(kinds) if kind in ("number", "empty")]
        first = as_table({number: row}, header)
        column = self._time_column(first, row, kinds, numeric, chosen)
        self.times = None
        if column is not None:
            self.times = Times(first, kinds, column, chosen, options)
        self.time = self.times.columns if self.times else []
        if not (self.time or chosen or options.no_time) and runs_through_dates(header):
            advice = fix("time", '"none" if the rows are samples')
            raise NotLinesError(f"{NotLinesError.of(ACROSS)} {advice}")

        extras = names.beside_light_curve(header)
        rest = [i for i in numeric if i not in self.time]
        signals = [i for i in rest if i not in extras and not self._is_label(i, row)]
        switches = [i for i, cell in enumerate(row) if cell.lower() in TRUTH and i not in self.keys]
        kept = [i for i in rest if labels[i] in known]
        self.channels = chosen or sorted({*signals, *kept}) or rest or switches
        if not self.channels:
            raise BadLineError(f"Line {number} has no number beside its time.")
        limits.check(len(self.channels), limits.CHANNELS, "channels", fix("columns", "fewer"))
        # For each column of words that may yet become a channel, its latest run of numbers.
        words = [i for i, kind in enumerate(kinds) if kind == "text" and i not in self.channels]
        self._runs = dict.fromkeys(filter(self._may_join, words), 0)
        self._width = len(row)

    @property
    def names(self) -> list[str]:
        return [name or f"column {i + 1}" for i, name in enumerate(self.header)]

    def late_channels(self, row: Row) -> list[int]:
        """The columns that become channels at this next row.

        JSON may add a key, and a sensor that was dead at first may have written a word.
        """
        found = []
        if len(row) > self._width:
            for i, kind in enumerate(kinds_of(row[self._width :], self.options), self._width):
                if self._may_join(i) and kind in ("number", "empty"):
                    found.append(i)
                elif self._may_join(i) and kind == "text":
                    self._runs[i] = 0
            self._width = len(row)
        for i, run in list(self._runs.items()):
            if row[i]:
                self._runs[i] = run + 1 if is_number(row[i]) else 0
            if self._runs[i] == _CONVINCING_RUN:
                found.append(i)
                del self._runs[i]
        return found

    def refuse_counters(self, values: np.ndarray, line: int) -> None:
        """Stop if the first rows show that a supposed channel is a time or a row number."""
        if self.options.columns or len(self.channels) < 2 or self.options.no_time:
            return
        for i, column in zip(self.channels, values.T, strict=False):
            is_unnamed = self.header[i] in ("", "1")
            is_index = not self.time and i == 0 and is_unnamed and (np.diff(column) > 0).all()
            if is_index or (has_constant_step(column) and np.isfinite(column).mean() > 0.5):
                advice = fix("columns", "the channels to use")
                raise InputError(
                    f"The column {shown(self.names[i])} rises like a time or a row number up to "
                    f"line {line}. " + (advice if self.time else fix("time", f'{i + 1}, or "none"'))
                )

    def _is_label(self, column: int, row: Row) -> bool:
        """Whether a column of numbers identifies the row, or says again what its date says."""
        name, cell = self.header[column], row[column]
        if names.is_identifier(name) or (self.time and column == 0 and not name and self.header[1]):
            return True
        if not (self.times and self.times.kind == "date" and name):
            return False
        if len(name) == 1 and "y" not in map(str.lower, self.header):
            return False
        return _is_plain(cell) and self.times.is_repeated_by(name, float(cell))

    def _may_join(self, column: int) -> bool:
        name = self.header[column]
        is_label = names.is_identifier(name) or names.is_time(name) or column in self.time
        return not (self.options.columns or is_label)

    def _time_column(
        self, first: Table, row: Row, kinds: list[str], numeric: list[int], chosen: list[int]
    ) -> int | None:
        options, header = self.options, self.header
        if options.time is not None:
            return None if options.no_time else find(options.time, self.names, "time")
        free = [i for i, kind in enumerate(kinds) if i not in chosen and kind != "key"]
        dates = [i for i in free if kinds[i] == "date"]
        dates.sort(key=lambda i: not names.is_time(header[i]))
        clocks = [i for i in free if kinds[i] == "clock"]
        free = [i for i in free if numeric != [i]]  # A lone column of numbers is the signal.
        named = [i for i in free if names.is_time(header[i])]
        named.sort(key=lambda i: names.date_part(header[i]) != "year")
        whole = {i: np.r_[float(row[i])] for i in free if header[i] and row[i].isdecimal()}
        if date_parts(parts := named_parts(first, whole)):
            named.insert(0, parts["year"])
        unix = [i for i in free if header[i] and names.may_be_unix_time(header[i])]
        unix = [i for i in unix if _is_plain(row[i]) and are_stamps(np.array([float(row[i])]))]
        leading = free[:1] if options.time_format else []
        return next(iter(dates or clocks or unix or named or leading), None)


def _is_plain(cell: str) -> bool:
    return cell.replace(".", "", 1).isdecimal()
