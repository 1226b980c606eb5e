"""When each sample was taken: in typical steps, and on the calendar if there are dates."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy import ndarray

from ratiocpd._core.series import InDays

YEAR = 365.2425  # days
_DAYS_IN = {"days": 1.0, "weekdays": 7 / 5, "months": YEAR / 12}
_JITTER = 0.25  # steps; stamps this near to an even grid are on it
_COUNTS_DAYS = (
    r"(?i)julian|(?<![a-z])([bhmrt]?jd|b[kt]jd)(?![a-z])|^days?$|\bdays\b|[(\[](d|day)[)\]]"
)
_ISO = r"\d{4}-\d\d(-\d\d([ T][\d:.]+(Z|[+-][\d:]+)?)?)?"


@dataclass(frozen=True, eq=False)
class Clock:
    """The times of T samples.

    Attributes:
        ticks: Time in typical steps since the origin, of shape (T,).
        days: Local wall-clock time in days since 1970, or None without dates.
        unit: What is counted: "rows", "numbers", "days", "weekdays" or "months".
        origin: The time of tick 0, in that unit.
        step: The length of a tick, in that unit.
        is_even: Whether the ticks are whole numbers. Some may still be missing.
        counts_days: Whether the numbers are days, as Julian dates are. They have no calendar.
    """

    ticks: ndarray
    days: ndarray | None = None
    unit: str = "rows"
    origin: float = 0.0
    step: float = 1.0
    is_even: bool = True
    counts_days: bool = False

    @classmethod
    def of(cls, time: Any) -> "Clock":
        """The clock of these labels. Those that are no rising times go by position."""
        index = as_index(time)
        in_days = isinstance(index.name, InDays) or bool(re.search(_COUNTS_DAYS, str(index.name)))
        if isinstance(index, pd.RangeIndex) and index.step > 0 and len(index) > 1:
            ticks = np.arange(len(index), dtype=float)
            return cls(ticks, None, "numbers", float(index.start), float(index.step), True, in_days)
        for unit in _units(index) if len(index) > 1 else ():
            moments = _moments(index, unit)
            moves = np.diff(moments)
            if not (np.isfinite(moments).all() and (moves > 0).all()):
                continue
            middle = (len(moves) - 1) // 2
            elapsed, typical = moments - moments[0], np.partition(moves, middle)[middle]
            counts = np.append(0, np.rint(moves / typical).cumsum())
            step = elapsed[-1] / counts[-1]
            is_even = bool(np.abs(elapsed / step - counts).max() <= _JITTER)
            if not is_even or abs(typical / step - 1) * counts[-1] <= _JITTER:
                step = typical
            ticks = counts if is_even else elapsed / step
            in_days &= unit == "numbers"
            return cls(ticks, _wall(index), unit, float(moments[0]), float(step), is_even, in_days)
        return cls(np.arange(len(index), dtype=float))

    def at(self, time: Any) -> "Clock":
        """Other labels of the same kind, on this clock's scale. A clock of rows takes positions."""
        index = as_index(time)
        ticks = (_moments(index, self.unit) - self.origin) / self.step
        return replace(self, ticks=np.rint(ticks) if self.is_even else ticks, days=_wall(index))

    def __len__(self) -> int:
        return len(self.ticks)

    def __getitem__(self, rows: Any) -> "Clock":
        days = None if self.days is None else self.days[rows]
        return replace(self, ticks=self.ticks[rows], days=days)

    def thinned(self, size: int) -> "Clock":
        """Every `size`th sample, with ticks that are `size` times as long."""
        if size == 1:
            return self
        kept = self[::size]
        return replace(kept, ticks=kept.ticks / size, step=self.step * size, is_even=False)

    @cached_property
    def span(self) -> float:
        """The ticks that the samples cover."""
        return float(self.ticks[-1] - self.ticks[0] + 1)

    @property
    def is_full(self) -> bool:
        """Whether there is a sample at every tick."""
        return self.is_even and self.span == len(self)

    def seen(self, period: float) -> float:
        """The span without what gaps hide of a cycle. Any gap counts for half a cycle at most."""
        hidden = (self._gaps - max(period / 2, 1)).clip(0).sum() if len(self._gaps) else 0
        return self.span - float(hidden)

    def rows_in(self, period: float) -> int:
        return max(round(period * len(self) / self.seen(period)), 2)

    @cached_property
    def _gaps(self) -> ndarray:
        moves = np.diff(self.ticks)
        return moves[moves > 2]

    @property
    def tick_days(self) -> float | None:
        """The mean length of a tick in days, if time has a known unit."""
        return self.step * _DAYS_IN[self.unit] if self.unit in _DAYS_IN else None

    @cached_property
    def day_of_month(self) -> ndarray:
        """From 0 to 31. The second half counts back from the end, so that last days agree."""
        day, length, _ = self._in_month
        return np.where(day < 15, day, day + 31 - length)

    @cached_property
    def day_of_year(self) -> ndarray:
        """From 0 to 366, as in a leap year, so that a date always has the same number."""
        day, _, month = self._in_month
        return day + np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])[month]

    @cached_property
    def _in_month(self) -> tuple[ndarray, ndarray, ndarray]:
        assert self.days is not None
        ends = np.floor([self.days.min(), self.days.max()]).astype(int).astype("M8[D]")
        first, last = ends.astype("M8[M]").astype(int)
        starts = np.arange(first, last + 2).astype("M8[M]").astype("M8[D]").astype(int)
        which = np.searchsorted(starts, self.days, side="right") - 1
        return self.days - starts[which], np.diff(starts)[which], (first + which) % 12


def as_index(time: Any) -> pd.Index:
    if isinstance(time, np.ndarray):
        time = time.astype(time.dtype.newbyteorder("="), copy=False)
    index = time if isinstance(time, pd.Index) else pd.Index(time)
    try:
        if isinstance(index, pd.PeriodIndex):
            return index.to_timestamp()
        if index.dtype.kind == "m" or index.inferred_type == "timedelta":
            return pd.TimedeltaIndex(index)
        if index.dtype.kind == "M" or index.inferred_type in ("date", "datetime"):
            return pd.DatetimeIndex(index)
        if index.inferred_type == "string" and index[:100].str.fullmatch(_ISO).all():
            return pd.to_datetime(index, format="ISO8601")
    except (ValueError, TypeError, OverflowError):  # mixed zones, or years out of range
        pass
    return index


def _units(index: pd.Index) -> list[str]:
    """The units in which these labels might rise, the coarsest first."""
    wall = _wall(index)
    if wall is None:
        kind = index.dtype.kind
        return ["days"] if kind == "m" else ["numbers"] if kind in "iuf" else []
    moves = np.diff(wall)
    if index.hasnans or moves.min() < 0.9:
        return ["days"]
    months = moves / _DAYS_IN["months"]
    if moves.min() > 27 and np.abs(months - np.rint(months)).max() < 0.15:
        return ["months", "days"]
    skips_weekends = len(index) > 10 and np.median(moves) < 1.5 and index.day_of_week.max() < 5
    return ["weekdays", "days"] if skips_weekends else ["days"]


def _moments(index: pd.Index, unit: str) -> ndarray:
    if unit == "months":
        return np.asarray(12 * index.year + index.month, float)
    if unit == "weekdays":
        dates = index.tz_localize(None).to_numpy().astype("M8[D]")
        return np.busday_count(np.datetime64("1970-01-01"), dates).astype(float)
    return _in_days(index) if unit == "days" else index.to_numpy(float, na_value=np.nan)


def _wall(index: pd.Index) -> ndarray | None:
    return _in_days(index.tz_localize(None)) if isinstance(index, pd.DatetimeIndex) else None


def _in_days(index: pd.Index) -> ndarray:
    per_day = np.timedelta64(1, "D") / np.timedelta64(1, index.unit)
    return np.where(index.isna(), np.nan, index.asi8 / per_day)
