"""Cycles that are too irregular to be a season, such as heartbeats and strides."""

import math

import numpy as np

from ratiocpd._background.condition import autocorrelation, moving_mean
from ratiocpd._background.order import at_rank, median

_LEAST_BEATS, _LONGEST_BEAT = 10, 1500
_FAST_BEAT = 8  # samples
_ROWS = 40_000


def rhythm(y: np.ndarray, errors: np.ndarray) -> int:
    """The samples in one heartbeat, stride or other cycle too rough to be a season, or 0."""
    sizes = np.abs(errors[:_ROWS])
    beat = max(beat_of(y), beat_of(sizes))
    # A fast oscillation may hide a slower beat.
    return max(beat, beat_of(moving_mean(sizes, beat))) if 0 < beat < _FAST_BEAT else beat


def beat_of(y: np.ndarray) -> int:
    """The lag at which the autocorrelation has clearly risen again, or 0."""
    y = y[:_ROWS]
    few = len(y) // 50  # so that a rare event with two edges is no beat
    y = y.clip(at_rank(y, few), at_rank(y, -1 - few))
    echo = autocorrelation(y, min(len(y) // _LEAST_BEATS, _LONGEST_BEAT))
    memory = echo[: int(np.argmin(np.append(echo, 0) > 0.05))]
    error = math.sqrt(2 * (memory @ memory) / len(y))
    if np.max(echo - np.minimum.accumulate(echo)) <= 0.1 + 5 * error:
        return 0
    # A multiple of the cycle can come out a little higher, so take the first high peak.
    rise = echo - np.minimum.accumulate(echo.clip(median(echo), None))
    start = int(np.argmax(rise >= 0.7 * rise.max()))
    return start + int(echo[start : start + start // 2 + 1].argmax())
