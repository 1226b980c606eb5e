"""Whether numbers have the size and the steps of times."""

from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ratiocpd._readers.time.timeline import is_ordered

EPOCH_UNITS = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
UNIX_SECONDS = 6.3e8, 4.1e9
EXCEL_DAYS = 20_000, 55_000
Name = TypeVar("Name")


class Time(NamedTuple):
    """Each row's time, and the columns that it comes from."""

    labels: pd.Index
    columns: list[int]


def epoch_unit(values: np.ndarray) -> str | None:
    """The unit in which all values are Unix times from 1990 to 2100, if there is one."""
    low, high = np.nanmin(values), np.nanmax(values)
    first, last = UNIX_SECONDS
    fits = (unit for unit, n in EPOCH_UNITS.items() if first * n < low and high < last * n)
    return next(fits, None)


def are_stamps(values: np.ndarray) -> bool:
    """Whether values have the size of Unix times, or of dates such as 20240131."""
    return bool(epoch_unit(values) or 18e6 < np.nanmin(values) <= np.nanmax(values) < 21e6)


def are_stamps_near(values: np.ndarray, time: pd.Index) -> bool:
    """Whether values are such stamps, and all within a year or two of these dates."""
    if not (isinstance(time, pd.DatetimeIndex) and are_stamps(values)):
        return False
    unit = epoch_unit(values)
    years = 1970 + values / EPOCH_UNITS[unit] / 31_556_952 if unit else values / 10_000
    return bool(np.nanmax(np.abs(years - time.year.to_numpy(float)), initial=0) < 2)


def likeliest_time(columns: dict[Name, np.ndarray], default: Name) -> Name:
    """Of columns without names, the one that runs most like a time.

    Size alone cannot tell, as a count of bytes may have that of a Unix time or of a year.
    """
    doubts = {name: doubt for name, values in columns.items() if (doubt := _doubt(values))}
    return min(doubts, key=doubts.__getitem__, default=default)


def _doubt(values: np.ndarray) -> tuple[float, ...]:
    """What speaks against these being times, the weightiest first. Nothing if they cannot be."""
    values = values[np.isfinite(values)]
    is_sorted = is_ordered(np.diff(values))
    steps = np.abs(np.diff(values if is_sorted else np.sort(values)))
    if len(moves := steps[steps > 0]) < 2:
        return ()
    jitter, stalls = np.abs(moves / np.median(moves) - 1), 1 - len(moves) / len(steps)
    is_even = np.mean(jitter < 0.05) > 0.8 and stalls < 0.1
    is_unix = bool(epoch_unit(values))
    if not (is_even or (is_unix and is_sorted)):
        return ()
    if not (is_unix or (values.min() >= 1700 and values.max() <= 2100)):
        return (2,)  # Of two even columns, the first is the time.
    return int(not is_sorted), round(stalls, 1), np.median(jitter), jitter.mean()
