"""Printing alarms and saving the state, in an order that a kill at any moment cannot spoil."""

import json
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ratiocpd import Alarm, Monitor
from ratiocpd._cli.results import FORMAT_VERSION

_SOONEST, _LATEST = 1, 60  # seconds from one save to the next, without an alarm
_POLL_SECONDS = 1.0  # between two checks of a stream that has stopped


class AlarmWriter:
    """A large state is slow to save, so then alarms wait and go out together."""

    def __init__(self, monitor: Monitor, path: Path | None) -> None:
        self._monitor, self._path = monitor, path
        self._alarms: list[Alarm] = []
        self._rows, self._cost = monitor.rows, 0.0  # as of the last save
        self._started = self._saved = self._heard = time.monotonic()

    def add(self, alarms: list[Alarm]) -> None:
        """After each lot of rows."""
        self._alarms += alarms
        self._do_due()
        self._heard = time.monotonic()

    def poll(self) -> float:
        """While no input comes, do what is due. Return the seconds until more may be."""
        self._alarms += self._monitor.idle(time.monotonic() - self._heard)
        return min(self._do_due(), _POLL_SECONDS)

    def flush(self) -> None:
        """The new state is written first, and takes the old one's place right after the alarms."""
        begun = time.monotonic()
        with ExitStack() as stack:
            try:
                if self._path:
                    stack.enter_context(self._monitor.saving(self._path))
                    self._cost = time.monotonic() - begun
            finally:
                self.print_alarms()
        self._rows, self._saved = self._monitor.rows, time.monotonic()

    def print_alarms(self) -> None:
        if self._alarms:
            print("\n".join(json.dumps(self._line(alarm)) for alarm in self._alarms), flush=True)
            self._alarms = []

    def _do_due(self) -> float:
        """Return the seconds until a save is due."""
        if not (self._alarms or (self._path and self._monitor.rows > self._rows)):
            return _LATEST
        usual = min(max((self._saved - self._started) / 10, _SOONEST), _LATEST)
        pause = 3 * self._cost if self._alarms else max(usual, 20 * self._cost)
        if (left := self._saved + pause - time.monotonic()) > 0:
            return left
        self.flush()
        return _LATEST

    def _line(self, alarm: Alarm) -> dict[str, Any]:
        line = {
            "position": alarm.position,
            "time": alarm.time,
            "change": alarm.change,
            "change_time": alarm.change_time,
            "channels": [self._monitor.channels[i] for i in alarm.channels],
            "kind": alarm.kind,
            "description": alarm.description,
            "format_version": FORMAT_VERSION,
            "before": alarm.before,
            "after": alarm.after,
            "effect": alarm.effect,
        }
        group = {} if alarm.group is None else {"group": alarm.group}
        return line | group | {"percent": alarm.percent, "ends": alarm.ends}
