"""`ratiocpd monitor`: a `Monitor` on a stream, with its names, its times and its state on disk."""

import json
import re
import time
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ratiocpd import Monitor
from ratiocpd._cli.inputs import standard_input
from ratiocpd._cli.interrupts import Interruptible
from ratiocpd._cli.messages import Note, announce_compiling
from ratiocpd._cli.results import FORMAT_VERSION
from ratiocpd._detection.stream.history import UNDATED
from ratiocpd._errors import InputError
from ratiocpd._files import atomic
from ratiocpd._readers.options import listed
from ratiocpd._readers.stream.lines import stream_rows
from ratiocpd._readers.table import counted

_SAVE_EVERY = 60  # seconds
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?")


def watch(
    file: str,
    options: dict[str, Any],
    every: float | None,
    min_effect: float | None,
    period: list[str] | None,
    state: Path | None,
    note: Note,
) -> None:
    watcher = _Watcher.load(state) if state and state.exists() else _Watcher(Monitor())
    if every is not None:
        watcher.monitor.false_alarm_every = Monitor(every).false_alarm_every
    if min_effect is not None:
        watcher.monitor.min_effect = Monitor(min_effect=min_effect).min_effect
    stated = Monitor(period=period or None)._period
    if watcher.rows:
        note(f"Resumed from {state} at position {watcher.rows}.")
    announce_compiling(note)
    with ExitStack() as stack:
        source = standard_input(note) if file == "-" else stack.enter_context(Path(file).open("rb"))
        stream: Any = stack.enter_context(Interruptible(source))
        watcher.save(state)  # a path that cannot be written fails now, not after a month
        stack.callback(lambda: note(watcher.summary(state)))
        stack.callback(watcher.save, state)
        saved = time.monotonic()
        for times, values, channels in stream_rows(stream, **options):
            watcher.expect(channels, times is not None, note)
            if stated and not watcher.read:
                watcher.follow(stated, times)
            for alarm in watcher.update(times, values):
                print(json.dumps(alarm), flush=True)
            if time.monotonic() - saved > _SAVE_EVERY:
                watcher.save(state)
                saved = time.monotonic()


def _dates(times: list[str] | None, rows: int) -> np.ndarray:
    """Only dates with the year first can be read without seeing the whole stream."""
    wall = [match[0] if (match := _ISO.match(time or "")) else None for time in times or ()]
    if not any(wall):
        return np.full(rows, UNDATED)
    return pd.to_datetime(wall, format="ISO8601", errors="coerce").as_unit("us").asi8


@dataclass
class _Watcher:
    """A monitor, with the times of the rows that it remembers."""

    monitor: Monitor
    times: dict[int, str] = field(default_factory=dict)
    read: int = 0
    skipped: int = 0

    @property
    def rows(self) -> int:
        return self.monitor._rows

    @property
    def channels(self) -> tuple[str, ...]:
        return self.monitor._names

    def expect(self, channels: tuple[str, ...], is_timed: bool, note: Note) -> None:
        if self.read:
            return
        note(f"Watching {listed(channels)}, {'with' if is_timed else 'without'} a time column.")
        if self.channels and self.channels != channels:
            known = f"The saved state is of {listed(self.channels)}"
            if len(channels) != len(self.channels) or set(channels) & set(self.channels):
                raise InputError(f"{known}. Choose those with --column, or change --state.")
            note(f"{known}. Took these for the same channels.")
        self.monitor._names = channels

    def follow(self, period: str, times: list[str] | None) -> None:
        """Take a period on, once the first rows show that it can be used."""
        dates = _dates(times, 1)
        if "D" in period and dates.max() == UNDATED:
            raise InputError(
                "A period that is a duration needs a time column with the year first, as in "
                "2024-03-01 14:00. Give --period in samples instead."
            )
        self.monitor._period = period

    def update(self, times: list[str] | None, values: np.ndarray) -> list[dict[str, Any]]:
        self.times.update(enumerate(times or [], self.rows))
        alarms = [
            {
                "position": alarm.position,
                "time": self.times.get(alarm.position),
                "change": alarm.change,
                "change_time": self.times.get(alarm.change),
                "channels": [self.channels[i] for i in alarm.channels],
                "kind": alarm.kind,
                "description": alarm.description,
                "format_version": FORMAT_VERSION,
                "before": alarm.before,
                "after": alarm.after,
                "effect": alarm.effect,
            }
            for alarm in self.monitor._take(
                self.monitor._as_rows(values), _dates(times, len(values))
            )[0]
        ]
        self.read += len(values)
        self.skipped += int(np.sum(~np.isfinite(values).all(axis=1)))
        if len(self.times) > 2 * len(self.monitor._remembered()):
            self.times = self._remembered_times()
        return alarms

    def summary(self, state: Path | None) -> str:
        skipped = f", and skipped {self.skipped:,} for a missing value" if self.skipped else ""
        saved = f" Saved {state}, which resumes at position {self.rows}." if state else ""
        return f"Read {counted(self.read, 'row')}{skipped}.{saved}"

    def save(self, path: Path | None) -> None:
        """Write the file of `Monitor.save`, with one key more."""
        if path is None:
            return
        labels = {"times": self._remembered_times()}
        try:
            with atomic(path) as scratch:
                scratch.touch()
                self.monitor.save(scratch)
                scratch.write_text(json.dumps(json.loads(scratch.read_bytes()) | labels) + "\n")
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}. Change --state.") from None

    @classmethod
    def load(cls, path: Path) -> Self:
        monitor, saved = Monitor.load(path), json.loads(path.read_bytes())
        try:
            times = {int(row): str(label) for row, label in saved.get("times", {}).items()}
            return cls(monitor, times)
        except (AttributeError, TypeError, ValueError):
            raise InputError(f"Cannot load a monitor from {path}: it is damaged.") from None

    def _remembered_times(self) -> dict[int, str]:
        rows = sorted(self.monitor._remembered())
        return {row: self.times[row] for row in rows if row in self.times}
