"""Dates and times of day as people write them."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._errors import InputError
from ratiocpd._readers.layout.spelling import DATE, LAPSE, MONTHS, REWRITES, TIME_OF_DAY, WEEK
from ratiocpd._readers.options import Options, fix
from ratiocpd._readers.table import Table, flags, sample
from ratiocpd._readers.time.calendar import calendar_days, full_years, week_starts
from ratiocpd._readers.time.zones import with_offsets


def parse_dates(table: Table, column: int, cells: pa.Array, options: Options) -> pd.DatetimeIndex:
    """Parse `cells`, which are a column's text or stand for it. Nulls become NaT."""
    if options.time_format:
        return _by_format(table, column, cells, options.time_format)
    with suppress(pa.ArrowInvalid):
        pc.cast(cells[:100], pa.timestamp("us"))  # A cast is slow to fail on a long column.
        return pd.DatetimeIndex(pc.cast(cells, pa.timestamp("us")).to_pandas())

    cells = pc.utf8_lower(cells)
    examples = sample(cells)
    # Under such a name, 2024-07 is the seventh week.
    weeks = WEEK.replace("w", "w?") if "week" in table.header[column].lower() else WEEK
    if examples and 2 * sum(bool(re.match(weeks, cell)) for cell in examples) > len(examples):
        starts = week_starts(*map(_number, _fields(cells, weeks).values()))
        _refuse(table, column, flags(cells.is_valid()) & np.isnat(starts))
        return pd.DatetimeIndex(starts.astype("M8[us]"))
    spans = [re.fullmatch(r"(\d{4})[-/](\d\d)", cell) for cell in set(examples)]
    if len(spans) > 1 and all(x and (int(x[1]) + 1) % 100 == int(x[2]) for x in spans):
        # Fiscal years and seasons such as 2023/24 are dated by their first year.
        cells = pc.replace_substring_regex(cells, r"^(\d{4})[-/]\d\d$", r"\1-01")
    for pattern, replacement in REWRITES.items():
        if any(re.match(pattern, cell) for cell in examples):
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    present = flags(cells.is_valid())
    parts = _fields(cells, DATE)
    seconds = _seconds(parts)
    _refuse(table, column, present & ~(seconds <= 86_401))
    days = _days(table, column, parts, seconds, options.date_order)
    local = pd.DatetimeIndex(days + _duration(seconds))
    return with_offsets(local, parts["zone"], table)


def parse_clock(table: Table, column: int) -> pd.TimedeltaIndex:
    """Times of day or elapsed times, without a date."""
    cells = pc.replace_substring(pc.utf8_lower(table.columns[column]), "\u202f", " ")
    cells = pc.replace_substring_regex(cells, LAPSE, r"0:\1")
    parts = _fields(pc.replace_substring_regex(cells, r"^0:(\d:)", r"0:0\1"), TIME_OF_DAY)
    seconds = _seconds(parts) + 86_400 * _number(parts["days"])
    _refuse(table, column, flags(cells.is_valid()) & np.isnan(seconds))
    return pd.TimedeltaIndex(_duration(seconds))


def _by_format(table: Table, column: int, cells: pa.Array, pattern: str) -> pd.DatetimeIndex:
    text = cells.to_pandas()
    try:
        times = pd.to_datetime(text, format=pattern, errors="coerce", utc="%z" in pattern)
    except (ValueError, re.error) as error:
        raise InputError(f"Cannot use the time_format {pattern!r}: {error}") from None
    _refuse(table, column, (times.isna() & text.notna()).to_numpy())
    return pd.DatetimeIndex(times)


def _refuse(table: Table, column: int, wrong: np.ndarray, order: str | None = None) -> None:
    advice = fix("time_format", 'its pattern, such as "%d.%m.%Y %H:%M"')
    fault = f"is not a valid time{f' in the order {order}' if order else ''}"
    table.refuse(wrong, lambda row: f"{table.cell(column, row)} {fault}. Correct it, or: {advice}")


def _fields(cells: pa.Array, pattern: str) -> dict[str, pa.Array]:
    parts = pc.extract_regex(cells, pattern)
    return dict(zip((field.name for field in parts.type), parts.flatten(), strict=True))


def _number(field: pa.Array) -> np.ndarray:
    """A field's value: 0 if it is empty, minus its number for a month's name, NaN for null."""
    distinct = field.dictionary_encode()
    values = [_value(text) for text in distinct.dictionary.to_pylist()]
    return np.array([*values, np.nan])[distinct.indices.fill_null(-1).to_numpy()]


def month_numbers(cells: pa.Array) -> np.ndarray | None:
    """The months' numbers, if all cells are their names."""
    cells = pc.utf8_lower(cells)
    named = pc.match_substring_regex(cells, f"^(?:{'|'.join(MONTHS)})")
    return None if named.false_count else -_number(cells)


def _value(text: str) -> float:
    if text[:1].isalpha():
        return -next(i for i, names in enumerate(MONTHS, 1) if re.match(names, text))
    return float(text.replace(",", ".").replace(":", ".") or 0)


def _seconds(parts: dict[str, pa.Array]) -> np.ndarray:
    hour, minute, second = (_number(parts[name]) for name in ("hour", "minute", "second"))
    morning, evening = (flags(pc.starts_with(parts["half"], letter)) for letter in "ap")
    hour = np.where((morning | evening) & (hour <= 12), hour % 12 + 12 * evening, hour)
    return np.where((minute < 60) & (second < 61), 3600 * hour + 60 * minute + second, np.nan)


def _duration(seconds: np.ndarray) -> np.ndarray:
    return np.round(seconds * 1e6).astype("m8[us]")


def _days(
    table: Table, column: int, parts: dict[str, pa.Array], seconds: np.ndarray, order: str | None
) -> np.ndarray:
    """The dates, in the one order of day, month and year that fits every row."""
    a, b, c = (_number(parts[name]) for name in "abc")
    present = np.isfinite(seconds)
    no_day = flags(pc.equal(parts["c"], ""))
    # In 5-Jan or Jan 5, a number that changes more often than the month is no year.
    number, month = np.fmax(a, b)[no_day], np.fmin(a, b)[no_day]
    if (number <= 31).all() and np.sum(np.diff(number) != 0) > np.sum(np.diff(month) != 0):
        advice = fix("time_format", 'its pattern, such as "%d-%b"')
        raise InputError(f"{table.cell(column, no_day.argmax())} has no year. {advice}")
    year_first = (a > 31) | (no_day & (b < 0))
    # A month such as 03/2024 or Mar-24 becomes 03/01/2024.
    month_first = (a < 0) | (no_day & ~year_first)
    b, c = np.where(no_day & ~year_first, 1, b), np.where(no_day, np.where(year_first, 1, b), c)

    def dates(order: str) -> np.ndarray:
        ymd = year_first | ((order == "ymd") & ~month_first & (c <= 31))
        mdy = month_first | ((order == "mdy") & (b > 0))
        year = full_years(np.where(ymd, a, c))
        month, day = np.where(mdy & ~ymd, a, b), np.select([ymd, mdy], [c, b], a)
        return calendar_days(year, np.abs(month), day)

    orders = [order] if order else _plausible_orders(table.columns[column], a, c)
    readings = {name: dates(name) for name in orders}
    if not order and "ymd" not in orders and np.nanmax(c) <= 12 and not year_first.any():
        # The first days of months, written as 05-01-01, vary most in front.
        days = dates("ymd")
        if not np.isnat(days[present]).any() and _slack(days + _duration(seconds)) < 1.2:
            orders, readings["ymd"] = [*orders, "ymd"], days
    wrong = {name: present & np.isnat(days) for name, days in readings.items()}
    best = min(orders, key=lambda name: wrong[name].sum())
    _refuse(table, column, wrong[best], None if year_first[wrong[best]].all() else best)
    fitting = [name for name in orders if wrong[name].sum() == wrong[best].sum()]
    differs = (
        ~wrong[best]
        & present
        & np.any([readings[name] != readings[best] for name in fitting], axis=0)
    )
    if not differs.any():
        return readings[best]
    cell = table.cell(column, differs.argmax())
    advice = fix("date_order", " or ".join(f'"{name}"' for name in fitting))
    slack = {name: _slack(readings[name] + _duration(seconds)) for name in fitting}
    even, second = sorted(fitting, key=slack.__getitem__)[:2]
    if not slack[even] < 1.2 < 2 < slack[second]:
        raise InputError(f"The order of day and month in {cell} is ambiguous. {advice}")
    table.notes.append(f"Read {cell} in the order {even}, as only that gives even steps. {advice}")
    return readings[even]


def _slack(times: np.ndarray) -> float:
    """How many times longer these times take than they would at their usual step."""
    steps = np.diff(np.unique(times[~np.isnat(times)])).astype(float)
    return steps.mean() / np.median(steps) if len(steps) > 3 else 1


def _plausible_orders(cells: pa.Array, a: np.ndarray, c: np.ndarray) -> list[str]:
    example = str(cells.drop_null()[0])
    dotted = re.match(r"\d\d?\.\d\d?\.", example) and not (np.nanmax(a) <= 12 < np.nanmax(c) < 32)
    orders = ["dmy"] if dotted else ["dmy", "mdy"]
    # Two digits in front can be the year only if they vary no more than those at the end.
    lead = len(pd.unique(a)) - len(pd.unique(c))
    if np.nanmax(c) <= 31 and (lead < 0 or (lead == 0 and re.match(r"\d\d-\d", example))):
        orders.append("ymd")
    return orders
