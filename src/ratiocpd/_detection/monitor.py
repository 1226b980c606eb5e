"""`Monitor`: takes the chunks of a stream, returns alarms, and saves and loads its state."""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from ratiocpd._detection.stream.lane import JOIN_EVERY, Lane, Rows
from ratiocpd._detection.stream.silence import Pulse, Silence
from ratiocpd._errors import InputError, check_number
from ratiocpd._files import StrPath, sweep, write_text

FORMAT = 3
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
        self._lanes, self._pulse = [Lane.new(())], Pulse(0, 0)

    def update(self, chunk: Any) -> list[Alarm]:
        """Take the next rows, and return the alarms that they raise.

        `chunk` is a number, or has shape (rows,) or (rows, channels). Named columns may come in
        any order, and dates in the index are used. A channel that stops giving values leaves the
        others watched, with a warning then and another when it returns. Alarms do not depend on
        how the stream is cut into chunks.
        """
        from ratiocpd._inputs import wall_times

        values = self._as_rows(chunk)
        alarms, silences = self._take(values, wall_times(chunk, len(values)))
        for silence in silences:
            warnings.warn(self._about(silence), stacklevel=2)
        return alarms

    def save(self, path: StrPath) -> None:
        """Write the state as JSON. A monitor loaded from it goes on exactly as this one would."""
        try:
            sweep(path)
            write_text(path, json.dumps(self._saved()) + "\n")
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None

    @classmethod
    def load(cls, path: StrPath) -> Self:
        """The monitor that `save` wrote to `path`."""
        with loading(path) as state:
            if "groups" in state:
                raise ValueError("it holds the groups of ratiocpd monitor --by, not one monitor")
            return cls._of(state)

    def _saved(self) -> dict[str, Any]:
        """The first lane stands at the top, where formats 1 and 2 have their only one."""
        first, *others = (lane.saved() for lane in self._lanes)
        return {
            "ratiocpd_monitor_format": FORMAT,
            "false_alarm_every": float(self.false_alarm_every),
            "min_effect": float(self.min_effect),
            "period": self._period,
            "rows": self._rows,
            "names": self._names,
            **first,
            "other_lanes": others,
            "last_values": self._pulse.last.tolist(),
        }

    @classmethod
    def _of(cls, state: dict[str, Any]) -> Self:
        monitor = cls(state["false_alarm_every"], state.get("min_effect", 0), state.get("period"))
        rows = monitor._rows = int(state["rows"])
        monitor._names = tuple(map(str, state.get("names", ())))
        monitor._lanes = [Lane.of(saved, rows) for saved in (state, *state.get("other_lanes", ()))]
        channels = sorted(channel for lane in monitor._lanes for channel in lane.channels)
        if channels != list(range(len(channels))):
            raise ValueError("its channels are damaged")
        monitor._pulse = Pulse(len(channels), rows, state.get("last_values"))
        return monitor

    @property
    def _width(self) -> int:
        return len(self._pulse.last)

    def _remembered(self) -> set[int]:
        """The positions that a later alarm may name."""
        parts = (part for lane in self._lanes for part in (lane.history, lane.recent))
        return {position for part in parts for position in part.positions.tolist()}

    def _as_rows(self, chunk: Any) -> np.ndarray:
        from ratiocpd._inputs import as_rows

        values, names = as_rows(chunk)
        if len(values) and self._width not in (0, values.shape[1]):
            raise InputError(
                f"This monitor watches {self._width} channels, but the chunk has "
                f"{values.shape[1]}. Pass shape (rows, channels); one row is [[a, b]]."
            )
        if names != self._names and sorted(names) == sorted(self._names):
            return values[:, [names.index(name) for name in self._names]]
        self._names = self._names or names
        return values

    def _add_channels(self, names: list[str]) -> None:
        if names:
            self._names += tuple(names)
            self._widen(len(names))

    def _widen(self, count: int) -> None:
        lane = Lane.new(range(self._width, self._width + count))
        self._lanes = [*self._lanes, lane] if self._width else [lane]
        self._pulse.last = np.vstack([self._pulse.last, Pulse(count, self._rows).last])

    def _take(self, values: np.ndarray, times: np.ndarray) -> tuple[list[Alarm], list[Silence]]:
        if not values.size:
            self._rows += len(values)
            return [], []
        if not self._width:
            self._widen(values.shape[1])
        first, alarms = self._rows, []
        if self._period:
            longest = max(self._lanes, key=lambda lane: lane.history.samples)
            longest.watch(self._period).check(times[np.isfinite(values).any(axis=1)])
        rows = Rows(np.arange(first, first + len(values)), times, values)
        while (done := self._rows - first) < len(values):
            size = JOIN_EVERY - self._rows % JOIN_EVERY if self._lanes[1:] else _PIECE
            alarms += self._advance(rows.at(slice(done, done + size)))
        return alarms, self._pulse.silences(first, values)

    def _advance(self, rows: Rows) -> list[Alarm]:
        """Take these rows, but none after one at which the lanes change."""
        shares = [(lane, rows.having(lane.channels)) for lane in self._lanes]
        splits = [at for lane, own in shares if (at := lane.splits_at(own)) is not None]
        last, alarms = min(splits, default=int(rows.positions[-1])), list[Alarm]()
        for lane, own in shares:
            lane.add(own.at(own.positions <= last) if splits else own)
            alarms += self._alarms(lane, 0)
        alarms.sort(key=lambda alarm: alarm.position)
        if splits:
            before, self._lanes = self._lanes, [p for lane in self._lanes for p in lane.parts()]
            for lane in (lane for lane in self._lanes if lane not in before):
                lane.catch_up()
                alarms += self._alarms(lane, last)
        self._rows = last + 1
        if self._rows % JOIN_EVERY == 0:
            self._join()
        return alarms

    def _alarms(self, lane: Lane, earliest: int) -> Iterator[Alarm]:
        """The lanes share the false alarms by their numbers of channels."""
        every = self.false_alarm_every * self._width / len(lane.channels)
        names = self._names or tuple(map(str, range(self._width)))
        # A description names its channel if it is given more names than one.
        own = [*(names[i] for i in lane.channels), *names[len(lane.channels) :]]
        for found in lane.watch(self._period).advance(every, own):
            if found.effect >= self.min_effect:
                raised, begun = map(lane.history.position, (found.now - 1, found.at))
                channels = tuple(lane.channels[i] for i in found.channels)
                words = found.kind, found.text, found.before, found.after, found.effect
                yield Alarm(max(raised, earliest), begun, channels, *words)

    def _join(self) -> None:
        lanes: list[Lane] = []
        for lane in self._lanes:
            for i, other in enumerate(lanes):
                if both := other.joined(lane, self._rows):
                    lanes[i] = both
                    break
            else:
                lanes.append(lane)
        self._lanes = lanes

    def _about(self, silence: Silence, time: str | None = None) -> str:
        name = self._names[silence.channel] if self._names else silence.channel
        now = f"position {silence.position}" + (f" ({time})" if time else "")
        if silence.is_over:
            return f"Channel {name!r} is back at {now}, and is watched again."
        others = " Any channel that has values is still watched." if self._width > 1 else ""
        return f"Channel {name!r} has had no value from position {silence.since} to {now}.{others}"


@contextmanager
def loading(path: StrPath) -> Iterator[dict[str, Any]]:
    """Yield a saved state, and turn what goes wrong in its use into an error that names it."""
    try:
        state = json.loads(Path(path).read_text(encoding="utf-8"))
        if (version := state["ratiocpd_monitor_format"]) not in range(1, FORMAT + 1):
            raise ValueError(f"it has format {version!r}, which needs a newer ratiocpd")
        yield state
    except KeyError as error:
        raise InputError(f"{path} is not a saved monitor: it has no {error}.") from None
    except (AttributeError, OSError, OverflowError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"Cannot load a monitor from {path}: {error}.") from None


def _as_text(period: Any) -> str:
    from ratiocpd._background.periods import as_text

    return as_text(period)
