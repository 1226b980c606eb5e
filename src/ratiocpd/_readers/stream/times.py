"""The times of a stream, read as those of a file whichever rows arrive together."""

import re
import warnings
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ratiocpd._errors import InputError
from ratiocpd._readers.cells import numbers
from ratiocpd._readers.layout.names import may_be_unix_time
from ratiocpd._readers.layout.spelling import DATE, is_missing
from ratiocpd._readers.options import Options, shown
from ratiocpd._readers.table import Table
from ratiocpd._readers.time.numeric_time import Time, are_stamps_near
from ratiocpd._readers.time.parts import named_fields
from ratiocpd._readers.time.timecolumn import find_time
from ratiocpd._readers.time.zones import clock_shifts

SECOND = 1e6
_YEAR_LAST = re.compile(r"(?:[^\W\d]+\.?,? +)?\d\d?([-/.])\d\d?[-/.](\d+)")
Cells = Sequence[Sequence[str]]  # for each row, those that make its time


class Stamps(NamedTuple):
    """Rows' times as floats, with NaN for none. Dates and clocks are in microseconds.

    Attributes:
        readings: Times that can be compared, for each order of day and month that may be true.
        wall: The local dates, for seasons, once only one order is left.
    """

    readings: dict[str, np.ndarray]
    wall: np.ndarray

    def at(self, rows: Sequence[int] | np.ndarray) -> "Stamps":
        return Stamps({order: t[rows] for order, t in self.readings.items()}, self.wall[rows])


class Times:
    """`kind` is "date", "clock", "count", or "" if the first time is only a label."""

    def __init__(
        self,
        header: list[str],
        row: list[str],
        kinds: list[str],
        column: int,
        chosen: list[int],
        number: int,
        options: Options,
    ) -> None:
        self._options = replace(options, time=column + 1)
        self._header, self._first = list(header), row
        self._kinds = ["text" if i in chosen else kind for i, kind in enumerate(kinds)]
        self._kinds[column] = kinds[column]
        self._mark = options.decimal or numbers.proven_mark([row[column]]) or "."
        self.columns, self.kind, self._is_local = [column], "", False
        self.orders: list[str] = []
        self._starts: list[pd.Timestamp] = []
        for order in _orders(row[column], options):
            try:
                time = self._find(self._table([row, row], [number] * 2), order)
            except InputError:
                if options.time_format:
                    raise
                continue
            self.orders.append(order)
            self._starts.append(time.labels[0])
            self.kind, self._is_local = _kind(time.labels), _is_local(time.labels)
            is_day = self.kind == "date" and ":" not in row[column] and "." not in row[column][8:]
            self.columns = time.columns if is_day else [column]
        if kinds[column : column + 2] == ["date", "clock"] and not self.kind:
            self.columns.append(column + 1)
        self._header, self._kinds, self._first = (
            [whole[i] for i in self.columns] for whole in (header, self._kinds, row)
        )
        self._options = replace(options, time=1)

    def is_repeated_by(self, name: str, value: float) -> bool:
        """Whether a column with this name and first value is a part of the date, or another."""
        starts = pd.DatetimeIndex(self._starts)
        if may_be_unix_time(name) and are_stamps_near(np.array([value]), starts):
            return True
        return any(value in named_fields(name, start) for start in starts)

    def prefer(self, orders: Collection[str]) -> None:
        """Keep to the orders of day and month that were left before a restart."""
        self.orders = [order for order in self.orders if order in orders] or self.orders

    def read(self, cells: Cells, lines: Sequence[int]) -> tuple[Stamps, dict[int, str]]:
        """The times, and the fault of each row that has a bad one."""
        missing, wall = self._options.missing, np.full(len(cells), np.nan)
        rows = [i for i, row in enumerate(cells) if not is_missing(row[0], missing)]
        found = {order: np.full((2, len(cells)), np.nan) for order in self.orders}
        faults: dict[str, dict[int, str]] = {order: {} for order in self.orders}
        for order in self.orders if rows else ():
            self._read(cells, lines, rows, order, found[order], faults[order])
        settled = 0
        for row in sorted(set().union(*faults.values())):
            fitting = [order for order in self.orders if row not in faults[order]]
            if 0 < len(fitting) < len(self.orders):
                self.orders, settled = fitting, row
        if self.kind == "date" and len(self.orders) == 1:
            wall[settled:] = found[self.orders[0]][1, settled:]
        stamps = Stamps({order: found[order][0] for order in self.orders}, wall)
        return stamps, faults[self.orders[0]] if self.orders else {}

    def turns_back(self, before: float, after: float, step: float) -> bool:
        """Whether local dates fall from `before` to `after` because summer time ends."""
        if not self._is_local or before - after > 3600 * SECOND:
            return False
        time = pd.DatetimeIndex([np.datetime64(int(after), "us")])
        if zone := self._options.timezone:
            local = time.tz_localize("UTC").tz_convert(zone).tz_localize(None)
            return local.tz_localize(zone, ambiguous="NaT").hasnans
        steps = np.r_[[np.clip(step / SECOND, 60, 3600)] * 30, (after - before) / SECOND]
        return bool(clock_shifts(time.repeat(len(steps) + 1), steps)[-1])

    def _read(
        self,
        cells: Cells,
        lines: Sequence[int],
        rows: list[int],
        order: str,
        found: np.ndarray,
        faults: dict[int, str],
    ) -> None:
        """Fill `found` and `faults`. Rows that cannot be read together are halved."""
        # The first row holds numbers to its unit, and a repeated date gets its hours added.
        is_number = self._kinds[0] == "number"
        ahead = [self._first if is_number else cells[rows[0]]] * 2
        places = [lines[i] for i in [rows[0], rows[0], *rows]]
        table = self._table([*ahead, *(cells[i] for i in rows)], places)
        fault = f"{shown(' '.join(cells[rows[0]]))} at line {places[0]} is not a time."
        with suppress(InputError):
            labels = self._find(table, order).labels
            has_many_offsets = table.notes and not is_number and not _is_local(labels)
            if _kind(labels) == self.kind and not has_many_offsets:
                found[:, rows] = self._as_floats(labels)[:, 2:]
                table.errors |= {
                    int(i) + 2: table.errors.get(int(i) + 2)
                    or f"{table.cell(0, int(i) + 2)} is not a time."
                    for i in np.flatnonzero(np.isnan(found[0, rows]))
                }
                faults |= {rows[i - 2]: text for i, text in table.errors.items() if i >= 2}
                return
        if len(table.errors) == len(places) or len(rows) == 1:
            faults |= {row: table.errors.get(i, fault) for i, row in enumerate(rows, 2)}
        else:
            for half in (rows[: len(rows) // 2], rows[len(rows) // 2 :]):
                self._read(cells, lines, half, order, found, faults)

    def _table(self, cells: Cells, lines: Sequence[int]) -> Table:
        """Each row is a group of its own, so that a bad one costs no other."""
        columns = [pa.array(column, pa.large_string()) for column in zip(*cells, strict=True)]
        return Table(self._header, columns, np.array(lines), starts=np.arange(len(lines)))

    def _find(self, table: Table, order: str) -> Time:
        numeric = [i for i, kind in enumerate(self._kinds) if kind == "number"]
        values = {i: numbers.parse_numbers(table.columns[i], self._mark)[0] for i in numeric}
        options = replace(self._options, date_order=order or None)
        # Groups of one row have no steps to average.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            time = find_time(table, list(self._kinds), values, [], options)
        assert time
        return time

    def _as_floats(self, labels: pd.Index) -> np.ndarray:
        """The times to compare, and those on the wall."""
        if self.kind == "count":
            return np.tile(labels.to_numpy(float), (2, 1))
        if self.kind == "clock":
            return np.tile(labels / pd.Timedelta(microseconds=1), (2, 1))
        if (zone := self._options.timezone) and labels.tz is None:
            summer = np.ones(len(labels), bool)
            labels = labels.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")
        elif zone:
            labels = labels.tz_convert(zone)
        utc = labels if labels.tz is None else labels.tz_convert(None)
        both = np.array([utc.to_numpy(), labels.tz_localize(None).to_numpy()], "M8[us]")
        return np.where(np.isnat(both), np.nan, both.view(np.int64))


def _orders(cell: str, options: Options) -> list[str]:
    """The orders of day, month and year to try. "" is for dates that need none."""
    if options.date_order or options.time_format:
        return [options.date_order or ""]
    if (parts := re.match(DATE, cell.lower())) and not parts["c"] and not re.search(r"\d{4}", cell):
        return []  # Jan 5 may be a day without a year, or a month.
    if not (match := _YEAR_LAST.match(cell)):
        return [""]
    if match[1] == ".":
        return ["dmy"] if int(re.findall(r"\d+", cell)[1]) <= 12 else ["mdy"]
    return ["dmy", "mdy", *["ymd"] * (match[1] == "-" and len(match[2]) <= 2)]


def _kind(labels: pd.Index) -> str:
    return {"M": "date", "m": "clock"}.get(labels.dtype.kind, "count")


def _is_local(labels: pd.Index) -> bool:
    return isinstance(labels, pd.DatetimeIndex) and labels.tz is None
