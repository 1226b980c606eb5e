"""When a channel has stopped giving values, and when it gives them again."""

from typing import NamedTuple

import numpy as np

PATIENCE = 20  # A channel is silent after this many of its usual steps from value to value.
_STEPS = 8  # The usual step is the mean of the last few, so a sparse channel is not silent.


class Silence(NamedTuple):
    """At the row `position`, the channel had no value since the row `since`, or had one again."""

    position: int
    channel: int
    since: int
    is_over: bool


class Pulse:
    """The positions of each channel's last values, of shape (channels, steps + 1)."""

    def __init__(self, channels: int, rows: int, saved: list[list[int]] | None = None) -> None:
        steady = np.tile(np.arange(rows - _STEPS - 1, rows), (channels, 1))
        self.last = steady if saved is None else np.array(saved, np.int64).reshape(steady.shape)
        if not (np.diff(self.last, append=np.int64(rows)) > 0).all():
            raise ValueError("its counters are damaged")

    def silences(self, first: int, values: np.ndarray) -> list[Silence]:
        """Take the rows from the position `first` on."""
        known, stop, found = np.isfinite(values), first + len(values), []
        is_steady = known.all(axis=0) & (self.last[:, -1] == first - 1)
        latest = np.arange(max(first, stop - _STEPS - 1), stop)
        self.last[is_steady] = np.hstack(
            [self.last[is_steady, len(latest) :], np.tile(latest, (is_steady.sum(), 1))]
        )
        for channel in np.flatnonzero(~is_steady).tolist():
            at = np.r_[self.last[channel], first + np.flatnonzero(known[:, channel])]
            due = at[_STEPS:] + PATIENCE * (at[_STEPS:] - at[:-_STEPS]) // _STEPS
            following = np.r_[at[_STEPS + 1 :], stop]
            for i in np.flatnonzero(following > due):
                since = int(at[_STEPS + i]) + 1
                if due[i] >= first:
                    found.append(Silence(int(due[i]), channel, since, False))
                if following[i] < stop:
                    found.append(Silence(int(following[i]), channel, since, True))
            self.last[channel] = at[-_STEPS - 1 :]
        return sorted(found)
