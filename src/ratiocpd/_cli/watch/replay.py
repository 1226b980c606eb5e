"""Which rows of a series a monitor has seen before, judged by their times.

Time may also start again: at midnight on a clock without a date, when summer time ends, or when a
counter is reset. Each such stretch is a lap, which is known again by its first row.
"""

import math
from collections import Counter
from dataclasses import astuple, dataclass, field
from typing import Any, Self

import numpy as np

from ratiocpd._readers.stream.times import SECOND, Times

_DAY = 86_400 * SECOND
_MOST_LAPS, _MOST_TIES = 400, 100_000


@dataclass(eq=False)
class _Lap:
    mark: int  # a checksum of the first row's values
    first: float
    before_last: float
    last: float


@dataclass
class Seen:
    """`ties` counts the rows at the last time by their marks. `has_ties` says if times repeat."""

    laps: list[_Lap] = field(default_factory=list)
    ties: Counter[int] = field(default_factory=Counter)
    has_ties: bool = False
    # The rest is about the input of this run.
    _lap: _Lap | None = None
    _previous: float = math.nan
    _awaited: Counter[int] | None = None  # the ties that are yet to come again

    @classmethod
    def of(cls, saved: dict[str, Any]) -> Self:
        laps = [_Lap(int(mark), *map(float, times)) for mark, *times in saved["laps"]]
        ties = Counter({int(mark): int(count) for mark, count in saved["ties"]})
        return cls(laps, ties, bool(saved["has_ties"]))

    def saved(self) -> dict[str, Any]:
        laps = list(map(astuple, self.laps))
        return {"laps": laps, "ties": list(self.ties.items()), "has_ties": self.has_ties}

    def take(self, stamps: np.ndarray, values: np.ndarray, times: Times) -> list[bool]:
        """Whether each of these next rows is new. A row without a time has that of the last."""
        # JSON may bring the columns in another order, and leave out the empty ones.
        bits = np.where(np.isfinite(values), values, 0).view(np.uint64)
        marks = ((bits ^ bits >> np.uint64(29)).sum(axis=1) % np.uint64(2**32 - 5)).tolist()
        return [
            self._is_new(self._previous if math.isnan(time) else time, mark, times)
            for time, mark in zip(stamps.tolist(), marks, strict=True)
        ]

    def _is_new(self, time: float, mark: int, times: Times) -> bool:
        if math.isnan(time):
            return not self.laps
        previous, self._previous = self._previous, time
        if not time >= previous:
            self._lap = self._lap_after_fall(previous, time, mark, times)
            self._awaited = self.ties.copy()
        if self._lap is None:
            self._lap = _Lap(mark, time, time, time)
            self.laps = [*self.laps[1 - _MOST_LAPS :], self._lap]
            return self._move_on(mark)
        lap = self._lap
        while lap is not self.laps[-1] and time > lap.last:
            lap = self._lap = self.laps[self.laps.index(lap) + 1]
        if lap is not self.laps[-1]:
            return False
        if time == lap.last:
            return self._is_new_tie(mark)
        if time > lap.last:
            lap.before_last, lap.last = lap.last, time
        elif 0 < time - lap.before_last < (lap.last - lap.before_last) / 10:
            lap.last = time  # One stray time far ahead must not hide all that follows.
        else:
            return False
        return self._move_on(mark)

    def _move_on(self, mark: int) -> bool:
        self.ties.clear()
        self.ties[mark], self._awaited = 1, None
        return True

    def _is_new_tie(self, mark: int) -> bool:
        if self._awaited and not self.has_ties:  # Then it is that row, even with other values.
            self._awaited = None
            return False
        if self._awaited and self._awaited[mark]:
            self._awaited[mark] -= 1
            return False
        self.has_ties = True
        if len(self.ties) < _MOST_TIES:
            self.ties[mark] += 1
        return True

    def _lap_after_fall(self, previous: float, time: float, mark: int, times: Times) -> _Lap | None:
        """The lap of the input's first row or of one that goes back in time. None is a new lap."""
        if not self.laps:
            return None
        current = self.laps[-1]
        is_live = self._lap is current and previous >= current.last
        if is_live and times.kind == "clock" and previous - time > 0.75 * _DAY:
            return None
        at = self.laps.index(self._lap) + 1 if self._lap else len(self.laps)
        for lap in [*self.laps[at : at + 1], *reversed(self.laps)]:
            if (lap.first, lap.mark) == (time, mark):
                return lap
        if times.kind == "date":
            if is_live and times.turns_back(previous, time, current.last - current.before_last):
                return None
            return next((lap for lap in reversed(self.laps) if lap.first <= time), self.laps[0])
        is_early = time - current.first < (current.before_last - current.first) / 10
        is_next_day = times.kind == "clock" and current.last - time > _DAY / 4
        if time == current.first or (is_live and is_early) or (is_next_day and not self._lap):
            return None
        return self._lap or current
