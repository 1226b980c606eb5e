"""Cycles: those of the calendar, and those that the user states."""

import math
import re
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy import ndarray

from ratiocpd._core.clock import YEAR, Clock
from ratiocpd._core.errors import InputError

LEAST_CYCLES = 1.9  # two, less a few missing samples
# Days, weeks and years in the usual steps, for series whose dates were left off.
CUSTOMARY = (7, 12, 24, 48, 96, 144, 168, 288, 336, 672, 1008, 1440, 2016, YEAR / 7, YEAR)
_CALENDAR = {"hourly": 1 / 24, "daily": 1.0, "weekly": 7.0, "monthly": YEAR / 12, "yearly": YEAR}
_SLOTS = {"monthly": 31, "yearly": 366}  # days
_UNITS = {
    "ms": 1e-3 / 86400,
    "s sec second": 1 / 86400,
    "min minute": 1 / 1440,
    "h hr hour hourly": 1 / 24,
    "d day daily": 1.0,
    "w wk week weekly": 7.0,
    "mo month monthly": YEAR / 12,
    "q quarter quarterly": YEAR / 4,
    "y yr year yearly": YEAR,
}
_DAYS_IN = {word: days for words, days in _UNITS.items() for word in words.split()}


@dataclass(frozen=True)
class Cycle:
    """A period of `length` ticks. One that lasts a known number of `days` follows the dates."""

    length: float
    days: float | None = None

    @property
    def name(self) -> str:
        """Such as "weekly", or "" if the calendar has no word for it."""
        return next((n for n, days in _CALENDAR.items() if math.isclose(days, self.days or 0)), "")

    def phase(self, clock: Clock) -> ndarray:
        """The time of each sample in cycles. Only the fraction matters."""
        if not self._follows_dates(clock):
            return clock.ticks / self.length
        if self.name in _SLOTS:
            days = clock.day_of_year if self.name == "yearly" else clock.day_of_month
            return days / _SLOTS[self.name]
        assert clock.days is not None and self.days
        return clock.days / self.days

    def slots(self, clock: Clock) -> int | None:
        """The number of distinct phases, if every cycle is sampled at the same ones."""
        count = self.length
        if self._follows_dates(clock):
            count = _SLOTS.get(self.name, self.days or 0) / clock.step
        is_whole = abs(count - round(count)) * clock.span < 0.1 * count
        return round(count) if clock.is_even and is_whole else None

    def fits(self, clock: Clock) -> bool:
        """Whether these samples are enough to learn it from."""
        return self.length > 1.999 and clock.seen(self.length) >= LEAST_CYCLES * self.length

    def _follows_dates(self, clock: Clock) -> bool:
        return self.days is not None and clock.days is not None and clock.unit != "months"


def calendar_cycles(clock: Clock) -> list[Cycle]:
    """The cycles of the calendar that these samples could show, the shortest first."""
    if clock.tick_days is None:
        return []
    cycles = [Cycle(days / clock.tick_days, days) for days in _CALENDAR.values()]
    return [cycle for cycle in cycles if cycle.fits(clock)]


def check_period(period: Any) -> None:
    """Raise InputError unless `period` could be right for some series."""
    _amounts(period)


def as_text(period: Any) -> str:
    """The same periods in a form that can be saved."""
    amounts = _amounts(period)
    words = (np.format_float_positional(n, trim="-") + "D" * is_days for _, n, is_days in amounts)
    return ",".join(words) or "none"


def parse_period(period: Any, clock: Clock) -> tuple[Cycle, ...] | None:
    """The stated cycles, the shortest first: none if seasons are off, None if they are sought."""
    if period is None:
        return None
    cycles, tick_days = set(), clock.step if clock.counts_days else clock.tick_days
    for item, amount, is_duration in _amounts(period):
        if not is_duration:
            cycles.add(Cycle(amount))
        elif tick_days is None:
            raise InputError(
                f"The period {item!r} is a duration, but the series has no dates. "
                "Give it dates, name its time 'days' if that counts days, or state the period as "
                "a number of samples."
            )
        elif amount / tick_days < 1.999:
            raise InputError(
                f"The period {item!r} is shorter than two sampling steps, so it cannot be seen. "
                "State a longer one, or leave it out."
            )
        else:
            cycles.add(Cycle(amount / tick_days, None if clock.counts_days else amount))
    return tuple(sorted(cycles, key=lambda cycle: cycle.length))


def _amounts(period: Any) -> list[tuple[Any, float, bool]]:
    """Each stated period, its size in samples or in days, and whether it is in days."""
    if period is None:
        return []
    if isinstance(period, str):
        items = period.split(",")
    else:
        items = list(period) if isinstance(period, list | tuple) or np.ndim(period) else [period]
    if len(items) == 1 and str(items[0]).strip().lower() in ("false", "0", "0.0", "none", "off"):
        return []
    return [(item, *_amount(item)) for item in items]


def amount_of(item: Any) -> tuple[float, bool]:
    """A number, or a duration in days, and whether it is the latter. Anything else is NaN."""
    amount, is_duration = math.nan, False
    if isinstance(item, timedelta | np.timedelta64):
        amount, is_duration = pd.Timedelta(item) / pd.Timedelta(days=1), True
    elif isinstance(item, Real) and not isinstance(item, bool):
        amount = float(item)
    elif isinstance(item, str):
        match = re.fullmatch(r"(\d+\.?\d*(?:e\d+)?)?\s*([a-z]*)", item.strip().lower())
        if match and match[2]:
            days = _DAYS_IN.get(match[2]) or _DAYS_IN.get(match[2].removesuffix("s"), math.nan)
            amount, is_duration = float(match[1] or 1) * days, True
        elif match and match[1]:
            amount = float(match[1])
    return amount, is_duration


def _amount(item: Any) -> tuple[float, bool]:
    amount, is_duration = amount_of(item)
    if not (0 < amount < math.inf and (is_duration or amount >= 2)):
        raise InputError(
            f"period cannot be {item!r}. Give a number of samples, 2 or more, or a duration such "
            "as '30min', '24h', '7D', '1mo' or '1Y', or a list of those, or 'off' for no seasons."
        )
    return amount, is_duration
