"""The best split of any span of a series, charged for the search that found it."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ratiocpd._evidence.level import LAG_COST
from ratiocpd._evidence.weigh import LEVEL, Evidence, split_grid, weigh
from ratiocpd._kernels.vectors import compiled

SHAPE, EXCURSION, AMPLITUDE = 4, 5, 6  # the aspects after those of `weigh`
LEAST_SPAN, SHORTEST_SEGMENT = 16, 5

# Eight single lags, then three means of earlier samples, which follow slow cycles and drift.
_LAGS = np.array([0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 18, 32])
_LONGEST_SIDE = 50_000  # keeps time in proportion to length
# In nats, for each aspect's share of the false alarms. Set on change-free series alone.
_CHARGES = (1.8, 1.3, 1.3, 1.3)


class Found(NamedTuple):
    """A change. Without one, the series would hold as much `evidence` with chance e^-evidence."""

    evidence: float
    position: int
    aspect: int


class Profile(NamedTuple):
    splits: np.ndarray
    evidence: np.ndarray  # (aspects, splits), as in `Found`
    alone: np.ndarray  # (aspects, channels, splits), before any charge


NOTHING = Found(-math.inf, 0, LEVEL)


def position_of(change: Found) -> int:
    return change.position


@lru_cache(maxsize=1024)
def lags_for(length: int) -> np.ndarray:
    return _LAGS[max(1, length / 12) >= _LAGS]


def predictors(y: np.ndarray, lags: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The design matrix that predicts y[rows]: the lags as `weigh` sums them."""
    past = y[rows[:, None] - np.arange(1, lags[-1] + 1)]
    return np.add.reduceat(past, lags[:-1], axis=1)


class Spans:
    """Tests on a conditioned series `x` of shape (d, T).

    Args:
        least: The shortest segment.
        reach: The most samples compared on either side of a change.
        searched: The length that the false-alarm promise is about. By default, T.
    """

    def __init__(
        self, x: np.ndarray, least: int = 1, reach: float = math.inf, searched: float = 0
    ) -> None:
        self.x, self.least, self.reach = x, least, reach
        self.length, self.side = x.shape[1], int(min(reach, _LONGEST_SIDE))
        self.searched = float(searched or self.length)
        self._squares = np.array([_running_squared_errors(channel) for channel in x])
        # The search asks many questions twice.
        self.hint, self.test = lru_cache(4096)(self._hint), lru_cache(4096)(self._test)

    def _hint(self, start: int, stop: int) -> Found:
        """A rough best split, at half the usual charge for the search: a lead to be tested."""
        if stop - start < max(LEAST_SPAN, 2 * self.least):
            return NOTHING
        searched = math.sqrt(self.searched * (stop - start))
        return self._best(start, stop, self._grid(start, stop), searched, backwards=False)

    def _test(self, start: int, near: int, stop: int) -> Found:
        """The best split, to the sample, for a change near `near` and between two others."""
        start, stop, backwards = self._frame(start, near, stop)
        if stop - start < max(12, 2 * self.least):
            return NOTHING._replace(position=near)
        splits = self._grid(start, stop, backwards)
        splits = _including(splits, min(max(near, splits[0]), splits[-1]))
        while True:
            found = self._best(start, stop, splits, self.searched, backwards)
            at = int(np.searchsorted(splits, found.position))
            low, high = splits[max(at - 1, 0)], splits[min(at + 1, len(splits) - 1)]
            if max(found.position - low, high - found.position) <= 1:
                return found
            splits = _including(np.arange(low, high + 1, 1 + (high - low) // 128), found.position)

    def profile(self, start: int, near: int, stop: int, splits: np.ndarray) -> Profile:
        """The evidence at those of the `splits` that `test` could choose."""
        start, stop, backwards = self._frame(start, near, stop)
        grid = self._grid(start, stop, backwards)
        splits = np.unique(splits.clip(grid[0], grid[-1]))
        joint, alone = self._weigh(start, stop, splits, backwards)
        _charge(joint, start, stop, splits, self.searched)
        return Profile(splits, joint, alone)

    def _frame(self, start: int, near: int, stop: int) -> tuple[int, int, bool]:
        """The span to test on, and whether to read it backwards, as its start is only history."""
        # More of the long side adds little, and the cap keeps the whole search near linear.
        side = min(16 * min(near - start, stop - near) + 200, self.side)
        start, stop = max(start, near - side), min(stop, near + side)
        history = lags_for(stop - start)[-1]
        return start, stop, near - start < min(2 * history + SHORTEST_SEGMENT, stop - near)

    def _grid(self, start: int, stop: int, backwards: bool = False) -> np.ndarray:
        length = stop - start
        grid = split_grid(length, int(lags_for(length)[-1]), SHORTEST_SEGMENT)
        if self.least > SHORTEST_SEGMENT:
            grid = np.unique(grid.clip(self.least, length - self.least))
        return stop - grid[::-1] if backwards else start + grid

    def _best(
        self, start: int, stop: int, splits: np.ndarray, searched: float, backwards: bool
    ) -> Found:
        evidence = self._weigh(start, stop, splits, backwards).joint
        _charge(evidence, start, stop, splits, searched)
        aspect, at = divmod(int(evidence.argmax()), len(splits))
        return Found(float(evidence[aspect, at]), int(splits[at]), aspect)

    def _weigh(self, start: int, stop: int, splits: np.ndarray, backwards: bool) -> Evidence:
        lags, span = lags_for(stop - start), self.x[:, start:stop]
        history = int(lags[-1])
        first, last = (start, stop - history) if backwards else (start + history, stop)
        # A short span cannot learn a slow cycle, so the whole series' autoregression is a rival.
        # It pays for its lags as far as it was fitted on this very span.
        cost = LAG_COST * (len(_LAGS) - 1) * ((stop - start) / self.length) ** 2 / self.length
        rivals = (self._squares[:, last] - self._squares[:, first]) * math.exp(cost)
        if not backwards:
            return weigh(span.copy(), lags, splits - start, rivals)
        joint, alone = weigh(span[:, ::-1].copy(), lags, stop - splits[::-1], rivals)
        return Evidence(joint[:, ::-1].copy(), alone[:, :, ::-1])


def _including(splits: np.ndarray, split: int) -> np.ndarray:
    return np.concatenate([splits[splits < split], [split], splits[splits > split]])


@compiled
def _charge(
    evidence: np.ndarray, start: int, stop: int, splits: np.ndarray, searched: float
) -> None:
    """A short segment could have lain in more places than a long one."""
    for s, split in enumerate(splits):
        places = math.log(searched / min(split - start, stop - split))
        for aspect, share in enumerate(_CHARGES):
            evidence[aspect, s] -= share + places


def _running_squared_errors(y: np.ndarray) -> np.ndarray:
    lags = lags_for(2 * len(y))
    history = lags[-1]
    rows = np.arange(history, len(y), 1 + len(y) // 50_000)
    design = np.column_stack([predictors(y, lags, rows), np.ones(len(rows))])
    *weights, constant = np.linalg.lstsq(design, y[rows])[0]
    taps = np.r_[1, -np.repeat(weights, np.diff(lags))]
    # The first samples have no past, and are predicted from their future.
    errors = np.r_[np.correlate(y[: 2 * history], taps), np.convolve(y, taps, "valid")] - constant
    return np.r_[0, np.cumsum(errors**2)] * len(rows) / (len(rows) - len(lags))
