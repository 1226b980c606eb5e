"""Streaming detection: the tests of `detect` on the latest samples, at a fixed rhythm."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from ratiocpd._errors import InputError, check_number
from ratiocpd._files import StrPath, write_text

_FORMAT = 1
# Each window is looked at 16 times while it fills, so that each costs the same per sample.
_WINDOWS = (64, 256, 1024, 4096)
_LOOKS = 16
_STRIDE, _MEMORY = _WINDOWS[0] // _LOOKS, _WINDOWS[-1]


@dataclass(frozen=True)
class Alarm:
    """Positions count the rows given to the monitor, from 0.

    Attributes:
        position: The row at which the alarm was raised.
        change: The first row of the new segment.
        channels: The numbers of the channels behind it, strongest first.
        kind: As in `Change`; a monitor has no test of shape.
        description: What changed, as far as the samples so far show.
        before, after, effect: As in `Change`, from the samples so far.
    """

    position: int
    change: int
    channels: tuple[int, ...]
    kind: str
    description: str
    before: float | None = None
    after: float | None = None
    effect: float | None = None


class Monitor:
    """Raises an alarm soon after each change in a stream, in bounded memory.

    Args:
        false_alarm_every: The least mean number of samples between false alarms.
        min_effect: Raise no alarm for a change whose `effect` is below this.
    """

    def __init__(self, false_alarm_every: float = 10_000, min_effect: float = 0) -> None:
        check_number("false_alarm_every", false_alarm_every, "[100, inf)")
        check_number("min_effect", min_effect, "[0, inf)")
        self.false_alarm_every, self.min_effect = false_alarm_every, min_effect
        self._rows = 0  # all that were given
        self._samples = 0  # those without a missing value
        self._start = 0  # the sample with which the current segment began
        self._positions = np.empty(0, int)  # of the latest samples
        self._values = np.empty((0, 0))
        self._names: tuple[str, ...] = ()  # of the channels, once a chunk has named them

    def update(self, chunk: Any) -> list[Alarm]:
        """Take the next rows, and return the alarms that they raise.

        `chunk` is a number, or has shape (rows,) or (rows, channels). Named columns may come in
        any order. Rows with a missing value are counted and skipped.
        Alarms do not depend on how the stream is cut into chunks.
        """
        values = self._as_rows(chunk)
        rows = np.flatnonzero(np.isfinite(values).all(axis=1))
        alarms = []
        while len(rows):
            piece, rows = np.split(rows, [_STRIDE - self._samples % _STRIDE])
            self._positions = np.r_[self._positions, self._rows + piece][-_MEMORY:]
            self._values = np.concatenate([self._values, values[piece]])[-_MEMORY:]
            self._samples += len(piece)
            if self._samples % _STRIDE == 0 and (alarm := self._look()):
                alarms.append(alarm)
        self._rows += len(values)
        return alarms

    def save(self, path: StrPath) -> None:
        """Write the state as JSON. A monitor loaded from it goes on exactly as this one would."""
        state = {
            "ratiocpd_monitor_format": _FORMAT,
            "false_alarm_every": float(self.false_alarm_every),
            "rows": self._rows,
            "samples": self._samples,
            "start": self._start,
            "channels": self._values.shape[1],
            "names": self._names,
            "positions": self._positions.tolist(),
            "values": self._values.tolist(),
            "min_effect": float(self.min_effect),
        }
        try:
            write_text(path, json.dumps(state) + "\n")
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None

    @classmethod
    def load(cls, path: StrPath) -> Self:
        """The monitor that `save` wrote to `path`."""
        try:
            state = json.loads(Path(path).read_text(encoding="utf-8"))
            if (version := state["ratiocpd_monitor_format"]) != _FORMAT:
                raise ValueError(f"it has format {version!r}, which needs a newer ratiocpd")
            monitor = cls(state["false_alarm_every"], state.get("min_effect", 0))
            counters = (int(state[key]) for key in ("rows", "samples", "start"))
            monitor._rows, monitor._samples, monitor._start = counters
            positions = monitor._positions = np.array(state["positions"], int).ravel()
            monitor._names = tuple(map(str, state.get("names", ())))
            shape = len(positions), state["channels"]
            monitor._values = np.array(state["values"], float).reshape(shape)
            in_order = (np.diff(positions, prepend=-1, append=monitor._rows) > 0).all()
            if not (
                in_order
                and 0 <= monitor._start <= monitor._samples
                and np.isfinite(monitor._values).all()
            ):
                raise ValueError("its samples are damaged")
        except KeyError as error:
            raise InputError(f"{path} is not a saved monitor: it has no {error}.") from None
        except (OSError, OverflowError, RecursionError, TypeError, ValueError) as error:
            raise InputError(f"Cannot load a monitor from {path}: {error}.") from None
        return monitor

    def _as_rows(self, chunk: Any) -> np.ndarray:
        from ratiocpd._inputs import as_rows

        (values, names), channels = as_rows(chunk), self._values.shape[1]
        if len(values) and not channels:
            self._values = np.empty((0, values.shape[1]))
        elif len(values) and values.shape[1] != channels:
            raise InputError(
                f"This monitor watches {channels} channels, but the chunk has {values.shape[1]}. "
                "Pass shape (rows, channels); one row is [[a, b]]."
            )
        if names != self._names and sorted(names) == sorted(self._names):
            return values[:, [names.index(name) for name in self._names]]
        self._names = self._names or names
        return values

    def _look(self) -> Alarm | None:
        from ratiocpd._detection.latest import latest_change

        n = min(self._samples - self._start, len(self._values))
        due = [window for window in _WINDOWS if self._samples % (window // _LOOKS) == 0]
        lengths = sorted({min(window, n) for window in due})
        missing = np.diff(self._positions[-n:], prepend=self._positions[-n] - 1) - 1
        found = latest_change(self._values, missing, lengths, self.false_alarm_every, self._names)
        if not found:
            return None
        age, channels, words = found
        # The first few samples after the change may belong before it, and would raise it again.
        self._start = self._samples - 3 * age // 4
        if not words or words.effect < self.min_effect:
            return None
        return Alarm(int(self._positions[-1]), int(self._positions[-age]), channels, *words)
