"""Which column of a table is the time, and its values as an index."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._errors import InputError
from ratiocpd._readers import names
from ratiocpd._readers.dates import calendar_days, parse_clock, parse_dates
from ratiocpd._readers.options import Options, find, fix, shown
from ratiocpd._readers.table import Table, sample
from ratiocpd._readers.timeline import as_numbers

_EPOCH_UNITS = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_NO_TIME = fix("time", 'the time column, or "none"')


class Time(NamedTuple):
    """Each row's time, and the columns that it comes from."""

    labels: pd.Index
    columns: list[int]


def find_time(
    table: Table,
    kinds: list[str],
    numbers: dict[int, np.ndarray],
    chosen: list[int],
    options: Options,
) -> Time | None:
    """`kinds` are those of `columns.kind_of`. The `chosen` channels are not the time."""
    if options.no_time:
        return None
    free = {i: values for i, values in numbers.items() if i not in chosen}
    if options.time is not None:
        column = find(options.time, table.names, "time")
    elif (guess := _guess(table, kinds, free, len(numbers), options)) is not None:
        column = guess
    else:
        return None

    if kinds[column] == "empty":
        raise InputError(f"The column {shown(table.names[column])} is empty. {_NO_TIME}")
    if kinds[column] == "clock":
        return Time(_past_midnight(_clock(table, column)), [column])
    if column in numbers and not options.time_format:
        time = _from_numbers(table, column, numbers[column], free)
    elif pa.types.is_timestamp(table.columns[column].type):
        time = Time(pd.DatetimeIndex(table.columns[column].to_pandas()), [column])
    else:
        cells, used = table.columns[column].cast(pa.large_string()), [column]
        # As one text, a date and the time beside it keep their offset from UTC.
        beside = kinds[column + 1 : column + 2] == ["clock"]
        beside = beside and table.columns[column + 1].type == cells.type
        if beside and ":" not in "".join(sample(cells)):
            space = pa.scalar(" ", cells.type)
            if not options.time_format or re.search("%[HI]", options.time_format):
                cells = pc.binary_join_element_wise(cells, table.columns[column + 1], space)
                used.append(column + 1)
        time = Time(parse_dates(table, column, cells, options), used)
    return _with_time_of_day(time, table, kinds, free)


def has_constant_step(values: np.ndarray) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) > 1 and steps[0] != 0 and np.ptp(steps) <= 1e-6 * abs(steps[0])


def is_row_number(values: np.ndarray) -> bool:
    values = values[np.isfinite(values)]
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _guess(
    table: Table, kinds: list[str], free: dict[int, np.ndarray], numeric: int, options: Options
) -> int | None:
    header = table.header
    dates = [i for i, kind in enumerate(kinds) if kind == "date"]
    clocks = [i for i, kind in enumerate(kinds) if kind == "clock"]
    # A date that never changes is that of the export, unless a time of day goes with it.
    varying = [i for i in dates if len(set(sample(table.columns[i]))) > 1]
    if varying or (dates and clocks):
        return min(varying or dates, key=lambda i: not names.is_time(header[i]))
    named = [i for i, name in enumerate(header) if names.is_time(name) and kinds[i] != "empty"]
    if options.time_format:
        return named[0] if named else 0
    if numeric > 1:  # A lone column of numbers is the signal, whatever it is called.
        if {"year", "month"} <= (parts := _parts(table, free)).keys():
            return parts["year"]
        for i in sorted(named, key=lambda i: names.date_part(header[i]) != "year"):
            if i in free and (_is_ordered(free[i]) or _is_shuffled_grid(free[i])):
                return i
    if clocks:
        return clocks[0]
    for i in named:
        if kinds[i] == "text" or (i in free and numeric > 1 and len(names.words(header[i])) > 2):
            advice = _NO_TIME if i in free else fix("time_format", "their pattern")
            table.notes.append(f"The values of {shown(header[i])} do not look like times. {advice}")

    rest = [i for i in free if not (is_row_number(free[i]) or names.is_identifier(header[i]))]
    if not rest or len(rest) + numeric - len(free) < 2:
        return None
    values = free[rest[0]]
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) < 2 or max(np.mean(steps > 0), np.mean(steps < 0)) < 0.95:
        return None
    # A meter's total also rises, but unevenly, and under a name of its own.
    usual = np.median(steps)
    even = np.mean(np.abs(steps - usual) < 0.05 * abs(usual)) > 0.8
    if not (even or (not header[rest[0]] and len(steps) >= 10 and (steps > 0).all())):
        return None
    table.notes.append(f"Took {shown(table.names[rest[0]])} for the time, as it runs in order.")
    return rest[0]


def _is_ordered(values: np.ndarray) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    up, down = np.sum(steps > 0), np.sum(steps < 0)
    return bool(max(up, down) > 0.8 * (up + down))


def _is_shuffled_grid(values: np.ndarray) -> bool:
    steps = np.diff(np.sort(values[np.isfinite(values)]))
    if len(steps) < 2:
        return False
    usual = np.median(steps)
    return bool(np.mean(np.abs(steps - usual) < 0.05 * usual) > 0.8 or _epoch_unit(values))


def _epoch_unit(values: np.ndarray) -> str | None:
    """The unit in which all values are Unix times from 1990 to 2100, if there is one."""
    low, high = np.nanmin(values), np.nanmax(values)
    fits = (unit for unit, n in _EPOCH_UNITS.items() if 6.3e8 * n < low and high < 4.1e9 * n)
    return next(fits, None)


def _from_numbers(
    table: Table, column: int, values: np.ndarray, free: dict[int, np.ndarray]
) -> Time:
    values = np.where(np.isfinite(values), values, np.nan)
    name, label = names.words(table.header[column]), shown(table.names[column])
    low, high = np.nanmin(values), np.nanmax(values)
    whole = not np.nanmax(values % 1)
    parts = _parts(table, free)
    if parts.get("year") == column and "month" in parts and whole:
        used = [parts[part] for part in ("year", "month", "day") if part in parts]
        fields = [free[i] for i in used] + [np.ones(len(values))]
        days = calendar_days(*fields[:3])
        if (wrong := np.isnat(days) & ~np.isnan(sum(fields))).any():
            raise InputError(f"There is no such date as that at {table.place(wrong.argmax())}.")
        return Time(pd.DatetimeIndex(days.astype("M8[us]")), used)

    # Dates without separators, such as 20240131.
    digits = (8, 10, 12, 14, *([6] if re.search("date|month", name) else []))
    if whole and any(low / 10 ** (n - 4) >= 1800 and high / 10 ** (n - 4) < 2100 for n in digits):
        text = pa.array(values, from_pandas=True).cast(pa.int64()).cast(pa.large_string())
        with suppress(InputError):
            return Time(parse_dates(table, column, text, Options()), [column])
    if unit := _epoch_unit(values):
        table.notes.append(f"Read {label} as {unit} since 1970 UTC.")
        micro = np.round(values * (1e6 / _EPOCH_UNITS[unit])).astype("m8[us]")
        return Time(pd.DatetimeIndex(np.datetime64("1970-01-01") + micro, tz="UTC"), [column])
    if re.match("date|datum|time ?stamp", name) and low > 20_000 and high < 55_000:
        table.notes.append(f"Read {label} as Excel's day numbers.")
        milli = np.round(values * 86_400e3).astype("m8[ms]")
        return Time(pd.DatetimeIndex(np.datetime64("1899-12-30") + milli), [column])
    exact = whole and not np.isnan(values).any() and max(-low, high) < 2**53
    return Time(pd.Index(values.astype(np.int64) if exact else values), [column])


def _parts(table: Table, free: dict[int, np.ndarray]) -> dict[str | None, int]:
    """The columns named year, month and so on."""
    return {names.date_part(table.header[i]): i for i in reversed(free)}


def _with_time_of_day(
    time: Time, table: Table, kinds: list[str], free: dict[int, np.ndarray]
) -> Time:
    """Add a clock column, or columns of hours, minutes and seconds, to dates that repeat."""
    labels, used = time
    if not (isinstance(labels, pd.DatetimeIndex) and labels.dropna().has_duplicates):
        return time
    if np.nanmax(as_numbers(labels) % 86_400):
        return time
    if "clock" in kinds and kinds.index("clock") not in used:
        return Time(labels + _clock(table, kinds.index("clock")), [*used, kinds.index("clock")])
    parts = _parts(table, free)
    for part, seconds in (("hour", 3600), ("minute", 60), ("second", 1)):
        if part not in parts or np.nanmax(free[parts[part]]) > 60:
            break
        labels = labels + np.round(free[parts[part]] * seconds * 1e6).astype("m8[us]")
        used = [*used, parts[part]]
    return Time(labels, used)


def _clock(table: Table, column: int) -> pd.TimedeltaIndex:
    if pa.types.is_duration(table.columns[column].type):
        return pd.TimedeltaIndex(table.columns[column].to_pandas())
    return parse_clock(table, column)


def _past_midnight(clock: pd.TimedeltaIndex) -> pd.TimedeltaIndex:
    """Count on where a clock without a date starts again."""
    known = clock.notna()
    seconds = as_numbers(clock)[known]
    if seconds.max() >= 86_400 or not _is_ordered(seconds):
        return clock
    steps = np.diff(seconds)
    direction = 1 if np.sum(steps > 0) >= np.sum(steps < 0) else -1
    # Minutes and seconds alone start again each hour.
    period = 3600 if clock.max() < pd.Timedelta(hours=1) else 86_400
    turns = np.zeros(len(clock), dtype=np.int64)
    turns[known] = np.r_[0, direction * np.cumsum(direction * steps < -period / 4)]
    return clock + ((turns - turns.min()) * period).astype("m8[s]")
