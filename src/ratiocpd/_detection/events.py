"""Events: a departure of a channel from its usual state, and the return to it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

_BACK = 0.35  # of the depth, within which the channel must come back
_BRIEF = 1 / 3  # of the time before and after it; a longer event must lead away from the usual
_MOST_CHANGES = 4


class Event(NamedTuple):
    """It holds the rows `start:stop`, and `depth` is its signed size in the terms of `kind`."""

    start: int
    stop: int
    depth: float
    kind: str
    channels: tuple[Any, ...]
    p_value: float


def events_of(changes: Any) -> list[Event]:
    """In time order. Each change of these `Changes` belongs to one event at most."""
    alike, length = defaultdict(list), len(changes.labels)
    for change in changes:
        # A slope that comes back leaves the level where it is, and a shape has no size.
        for channel in change.channels[:1] if change.kind not in ("slope", "shape") else ():
            alike[change.kind, channel].append(change)
    return sorted(event for own in alike.values() for event in _events(own, length))


def _events(changes: Sequence[Any], length: int) -> Iterator[Event]:
    bounds = np.array([0, *(change.position for change in changes), length])
    lengths, i = np.diff(bounds), 0
    states = np.array([changes[0].before, *(change.after for change in changes)])
    order = np.argsort(states)
    usual = states[order][np.searchsorted(lengths[order].cumsum(), length / 2)]
    while i < len(changes):
        for j in range(i + 1, min(i + _MOST_CHANGES, len(changes))):
            moves = np.cumsum([change.after - change.before for change in changes[i : j + 1]])
            depth = moves[np.abs(moves).argmax()]
            is_back = abs(moves[-1]) <= _BACK * abs(depth) and np.all(moves[:-1] * depth > 0)
            is_brief = bounds[j + 1] - bounds[i + 1] <= _BRIEF * min(lengths[i], lengths[j + 1])
            is_away = abs(changes[i].before + depth - usual) > abs(changes[i].before - usual)
            if is_back and (is_brief or is_away):
                first, last = changes[i], changes[j]
                channels = tuple(dict.fromkeys(first.channels + last.channels))
                p_value = max(first.p_value, last.p_value)
                size = float(depth - moves[-1] / 2)  # the mean of what its two edges show
                yield Event(first.position, last.position, size, first.kind, channels, p_value)
                i = j
                break
        i += 1
