"""Times that a table holds as numbers: Unix times, 20240131, or columns of year and month."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ratiocpd._errors import InputError
from ratiocpd._readers.layout import names
from ratiocpd._readers.options import Options, shown
from ratiocpd._readers.table import Table
from ratiocpd._readers.time.dates import parse_dates
from ratiocpd._readers.time.parts import date_parts, from_parts, named_parts

_EPOCH_UNITS = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_CLOCK_STEPS = 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 7200  # in seconds


class Time(NamedTuple):
    """Each row's time, and the columns that it comes from."""

    labels: pd.Index
    columns: list[int]


def epoch_unit(values: np.ndarray) -> str | None:
    """The unit in which all values are Unix times from 1990 to 2100, if there is one."""
    low, high = np.nanmin(values), np.nanmax(values)
    fits = (unit for unit, n in _EPOCH_UNITS.items() if 6.3e8 * n < low and high < 4.1e9 * n)
    return next(fits, None)


def are_stamps(values: np.ndarray) -> bool:
    """Whether values have the size of Unix times, or of dates such as 20240131."""
    return bool(epoch_unit(values) or 18e6 < np.nanmin(values) <= np.nanmax(values) < 21e6)


def are_stamps_near(values: np.ndarray, time: pd.Index) -> bool:
    """Whether values are such stamps, and all within a year or two of these dates."""
    if not (isinstance(time, pd.DatetimeIndex) and are_stamps(values)):
        return False
    unit = epoch_unit(values)
    years = 1970 + values / _EPOCH_UNITS[unit] / 31_556_952 if unit else values / 10_000
    return bool(np.nanmax(np.abs(years - time.year.to_numpy(float)), initial=0) < 2)


def from_numbers(
    table: Table, column: int, values: np.ndarray, free: dict[int, np.ndarray]
) -> Time:
    values = np.where(np.isfinite(values), values, np.nan)
    name, label = names.words(table.header[column]), shown(table.names[column])
    low, high = np.nanmin(values), np.nanmax(values)
    whole = not np.nanmax(values % 1)
    parts = named_parts(table, free)
    if parts.get("year") == column and whole and (used := date_parts(parts)):
        days = from_parts(table, {part: free[parts[part]] for part in used})
        return Time(days, [parts[part] for part in used])

    if whole and "week" in name and low > 180_000 and high < 210_000:
        return Time(from_parts(table, {"year": values // 100, "week": values % 100}), [column])
    # Dates without separators, such as 20240131.
    digits = [8, 10, 12, 14] + [6] * bool(re.search("date|datum|month|yyyy|year|period", name))
    if whole and any(low / 10 ** (n - 4) >= 1800 and high / 10 ** (n - 4) < 2100 for n in digits):
        text = pa.array(values, from_pandas=True).cast(pa.int64()).cast(pa.large_string())
        with suppress(InputError):
            return Time(parse_dates(table.part(slice(None)), column, text, Options()), [column])
    if unit := epoch_unit(values):
        table.notes.append(f"Read {label} as {unit} since 1970 UTC.")
        micro = np.round(values * (1e6 / _EPOCH_UNITS[unit])).astype("m8[us]")
        return Time(pd.DatetimeIndex(np.datetime64("1970-01-01") + micro, tz="UTC"), [column])
    if low > 20_000 and high < 55_000 and _counts_days(table.header[column], table.steps(values)):
        table.notes.append(f"Read {label} as Excel's day numbers.")
        milli = np.round(values * 86_400e3).astype("m8[ms]")
        return Time(pd.DatetimeIndex(np.datetime64("1899-12-30") + milli), [column])
    exact = whole and not np.isnan(values).any() and max(-low, high) < 2**53
    return Time(pd.Index(values.astype(np.int64) if exact else values), [column])


def _counts_days(name: str, steps: np.ndarray) -> bool:
    """Under "time" there may as well be seconds, unless the step is a fraction such as 1/24."""
    if names.is_julian(name):
        return False
    if re.fullmatch("(?i)time|zeit", name) and len(steps):
        return bool(np.isclose(86_400 * np.median(np.abs(steps)), _CLOCK_STEPS, rtol=0.002).any())
    return bool(re.match("date|datum|time ?stamp", names.words(name)))
