"""Which rows of a series a monitor has seen before, judged by their times.

Time may also start again: at midnight on a clock without a date, when summer time ends, when a
counter is reset, or when a wrong clock is set right. Each such stretch is a lap, which is known
again by its first row.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import astuple, dataclass, field, replace
from typing import Any, Self

import numpy as np

from ratiocpd._monitor.batch import SECOND, Timing
from ratiocpd._monitor.history import UNDATED, Rows

_HOUR = 3600 * SECOND
_DAY = 24 * _HOUR
_MOST_LAPS, _MOST_TIES, _MOST_LEAPS = 400, 100_000, 8
_LEAP = 10  # times the step before it
_FAR = 1000  # times all the time seen; an input that begins so much earlier is no replay
_FEW = 200  # rows


@dataclass(eq=False)
class _Lap:
    checksum: int  # of the first row's values
    first: float
    before_last: float
    last: float
    leaps: list[tuple[float, float]] = field(default_factory=list)  # which may have been mistakes

    @classmethod
    def of(cls, checksum: Any, first: Any, before_last: Any, last: Any, leaps: Any = ()) -> Self:
        times = float(first), float(before_last), float(last)
        return cls(
            int(checksum), *times, [(float(before), float(after)) for before, after in leaps]
        )

    def go_on(self, time: float) -> None:
        if time - self.last > _LEAP * (self.last - self.before_last):
            widest = sorted(self.leaps, key=lambda leap: leap[0] - leap[1])[: _MOST_LEAPS - 1]
            self.leaps = [*sorted(widest), (self.last, time)]
        self.before_last, self.last = self.last, time


@dataclass
class Seen:
    """`ties` counts the rows at the last time by checksum. `has_ties` says if times repeat."""

    laps: list[_Lap] = field(default_factory=list)
    ties: Counter[int] = field(default_factory=Counter)
    has_ties: bool = False
    count: int = 0  # of the times so far
    # The rest is about the input of this run.
    _lap: _Lap | None = None
    _previous: float = math.nan
    _awaited: Counter[int] | None = None  # the ties that are yet to come again

    @classmethod
    def of(cls, saved: dict[str, Any], dates: np.ndarray) -> Self:
        """Format 3 has no leaps, so the widest is taken from the `dates` that are remembered."""
        laps = [_Lap.of(*lap) for lap in saved["laps"]]
        if laps and len(saved["laps"][-1]) == 4 and len(dates := dates[dates > UNDATED]) > 1:
            times, at = (dates - dates[-1] + laps[-1].last).tolist(), int(np.diff(dates).argmax())
            laps[-1].leaps = [(times[at], times[at + 1])]
        ties = Counter({int(checksum): int(count) for checksum, count in saved["ties"]})
        return cls(laps, ties, bool(saved["has_ties"]), int(saved.get("count", len(dates))))

    def saved(self) -> dict[str, Any]:
        laps = list(map(astuple, self.laps))
        ties = list(self.ties.items())
        return {"laps": laps, "ties": ties, "has_ties": self.has_ties, "count": self.count}

    def begin_input(self, time: float) -> None:
        """The next rows begin at this time, and may overlap the last ones as after a restart."""
        if time < self._previous:
            self._lap, self._previous = None, math.nan

    def take(
        self,
        stamps: np.ndarray,
        values: np.ndarray,
        times: Timing,
        remembers: Callable[[int], bool | None] = lambda row: None,
    ) -> list[bool]:
        """Whether each of these next rows is new. A row without a time has that of the last.

        `remembers` says whether the history holds a row, if it can tell.
        """
        # JSON may bring the columns in another order, and leave out the empty ones.
        bits = np.where(np.isfinite(values), values, 0).view(np.uint64)
        checksums = ((bits ^ bits >> np.uint64(29)).sum(axis=1) % np.uint64(2**32 - 5)).tolist()
        is_new = []
        for row, (stamp, checksum) in enumerate(zip(stamps.tolist(), checksums, strict=True)):
            time, is_first = self._previous if math.isnan(stamp) else stamp, self._lap is None
            is_new.append(self._is_new(time, checksum, times))
            if not is_new[-1] and time >= self.laps[-1].last - _HOUR and times.kind == "date":
                # The hour that repeats in autumn has the times of the one before, not its values.
                lap, is_known = self.laps[-1], remembers(row)
                step = lap.last - lap.before_last
                is_start = is_first and lap.last - time >= _HOUR - 2 * step
                is_other = is_start if is_known is None else not is_known
                if is_other and step <= _HOUR and times.turns_back(lap.last, time, step):
                    is_new[-1] = self._begin_lap(time, checksum)
        return is_new

    def _is_new(self, time: float, checksum: int, times: Timing) -> bool:
        if math.isnan(time):
            return not self.laps
        previous, self._previous = self._previous, time
        if not time >= previous:
            self._lap = self._lap_after_fall(previous, time, checksum, times)
            self._awaited = self.ties.copy()
        if (lap := self._lap) is None:
            return self._begin_lap(time, checksum)
        # A lap of mistaken times is passed over if the input no longer has them.
        while lap is not self.laps[-1] and (
            time > lap.last or (lap is not self._lap and time < lap.first)
        ):
            lap = self.laps[self.laps.index(lap) + 1]
        self._lap = lap
        if lap is not self.laps[-1] or time < lap.last:
            return False
        if time == lap.last:
            return self._is_new_tie(checksum)
        lap.go_on(time)
        return self._move_on(checksum)

    def _begin_lap(self, time: float, checksum: int) -> bool:
        self._lap = _Lap(checksum, time, time, time)
        self.laps = [*self.laps[1 - _MOST_LAPS :], self._lap]
        return self._move_on(checksum)

    def _move_on(self, checksum: int) -> bool:
        self.ties.clear()
        self.ties[checksum], self._awaited, self.count = 1, None, self.count + 1
        return True

    def _is_new_tie(self, checksum: int) -> bool:
        if self._awaited and not self.has_ties:  # Then it is that row, even with other values.
            self._awaited = None
            return False
        if self._awaited and self._awaited[checksum]:
            self._awaited[checksum] -= 1
            return False
        self.has_ties = True
        if len(self.ties) < _MOST_TIES:
            self.ties[checksum] += 1
        return True

    def _lap_after_fall(
        self, previous: float, time: float, checksum: int, times: Timing
    ) -> _Lap | None:
        """The lap of the input's first row or of one that goes back in time. None is a new lap."""
        if not self.laps:
            return None
        current = self.laps[-1]
        is_live = self._lap is current and previous >= current.last
        if is_live and times.kind == "clock" and previous - time > 0.75 * _DAY:
            return None
        at = self.laps.index(self._lap) + 1 if self._lap else len(self.laps)
        for lap in [*self.laps[at : at + 1], *reversed(self.laps)]:
            if (lap.first, lap.checksum) == (time, checksum):
                return lap
        if self._is_back_from_the_future(time, is_live):
            return None
        if times.kind == "date":
            if is_live and times.turns_back(previous, time, current.last - current.before_last):
                return None
            return next((lap for lap in reversed(self.laps) if lap.first <= time), self.laps[0])
        is_early = time - current.first < (current.before_last - current.first) / 10
        is_next_day = times.kind == "clock" and current.last - time > _DAY / 4
        if time == current.first or (is_live and is_early) or (is_next_day and not self._lap):
            return None
        return self._lap or current

    def _is_back_from_the_future(self, time: float, is_live: bool) -> bool:
        """Whether the latest times were mistaken, as this one lies where no row has been yet.

        If they followed a leap, they become a lap of their own.
        """
        lap = self.laps[-1]
        for i, (before, after) in enumerate(lap.leaps):
            if before < time < after:
                sound = replace(lap, before_last=before, last=before, leaps=lap.leaps[:i])
                self.laps[-1:] = [sound, replace(lap, first=after, leaps=lap.leaps[i + 1 :])]
                return True
        if (earlier := min(lap.first for lap in self.laps) - time) <= 0:
            return time < lap.first and not any(own.first <= time <= own.last for own in self.laps)
        # Before all that was seen, it may also be an older file.
        span = sum(own.last - own.first - sum(b - a for a, b in own.leaps) for own in self.laps)
        return earlier > span * (_LEAP if is_live or self.count < _FEW else _FAR)


def recalled(rows: Rows, timing: Any) -> dict[str, Seen]:
    """From a history that has only the text of its times, as in the formats 1 and 2."""
    known = rows.at(np.not_equal(rows.labels, None))  # type: ignore[call-overload]
    count = len(getattr(timing, "columns", ()))
    cells = [label.split(" ", count - 1) for label in known.labels]
    if not cells or any(len(row) != count for row in cells):
        return {}
    stamps, faults = timing.read(cells, known.positions.tolist())
    seen = {}
    for order, reading in stamps.readings.items() if len(faults) < len(cells) / 2 else ():
        (earlier := Seen()).take(reading, known.values, timing)
        seen[order] = Seen(earlier.laps, earlier.ties, earlier.has_ties, earlier.count)
    return seen
