"""How the texture of a recording varies while nothing changes: in bursts, and with each beat."""

import math

import numpy as np

from ratiocpd._background.condition import autocorrelation, mean, moving_mean
from ratiocpd._background.order import at_rank, median

_WIDTHS = (8, 32)
_LEAST_BEATS, _LONGEST_BEAT = 10, 1500
_HUM = 8  # samples
_ROWS = 40_000


def unrest(errors: np.ndarray) -> float:
    """How many times more the size of the noise differs between neighbouring runs of samples than
    it would by chance. A few true changes do not count, and nor does the doubt in the estimate."""
    sizes = np.sqrt(np.abs(errors[: 5 * _ROWS]))
    sizes /= moving_mean(sizes, 4 * _WIDTHS[-1] + 1) + 1e-9
    most, by_chance = 1.0, mean(np.diff(sizes) ** 2) + 1e-24
    for width in (width for width in _WIDTHS if 8 * width <= len(sizes)):
        means = moving_mean(sizes, width)
        gaps, rank = (means[width:] - means[:-width]) ** 2, int(0.68 * (len(sizes) - width))
        variance = at_rank(gaps, rank)  # 68% lie within one standard deviation
        doubt = math.exp(3 * math.sqrt(width / len(sizes)))
        most = max(most, variance * width / by_chance / doubt)
    return most


def rhythm(y: np.ndarray, errors: np.ndarray) -> int:
    """The samples in one heartbeat, stride or other cycle too rough to be a season, or 0."""
    sizes = np.abs(errors[:_ROWS])
    beat = max(beat_of(y), beat_of(sizes))
    # A quick hum may hide a slower beat.
    return max(beat, beat_of(moving_mean(sizes, beat))) if 0 < beat < _HUM else beat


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
