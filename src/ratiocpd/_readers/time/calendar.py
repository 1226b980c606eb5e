"""Days from their parts."""

import numpy as np


def calendar_days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Dates from their parts, NaT where there is no such day."""
    year = np.where((year < 10_000) & (month <= 12) & (day <= 31), year, np.nan)
    months = (12 * (year - 1970) + month - 1).astype("m8[M]") + np.datetime64("1970-01")
    days = months + (day - 1).astype("m8[D]")
    valid = (month >= 1) & (days.astype("M8[M]") == months)
    return np.where(valid, days, np.datetime64("NaT", "D"))


def full_years(year: np.ndarray) -> np.ndarray:
    return year + np.select([year < 69, year < 100], [2000, 1900])


def week_rule(year: np.ndarray, week: np.ndarray) -> str:
    """The first way of counting weeks that fits them all."""
    if (week == 0).any():
        return "first Monday"
    next_year = calendar_days(year + 1, *np.ones((2, len(year))))
    # ISO 8601's weeks, and those of epidemiologists.
    fitting = (x for x in ("Mon", "Sun") if not (week_starts(year, week, x) + 3 >= next_year).any())
    return next(fitting, "new year")


def week_starts(year: np.ndarray, week: np.ndarray, rule: str) -> np.ndarray:
    """The first day of each week."""
    new_year = calendar_days(year, *np.ones((2, len(year))))
    weeks = np.where((week >= 0) & (week <= 53), 7 * (week - 1), np.nan).astype("m8[D]")
    if rule == "new year":
        return new_year + weeks
    if rule == "first Monday":  # Week 0 has the days before it.
        return np.maximum(np.busday_offset(new_year, 0, "forward", "Mon") + weeks, new_year)
    return np.busday_offset(new_year + 3, 0, "backward", rule) + weeks
