"""Events: a departure of a channel from its usual state, and the return to it."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._core.text import exact_times, has_times, p_text, printable, readable_times

if TYPE_CHECKING:
    import pandas as pd

EVENT_COLUMNS = ["start", "end", "duration", "depth", "start_time", "end_time"]
EVENT_COLUMNS += ["kind", "channels", "p_value"]
_BACK = 0.35  # of the depth, within which the channel must come back
_BRIEF = 1 / 3  # of the time before and after it; a longer event must lead away from the usual
_BEGUN = 0.2  # of the depth, which a return must have made up if the series ends during it
_FIRST = 1 / 3  # of the rows; a first state that fills so many is the usual one
_MOST_CHANGES = 4
_SIDE = 200  # rows
# A slope that comes back leaves the level where it is, and a shape has no size.
_WITHOUT_DEPTH = ("slope", "shape")


class Event(NamedTuple):
    """It holds the rows `start:stop`, and `depth` is its signed size in the terms of `kind`."""

    start: int
    stop: int
    depth: float
    kind: str
    channels: tuple[Any, ...]
    p_value: float


class _Track:
    """One quantity, such as the level of a channel, through the changes that may move it.

    `states` has its value before and after each of them.
    """

    def __init__(self, changes: Sequence[Any], states: ndarray, length: int) -> None:
        self._changes, self._states = changes, states
        self._bounds = np.array([0, *(change.position for change in changes), length])
        self._lengths = np.diff(self._bounds)
        held, weights = np.r_[states[0, 0], states[:, 1]], self._lengths / length
        weights[0] += 1 - 2 * _FIRST
        order = held.argsort()
        self._usual = held[order][weights[order].cumsum().searchsorted(weights.sum() / 2)]

    def event_from(self, start: int) -> Event | None:
        """The event that the change at this position begins, if it does."""
        i, count = int(self._bounds.searchsorted(start)) - 1, len(self._changes)
        first, before = self._changes[i], self._states[i, 0]
        for j in range(i + 1, min(i + _MOST_CHANGES, count)):
            last, path = self._changes[j], np.diff(self._states[i : j + 1]).cumsum()
            depth, duration = path[np.abs(path[:-1]).argmax()], last.position - start
            if np.any(np.sign(path[:-1]) != np.sign(depth)) or not depth:
                return None
            left, later = path[-1] / depth, self._lengths[j + 1]
            is_cut_off = j == count - 1 and later <= _BRIEF * duration and 0 < left < 1 - _BEGUN
            if abs(left) <= _BACK or is_cut_off:
                is_brief = duration <= _BRIEF * min(self._lengths[i], later)
                is_away = abs(before + depth - self._usual) > abs(before - self._usual)
                if not (is_brief or is_away or j - i == count - 1):
                    return None
                # The mean of what its two edges show, if both are whole.
                size = float(depth if is_cut_off else depth - path[-1] / 2)
                channels = tuple(dict.fromkeys(first.channels + last.channels))
                p_value = max(first.p_value, last.p_value)
                return Event(start, last.position, size, first.kind, channels, p_value)
        return None


def events_of(changes: Any, names: Sequence[str] = ()) -> list[Event]:
    """The events among these `Changes`, in the order in which they begin.

    The changes give each channel by one of `names`, or else by the number of its column.
    """
    series, bounds = changes._series, [0, *changes.positions, len(changes._series.values)]
    columns = {name: i for i, name in enumerate(names)}

    @cache
    def track(quantity: tuple[str, frozenset[Any]]) -> _Track:
        kind, (channel, *_) = quantity
        column = columns.get(str(channel), channel)
        is_plain = isinstance(column, int) and column not in series.categories
        # A change has numbers for one quantity only, so the others are read from the fit.
        curve = cache(lambda: _curve(changes, kind, column) if is_plain else None)
        own, states = [], []
        for change, start, stop in zip(changes, bounds, bounds[2:], strict=False):
            state: Sequence[float] | None = None
            if _quantity(change) == quantity:
                state = change.before, change.after
            elif channel in change.channels and (y := curve()) is not None:
                state = _either_side(y, kind, start, change.position, stop)
            if state:
                own.append(change)
                states.append(state)
        return _Track(own, np.array(states), bounds[-1])

    events = []
    busy: dict[tuple[str, Any], int] = {}  # the row at which each quantity's latest event ends
    for change in changes:
        kind, start = change.kind, change.position
        if kind in _WITHOUT_DEPTH or start <= busy.get((kind, change.channels[0]), -1):
            continue
        if event := track(_quantity(change)).event_from(start):
            events.append(event)
            busy |= {(kind, channel): event.stop for channel in change.channels}
    return events


def event_frame(changes: Any) -> "pd.DataFrame":
    import pandas as pd

    frame, time = pd.DataFrame(event_records(changes), columns=EVENT_COLUMNS), changes._series.time
    counts, floats = dict.fromkeys(EVENT_COLUMNS[:3], int), {"depth": float, "p_value": float}
    frame = frame.astype(counts | floats)
    return frame.assign(start_time=time[frame.start.tolist()], end_time=time[frame.end.tolist()])


def event_records(changes: Any) -> list[dict[str, Any]]:
    """Each event under `EVENT_COLUMNS`, with its times as in a file."""
    events, records = events_of(changes, changes._series.channels), []
    times = exact_times(changes._series.time, [row for event in events for row in event[:2]])
    for (start, stop, depth, *rest), *ends in zip(events, times[::2], times[1::2], strict=True):
        cells = start, stop, stop - start, depth, *ends, *rest
        records.append(dict(zip(EVENT_COLUMNS, cells, strict=True)))
    return records


def event_table(changes: Any) -> dict[str, list[str]]:
    """Columns of text for people, without those that would say nothing."""
    series = changes._series
    events = events_of(changes, series.channels)
    starts, stops = [event.start for event in events], [event.stop for event in events]
    table = {"start": list(map(str, starts)), "end": list(map(str, stops))}
    table["duration"] = [str(event.stop - event.start) for event in events]
    table["depth"] = [f"{float(f'{event.depth:.3g}'):+g}" for event in events]
    if has_times(series.time):
        table["start time"] = readable_times(series.time, starts)
        table["end time"] = readable_times(series.time, stops)
    table["kind"] = [event.kind for event in events]
    if len(series.channels) > 1:
        table["channels"] = [printable(", ".join(map(str, e.channels)), 48) for e in events]
    return table | {"p-value": [p_text(event.p_value) for event in events]}


def _quantity(change: Any) -> tuple[str, frozenset[Any]]:
    """What its `before` and `after` measure. A correlation is that of two channels."""
    return change.kind, frozenset(change.channels[: 1 + (change.kind == "correlation")])


def _curve(changes: Any, kind: str, column: int) -> ndarray | None:
    """The channel's fitted level, or for a variance what that and its seasons leave."""
    if kind not in ("level", "variance") or not (lines := changes._lines(column)):
        return None
    return lines[0] if kind == "level" else changes._series.values[:, column] - lines[:2][-1]


def _either_side(y: ndarray, kind: str, start: int, at: int, stop: int) -> list[float] | None:
    sides = [side[np.isfinite(side)] for side in (y[start:at][-_SIDE:], y[at:stop][:_SIDE])]
    if min(map(len, sides)) < 2:
        return None
    unit = max(np.abs(side).max() for side in sides) or 1.0  # against overflow
    return [float(unit * (np.median if kind == "level" else np.std)(side / unit)) for side in sides]
