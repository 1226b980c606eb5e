"""What all hypotheses of a series share: its local variances, and how alike its channels are."""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import mean
from ratiocpd._background.order import at_rank, median
from ratiocpd._evidence.segmentation.partition import partitions
from ratiocpd._kernels.outliers import median_of_five

_LEAST_STRETCH = 24  # samples with a variance of their own
_FINEST = 1e-5  # the least noise, beside values with a deviation of 1
_UNTIDY = 3  # nats for each further shift, in noise with four variances or more
_PULL = 2  # deviations from the running median


class Channels(NamedTuple):
    y: ndarray  # (d, T), with NaN where a cell is missing
    local: ndarray  # (d, T): the variance of the noise, up to a factor
    elapsed: ndarray  # (T,): the time since the sample before
    rounding: ndarray  # (d,): the variance that rounding may hide
    alike: ndarray  # (d, d): the size of their correlations
    untidiness: float  # in nats; noise whose variance moves has a level that moves too

    @classmethod
    def of(cls, y: ndarray, ticks: ndarray) -> Self:
        """From values with a deviation of about 1."""
        local, rounding = np.empty(y.shape), np.empty(len(y))
        for i, channel in enumerate(y):
            known = np.isfinite(channel)
            # An unknown slope gives a gap a variance that the filter must still subtract exactly.
            finest = _FINEST * np.clip(np.diff(ticks[known]).max(initial=1), 1, 1000)
            rounding[i] = max(_rounding(own := channel[known]), finest**2)
            variances = _variances(own, rounding[i])
            local[i] = variances if known.all() else variances[(known.cumsum() - 1).clip(0)]
        stretches = 1 + np.count_nonzero(local[:, 1:] != local[:, :-1]) / len(y)
        elapsed, untidiness = np.diff(ticks, prepend=ticks[0] - 1), min(math.log(stretches, 4), 1)
        return cls(y, local, elapsed, rounding, _alike(y), _UNTIDY * untidiness)

    @property
    def length(self) -> int:
        return self.y.shape[1]

    def winsorised(self) -> tuple[ndarray, ndarray]:
        """Values that are safe for least squares, and their weights."""
        y, weights = np.zeros(self.y.shape), np.zeros(self.y.shape)
        for i, channel in enumerate(self.y):
            rows = slice(None) if np.isfinite(channel).all() else np.isfinite(channel)
            middle, local = median_of_five(channel[rows]), self.local[i, rows]
            room = _PULL * np.sqrt(local)
            y[i, rows] = own = channel[rows].clip(middle - room, middle + room)
            moves = np.minimum(np.diff(own, prepend=own[0]) ** 2 / local, 16)
            weights[i, rows] = 1 / local / max(mean(moves) / 2, 0.5)
        return y, weights

    def pooled(self, gains: ndarray) -> float:
        """The sum of the channels' log ratios, in which correlated channels count as fewer."""
        if len(gains) == 1:
            return float(gains[0])
        roots = np.sqrt(np.maximum(gains, 0))
        overlap = (roots @ self.alike @ roots + 1e-9) / (roots @ roots + 1e-9)
        return float(max(gains.sum() / overlap, gains.max() + gains.clip(max=0).sum()))


def _variances(y: ndarray, rounding: float) -> ndarray:
    """Constant in stretches. They come from second differences, which shifts hardly disturb."""
    sizes = np.pad(np.abs(np.diff(y, 2)), 1, "edge") if len(y) > 2 else np.ones(len(y))
    changes, usual = np.empty(0, int), at_rank(sizes, len(sizes) * 4 // 5)
    if len(y) >= 3 * _LEAST_STRETCH:
        # Capped, so that the edges of a brief event make no stretch.
        capped = np.minimum(sizes, 2 * usual + 4 * math.sqrt(rounding))
        logs = np.log(capped + (0.3 * median(sizes) + 2 * math.sqrt(rounding)))[None]
        penalty = 0.5 * (3 * math.log(len(y)) + 4)  # the logs have a long-run variance of about 0.5
        (changes,) = partitions(logs, np.ones(logs.shape), [penalty], _LEAST_STRETCH)
    parts = np.split(sizes, changes)
    typical = np.array([mean(np.minimum(part, 3 * max(median(part), usual))) for part in parts])
    return np.repeat((typical / 1.95) ** 2 + rounding, list(map(len, parts)))


def _rounding(y: ndarray) -> float:
    """Rounding is coarse if many samples repeat the one before."""
    moves = np.abs(np.diff(y))
    is_coarse = len(moves) and 0.3 < np.mean(moves == 0) < 1
    return (median(moves[moves > 0]) / 5) ** 2 if is_coarse else 0.0


def _alike(y: ndarray) -> ndarray:
    """From the signs of the moves at several scales, so that a few shared steps count little."""
    alike, size = np.eye(len(y)), 1
    while len(y) > 1 and (size == 1 or 16 * size <= y.shape[1]):
        count = min(y.shape[1] // size, 1000)
        means = y[:, : count * size].reshape(len(y), count, size).mean(axis=2)
        signs = np.nan_to_num(np.sign(np.diff(means)))
        agreement = signs @ signs.T / (np.abs(signs) @ np.abs(signs.T) + 1e-9)
        correlation = np.abs(np.sin(np.pi / 2 * agreement))
        by_chance = min((2.5 + math.sqrt(2 * math.log(len(y)))) / math.sqrt(count), 0.9)
        alike, size = np.maximum(alike, correlation * (correlation > by_chance)), 4 * size
    return alike
