"""How a column spells its times, judged from all of a file's rows or from a stream's first."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from ratiocpd._core.errors import InputError
from ratiocpd._readers.layout import names
from ratiocpd._readers.options import Options, shown
from ratiocpd._readers.table import Table, sample
from ratiocpd._readers.time.calendar import full_years, week_rule
from ratiocpd._readers.time.dates import DateFormat, infer_dates
from ratiocpd._readers.time.numeric_time import EPOCH_UNITS, EXCEL_DAYS, epoch_unit
from ratiocpd._readers.time.parse import (
    SECONDS,
    ParsedTimes,
    TimeFormat,
    as_digits,
    parse_times,
    seconds_of_day,
    with_suffix,
)
from ratiocpd._readers.time.parts import FIX_TIME, date_parts, named_parts
from ratiocpd._readers.time.timeline import as_numbers

Numbers = dict[int, np.ndarray]  # by column
_CLOCK_STEPS = 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 7200  # in seconds
_PACKED = r"(?:time|zeit|uhrzeit|hour|hr|hh ?mm(?:ss)?|hrmn)(?: \w{3})?"


def infer_time(
    table: Table, column: int, kinds: list[str], free: Numbers, options: Options
) -> TimeFormat:
    """`free` holds the numbers of that column, and of the others that may be parts of the time."""
    if kinds[column] == "empty":
        raise InputError(f"The column {shown(table.names[column])} is empty. {FIX_TIME}")
    if kinds[column] == "clock":
        return TimeFormat((column,), ("clock",))
    if kinds[column] == "number" and column in free and not options.time_format:
        form = _of_numbers(table, column, free)
    else:
        form = _of_text(table, column, kinds, options)
    clock = {} if form.roles == ("count",) else _time_of_day(table, kinds, free, form.columns)
    if clock and _are_days(table, form, free):
        return form._replace(columns=(*form.columns, *clock.values()), roles=(*form.roles, *clock))
    return form


def parse_table(form: TimeFormat, table: Table, free: Numbers) -> ParsedTimes:
    cells = [table.columns[i] for i in form.columns]
    return parse_times(form, cells, [free.get(i) for i in form.columns])


def _of_text(table: Table, column: int, kinds: list[str], options: Options) -> TimeFormat:
    if pa.types.is_timestamp(table.columns[column].type):
        return TimeFormat((column,), ("date",))
    cells, beside = table.columns[column].cast(pa.large_string()), column + 1
    if (
        kinds[beside : beside + 1] == ["clock"]
        and table.columns[beside].type == cells.type
        and not names.is_duration(table.header[beside])
        and ":" not in "".join(sample(cells))
        and re.search("%[HI]", options.time_format or "%H")
    ):
        dates = infer_dates(table, column, with_suffix(cells, table.columns[beside]), options)
        return TimeFormat((column, beside), ("date", "suffix"), dates)
    return TimeFormat((column,), ("date",), infer_dates(table, column, cells, options))


def _of_numbers(table: Table, column: int, free: Numbers) -> TimeFormat:
    values = np.where(np.isfinite(free[column]), free[column], np.nan)
    name, label = names.words(table.header[column]), shown(table.names[column])
    low, high = np.nanmin(values), np.nanmax(values)
    whole = not np.nanmax(values % 1)
    parts = named_parts(table, free)
    if parts.get("year") == column and whole and (used := date_parts(parts)):
        weeks = week_rule(full_years(values), free[parts["week"]]) if "week" in used else ""
        return TimeFormat(tuple(parts[part] for part in used), used, DateFormat(weeks=weeks))
    if whole and "week" in name and low > 180_000 and high < 210_000:
        weeks = week_rule(values // 100, values % 100)
        return TimeFormat((column,), ("yyyyww",), DateFormat(weeks=weeks), 100)
    has_months = bool(re.search("date|datum|month|yyyy|year|period", name))
    for scale in [1e4, 1e6, 1e8, 1e10] + [100] * has_months:
        if whole and low >= 1800 * scale and high < 2100 * scale:
            dates = infer_dates(table, column, as_digits(values), Options())
            form = TimeFormat((column,), ("digits",), dates, scale)
            if not parse_table(form, table, free).wrong[0].any():
                return form
    if unit := epoch_unit(values):
        table.notes.append(f"Read {label} as {unit} since 1970 UTC.")
        return TimeFormat((column,), ("unix",), scale=EPOCH_UNITS[unit])
    is_near = EXCEL_DAYS[0] < low and high < EXCEL_DAYS[1]
    if is_near and _counts_days(table.header[column], table.steps(values)):
        table.notes.append(f"Read {label} as Excel's day numbers.")
        return TimeFormat((column,), ("excel",))
    return TimeFormat((column,), ("count",))


def _counts_days(name: str, steps: np.ndarray) -> bool:
    """Under "time" there may as well be seconds, unless the step is a fraction such as 1/24."""
    if names.is_julian(name):
        return False
    if re.fullmatch("(?i)time|zeit", name) and len(steps):
        return bool(np.isclose(86_400 * np.median(np.abs(steps)), _CLOCK_STEPS, rtol=0.002).any())
    return bool(re.match("date|datum|time ?stamp", names.words(name)))


def _are_days(table: Table, form: TimeFormat, free: Numbers) -> bool:
    """Whether the dates are whole days that repeat. Of one row, only its spelling can tell."""
    if len(table.lines) == 1:
        cell = " ".join(str(table.columns[i][0]) for i in form.columns)
        has_hour = form.scale > 1e4 or ":" in cell or (form.roles == ("excel",) and "." in cell)
        return not (has_hour or form.roles == ("unix",))
    labels: pd.Index = parse_table(form, table, free).labels
    return labels.dropna().has_duplicates and not np.nanmax(as_numbers(labels) % 86_400)


def _time_of_day(
    table: Table, kinds: list[str], free: Numbers, used: tuple[int, ...]
) -> dict[str, int]:
    """A clock column, one of times such as 930, or those of hours, minutes and seconds, by role."""
    for i, name in enumerate(table.header):
        is_duration = names.is_duration(name) and not names.is_time(name)
        if kinds[i] == "clock" and i not in used and not is_duration:
            return {"clock": i}
    for i in sorted(free.keys() - used):
        if re.fullmatch(_PACKED, names.words(table.header[i])):
            # Zeros in front show the width, even at midnight.
            first = str(sample(table.columns[i])[0])
            most = max(np.nanmax(free[i]), 10 ** (len(first) - 1) if first.isdecimal() else 0)
            role = "hhmm" if most <= 2400 else "hhmmss"
            if most >= 100 and (np.isnan(seconds_of_day(role, free[i])) == np.isnan(free[i])).all():
                return {role: i}
    parts, found = named_parts(table, free), {}
    for part in SECONDS:
        if part not in parts or np.nanmax(free[parts[part]]) > 60:
            break
        found[part] = parts[part]
    return found
