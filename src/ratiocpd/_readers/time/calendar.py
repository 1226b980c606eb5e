"""Days from their parts."""

import numpy as np


def calendar_days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Dates from their parts, NaT where there is no such day."""
    months = (12 * (year - 1970) + month - 1).astype("m8[M]") + np.datetime64("1970-01")
    days = months + (day - 1).astype("m8[D]")
    valid = (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
    return np.where(valid, days, np.datetime64("NaT", "D"))


def full_years(year: np.ndarray) -> np.ndarray:
    return year + np.select([year < 69, year < 100], [2000, 1900])


def week_starts(year: np.ndarray, week: np.ndarray) -> np.ndarray:
    """The first day of each week, in the first way of counting weeks that fits them all."""
    one = np.ones(len(year))
    new_year, next_year = (calendar_days(year + later, one, one) for later in (0, 1))
    weeks = np.where((week >= 0) & (week <= 53), 7 * (week - 1), np.nan).astype("m8[D]")
    for first_day in ("Mon", "Sun"):  # ISO 8601's weeks, and those of epidemiologists.
        starts = np.busday_offset(new_year + 3, 0, "backward", first_day) + weeks
        if not ((week == 0) | (starts + 3 >= next_year)).any():
            return starts
    if (week == 0).any():  # The days before the first Monday.
        return np.maximum(np.busday_offset(new_year, 0, "forward", "Mon") + weeks, new_year)
    return new_year + weeks
