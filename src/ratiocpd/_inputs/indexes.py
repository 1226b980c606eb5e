"""Which columns and index levels of a frame tell the time, and which tell several series apart."""

from typing import Any

import pandas as pd
from pandas.api.types import is_hashable

from ratiocpd._core.clock import as_index
from ratiocpd._readers.layout.names import date_part, is_identifier, is_time
from ratiocpd._readers.layout.spelling import MONTHS
from ratiocpd._readers.series.stacked import stacked_by

_DATES = ("date", "datetime", "datetime64", "period", "timedelta64")
_ISO = r"\d{4}-\d\d(-\d\d([ T][\d:.]+Z?)?)?"
_OF_A_YEAR = rf"(?i)q[1-4]|h[12]|({'|'.join(MONTHS)})[a-z]*"
_COUNTERS = "step", "iteration", "tick"
_PARTS = "year", "quarter", "month", "week", "day of year", "day", "hour", "minute", "second"
_YEARS = 1500, 2200


def holds_times(index: pd.Index) -> bool:
    if index.inferred_type == "string":  # ISO text sorts as its dates do, within one offset
        return bool(index.str.fullmatch(_ISO).all())
    return index.inferred_type in _DATES


def holds_dates(column: pd.Series) -> bool:
    """Whether a column begins with dates, as such or as ISO text."""
    return (
        column.dtype.kind not in "biuf" and as_index(column.iloc[:100].dropna()).dtype.kind == "M"
    )


def group_levels(index: pd.Index) -> list[int]:
    """The numbers of the levels that are not the time or a part of it."""
    if not isinstance(index, pd.MultiIndex):
        return []
    levels = list(index.levels)
    timely = [_is_timely(level) for level in levels]
    for i, level in enumerate(levels[:-1]):
        if level.name is None and level.dtype.kind in "iu" and _are_years(level):
            rest = levels[i:]  # what follows a year without a name are its months, days and so on
            if all(part.name is None and _may_divide_a_year(part) for part in rest):
                timely[i:] = [True] * len(rest)
    if not any(timely):
        counts = [i for i, level in enumerate(levels) if level.dtype.kind in "iuf"]
        timely[counts[-1] if counts else -1] = True
    return [i for i, is_part in enumerate(timely) if not is_part]


def stacking_levels(index: pd.Index) -> list[int]:
    """The same, if they do hold several series. A level that labels each row does not."""
    if not (levels := group_levels(index)):
        return []
    times = [i for i in range(index.nlevels) if i not in levels]
    count = len(index.droplevel(times).unique())
    is_stacked = count > 1 and (count < len(index) or not index.droplevel(levels).is_unique)
    return levels if is_stacked else []


def stacking_columns(frame: pd.DataFrame) -> list[Any]:
    """The columns that tell several series apart, by the rules for files."""
    if min(frame.shape) < 2 or not frame.columns.is_unique:
        return []
    if names := time_columns(frame):
        frame = frame.set_index(names)
    is_timed = bool(names) or is_time_index(frame.index)
    time = as_index(frame.index) if is_timed and can_be_sorted(frame.index) else None
    # Every column of a frame is meant as a channel, so a name alone does not make numbers a key.
    numbers = [name for name, kind in frame.dtypes.items() if kind.kind in "biuf"]
    if not numbers:
        return []
    numbers += [name for name in frame if name not in numbers and _has_typing_errors(frame[name])]
    channels = [name for name in numbers if not is_identifier(str(name))]
    if len(channels) == frame.shape[1] and (time is None or time.is_unique):
        return []
    nested = [name for name in frame if not frame[name].iloc[:100].map(is_hashable).all()]
    return list(stacked_by(frame.drop(columns=nested), time, channels))


def time_columns(frame: pd.DataFrame) -> list[Any]:
    """The column that holds the time, or those that hold its parts, if the index does not."""
    if is_time_index(frame.index) or frame.shape[1] < 2 or not frame.columns.is_unique:
        return []
    if dated := [name for name, column in frame.items() if holds_dates(column)]:
        return dated[:1]
    if parts := calendar_columns(frame):
        return parts
    # A column called "seconds" or "ms" may well be a measurement. One of times hardly ever falls.
    named = [name for name in frame.columns if is_time(str(name)) or name in _COUNTERS]
    return [name for name in named if _mostly_rises(frame[name])][:1]


def calendar_columns(frame: pd.DataFrame) -> list[Any]:
    """The year's column and those of any finer parts of the date, if there is such a column."""
    parts = {date_part(str(name)): name for name in frame.columns}
    return [parts[part] for part in _PARTS if part in parts] if "year" in parts else []


def _mostly_rises(column: pd.Series) -> bool:
    if column.dtype.kind not in "iufm":
        return True
    moves = column.diff().dropna().to_numpy().astype(float)
    return min((moves < 0).sum(), (moves > 0).sum()) <= len(moves) / 10


def is_time_index(index: pd.Index) -> bool:
    if isinstance(index, pd.MultiIndex):
        return not group_levels(index)
    return index.dtype.kind in "mM" or is_time(str(index.name)) or holds_times(index)


def can_be_sorted(index: pd.Index) -> bool:
    """Text such as "March" or "1/2/2024" does not sort as its dates do."""
    levels = index.levels if isinstance(index, pd.MultiIndex) else [index]
    return all(level.dtype.kind in "iufmM" or holds_times(level) for level in levels)


def _has_typing_errors(column: pd.Series) -> bool:
    """Whether most of these texts are numbers, but not all."""
    head = column.iloc[:100].dropna().astype(str)
    return 0.5 < pd.to_numeric(head, errors="coerce").notna().sum() / max(len(head), 1) < 1


def _is_timely(level: pd.Index) -> bool:
    name = str(level.name)
    is_named = is_time(name) or date_part(name) is not None
    return is_named or holds_times(level) or level.inferred_type == "time"


def _may_divide_a_year(level: pd.Index) -> bool:
    return level.dtype.kind in "iu" or bool(level.astype(str).str.fullmatch(_OF_A_YEAR).all())


def _are_years(level: pd.Index) -> bool:
    return len(level) > 0 and _YEARS[0] <= level.min() and level.max() <= _YEARS[1]
