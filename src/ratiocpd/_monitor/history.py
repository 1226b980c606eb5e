"""The rows that a monitor remembers. Samples are the complete ones, counted from the first."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

UNDATED = np.iinfo(np.int64).min  # how NumPy stores "not a time"
_MILLISECOND = 1000


class Rows(NamedTuple):
    """Rows of a stream, with NaN where a value is missing.

    `times` are wall-clock times in microseconds since 1970, and `labels` the text that came in.
    """

    positions: np.ndarray
    times: np.ndarray
    labels: np.ndarray
    values: np.ndarray

    @classmethod
    def none(cls, channels: int) -> Self:
        positions, times = np.empty((2, 0), np.int64)
        return cls(positions, times, np.empty(0, object), np.empty((0, channels)))

    @classmethod
    def of(cls, saved: dict[str, Any], channels: int, labels: Mapping[int, str]) -> Self:
        positions = np.array(saved["positions"], np.int64).ravel()
        times = np.array(saved.get("dates") or [UNDATED] * len(positions), np.int64)
        texts = np.array([labels.get(position) for position in positions.tolist()], object)
        values = np.array(saved["values"], float).reshape(len(positions), channels)
        return cls(positions, times.reshape(positions.shape), texts, values)

    def saved(self) -> dict[str, Any]:
        """Without the labels, which the subsets of a series share."""
        known = np.isfinite(self.values)
        return {
            "positions": self.positions.tolist(),
            "dates": self.times.tolist() if np.any(self.times > UNDATED) else None,
            "values": (self.values if known.all() else np.where(known, self.values, None)).tolist(),  # type: ignore[call-overload]
        }

    def at(self, rows: np.ndarray | slice) -> "Rows":
        return Rows(self.positions[rows], self.times[rows], self.labels[rows], self.values[rows])

    def having(self, channels: Sequence[int]) -> "Rows":
        """These channels, in the rows where any of them has a value."""
        if len(channels) == self.values.shape[1] and np.isfinite(self.values).all():
            return self
        values = self.values[:, channels]
        return self._replace(values=values).at(np.isfinite(values).any(axis=1))

    def then(self, later: "Rows") -> "Rows":
        return Rows(*map(np.concatenate, zip(self, later, strict=True)))

    @property
    def complete(self) -> np.ndarray:
        return np.isfinite(self.values).all(axis=1)


class History:
    """The latest samples, of `samples` that there were. They lie in a buffer with room for more."""

    def __init__(self, samples: int, rows: Rows) -> None:
        self.samples, self.oldest = samples, samples - len(rows.values)
        self._buffer, self._first = rows, self.oldest

    @property
    def rows(self) -> Rows:
        return self.between(self.oldest, self.samples)

    def between(self, start: int, stop: int) -> Rows:
        """Those of these samples that are still remembered."""
        return self._buffer.at(slice(max(start, self.oldest) - self._first, stop - self._first))

    def position(self, sample: int) -> int:
        return int(self._buffer.positions[sample - self._first])

    def add(self, rows: Rows) -> None:
        """Once a stream has dates, a row without one is taken to come at the usual pace."""
        count = len(rows.values)
        if self.samples + count - self._first > len(self._buffer.values):
            size = (self.samples - self.oldest) * 9 // 8 + count
            self._buffer = Rows(*(np.resize(part, (size, *part.shape[1:])) for part in self.rows))
            self._first = self.oldest
        known, times = self.samples - self._first, self._buffer.times
        for part, new in zip(self._buffer, rows, strict=True):
            part[known : known + count] = new
        self.samples += count
        if times[max(known - 1, 0) : known + count].max() > UNDATED:
            for row in known + np.flatnonzero(rows.times == UNDATED):
                if row > 1 and times[row - 2 : row].min() > UNDATED:
                    times[row] = 2 * times[row - 1] - times[row - 2]

    def keep(self, count: int) -> None:
        self.oldest = max(self.oldest, self.samples - count)


def rising_dates(times: np.ndarray) -> np.ndarray | None:
    """If these times rise apart from a few, as when the clocks go back or one is mistyped."""
    if times.min() == UNDATED:
        return None
    nudges = _MILLISECOND * np.arange(len(times))
    forwards = np.maximum.accumulate(times - nudges) + nudges
    backwards = np.minimum.accumulate((times - nudges)[::-1])[::-1] + nudges
    rising = min(forwards, backwards, key=lambda mended: np.count_nonzero(mended != times))
    return rising.view("M8[us]") if np.mean(rising != times) < 0.05 else None
