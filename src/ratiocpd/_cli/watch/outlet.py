"""Printing alarms and saving the state, in an order that a kill at any moment cannot spoil."""

import json
import os
import time
from contextlib import ExitStack
from pathlib import Path

from ratiocpd._cli.watch.groups import Groups
from ratiocpd._cli.watch.series import Line
from ratiocpd._errors import InputError
from ratiocpd._files import atomic, sweep

_SOONEST, _LATEST = 1, 60  # seconds from one save to the next, without an alarm


class Outlet:
    """A large state is slow to save, so then alarms wait and go out together."""

    def __init__(self, groups: Groups, path: Path | None) -> None:
        self._groups, self._path = groups, path
        self._alarms: list[Line] = []
        self._is_behind, self._cost = False, 0.0
        self._started = self._saved = time.monotonic()
        if path:
            sweep(path)

    def add(self, alarms: list[Line], has_new_rows: bool) -> None:
        self._alarms += alarms
        self._is_behind |= has_new_rows
        self.attend()

    def attend(self) -> float | None:
        """Do what is due. Return the seconds until more is, or None if nothing waits."""
        if not (self._alarms or (self._is_behind and self._path)):
            return None
        usual = min(max((self._saved - self._started) / 10, _SOONEST), _LATEST)
        pause = 3 * self._cost if self._alarms else max(usual, 20 * self._cost)
        if (left := self._saved + pause - time.monotonic()) > 0:
            return left
        self.flush()
        return None

    def flush(self) -> None:
        """The new state is written first, and takes the old one's place right after the alarms."""
        begun = time.monotonic()
        with ExitStack() as stack:
            try:
                if self._path:
                    self._write(stack)
                    self._cost = time.monotonic() - begun
            finally:
                self.print_alarms()
        self._is_behind, self._saved = False, time.monotonic()

    def print_alarms(self) -> None:
        if self._alarms:
            print("\n".join(map(json.dumps, self._alarms)), flush=True)
            self._alarms = []

    def _write(self, stack: ExitStack) -> None:
        assert self._path
        try:
            with stack.enter_context(atomic(self._path)).open("w", encoding="utf-8") as file:
                file.write(json.dumps(self._groups.saved()) + "\n")
                file.flush()
                os.fsync(file.fileno())  # or a power cut could leave an empty file
        except OSError as error:
            reason = f"Cannot write {self._path}: {error.strerror}. Change --state."
            raise InputError(reason) from None
