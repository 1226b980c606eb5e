"""The latest complete rows of a stream. Samples are those rows, counted from its beginning."""

from dataclasses import dataclass, field

import numpy as np

UNDATED = np.iinfo(np.int64).min  # how NumPy stores "not a time"
_MILLISECOND = 1000


@dataclass
class History:
    """`times` are wall-clock times in microseconds since 1970. `samples` counts all there were."""

    samples: int = 0
    positions: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    times: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    values: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))

    @property
    def oldest(self) -> int:
        return self.samples - len(self.values)

    def add(self, positions: np.ndarray, times: np.ndarray, values: np.ndarray) -> None:
        """Once a stream has dates, a row without one is taken to come at the usual pace."""
        known = len(self.times)
        self.positions, self.times = (
            np.append(self.positions, positions),
            np.append(self.times, times),
        )
        self.values, self.samples = (
            np.concatenate([self.values, values]),
            self.samples + len(values),
        )
        if self.times[max(known - 1, 0) :].max() > UNDATED:
            for row in known + np.flatnonzero(times == UNDATED):
                if row > 1 and self.times[row - 2 : row].min() > UNDATED:
                    self.times[row] = 2 * self.times[row - 1] - self.times[row - 2]

    def keep(self, count: int) -> None:
        self.positions, self.times = self.positions[-count:], self.times[-count:]
        self.values = self.values[-count:]

    def rows(self, start: int, stop: int) -> slice:
        """Where those of these samples lie that are still remembered."""
        return slice(max(start - self.oldest, 0), stop - self.oldest)

    def position(self, sample: int) -> int:
        return int(self.positions[sample - self.oldest])

    def dates(self, rows: slice) -> np.ndarray | None:
        """If these rows have dates that rise, apart from a few, as when the clocks go back."""
        times = self.times[rows]
        if times.min() == UNDATED:
            return None
        nudges = _MILLISECOND * np.arange(len(times))
        rising = np.maximum.accumulate(times - nudges) + nudges
        return rising.view("M8[us]") if np.mean(rising != times) < 0.05 else None
