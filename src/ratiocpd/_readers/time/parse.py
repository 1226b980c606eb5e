"""How a table spells its times, and the times that cells hold in that spelling."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._readers.options import fix
from ratiocpd._readers.table import Table, flags
from ratiocpd._readers.time.dates import DateFormat, parse_clock, parse_dates
from ratiocpd._readers.time.numeric_time import EXCEL_DAYS, UNIX_SECONDS
from ratiocpd._readers.time.parts import FIX_TIME, from_parts, spelled_numbers

SECONDS = {"hour": 3600, "minute": 60, "second": 1}


class TimeFormat(NamedTuple):
    """What `infer_time` finds.

    Attributes:
        roles: What each of the `columns` holds. The first is "date", "clock", "count", "unix",
            "excel", "digits" as in 20240131, "yyyyww" or "year". Parts of a date such as "month"
            may follow, and then the time of day: "suffix", which is read with the date as one
            text, "clock", "hhmm", "hhmmss", or the keys of `SECONDS`.
        scale: The ticks in a second of "unix", or the place value of the year in "digits".
    """

    columns: tuple[int, ...]
    roles: tuple[str, ...]
    dates: DateFormat = DateFormat()
    scale: float = 1

    def fault(self, table: Table, place: int, row: int) -> str:
        """Why a cell in the column at this place among `columns` does not fit."""
        role, cell = self.roles[place], table.cell(self.columns[place], row)
        if role in ("year", "yyyyww"):
            return f"There is no such date as that at {table.place(row)}. {FIX_TIME}"
        if role not in ("date", "clock"):
            return f"{cell} is not a time."
        is_numeric = re.match(r"'\d\d?[-/.]\d\d?[-/.]\d+\b", cell)
        order = f" in the order {self.dates.order}" if self.dates.order and is_numeric else ""
        advice = fix("time_format", 'its pattern, such as "%d.%m.%Y %H:%M"')
        return f"{cell} is not a valid time{order}. Correct it, or: {advice}"


class ParsedTimes(NamedTuple):
    """`labels` are missing where a cell is, or where it does not fit.

    Attributes:
        zones: The offset or abbreviation after each local time, if the spelling has room for one.
        wrong: The rows that do not fit, by the place of their column in the format.
    """

    labels: pd.Index
    zones: pa.Array | None
    wrong: dict[int, np.ndarray]


def parse_times(
    form: TimeFormat, cells: Sequence[pa.Array], numbers: Sequence[np.ndarray | None]
) -> ParsedTimes:
    """`cells` are the format's columns, and `numbers` the values of those that hold numbers."""
    roles, zones = form.roles, None
    values = {
        role: spelled_numbers(column) if found is None else found
        for role, column, found in zip(roles, cells, numbers, strict=True)
        if role not in ("date", "suffix", "clock")
    }
    if roles[0] == "clock":
        labels, present = parse_clock(cells[0]), flags(cells[0].is_valid())
    elif roles[0] == "date":
        dates = with_suffix(*cells[:2]) if "suffix" in roles else cells[0]
        (labels, zones), present = parse_dates(dates, form.dates), flags(dates.is_valid())
    else:
        parts = {
            role: values[role] for role in values if role[:4] != "hhmm" and role not in SECONDS
        }
        present = np.isfinite(sum(parts.values()))
        labels = (
            from_parts(parts, form.dates.weeks)
            if "year" in parts
            else _dates(form, *parts.values())
        )
    wrong = {0: present & labels.isna()}
    for place, role in enumerate(roles[1:], 1):
        if role == "clock":
            clock = parse_clock(cells[place])
            labels, wrong[place] = labels + clock, flags(cells[place].is_valid()) & clock.isna()
        elif role in ("hhmm", "hhmmss", *SECONDS):
            seconds = seconds_of_day(role, values[role])
            wrong[place] = np.isfinite(values[role]) & np.isnan(seconds)
            labels = labels + np.round(seconds * 1e6).astype("m8[us]")
    return ParsedTimes(labels, zones, wrong)


def with_suffix(dates: pa.Array, clocks: pa.Array) -> pa.Array:
    """As one text, a date and the time beside it keep their offset from UTC."""
    return pc.binary_join_element_wise(dates.cast(clocks.type), clocks, pa.scalar(" ", clocks.type))


def seconds_of_day(role: str, values: np.ndarray) -> np.ndarray:
    """What a column adds to a date, or NaN where it is out of range."""
    if role in SECONDS:
        return np.where(values <= 60, values * SECONDS[role], np.nan)
    digits = values * (100 if role == "hhmm" else 1)
    hour, minute, second = digits // 10_000, digits // 100 % 100, digits % 100
    fits = (values >= 0) & (values % 1 == 0) & (hour <= 24) & (minute < 60) & (second < 60)
    return np.where(fits, 3600 * hour + 60 * minute + second, np.nan)


def _dates(form: TimeFormat, values: np.ndarray) -> pd.Index:
    """The times in one column of numbers."""

    def within(low: float, high: float) -> np.ndarray:
        return np.where((values >= low * form.scale) & (values < high * form.scale), values, np.nan)

    match form.roles[0]:
        case "yyyyww":
            values = within(1800, 2100)
            return from_parts({"year": values // 100, "week": values % 100}, form.dates.weeks)
        case "digits":
            return parse_dates(as_digits(within(1800, 2100)), form.dates)[0]
        case "unix":
            micro = np.round(within(*UNIX_SECONDS) * (1e6 / form.scale)).astype("m8[us]")
            return pd.DatetimeIndex(np.datetime64("1970-01-01") + micro, tz="UTC")
        case "excel":
            milli = np.round(within(*EXCEL_DAYS) * 86_400e3).astype("m8[ms]")
            return pd.DatetimeIndex(np.datetime64("1899-12-30") + milli)
    values = np.where(np.isfinite(values), values, np.nan)
    is_exact = (values % 1 == 0).all() and np.abs(values).max() < 2**53
    return pd.Index(values.astype(np.int64) if is_exact else values)


def as_digits(values: np.ndarray) -> pa.Array:
    whole = pa.array(values, mask=values % 1 != 0)
    return whole.cast(pa.int64()).cast(pa.large_string())
