"""One series of a stream: the whole stream, or one of its groups."""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from datetime import timedelta
from itertools import groupby, pairwise
from typing import Any, Self

import numpy as np

from ratiocpd._monitor.alarm import Alarm, Departure, ended_by, percent_of, wanted_first
from ratiocpd._monitor.band import StreamBand
from ratiocpd._monitor.batch import Batch, in_order
from ratiocpd._monitor.deferred import REVIEW_EVERY, Deferred
from ratiocpd._monitor.elapsed import Elapsed
from ratiocpd._monitor.history import UNDATED, Rows
from ratiocpd._monitor.progress import Detection
from ratiocpd._monitor.seen import Seen, recalled
from ratiocpd._monitor.settings import Settings
from ratiocpd._monitor.silence import Liveness, Silence
from ratiocpd._monitor.subsets import JOIN_EVERY, Subset, joined

Note = Callable[[str], None]
_COMMON = 0.1  # of the rows; values that so many share identify none
_PIECE = 4096  # rows that are taken in at a time


class Series:
    """`rows` counts all that were taken. `names` are the channels', unless they have none."""

    def __init__(self) -> None:
        self.rows, self.names = 0, tuple[str, ...]()
        self._subsets, self._liveness, self._band = [Subset.new(())], Liveness(), StreamBand()
        self._departures: list[Departure] = []
        self._deferred: dict[int, Deferred] = {}  # by channel
        self._elapsed = Elapsed(never_falls=True)
        self._time_kind, self._seen = "", dict[str, Seen]()  # for each order of day and month

    @classmethod
    def of(cls, saved: dict[str, Any]) -> Self:
        series = cls()
        series.rows, series.names = int(saved["rows"]), tuple(map(str, saved.get("names", ())))
        labels = {int(row): str(label) for row, label in saved.get("times", {}).items()}
        subsets = saved, *saved.get("other_lanes", ())
        series._subsets = [Subset.of(subset, series.rows, labels) for subset in subsets]
        channels = sorted(channel for subset in series._subsets for channel in subset.channels)
        if channels != list(range(len(channels))):
            raise ValueError("its channels are damaged")
        if series.names and len(series.names) != len(channels) and series.rows:
            raise ValueError(f"it has {len(series.names)} names for {len(channels)} channels")
        series._liveness = Liveness.of(saved, len(channels), series.rows)
        series._band = StreamBand.of(saved["filter"]) if "filter" in saved else StreamBand()
        series._elapsed.restore(saved.get("elapsed"))
        series._departures = [
            Departure(int(position), str(kind), int(channel), float(origin))
            for position, kind, channel, origin in saved.get("departures", ())
        ]
        series._deferred = {
            int(channel): Deferred(int(channel), int(change), time and str(time), float(origin))
            for channel, change, time, origin in saved.get("deferred", ())
        }
        series._time_kind, dates = str(saved.get("time_kind", "")), series._subsets[0].history.rows
        series._seen = {
            order: Seen.of(one, dates.times) for order, one in saved.get("seen", {}).items()
        }
        return series

    def saved(self) -> dict[str, Any]:
        """The first subset stands at the top, where formats 1 and 2 have their only one."""
        first, *others = (subset.saved() for subset in self._subsets)
        parts = (part for subset in self._subsets for part in (subset.history.rows, subset.recent))
        labels = (zip(part.positions.tolist(), part.labels, strict=True) for part in parts)
        return {
            "rows": self.rows,
            "names": self.names,
            **first,
            "other_lanes": others,  # the stored name of the subsets
            **self._liveness.saved(),
            "filter": self._band.saved(),
            "elapsed": self._elapsed.saved(),
            "departures": self._departures,
            "deferred": list(self._deferred.values()),
            "times": {row: label for some in labels for row, label in some if label is not None},
            "time_kind": self._time_kind,
            "seen": {order: one.saved() for order, one in self._seen.items()},
        }

    @property
    def width(self) -> int:
        return len(self._liveness.last)

    @property
    def has_samples(self) -> bool:
        return any(subset.history.samples for subset in self._subsets)

    def forget_band(self) -> None:
        self._band = StreamBand()

    @property
    def orders(self) -> set[str]:
        """The orders of day and month that its dates allow, if any were compared."""
        return set(self._seen)

    def unseen(self, batch: Batch, may_overlap: bool) -> np.ndarray:
        """Which rows are new. A row that was seen is old in any order of day and month."""
        if self._time_kind != batch.timing.kind:
            rows = self._subsets[0].history.rows
            self._seen = {} if self._time_kind else recalled(rows, batch.timing)
            self._time_kind = batch.timing.kind
        spare, values = next(iter(self._seen.values()), Seen()), in_order(batch, self.names)
        self._seen = {order: self._seen.get(order) or deepcopy(spare) for order in batch.readings}
        for order, times in batch.readings.items() if may_overlap else ():
            self._seen[order].begin_input(times[0])

        def remembers(row: int) -> bool | None:
            return self._remembers(batch.dates[row], values[row])

        is_new = [
            self._seen[order].take(times, batch.values, batch.timing, remembers)
            for order, times in batch.readings.items()
        ]
        return np.any(is_new, axis=0)

    def update(self, batch: Batch, settings: Settings, note: Note) -> list[Alarm]:
        """A group has only the channels in which it has had a value."""
        if not batch.channels or batch.channels == self.names:
            return self._take(batch, settings, note)
        starts: dict[int, list[str]] = {0: []}
        for name, known in zip(batch.channels, np.isfinite(batch.values).T, strict=True):
            if name not in self.names and (not batch.keys or known.any()):
                starts.setdefault(int(known.argmax()) if batch.keys else 0, []).append(name)
        alarms = []
        for start, stop in pairwise([*sorted(starts), len(batch.values)]):
            self.names += tuple(starts[start])
            part = batch.at(slice(start, stop))
            alarms += self._take(part._replace(values=in_order(part, self.names)), settings, note)
        return alarms

    def fall_silent(self, limit: int | timedelta, time: str | None) -> list[Alarm]:
        """The alarm for a series whose rows have stopped coming, unless it was raised before."""
        liveness, channels = self._liveness, np.flatnonzero(~self._liveness.is_silent).tolist()
        liveness.is_silent[:] = True
        silences = [Silence(self.rows, i, self.rows, liveness.labels[i], False) for i in channels]
        return [self._silence_alarm(silences, limit, time)] if silences else []

    @property
    def last_label(self) -> str | None:
        return self._liveness.labels[self._liveness.last[:, -1].argmax()] if self.width else None

    def _take(self, batch: Batch, settings: Settings, note: Note) -> list[Alarm]:
        values, first = batch.values, self.rows
        if not values.size:
            self.rows += len(values)
            return []
        if (count := values.shape[1] - self.width) > 0:
            subset = Subset.new(range(self.width, self.width + count))
            self._subsets = [*self._subsets, subset] if self.width else [subset]
            self._liveness.widen(count, first)
        if settings.period:
            longest = max(self._subsets, key=lambda subset: subset.history.samples)
            longest.watch(settings.period).check(batch.dates[np.isfinite(values).any(axis=1)])
        positions = np.arange(first, first + len(values))
        is_timed = settings.band or isinstance(settings.silence, timedelta)
        moments = self._elapsed.at(batch) if is_timed else np.full(len(values), np.nan)
        if settings.band:
            clock = moments if batch.timing.kind else positions
            values = self._band.filtered(values, clock, settings.band)
        rows, alarms = Rows(positions, batch.dates, batch.labels, values), []
        while (done := self.rows - first) < len(values):
            size = JOIN_EVERY - self.rows % JOIN_EVERY if self._subsets[1:] else _PIECE
            if settings.wanted.least:
                size = min(size, REVIEW_EVERY - self.rows % REVIEW_EVERY)
            alarms += self._advance(rows.at(slice(done, done + size)), settings)
        silences = self._liveness.silences(
            first, batch.values, moments, batch.labels, settings.silence
        )
        for (position, is_over, _), some in groupby(silences, lambda s: (s[0], s.is_over, s.since)):
            time = batch.labels[position - first]
            if settings.silence and not is_over:
                alarms.append(self._silence_alarm(list(some), settings.silence, time))
            else:
                for silence in some:
                    note(self._about(silence, time))
        return sorted(alarms, key=lambda alarm: alarm.position)

    def _advance(self, rows: Rows, settings: Settings) -> list[Alarm]:
        """Take these rows, but none after one at which the subsets change."""
        shares = [(subset, rows.having(subset.channels)) for subset in self._subsets]
        splits = [at for subset, own in shares if (at := subset.splits_at(own)) is not None]
        last, alarms = min(splits, default=int(rows.positions[-1])), list[Alarm]()
        for subset, own in shares:
            subset.add(own.at(own.positions <= last) if splits else own)
            alarms += self._alarms(subset, settings)
        if splits:
            before, self._subsets = (
                self._subsets,
                [p for subset in self._subsets for p in subset.parts()],
            )
            for subset in (subset for subset in self._subsets if subset not in before):
                subset.catch_up()
                alarms += self._alarms(subset, settings, rows.at(rows.positions == last))
        self.rows = last + 1
        if settings.wanted.least and self.rows % REVIEW_EVERY == 0:
            alarms += self._reviewed(settings, rows.at(rows.positions == last))
        if self.rows % JOIN_EVERY == 0:
            self._subsets = joined(self._subsets, self.rows)
        return alarms

    def _alarms(
        self, subset: Subset, settings: Settings, late: Rows | None = None
    ) -> Iterator[Alarm]:
        """The subsets share the false alarms by their numbers of channels.

        A subset that catches up raises its alarms at the row `late`.
        """
        every, history = settings.every * self.width / len(subset.channels), subset.history
        names = self.names or tuple(map(str, range(self.width)))
        # A description names its channel if it is given more names than one.
        own = [*(names[i] for i in subset.channels), *names[len(subset.channels) :]]
        for found in subset.watch(settings.period).advance(every, own):
            if found.effect < settings.min_effect:
                continue
            raised = late or history.between(found.now - 1, found.now)
            begun = history.between(found.at, found.now)
            found = replace(found, channels=[subset.channels[i] for i in found.channels])
            yield from self._told(found, settings, raised, int(begun.positions[0]), begun.labels[0])

    def _reviewed(self, settings: Settings, last: Rows) -> Iterator[Alarm]:
        """The steps that were too small at first, and no longer are."""
        for subset in self._subsets:
            for column, channel in enumerate(subset.channels):
                step = self._deferred.get(channel)
                if not (step and subset.progress.fitted and (count := step.reviewed(self.rows))):
                    continue
                latest = subset.watch(settings.period).latest(count)[:, column]
                name = (self.names[channel] if self.names else str(channel)) * (self.width > 1)
                if found := step.grown(latest, settings.wanted, name):
                    yield from self._told(found, settings, last, step.change, step.time)

    def _told(
        self, found: Detection, settings: Settings, raised: Rows, change: int, time: str | None
    ) -> Iterator[Alarm]:
        """Its alarm, if it counts or ends one that did. Its channels are those of the series."""
        wanted, position = wanted_first(found, settings.wanted), int(raised.positions[0])
        found = wanted or found
        ends = ended_by(found, position, self._departures, bool(wanted))
        is_told = wanted or ends is not None
        for channel, (before, after) in zip(found.channels, found.levels, strict=False):
            step = self._deferred.setdefault(channel, Deferred(channel, change, time, before))
            is_back = 2 * abs(after - step.origin) < abs(before - step.origin)
            if is_told or is_back or settings.wanted.has_size(after - before, before):
                del self._deferred[channel]
        if is_told:
            text = found.text + ("" if ends is None else f"; this ends the alarm at row {ends}")
            place = position, change, tuple(found.channels)
            numbers = found.before, found.after, found.effect, percent_of(found)
            yield Alarm(*place, found.kind, text, *numbers, ends, raised.labels[0], time)

    def _remembers(self, date: int, values: np.ndarray) -> bool | None:
        """Whether a row is in the history, or None if that cannot tell."""
        for subset in () if self._band.moments else self._subsets:
            rows, own = subset.history.rows, values[subset.channels]
            if len(rows.times) and UNDATED < rows.times[0] <= date and np.isfinite(own).all():
                is_same = (rows.values == own).all(axis=1)
                is_known = bool(is_same[rows.times == date].any())
                return None if is_known and is_same.mean() > _COMMON else is_known
        return None

    def _silence_alarm(
        self, silences: Sequence[Silence], limit: int | timedelta, time: str | None
    ) -> Alarm:
        position, _, since, label, _ = silences[0]
        channels = tuple(silence.channel for silence in silences)
        span = f"{limit:,} row{'s' * (limit > 1)}" if isinstance(limit, int) else f"over {limit}"
        named = ", ".join(self.names[i] if self.names else f"channel {i}" for i in channels[:3])
        where = f" in {named}{' and more' * (len(channels) > 3)}" * (len(channels) < self.width)
        text = f"no value{where} for {span}"
        return Alarm(position, since, channels, "silence", text, time=time, change_time=label)

    def _about(self, silence: Silence, time: str | None) -> str:
        name = self.names[silence.channel] if self.names else silence.channel
        now = f"position {silence.position}" + (f" ({time})" if time else "")
        if silence.is_over:
            return f"Channel {name!r} is back at {now}, and is watched again."
        others = " Any channel that has values is still watched." if self.width > 1 else ""
        return (
            f"Warning: Channel {name!r} has had no value from position {silence.since} to {now}."
            + others
        )
