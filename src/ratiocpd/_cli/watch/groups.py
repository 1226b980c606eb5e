"""All the series of a stream. Without `--by` there is one, and its key is ()."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from ratiocpd._cli.messages import Note
from ratiocpd._cli.watch.series import Line, Series
from ratiocpd._detection.monitor import FORMAT, Monitor
from ratiocpd._errors import InputError
from ratiocpd._readers import limits
from ratiocpd._readers.options import fix, listed
from ratiocpd._readers.stream.cells import Key, rows_by
from ratiocpd._readers.stream.rows import Chunk
from ratiocpd._readers.stream.times import Times

MOST_GROUPS = 10_000


@dataclass
class Groups:
    """`model` holds the settings. `by` names the columns that tell the series apart."""

    model: Monitor = field(default_factory=Monitor)
    by: tuple[str, ...] = ()
    is_overall: bool = False
    series: dict[Key, Series] = field(default_factory=dict)
    # The rows of this run:
    old: int = 0
    taken: int = 0
    empty: int = 0

    @classmethod
    def of(cls, state: dict[str, Any]) -> Self:
        model = Monitor(state["false_alarm_every"], state.get("min_effect", 0), state.get("period"))
        if "groups" not in state:
            only = Series.of(state)
            return cls(model, series={(): only} if only.monitor._rows else {})
        series = {tuple(map(str, one["group"])): Series.of(one) for one in state["groups"]}
        return cls(model, tuple(map(str, state["by"])), bool(state["overall"]), series)

    def saved(self) -> dict[str, Any]:
        if not self.by:
            return self._series(()).saved()
        return {
            "ratiocpd_monitor_format": FORMAT,
            "false_alarm_every": float(self.model.false_alarm_every),
            "min_effect": float(self.model.min_effect),
            "period": self.model._period,
            "by": self.by,
            "overall": self.is_overall,
            "groups": [{"group": key} | one.saved() for key, one in self.series.items()],
        }

    @property
    def rows(self) -> int:
        return sum(one.monitor._rows for one in self.series.values())

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple({name: 0 for one in self.series.values() for name in one.monitor._names})

    @property
    def orders(self) -> set[str]:
        """The orders of day and month that the dates so far allow."""
        each = [set(one.seen) for one in self.series.values() if one.seen]
        return set.intersection(*each) if each else set()

    def update(self, chunk: Chunk, times: Times | None, note: Note) -> list[Line]:
        """The alarms in the order of their rows. With `times`, rows seen before are skipped."""
        groups, alarms = rows_by(chunk.groups), []
        new = [rows[0] for key, rows in groups.items() if key not in self.series]
        advice = fix("by", "a column with fewer values")
        limits.check(len(self.series) + len(new), MOST_GROUPS, "groups in a stream", advice)
        # The promise over all groups tightens at the very row at which their number doubles.
        for count, row in enumerate(new if self.is_overall else (), len(self.series)):
            if row and _shares(count + 1) > _shares(count):
                halves = range(row), range(row, len(chunk.values))
                return [
                    line for rows in halves for line in self.update(chunk.at(rows), times, note)
                ]
        self.series |= {key: Series(Monitor()) for key in groups if key not in self.series}
        for key, rows in groups.items():
            series, own = self._series(key), chunk.at(rows) if len(groups) > 1 else chunk
            if times and not (is_new := series.unseen(own, times)).all():
                self.old += int(np.sum(~is_new))
                own, rows = own.at(np.flatnonzero(is_new)), np.array(rows)[is_new].tolist()
            if rows:
                alarms += [(rows[row], line) for row, line in self._update(key, own, note)]
        return [line for _, line in sorted(alarms, key=lambda alarm: alarm[0])]

    def _update(self, key: Key, chunk: Chunk, note: Note) -> list[tuple[int, Line]]:
        where = f" In the group {listed(key)}." if key else ""
        try:
            alarms, said = self.series[key].update(chunk, bool(key))
        except InputError as error:
            if len(self.series) == 1:
                raise
            note(f"Warning: skipped rows.{where} {error}")
            return []
        self.taken += len(chunk.values)
        self.empty += int(np.sum(~np.isfinite(chunk.values).any(axis=1)))
        for text in said:
            note(text + where)
        group = {"group": list(key) if key[1:] else key[0]} if key else {}
        return [(row, line | group) for row, line in alarms]

    def _series(self, key: Key) -> Series:
        """With the settings of the moment."""
        series = self.series.get(key) or Series(Monitor())
        shares = _shares(len(self.series)) if self.is_overall else 1
        monitor, model = series.monitor, self.model
        monitor.false_alarm_every = model.false_alarm_every * shares
        monitor.min_effect, monitor._period = model.min_effect, model._period
        return series


def _shares(groups: int) -> int:
    """The next power of two."""
    return 1 << max(groups - 1, 0).bit_length()
