"""Dates and times of day as people write them."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._core.errors import InputError
from ratiocpd._readers.layout.spelling import DATE, LAPSE, MONTHS, REWRITES, TIME_OF_DAY, WEEK
from ratiocpd._readers.options import Options, fix
from ratiocpd._readers.table import Table, flags, sample, spread
from ratiocpd._readers.time.calendar import calendar_days, full_years, week_rule, week_starts

_ANY_WEEK = WEEK.replace("w", "w?")
_NEEDS_NO_ORDER = rf"(?i)^\d{{4}}|(?:{'|'.join(MONTHS)}).*[^-+\d]\d{{4}}"


class DateFormat(NamedTuple):
    """How text spells dates.

    Attributes:
        pattern: That of `strptime`, if the user gave one.
        weeks: A rule from `week_rule`, if the dates are weeks.
        rewrites: Patterns and replacements that bring the cells to the form of `DATE`.
        order: That of day, month and year, or "" if each cell shows it.
    """

    pattern: str = ""
    weeks: str = ""
    rewrites: tuple[tuple[str, str], ...] = ()
    order: str = ""


def infer_dates(table: Table, column: int, cells: pa.Array, options: Options) -> DateFormat:
    """`cells` are a column's text, or stand for it."""
    if options.time_format:
        return DateFormat(options.time_format)
    examples = [cell.lower() for cell in sample(cells)]
    # Under such a name, 2024-07 is the seventh week.
    weeks = _ANY_WEEK if "week" in table.header[column].lower() else WEEK
    if 2 * sum(bool(re.match(weeks, cell)) for cell in examples) > len(examples):
        return DateFormat(weeks=week_rule(*_weeks(cells)))
    rewrites = {
        old: new for old, new in REWRITES.items() if any(map(re.compile(old).match, examples))
    }
    if any("?q" in old or "^q" in old for old in rewrites):  # One quarter stands for all four.
        rewrites |= {old: new for old, new in REWRITES.items() if "q" in old}
    spans = [re.fullmatch(r"(\d{4})[-/](\d\d)", cell) for cell in set(examples)]
    if len(spans) > 1 and all(x and (int(x[1]) + 1) % 100 == int(x[2]) for x in spans):
        # Fiscal years and seasons such as 2023/24 are dated by their first year.
        rewrites[r"^(\d{4})[-/]\d\d$"] = r"\1-01"
    form = DateFormat(rewrites=tuple(rewrites.items()))
    if not pc.match_substring_regex(cells, _NEEDS_NO_ORDER).false_count:
        return form
    return form._replace(order=_order(table, column, cells, form, options.date_order))


def parse_dates(cells: pa.Array, form: DateFormat) -> tuple[pd.DatetimeIndex, pa.Array | None]:
    """The dates, with NaT for a cell that does not fit, and the zones that are written there."""
    if pa.types.is_timestamp(cells.type):
        return pd.DatetimeIndex(cells.to_pandas()), None
    cells = cells.cast(pa.large_string())
    if pattern := form.pattern:
        try:
            text, is_utc = cells.to_pandas(), "%z" in pattern
            times = pd.to_datetime(text, format=pattern, errors="coerce", utc=is_utc)
        except (ValueError, re.error) as error:
            raise InputError(f"Cannot use the time_format {pattern!r}: {error}") from None
        return pd.DatetimeIndex(times), None
    if form.weeks:
        return pd.DatetimeIndex(week_starts(*_weeks(cells), form.weeks).astype("M8[us]")), None
    with suppress(pa.ArrowInvalid):
        pc.cast(cells[:100], pa.timestamp("us"))  # A cast is slow to fail on a long column.
        times = pc.cast(cells, pa.timestamp("us")).to_numpy(zero_copy_only=False, writable=True)
        return pd.DatetimeIndex(times), None
    fields = _Fields(cells, form)
    return pd.DatetimeIndex(fields.times(form.order)), fields.zones


def parse_clock(cells: pa.Array) -> pd.TimedeltaIndex:
    """Times of day or elapsed times, without a date. NaT for a cell that does not fit."""
    if pa.types.is_duration(cells.type):
        return pd.TimedeltaIndex(cells.to_pandas())
    cells = pc.replace_substring(pc.utf8_lower(cells), "\u202f", " ")
    cells = pc.replace_substring_regex(cells, LAPSE, r"0:\1")
    parts = _fields(pc.replace_substring_regex(cells, r"^0:(\d:)", r"0:0\1"), TIME_OF_DAY)
    return pd.TimedeltaIndex(_duration(_seconds(parts) + 86_400 * field_numbers(parts["days"])))


class _Fields:
    """The three numbers of each date as they are written, and its time of day."""

    def __init__(self, cells: pa.Array, form: DateFormat) -> None:
        cells = pc.utf8_lower(cells)
        for pattern, replacement in form.rewrites:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
        parts = _fields(cells, DATE)
        a, b, c = (field_numbers(parts[name]) for name in "abc")
        self.zones, self.seconds = parts["zone"], _seconds(parts)
        self.no_day = no_day = flags(pc.equal(parts["c"], ""))
        # In 5-Jan or Jan 5, a number that changes more often than the month is no year.
        number, month = np.fmax(a, b)[no_day], np.fmin(a, b)[no_day]
        changes = [np.count_nonzero(np.diff(x)) for x in (number, month)]
        self.lacks_year = (number <= 31).all() and changes[0] > changes[1]
        self.year_first = (a > 31) | (no_day & (b < 0))
        # A month such as 03/2024 or Mar-24 becomes 03/01/2024.
        is_month = no_day & ~self.year_first
        self.month_first = (a < 0) | is_month
        self.a, self.b, self.c = (
            a,
            np.where(is_month, 1, b),
            np.select([is_month, no_day], [b, 1], c),
        )

    def times(self, order: str) -> np.ndarray:
        a, b, c = self.a, self.b, self.c
        ymd = self.year_first | ((order == "ymd") & ~self.month_first & (c <= 31))
        mdy = self.month_first | ((order == "mdy") & (b > 0))
        month, day = np.where(mdy & ~ymd, a, b), np.select([ymd, mdy], [c, b], a)
        days = calendar_days(full_years(np.where(ymd, a, c)), np.abs(month), day)
        fits = (self.seconds <= 86_401) & (bool(order) | ymd | mdy | (b < 0))
        return days + _duration(np.where(fits, self.seconds, np.nan))


def _weeks(cells: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    year, week = map(field_numbers, _fields(pc.utf8_lower(cells), _ANY_WEEK).values())
    return year, week


def _fields(cells: pa.Array, pattern: str) -> dict[str, pa.Array]:
    parts = pc.extract_regex(cells, pattern)
    return dict(zip((field.name for field in parts.type), parts.flatten(), strict=True))


def field_numbers(field: pa.Array) -> np.ndarray:
    """A field's value: 0 if it is empty, minus its number for a month's name, NaN for null."""
    distinct = field.dictionary_encode()
    values = [_value(text) for text in distinct.dictionary.to_pylist()]
    return np.array([*values, np.nan])[distinct.indices.fill_null(-1).to_numpy()]


def _value(text: str) -> float:
    if text[:1].isalpha():
        return -next(i for i, names in enumerate(MONTHS, 1) if re.match(names, text))
    return float(text.replace(",", ".").replace(":", ".") or 0)


def _seconds(parts: dict[str, pa.Array]) -> np.ndarray:
    hour, minute, second = (field_numbers(parts[name]) for name in ("hour", "minute", "second"))
    morning, evening = (flags(pc.starts_with(parts["half"], letter)) for letter in "ap")
    hour = np.where((morning | evening) & (hour <= 12), hour % 12 + 12 * evening, hour)
    return np.where((minute < 60) & (second < 61), 3600 * hour + 60 * minute + second, np.nan)


def _duration(seconds: np.ndarray) -> np.ndarray:
    return np.round(seconds * 1e6).astype("m8[us]")


def _order(table: Table, column: int, cells: pa.Array, form: DateFormat, given: str | None) -> str:
    """The one order of day, month and year that fits every row."""
    present = cells.drop_null()
    some = _Fields(present.take(spread(len(present))), form)
    if (some.c > 31).all():  # With the year last, a few rows mostly settle it.
        orders = [given] if given else _plausible_orders(cells, some.a, some.c)
        if len(fitting := [x for x in orders if not np.isnat(some.times(x)).any()]) == 1:
            return fitting[0]
    fields = _Fields(cells, form)
    if fields.lacks_year:
        advice = fix("time_format", 'its pattern, such as "%d-%b"')
        raise InputError(f"{table.cell(column, fields.no_day.argmax())} has no year. {advice}")
    is_date = fields.seconds <= 86_401
    if given or not is_date.any():
        return given or ""
    orders = _plausible_orders(cells, fields.a, fields.c)
    readings = {name: fields.times(name) for name in orders}
    if "ymd" not in orders and np.nanmax(fields.c) <= 12 and not fields.year_first.any():
        # The first days of months, written as 05-01-01, vary most in front.
        times = fields.times("ymd")
        if not np.isnat(times[is_date]).any() and _slack(times) < 1.2:
            readings["ymd"] = times
    wrong = {name: np.isnat(times).sum() for name, times in readings.items()}
    best, *_ = fitting = [name for name in readings if wrong[name] == min(wrong.values())]
    differs = np.any([readings[name] != readings[best] for name in fitting], axis=0)
    differs &= ~np.isnat(readings[best])
    if not differs.any():
        return best
    cell = table.cell(column, differs.argmax())
    advice = fix("date_order", " or ".join(f'"{name}"' for name in fitting))
    slack = {name: _slack(readings[name]) for name in fitting}
    even, second = sorted(fitting, key=slack.__getitem__)[:2]
    if not slack[even] < 1.2 < 2 < slack[second]:
        raise InputError(f"The order of day and month in {cell} is ambiguous. {advice}")
    table.notes.append(f"Read {cell} in the order {even}, as only that gives even steps. {advice}")
    return even


def _slack(times: np.ndarray) -> float:
    """How many times longer these times take than they would at their usual step."""
    steps = np.diff(np.unique(times[~np.isnat(times)])).astype(float)
    return steps.mean() / np.median(steps) if len(steps) > 3 else 1


def _plausible_orders(cells: pa.Array, a: np.ndarray, c: np.ndarray) -> list[str]:
    example = str(cells.drop_null()[0])
    dotted = re.match(r"\d\d?\.\d\d?\.", example) and not (np.nanmax(a) <= 12 < np.nanmax(c) < 32)
    orders = ["dmy"] if dotted else ["dmy", "mdy"]
    # Two digits in front can be the year only if they vary no more than those at the end.
    surplus = len(pd.unique(a)) - len(pd.unique(c))
    if np.nanmax(c) <= 31 and (surplus < 0 or (surplus == 0 and re.match(r"\d\d-\d", example))):
        orders.append("ymd")
    return orders
