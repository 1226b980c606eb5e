"""Channels and groups that have stopped giving values, and that give them again."""

import math
from collections.abc import Collection, Iterator
from dataclasses import astuple, dataclass
from datetime import timedelta
from typing import Any, NamedTuple, Self

import numpy as np
from numpy import ndarray

from ratiocpd._monitor.batch import Key
from ratiocpd._monitor.elapsed import Elapsed

# A number of rows or a duration. By default, it is `_PATIENCE` of the usual steps between values.
Limit = int | timedelta | None
_PATIENCE = 20
_STEPS = 8  # The usual step is the mean of the last few, so a sparse channel is not silent.


class Silence(NamedTuple):
    """At the row `position`, the channel had no value since the row `since`, or had one again.

    `label` is the time of its last value before that.
    """

    position: int
    channel: int
    since: int
    label: str | None
    is_over: bool


class Liveness:
    """When each channel of one series last had values, and whether it is silent.

    Attributes:
        last: The positions of each one's last values, of shape (channels, steps + 1).
        moments, labels: The time of its very last.
    """

    def __init__(self) -> None:
        self.last, self.moments = np.empty((0, _STEPS + 1), np.int64), np.empty(0)
        self.labels, self.is_silent = np.empty(0, object), np.empty(0, bool)

    @classmethod
    def of(cls, saved: dict[str, Any], channels: int, rows: int) -> Self:
        liveness = cls()
        liveness.widen(channels, rows)
        liveness.last[:] = np.reshape(saved.get("last_values", liveness.last), liveness.last.shape)
        if not (np.diff(liveness.last, append=np.int64(rows)) > 0).all():
            raise ValueError("its counters are damaged")
        liveness.is_silent[:] = saved.get("silent", _due(liveness.last.T)[0] < rows)
        liveness.moments[:] = np.array(saved.get("last_moments", np.nan), float)
        liveness.labels[:] = saved.get("last_times")
        return liveness

    def saved(self) -> dict[str, Any]:
        return {
            "last_values": self.last.tolist(),
            "last_moments": [None if math.isnan(time) else time for time in self.moments.tolist()],
            "last_times": self.labels.tolist(),
            "silent": self.is_silent.tolist(),
        }

    def widen(self, count: int, rows: int) -> None:
        """Add channels, as if they had had a value in each of the rows so far."""
        self.last = np.vstack([self.last, *[np.arange(rows - _STEPS - 1, rows)] * count])
        self.moments = np.append(self.moments, [np.nan] * count)
        self.labels = np.append(self.labels, [None] * count)
        self.is_silent = np.append(self.is_silent, np.zeros(count, bool))

    def silences(
        self, first: int, values: ndarray, moments: ndarray, labels: ndarray, limit: Limit
    ) -> list[Silence]:
        """Take the rows from the position `first` on."""
        known, positions = np.isfinite(values), np.arange(first, first + len(values))
        if known.all() and not (self.is_silent.any() or isinstance(limit, timedelta)):
            count = min(len(values), _STEPS + 1)
            self.last[:, :-count], self.last[:, -count:] = self.last[:, count:], positions[-count:]
            self.moments[:], self.labels[:] = moments[-1], labels[-1]
            return []
        rows = positions, moments, labels
        found = (s for i, own in enumerate(known.T) for s in self._of(i, own, *rows, limit))
        return sorted(found, key=lambda s: (s.position, s.is_over, s.since, s.channel))

    def _of(
        self,
        channel: int,
        known: ndarray,
        positions: ndarray,
        moments: ndarray,
        labels: ndarray,
        limit: Limit,
    ) -> list[Silence]:
        # A wait begins with each value, and the first with the last value so far.
        waits, at = known.cumsum() - known, np.r_[self.last[channel], positions[known]]
        begun, texts = at[_STEPS:], np.r_[self.labels[channel : channel + 1], labels[known]]
        since = np.r_[self.moments[channel], moments[known]]
        if np.isnan(since[0]):  # it has yet to give a value with a time
            since[0] = next(iter(moments[np.isfinite(moments)]), np.nan)
        if isinstance(limit, timedelta):
            is_overdue = moments - since[waits] > limit.total_seconds()
        else:
            is_overdue = ~known & (positions >= (begun + limit if limit else _due(at))[waits])
        silent, firsts = np.unique(waits[is_overdue], return_index=True)
        raised = dict(zip(silent.tolist(), positions[is_overdue][firsts].tolist(), strict=True))
        found = []
        for wait in sorted({*raised, *[0] * int(self.is_silent[channel])}):
            about = channel, int(begun[wait]) + 1, texts[wait]
            if wait or not self.is_silent[channel]:
                found.append(Silence(raised[wait], *about, False))
            if wait + 1 < len(begun):
                found.append(Silence(int(begun[wait + 1]), *about, True))
        self.is_silent[channel] = len(begun) - 1 in raised or (
            self.is_silent[channel] and not known.any()
        )
        self.last[channel], self.moments[channel] = at[-_STEPS - 1 :], since[-1]
        self.labels[channel] = texts[-1]
        return found


def _due(positions: ndarray) -> ndarray:
    """By default, where the wait after each of these values but the first few is a silence."""
    return positions[_STEPS:] + _PATIENCE * (positions[_STEPS:] - positions[:-_STEPS]) // _STEPS


@dataclass
class _Pace:
    first: float
    last: float
    rows: int = 0
    is_absent: bool = False

    def due(self, limit: Limit) -> float:
        if isinstance(limit, timedelta):
            return self.last + limit.total_seconds()
        if self.last == self.first or self.rows < (2 if limit else 6):
            return math.inf
        return self.last + (limit or _PATIENCE) * (self.last - self.first) / (self.rows - 1)


class Absences:
    """Groups whose rows have stopped coming, while the times of the others move on."""

    def __init__(self) -> None:
        self.elapsed = Elapsed(never_falls=False)  # Groups may come one after the other.
        self._paces: dict[Key, _Pace] = {}
        self._latest = [-math.inf] * 3  # so that one or two stray times are not believed
        self._due = -math.inf  # no group falls silent before this

    @classmethod
    def of(cls, saved: dict[str, Any], groups: Collection[Key]) -> Self:
        absences = cls()
        absences.elapsed.restore(saved.get("elapsed"))
        for key, first, last, rows, is_absent in saved.get("paces", ()):
            pace = _Pace(float(first), float(last), int(rows), bool(is_absent))
            absences._paces[tuple(map(str, key))] = pace
        if not absences._paces.keys() <= set(groups):
            raise ValueError("its groups are damaged")
        absences._latest = [*absences._latest, *map(float, saved.get("latest", ()))][-3:]
        return absences

    def saved(self) -> dict[str, Any]:
        paces = [(key, *astuple(pace)) for key, pace in self._paces.items()]
        latest = list(filter(math.isfinite, self._latest))
        return {"paces": paces, "latest": latest, "elapsed": self.elapsed.saved()}

    def news(self, keys: Any, moments: ndarray, limit: Limit) -> Iterator[tuple[int, Key, bool]]:
        """Each row at which a group falls silent or is back, that group, and whether it is back."""
        for row, (key, time) in enumerate(zip(keys, moments.tolist(), strict=True)):
            if math.isnan(time):
                continue
            pace = self._paces.get(key) or self._paces.setdefault(key, _Pace(time, time))
            if time < pace.last:
                pace.first, pace.rows = time, 0
            if pace.is_absent:
                yield row, key, True
            pace.last, pace.rows, pace.is_absent = time, pace.rows + 1, False
            self._latest = [*self._latest[1:], time]
            self._due = min(self._due, pace.due(limit))
            if (now := min(self._latest)) > self._due:
                dues = {k: p.due(limit) for k, p in self._paces.items() if not p.is_absent}
                for late in (k for k, due in dues.items() if now > due):
                    self._paces[late].is_absent = True
                    yield row, late, False
                self._due = min((due for due in dues.values() if due >= now), default=math.inf)
