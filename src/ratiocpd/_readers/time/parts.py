"""Dates whose parts, such as the year and the week, are columns of their own."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._readers.layout import names
from ratiocpd._readers.layout.spelling import MONTHS
from ratiocpd._readers.options import fix
from ratiocpd._readers.table import Table, sample, spread
from ratiocpd._readers.time.calendar import calendar_days, full_years, week_starts
from ratiocpd._readers.time.dates import field_numbers

FIX_TIME = fix("time", 'the time column, or "none"')
_DATES = (
    ("year", "month", "day"),
    ("year", "day of year"),
    ("year", "week"),
    ("year", "month"),
    ("year", "quarter"),
)
# Each part in the usual order, with its short names and its range.
_SEQUENCE = {
    "year": ("y|yy", 1700, 2100),
    "month": ("m|mm", 1, 12),
    "day": ("d", 1, 31),
    "hour": ("h", 0, 24),
    "minute": ("m|mm|mi|min", 0, 59),
    "second": ("s", 0, 59),
}
_LETTERS = {"M": "month", "Q": "quarter", "W": "week"}


def spelled_parts(table: Table, kinds: list[str]) -> dict[int, np.ndarray]:
    """As numbers, the columns of text that hold months' names, or periods such as Q1 or M01."""
    found = {}
    for i in (i for i, kind in enumerate(kinds) if kind == "text"):
        is_lettered = _lettered(table, i)
        if is_lettered or names.date_part(table.header[i]) == "month":
            values = spelled_numbers(table.columns[i])
            if is_lettered or np.isnan(values).sum() == table.columns[i].null_count:
                found[i] = values
    return found


def spelled_numbers(cells: pa.Array) -> np.ndarray:
    """The numbers of such months and periods, and NaN for other cells."""
    pattern = rf"^(?:[mqw](?P<n>\d\d?)$|(?P<month>{'|'.join(MONTHS)}))"
    return np.abs(
        sum(map(field_numbers, pc.extract_regex(pc.utf8_lower(cells), pattern).flatten()))
    )


def named_parts(table: Table, free: dict[int, np.ndarray]) -> dict[str | None, int]:
    """The columns of year, month and so on."""
    parts = {_lettered(table, i) or names.date_part(table.header[i]): i for i in reversed(free)}
    for part, most in (("week", 53), ("day of year", 366)):  # kW and Julian days are neither.
        if part in parts and not _fits(free[parts[part]], 0, most):
            del parts[part]
    return _in_sequence(table, free) | _by_initials(table, free) | parts


def date_parts(parts: dict[str | None, int]) -> tuple[str, ...]:
    """The parts that together make a date, if there are any."""
    return next((wanted for wanted in _DATES if set(wanted) <= parts.keys()), ())


def from_parts(fields: dict[str, np.ndarray], weeks: str) -> pd.DatetimeIndex:
    """NaT where there is no such date. `weeks` is a rule from `week_rule`."""
    one, year = np.ones(len(fields["year"])), full_years(fields["year"])
    month = fields.get("month", 3 * fields.get("quarter", one) - 2)
    days = calendar_days(year, month, fields.get("day", one))
    if "week" in fields:
        days = week_starts(year, fields["week"], weeks)
    later = fields.get("day of year", one) - 1
    days = days + np.where(later < 366, later, np.nan).astype("m8[D]")
    return pd.DatetimeIndex(days.astype("M8[us]"))


def repeats_calendar(values: np.ndarray, time: pd.Index) -> bool:
    """Whether a column holds only what the dates say anyway, such as their month or weekday."""
    if not isinstance(time, pd.DatetimeIndex):
        return False
    for count in (50, 20_000):  # A few rows rule out most columns.
        rows = spread(len(values), count)
        rows = rows[np.isfinite(values[rows]) & time[rows].notna()]
        some, when = values[rows], time[rows]
        is_year = (np.abs(some - when.year - when.day_of_year / 366) < 0.1).all()
        if len(rows) < 10 or np.ptp(some) == 0 or ((some % 1).any() and not is_year):
            return False
        iso, weekday = when.isocalendar(), when.day_of_week.to_numpy()
        fields = [when.year, when.quarter, when.month, when.day, when.day_of_year, when.hour]
        fields += [when.minute, weekday > 4, iso.year, 100 * when.year + when.month]
        fields += [100 * (100 * when.year + when.month) + when.day]
        # Weeks and weekdays are counted from various days.
        is_weekday = np.ptp(some) < 7 and np.ptp((some - weekday) % 7) == 0
        weeks_off = (some - iso.week.to_numpy(float) + 2) % 52
        is_week = 4 < np.ptp(some) <= 53 and some.max() <= 54 and (weeks_off <= 4).all()
        is_week = is_week and np.mean(weeks_off == np.median(weeks_off)) > 0.4
        is_field = any(np.array_equal(some, np.asarray(field, float)) for field in fields)
        if not ((is_year and when.year.nunique() > 1) or is_weekday or is_week or is_field):
            return False
    return True


def named_fields(name: str, when: pd.Timestamp) -> list[int]:
    """The values that a column of this name could have at a date, if it is a part of that."""
    word, iso = names.words(name), when.isocalendar()
    if re.fullmatch("week ?day|day ?of ?week|dow|wday", word):
        return list(range(8))
    fields = {
        "year": [when.year, iso.year],
        "quarter": [when.quarter],
        "month": [when.month],
        "week": [(iso.week + off) % 53 for off in (-1, 0, 1)] + [0, 1, 53],
        "day of year": [when.day_of_year],
        "day": [when.day],
        "hour": [when.hour],
        "minute": [when.minute],
    }
    initials = {part[0]: part for part in ("year", "month", "day")}
    return fields.get(names.date_part(name) or initials.get(word, ""), []) * (word != "kw")


def _lettered(table: Table, column: int) -> str | None:
    name = table.header[column]
    if not (names.date_part(name) or names.words(name) == "period"):
        return None
    cells = list(map(str, sample(table.columns[column])))
    fitting = (x for x in _LETTERS if all(re.fullmatch(rf"{x}\d\d?", cell) for cell in cells))
    return _LETTERS.get(next(fitting, ""))


def _fits(values: np.ndarray, low: int, high: int) -> bool:
    return low <= np.nanmin(values) and np.nanmax(values) <= high and not np.nanmax(values % 1)


def _by_initials(table: Table, free: dict[int, np.ndarray]) -> dict[str | None, int]:
    """Columns such as D, M and Y, in any order."""
    named = {names.words(table.header[i]): i for i in free}
    ranges = {"year": (1700, 2100), "month": (1, 12), "day": (1, 31), "week": (1, 53)}
    fitting = (part for part in ranges if part[0] in named)
    parts: dict[str | None, int] = {
        part: named[part[0]] for part in fitting if _fits(free[named[part[0]]], *ranges[part])
    }
    if "year" not in parts:
        return {}
    return parts if len(table.lines) == 1 or not table.steps(free[parts["year"]]).all() else {}


def _in_sequence(table: Table, free: dict[int, np.ndarray]) -> dict[str | None, int]:
    """Neighbours such as Y, M and D, or without names, whose values run like a calendar."""
    for first in list(free)[:3]:
        parts: dict[str | None, int] = {}
        count = np.zeros(len(table.lines))
        for i, (part, (short, low, high)) in enumerate(_SEQUENCE.items(), first):
            if i not in free:
                break
            name = names.words(table.header[i])
            is_named = not name or re.fullmatch(short, name) or names.date_part(name) == part
            longer = 100 * count + free[i]
            if not (is_named and _fits(free[i], 0 if name == "yy" else low, high)):
                break
            # Once each row has a time of its own, what follows without a name is a signal.
            steps = table.steps(longer)
            is_mixed = min(np.sum(steps < 0), np.sum(steps > 0)) > 0.01 * len(steps)
            if is_mixed or (parts and not name and table.steps(count).all()):
                break
            parts[part], count = i, longer
        if len(parts) > 1:
            return parts
    return {}
