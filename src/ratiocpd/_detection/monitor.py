"""`Monitor`: takes the chunks of a stream, returns alarms, and saves and loads its state."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ratiocpd._detection.stream.history import UNDATED, History
from ratiocpd._detection.stream.progress import Progress, Sighting
from ratiocpd._errors import InputError, check_number
from ratiocpd._files import StrPath, write_text

if TYPE_CHECKING:
    from ratiocpd._detection.stream.watch import Watch

_FORMAT = 2
_PIECE = 4096  # rows that are taken in at a time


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
        period: As in `detect`. By default, seasons are learnt as they come.
    """

    def __init__(
        self, false_alarm_every: float = 10_000, min_effect: float = 0, period: Any = None
    ) -> None:
        check_number("false_alarm_every", false_alarm_every, "[100, inf)")
        check_number("min_effect", min_effect, "[0, inf)")
        self.false_alarm_every, self.min_effect = false_alarm_every, min_effect
        self._period = None if period is None else _as_text(period)
        self._rows = 0  # all that were given
        self._names: tuple[str, ...] = ()  # of the channels, once a chunk has named them
        self._history, self._progress = History(), Progress()
        self._watch: Watch | None = None

    def update(self, chunk: Any) -> list[Alarm]:
        """Take the next rows, and return the alarms that they raise.

        `chunk` is a number, or has shape (rows,) or (rows, channels). Named columns may come in
        any order, and dates in the index are used. Rows with a missing value are counted and
        skipped. Alarms do not depend on how the stream is cut into chunks.
        """
        from ratiocpd._inputs import wall_times

        values = self._as_rows(chunk)
        return self._take(values, wall_times(chunk, len(values)))

    def save(self, path: StrPath) -> None:
        """Write the state as JSON. A monitor loaded from it goes on exactly as this one would."""
        history = self._history
        state = {
            "ratiocpd_monitor_format": _FORMAT,
            "false_alarm_every": float(self.false_alarm_every),
            "min_effect": float(self.min_effect),
            "period": self._period,
            "rows": self._rows,
            "samples": history.samples,
            "progress": asdict(self._progress),
            "channels": history.values.shape[1],
            "names": self._names,
            "positions": history.positions.tolist(),
            "dates": history.times.tolist() if np.any(history.times > UNDATED) else None,
            "values": history.values.tolist(),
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
            if (version := state["ratiocpd_monitor_format"]) not in (1, _FORMAT):
                raise ValueError(f"it has format {version!r}, which needs a newer ratiocpd")
            options = state["false_alarm_every"], state.get("min_effect", 0), state.get("period")
            monitor = cls(*options)
            monitor._rows, samples = int(state["rows"]), int(state["samples"])
            monitor._names = tuple(map(str, state.get("names", ())))
            positions = np.array(state["positions"], np.int64).ravel()
            times = np.array(state.get("dates") or [UNDATED] * len(positions), np.int64)
            values = np.array(state["values"], float).reshape(len(positions), state["channels"])
            monitor._history = History(samples, positions, times.reshape(positions.shape), values)
            saved = state["progress"] if version > 1 else {"start": state["start"]}
            monitor._progress = Progress.of(saved, monitor._history)
            in_order = (np.diff(positions, prepend=-1, append=np.int64(monitor._rows)) > 0).all()
            if not (in_order and np.isfinite(values).all()):
                raise ValueError("its samples are damaged")
        except KeyError as error:
            raise InputError(f"{path} is not a saved monitor: it has no {error}.") from None
        except (OSError, OverflowError, RecursionError, TypeError, ValueError) as error:
            raise InputError(f"Cannot load a monitor from {path}: {error}.") from None
        return monitor

    def _as_rows(self, chunk: Any) -> np.ndarray:
        from ratiocpd._inputs import as_rows

        (values, names), channels = as_rows(chunk), self._history.values.shape[1]
        if len(values) and not channels:
            self._history.values = np.empty((0, values.shape[1]))
        elif len(values) and values.shape[1] != channels:
            raise InputError(
                f"This monitor watches {channels} channels, but the chunk has {values.shape[1]}. "
                "Pass shape (rows, channels); one row is [[a, b]]."
            )
        if names != self._names and sorted(names) == sorted(self._names):
            return values[:, [names.index(name) for name in self._names]]
        self._names = self._names or names
        return values

    def _take(self, values: np.ndarray, times: np.ndarray) -> list[Alarm]:
        from ratiocpd._detection.stream.watch import Watch

        history, alarms = self._history, []
        self._watch = self._watch or Watch(history, self._progress, self._period)
        rows = np.flatnonzero(np.isfinite(values).all(axis=1))
        self._watch.check(times[rows])
        for piece in (rows[first : first + _PIECE] for first in range(0, len(rows), _PIECE)):
            history.add(self._rows + piece, times[piece], values[piece])
            for found in self._watch.advance(self.false_alarm_every, self._names):
                if found.effect >= self.min_effect:
                    alarms.append(_as_alarm(found, history))
        self._rows += len(values)
        return alarms


def _as_alarm(found: Sighting, history: History) -> Alarm:
    raised, begun = history.position(found.now - 1), history.position(found.at)
    words = found.kind, found.text, found.before, found.after, found.effect
    return Alarm(raised, begun, tuple(found.channels), *words)


def _as_text(period: Any) -> str:
    from ratiocpd._background.periods import as_text

    return as_text(period)
