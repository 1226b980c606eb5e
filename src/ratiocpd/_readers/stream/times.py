"""The times of a stream: their spelling is inferred from the first row, and applied to all."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ratiocpd._core.errors import InputError
from ratiocpd._readers.cells import numbers
from ratiocpd._readers.cells.units import Unit
from ratiocpd._readers.layout.names import may_be_unix_time
from ratiocpd._readers.layout.spelling import DATE, is_missing
from ratiocpd._readers.options import Options
from ratiocpd._readers.table import Table
from ratiocpd._readers.time.infer import infer_time, parse_table
from ratiocpd._readers.time.numeric_time import are_stamps_near
from ratiocpd._readers.time.parse import ParsedTimes, TimeFormat
from ratiocpd._readers.time.parts import named_fields, spelled_parts
from ratiocpd._readers.time.zones import clock_shifts, is_vague, offsets_of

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
        self, first: Table, kinds: list[str], column: int, chosen: list[int], options: Options
    ) -> None:
        """`first` holds the first row."""
        self._options, cell = options, first.columns[column][0].as_py()
        self._mark = options.decimal or numbers.proven_mark([cell]) or "."
        figures = {
            i: numbers.split_numbers(first.columns[i], self._mark)
            for i, kind in enumerate(kinds)
            if kind == "number" and (i == column or i not in chosen)
        }
        free = {i: found.amounts for i, found in figures.items() if np.isfinite(found.amounts[0])}
        self.columns, self.kind, self._is_local, self._is_vague = [column], "", False, False
        self._formats: dict[str, TimeFormat] = {}
        self._starts: list[pd.Timestamp] = []
        for order in [options.date_order or ""] if column in free else _orders(cell, options):
            try:
                ordered = replace(options, date_order=order or None)
                form = infer_time(first, column, kinds, free | spelled_parts(first, kinds), ordered)
                labels, zones, _ = parse_table(form, first, free)
                if labels.hasnans:
                    raise InputError(form.fault(first, 0, 0))
            except InputError:
                if options.time_format:
                    raise
                continue
            self._formats[order] = form._replace(columns=tuple(range(len(form.columns))))
            self._starts.append(labels[0])
            self.columns, zone = list(form.columns), zones[0].as_py() if zones else ""
            self.kind = {"M": "date", "m": "clock"}.get(labels.dtype.kind, "count")
            self._is_vague = bool(zone) and is_vague(zone)
            self._is_local = self.kind == "date" and not labels.tz and is_vague(zone)
        if kinds[column : column + 2] == ["date", "clock"] and not self.kind:
            self.columns.append(column + 1)
        self.orders = list(self._formats)
        self._header = [first.names[i] for i in self.columns]
        self._units = {
            at: figures[i].infer_unit() for at, i in enumerate(self.columns) if i in free
        }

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
        wall = np.full(len(cells), np.nan)
        if not (self.orders and cells):
            return Stamps(dict.fromkeys(self.orders, wall), wall), {}
        columns = [pa.array(column, pa.large_string()) for column in zip(*cells, strict=True)]
        table = Table(self._header, columns, np.asarray(lines))
        values = {at: self._numbers(columns[at], unit) for at, unit in self._units.items()}
        parsed = {order: parse_table(self._formats[order], table, values) for order in self.orders}
        found = {order: self._as_floats(times) for order, times in parsed.items()}
        faults, settled = {}, 0
        for row in np.flatnonzero(np.isnan(sum(t for t, _ in found.values()))).tolist():
            if is_missing(cells[row][0], self._options.missing):
                continue
            fitting = [order for order in self.orders if not np.isnan(found[order][0][row])]
            if not fitting:
                wrong = parsed[self.orders[0]].wrong
                place = next((place for place in wrong if wrong[place][row]), 0)
                faults[row] = self._formats[self.orders[0]].fault(table, place, row)
            elif fitting != self.orders:
                self.orders, settled = fitting, row
        if self.kind == "date" and len(self.orders) == 1:
            wall[settled:] = found[self.orders[0]][1][settled:]
        return Stamps({order: found[order][0] for order in self.orders}, wall), faults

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

    def _numbers(self, cells: pa.Array, unit: Unit) -> np.ndarray:
        values, _ = numbers.split_numbers(cells, self._mark).parse(unit)
        return numbers.without_codes(values, self._options.missing)

    def _as_floats(self, times: ParsedTimes) -> tuple[np.ndarray, np.ndarray]:
        """The times to compare, and those on the wall."""
        labels, zone = times.labels, self._options.timezone
        wall = labels.to_numpy(float) if self.kind == "count" else _microseconds(labels)
        if self.kind != "date":
            return wall, wall
        offsets = np.full(len(wall), 0 if labels.tz else np.nan)
        if times.zones and not self._is_vague:
            offsets = offsets_of(times.zones)
        utc, is_local = wall - SECOND * np.nan_to_num(offsets), np.isnan(offsets)
        if zone and is_local.any():
            summer = np.ones(len(labels), bool)
            placed = labels.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")
            utc = np.where(is_local, _microseconds(placed), utc)
        if zone:
            there = pd.DatetimeIndex(utc.astype("M8[us]"), tz="UTC").tz_convert(zone)
            wall = _microseconds(there.tz_localize(None))
        return utc, wall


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


def _microseconds(labels: pd.Index) -> np.ndarray:
    ticks = labels.to_numpy(f"{labels.dtype.kind}8[us]")
    return np.where(np.isnat(ticks), np.nan, ticks.view(np.int64))
