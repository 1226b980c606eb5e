"""One series of a stream: its `Monitor`, the times of its rows, and which rows it has seen."""

from copy import deepcopy
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Self

import numpy as np

from ratiocpd._cli.results import FORMAT_VERSION
from ratiocpd._cli.watch.replay import Seen
from ratiocpd._detection.monitor import Alarm, Monitor
from ratiocpd._detection.stream.history import UNDATED
from ratiocpd._readers.stream.rows import Chunk
from ratiocpd._readers.stream.times import Times

Line = dict[str, Any]


@dataclass
class Series:
    """`labels` are times as they came, by position. `seen` has an entry for each date order."""

    monitor: Monitor
    labels: dict[int, str] = field(default_factory=dict)
    kind: str = ""  # of the times in `seen`
    seen: dict[str, Seen] = field(default_factory=dict)
    _most_labels: int = 0

    @classmethod
    def of(cls, saved: dict[str, Any]) -> Self:
        labels = {int(row): str(label) for row, label in saved.get("times", {}).items()}
        seen = {order: Seen.of(one) for order, one in saved.get("seen", {}).items()}
        return cls(Monitor._of(saved), labels, str(saved.get("time_kind", "")), seen)

    def saved(self) -> dict[str, Any]:
        """What `Monitor.save` writes, with more keys."""
        self._forget_labels()
        seen = {order: one.saved() for order, one in self.seen.items()}
        return self.monitor._saved() | {"times": self.labels, "time_kind": self.kind, "seen": seen}

    def unseen(self, chunk: Chunk, times: Times) -> np.ndarray:
        """Which rows are new. A row that was seen is old in any order of day and month."""
        if self.kind != times.kind:
            self.seen, self.kind = self._recalled(times), times.kind
        readings, spare = chunk.stamps.readings, next(iter(self.seen.values()), Seen())
        self.seen = {order: self.seen.get(order) or deepcopy(spare) for order in readings}
        is_new = [self.seen[order].take(t, chunk.values, times) for order, t in readings.items()]
        return np.any(is_new, axis=0)

    def update(self, chunk: Chunk, is_group: bool) -> tuple[list[tuple[int, Line]], list[str]]:
        """The alarms, each with its row in the chunk, and what to say about silent channels.

        A group has only the channels in which it has had a value.
        """
        monitor, first = self.monitor, self.monitor._rows
        self.labels.update(enumerate(chunk.times or [], first))
        wall = chunk.stamps.wall
        dates = np.where(np.isnan(wall), UNDATED, np.nan_to_num(wall).astype(np.int64))
        starts: dict[int, list[str]] = {0: []}
        for name, column in zip(chunk.channels, chunk.values.T, strict=True):
            if name not in monitor._names and (not is_group or np.isfinite(column).any()):
                starts.setdefault(int(np.isfinite(column).argmax()) * is_group, []).append(name)
        alarms, said = list[Alarm](), list[str]()
        for start, stop in pairwise([*sorted(starts), len(dates)]):
            monitor._add_channels(starts[start])
            found, silences = monitor._take(self._in_order(chunk)[start:stop], dates[start:stop])
            alarms += found
            said += [
                ("" if silence.is_over else "Warning: ")
                + monitor._about(silence, self.labels.get(silence.position))
                for silence in silences
            ]
        lines = [(alarm.position - first, self._line(alarm)) for alarm in alarms]
        if len(self.labels) > self._most_labels:
            self._forget_labels()
        return lines, said

    def _in_order(self, chunk: Chunk) -> np.ndarray:
        """The values of the monitor's channels. One that the chunk lacks is missing."""
        names = self.monitor._names
        if names == chunk.channels:
            return chunk.values
        places = {name: i for i, name in enumerate(chunk.channels)}
        padded = np.c_[chunk.values, np.full(len(chunk.values), np.nan)]
        return padded[:, [places.get(name, -1) for name in names]]

    def _recalled(self, times: Times) -> dict[str, Seen]:
        """States of formats 1 and 2 hold only the text of the times."""
        history, seen = self.monitor._lanes[0].history, {}
        positions = history.positions.tolist()
        rows = [i for i, position in enumerate(positions) if position in self.labels]
        cells = [self.labels[positions[i]].split(" ", len(times.columns) - 1) for i in rows]
        if self.kind or not rows or any(len(row) != len(times.columns) for row in cells):
            return {}
        stamps, faults = times.read(cells, rows)
        for order, reading in stamps.readings.items() if len(faults) < len(rows) / 2 else ():
            earlier = Seen()
            earlier.take(reading, history.values[rows], times)
            seen[order] = Seen.of(earlier.saved())
        return seen

    def _forget_labels(self) -> None:
        rows = sorted(self.monitor._remembered() & self.labels.keys())
        self.labels = {row: self.labels[row] for row in rows}
        self._most_labels = 2 * len(rows) + 1000

    def _line(self, alarm: Alarm) -> Line:
        return {
            "position": alarm.position,
            "time": self.labels.get(alarm.position),
            "change": alarm.change,
            "change_time": self.labels.get(alarm.change),
            "channels": [self.monitor._names[i] for i in alarm.channels],
            "kind": alarm.kind,
            "description": alarm.description,
            "format_version": FORMAT_VERSION,
            "before": alarm.before,
            "after": alarm.after,
            "effect": alarm.effect,
        }
