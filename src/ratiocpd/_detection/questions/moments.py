"""A moment that the user names by a label, a time or a position, and its row in a series."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ratiocpd._core.clock import as_index
from ratiocpd._core.errors import InputError
from ratiocpd._core.series import TimeSeries
from ratiocpd._core.text import has_times

_SHORTEST_PREFIX = 6  # characters of a commit's hash
_CLEAR_DATE = re.compile(r"\d{4}[-/]\d\d?\b.*|.*[A-Za-z]{3}.*\d{4}.*")  # unlike 01/02/2024


class Moment(NamedTuple):
    """Of a label, a time and a position, the first that a series knows counts.

    `earlier` are the labels before this one, which place it in a series that lacks it.
    """

    label: str | None = None
    time: Any = None
    position: int | None = None
    earlier: frozenset[str] = frozenset()

    def row_in(self, series: TimeSeries) -> int | None:
        """For a time, the first row at or after it, which may be the one after the last."""
        if (row := _labelled(series, self.label)) is not None:
            return row
        if (row := _timed(series, self.time)) is not None:
            return row
        if not self.label or series.labels is None:
            return self.position
        # The rows may have moved on since, so that the position would be another label's.
        before = (i for i, label in enumerate(series.labels) if label in self.earlier)
        return 1 + max(before, default=-1)


def moment_of(given: Any, parts: Collection[TimeSeries]) -> Moment | None:
    """A label if any of these series has it, and then with its time for those that do not."""
    if isinstance(given, Moment):
        return given
    text = str(given).strip()
    for series in sorted(parts, key=lambda series: -len(series.values)):
        if series.labels is not None and (row := _labelled(series, text)) is not None:
            if has_times(series.time):
                return Moment(text, series.time[row])
            return Moment(text, earlier=frozenset(series.labels[:row]))
    is_whole = text.isdecimal()
    for series in parts:
        # A whole number is a time only if it lies among times that are numbers.
        index = as_index(series.time)
        is_among = is_whole and index.dtype.kind in "iuf" and index[0] <= int(text) <= index[-1]
        if (is_among or not is_whole) and _timed(series, given) is not None:
            return Moment(time=given)
    for series in parts if is_whole else ():
        # Among labels that are numbers, such as those of builds, one may have been skipped.
        labels = [] if series.labels is None else list(filter(None, series.labels))
        if labels and all(map(str.isdecimal, labels)):
            earlier = frozenset(label for label in labels if int(label) < int(text))
            if earlier and not earlier.issuperset(labels):
                return Moment(text, earlier=earlier)
    if is_whole and any(int(text) < len(series.values) for series in parts):
        return Moment(position=int(text))
    return None


def named_moment(given: Any, parts: Collection[TimeSeries], argument: str) -> Moment:
    if moment := moment_of(given, parts):
        return moment
    series = next(iter(parts))
    ways = [f"a position from 0 to {max(len(part.values) for part in parts) - 1}"]
    ways += [f"a time such as '{series.time[0]}'"] * has_times(series.time)
    ways += [] if series.labels is None else [f"a label in {series.label_name!r}"]
    raise InputError(f"{argument} must be {', or '.join(ways)}, not {given!r}.")


def is_day(time: Any) -> bool:
    """Whether it is a date without a time of day."""
    return bool(re.fullmatch(r"\d{4}-\d\d-\d\d", str(time)))


def _labelled(series: TimeSeries, label: str | None) -> int | None:
    if series.labels is None or not label:
        return None
    labels = series.labels.tolist()
    if label in labels:
        return labels.index(label)
    if len(label) >= _SHORTEST_PREFIX and re.fullmatch("[0-9a-f]+", label):
        long_enough = (own for own in labels if own and len(own) >= _SHORTEST_PREFIX)
        alike = {own for own in long_enough if own.startswith(label) or label.startswith(own)}
        if len(alike) == 1:
            return labels.index(alike.pop())
    return None


def _timed(series: TimeSeries, time: Any) -> int | None:
    if time is None or not has_times(series.time):
        return None
    index = as_index(series.time)
    with suppress(TypeError, ValueError, OverflowError):
        if isinstance(index, pd.DatetimeIndex):
            time = getattr(time, "datetime", time)  # from ObsPy or Astropy
            if not (isinstance(time, date | np.datetime64) or _CLEAR_DATE.fullmatch(str(time))):
                return None
            time = pd.Timestamp(time)
            time = time.tz_convert(index.tz) if time.tz and index.tz else time.tz_localize(index.tz)
        elif isinstance(index, pd.TimedeltaIndex):
            time = pd.Timedelta(time if isinstance(time, timedelta) else str(time))
        elif index.dtype.kind in "iuf":
            is_astropy = hasattr(time, "jd1")  # Its formats, such as MJD, name the index.
            time = float(time.to_value(str(index.name).lower()) if is_astropy else time)
        else:
            return list(map(str, index)).index(str(time))
        return None if pd.isna(time) else int(np.sum(index < time))
    return None
