"""All the series of a stream. Without groups there is one, and its key is ()."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from ratiocpd._core.errors import InputError
from ratiocpd._monitor.alarm import Alarm
from ratiocpd._monitor.batch import Batch, Key
from ratiocpd._monitor.series import Note, Series
from ratiocpd._monitor.settings import Settings
from ratiocpd._monitor.silence import Absences
from ratiocpd._readers import limits
from ratiocpd._readers.options import fix, listed
from ratiocpd._readers.stream.cells import rows_by

_MOST_GROUPS = 10_000


@dataclass
class Groups:
    """`names` are those of all channels, by whose numbers the alarms of any group go."""

    series: dict[Key, Series] = field(default_factory=dict)
    names: tuple[str, ...] = ()
    absences: Absences = field(default_factory=Absences)

    @classmethod
    def of(cls, state: dict[str, Any]) -> Self:
        if "groups" not in state:
            only = Series.of(state)
            return cls({(): only}, only.names) if only.rows else cls()
        series = {tuple(map(str, one["group"])): Series.of(one) for one in state["groups"]}
        every = [*map(str, state.get("names", ())), *(n for s in series.values() for n in s.names)]
        return cls(series, tuple(dict.fromkeys(every)), Absences.of(state, series))

    def saved(self) -> dict[str, Any]:
        """Of a stream that has groups, apart from those. Each is saved by itself."""
        return {"names": self.names, **self.absences.saved()}

    @property
    def rows(self) -> int:
        return sum(one.rows for one in self.series.values())

    @property
    def has_samples(self) -> bool:
        return any(one.has_samples for one in self.series.values())

    @property
    def orders(self) -> set[str]:
        """The orders of day and month that the dates so far allow."""
        each = [one.orders for one in self.series.values() if one.orders]
        return set.intersection(*each) if each else set()

    def rename(self, names: tuple[str, ...]) -> None:
        """The channels of a stream without groups."""
        self.names = self.series[()].names = names

    def unseen(self, batch: Batch, may_overlap: bool = False) -> Batch:
        """The rows that have not been seen before, judged by their times.

        Unless the batch `may_overlap` the last one, a time that falls may be a clock that restarts.
        """
        if not batch.readings:
            return batch
        is_new = np.empty(len(batch.values), bool)
        for key, rows in self._admitted(batch).items():
            is_new[rows] = self.series[key].unseen(batch.at(rows), may_overlap)
        return batch if is_new.all() else batch.at(np.flatnonzero(is_new))

    def update(self, batch: Batch, settings: Settings, is_overall: bool, note: Note) -> list[Alarm]:
        """The alarms, in the order of their rows."""
        if not batch.keys:
            series = self.series.get(()) or Series()
            alarms = series.update(batch, settings, note)
            if series.rows:
                self.series[()], self.names = series, series.names
            return alarms
        known = {key for key, series in self.series.items() if series.rows}
        firsts = [rows[0] for key, rows in self._admitted(batch).items() if key not in known]
        self.names = tuple(dict.fromkeys(self.names + batch.channels))
        # The promise over all groups tightens at the very row at which their number doubles.
        counts = enumerate(firsts if is_overall else (), len(known))
        cuts = {row for count, row in counts if _shares(count + 1) > _shares(count)}
        news, alarms = self._news(batch, settings), []
        for start, stop in pairwise(sorted({0, *cuts, *news, len(batch.values)})):
            for key, is_back in news.get(start, ()):
                alarms += self._report(key, is_back, batch.labels[start], settings, note)
            count = len(known) + int(np.searchsorted(firsts, stop))
            own = settings._replace(every=settings.every * (_shares(count) if is_overall else 1))
            alarms += self._update_each(batch.at(slice(start, stop)), own, note)
        return alarms

    def fall_silent(self, settings: Settings) -> list[Alarm]:
        """The alarms for a stream that has stopped altogether."""
        assert settings.silence
        found = ((key, one.fall_silent(settings.silence, None)) for key, one in self.series.items())
        return [self._in_group(alarm, key) for key, alarms in found for alarm in alarms]

    def _admitted(self, batch: Batch) -> dict[Key, Any]:
        """The rows of each group, all of which have a series afterwards."""
        groups: dict[Key, Any] = rows_by(batch.keys) if batch.keys else {(): slice(None)}
        new = [key for key in groups if key not in self.series]
        advice = fix("by", "a column with fewer values")
        limits.check(len(self.series) + len(new), _MOST_GROUPS, "groups in a stream", advice)
        self.series |= {key: Series() for key in new}
        return groups

    def _news(self, batch: Batch, settings: Settings) -> dict[int, list[tuple[Key, bool]]]:
        """By row, the groups that fall silent or are back. Without times, rows are counted."""
        moments = self.absences.elapsed.at(batch)
        if settings.silence and not batch.timing.kind:
            moments = self.rows + np.arange(len(moments), dtype=float)
        news: dict[int, list[tuple[Key, bool]]] = {}
        for row, key, is_back in self.absences.news(batch.keys, moments, settings.silence):
            news.setdefault(row, []).append((key, is_back))
        return news

    def _report(
        self, key: Key, is_back: bool, time: str | None, settings: Settings, note: Note
    ) -> list[Alarm]:
        series = self.series[key]
        if settings.silence:  # then its channels tell when they are back
            alarms = [] if is_back else series.fall_silent(settings.silence, time)
            return [self._in_group(alarm, key) for alarm in alarms]
        if is_back:
            note(f"The group {listed(key)} is back at {time}, and is watched again.")
        else:
            note(f"Warning: the group {listed(key)} has had no row since {series.last_label}.")
        return []

    def _update_each(self, batch: Batch, settings: Settings, note: Note) -> list[Alarm]:
        found = []
        for key, rows in rows_by(batch.keys).items():
            series, where, said = self.series[key], f" In the group {listed(key)}.", list[str]()
            first = series.rows
            try:
                alarms = series.update(batch.at(rows), settings, said.append)
            except InputError as error:
                if not self.has_samples:  # then it is a fault of the settings
                    raise
                note(f"Warning: skipped rows.{where} {error}")
                continue
            for text in said:
                note(text + where)
            found += [
                (rows[alarm.position - first], self._in_group(alarm, key)) for alarm in alarms
            ]
        return [alarm for _, alarm in sorted(found, key=lambda pair: pair[0])]

    def _in_group(self, alarm: Alarm, key: Key) -> Alarm:
        if not key:
            return alarm
        channels = tuple(self.names.index(self.series[key].names[i]) for i in alarm.channels)
        return replace(alarm, channels=channels, group=key if key[1:] else key[0])


def _shares(groups: int) -> int:
    """The next power of two."""
    return 1 << max(groups - 1, 0).bit_length()
