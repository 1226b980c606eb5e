"""What all accounts of a series share: its local variances, and how alike its channels are."""

import math
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.segmentation.spectra import P
from ratiocpd._background.condition import mean, moving_median
from ratiocpd._background.order import at_rank, median
from ratiocpd._evidence.segmentation.partition import partitions

_LEAST_STRETCH = 24  # samples with a variance of their own
_FINEST = 1e-5  # the least noise, beside values with a deviation of 1


class Channels(NamedTuple):
    y: ndarray  # (d, T), with NaN where a cell is missing
    local: ndarray  # (d, T): the variance of the noise, up to a factor
    elapsed: ndarray  # (T,): the time since the sample before
    rounding: ndarray  # (d,): the variance that rounding may hide
    alike: ndarray  # (d, d): the size of their correlations

    @classmethod
    def of(cls, y: ndarray, ticks: ndarray, is_even: bool = False) -> Self:
        """From values with a deviation of about 1. If `is_even`, the variance is constant."""
        local, rounding = np.empty(y.shape), np.empty(len(y))
        for i, channel in enumerate(y):
            rows = np.flatnonzero(np.isfinite(channel))
            rounding[i] = _rounding(channel[rows])
            variances = _variances(channel[rows], rounding[i], is_even)
            is_whole = len(rows) == len(channel)
            local[i] = variances if is_whole else np.interp(np.arange(len(channel)), rows, variances)
        return cls(y, local, np.diff(ticks, prepend=ticks[0] - 1), rounding, _alike(y))

    @property
    def length(self) -> int:
        return self.y.shape[1]

    @property
    def untidy(self):
        return P["untidy"] * min(np.log2(1 + np.count_nonzero(np.diff(self.local)) / len(self.y)), 2) / 2

    def winsorised(self) -> tuple[ndarray, ndarray]:
        """Values that are safe for least squares, and their weights."""
        y, weights = np.zeros(self.y.shape), np.zeros(self.y.shape)
        for i, (channel, local) in enumerate(zip(self.y, self.local, strict=True)):
            rows = np.isfinite(channel)
            middle, room = moving_median(channel[rows], 5), P["pull"] * np.sqrt(local[rows])
            y[i, rows] = own = channel[rows].clip(middle - room, middle + room)
            moves = np.minimum(np.diff(own) ** 2 / local[rows][1:], 16)
            weights[i, rows] = 1 / local[rows] / max(moves.mean() / 2, 0.5)
        return y, weights

    def pooled(self, gains: ndarray) -> float:
        """The sum of the channels' log ratios, in which correlated channels count as fewer."""
        if len(gains) == 1:
            return float(gains[0])
        roots = np.sqrt(np.maximum(gains, 0))
        overlap = (roots @ self.alike @ roots + 1e-9) / (roots @ roots + 1e-9)
        return float(max(gains.sum() / overlap, gains.max() + gains.clip(max=0).sum()))


def _variances(y: ndarray, rounding: float, is_even: bool) -> ndarray:
    """Constant in stretches, from second differences, which steps and slopes hardly disturb."""
    sizes = np.abs(np.diff(y, 2))
    sizes = np.concatenate([sizes[:1], sizes, sizes[-1:]]) if len(sizes) else np.zeros(len(y))
    changes = np.empty(0, int)
    if len(y) >= 3 * _LEAST_STRETCH and not is_even:
        logs = np.log(sizes + 0.3 * median(sizes) + 2 * math.sqrt(rounding))[None]
        penalty = 0.5 * (3 * math.log(len(y)) + 4)  # the logs have a long-run variance of about 0.5
        (changes,) = partitions(logs, np.ones(logs.shape), [penalty], _LEAST_STRETCH)
    bounds = [0, *changes, len(y)]
    usual, parts = at_rank(sizes, len(sizes) * 4 // 5), np.split(sizes, changes)
    typical = np.array([mean(np.minimum(part, 3 * max(median(part), usual))) for part in parts])
    return np.repeat((typical / 1.95) ** 2 + rounding, np.diff(bounds))


def _rounding(y: ndarray) -> float:
    """Rounding is coarse if many samples repeat the one before."""
    moves = np.abs(np.diff(y[:20_000]))
    is_coarse = len(moves) and 0.3 < np.mean(moves == 0) < 1
    return max(median(moves[moves > 0]) / 5 if is_coarse else 0, _FINEST) ** 2


def _alike(y: ndarray) -> ndarray:
    """From the signs of the moves over several lags, so that a few shared steps count little."""
    alike, lag = np.eye(len(y)), 1
    while len(y) > 1 and (lag == 1 or 16 * lag <= y.shape[1]):
        count = min(y.shape[1] // lag, 1000)
        moves = np.diff(y[:, : count * lag].reshape(len(y), count, lag).mean(axis=2))
        signs = np.nan_to_num(np.sign(moves))
        correlation = np.abs(np.sin(np.pi / 2 * signs @ signs.T / (np.abs(signs) @ np.abs(signs.T) + 1e-9)))
        by_chance = (2.5 + math.sqrt(2 * math.log(len(y)))) / math.sqrt(count)
        alike, lag = np.maximum(alike, correlation * (correlation > min(by_chance, 0.9))), 4 * lag
    return alike
