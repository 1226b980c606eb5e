"""Whether numbers have the size of times."""

from typing import NamedTuple

import numpy as np
import pandas as pd

EPOCH_UNITS = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
UNIX_SECONDS = 6.3e8, 4.1e9
EXCEL_DAYS = 20_000, 55_000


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
