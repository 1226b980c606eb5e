"""The values that are segmented: without a unit or lone outliers, and no finer than the eye."""

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import (
    mean,
    moves_of,
    moving_mean,
    moving_median,
    opening,
    ranked,
    standardised,
)
from ratiocpd._background.order import median
from ratiocpd._core.threads import each
from ratiocpd._kernels.outliers import median_of_five

SHORT = 1000  # samples; a longer smooth series is averaged instead of blurred
_BLUR = 0.8  # typical moves
# A mean move, in mean distances from the local level. Independent noise has 1.4 or more.
_SLOW = 0.8
_END_ROOM = 3.0  # mean moves
_SKEWED, _FAR = 1.3, 5.0  # times as far to one side as to the other; mean heights above the floor
_LEAST_RANKED, _EVENT = 100, 4.0  # samples; deviations, beyond which tamed noise seldom goes
_FLOOR, _SAMPLED = 31, 20_000  # samples


def conditioned(values: ndarray) -> ndarray:
    """From the shape (T, d) to (d, T). Missing cells stay NaN."""
    y = np.empty(values.shape[::-1])
    each(_condition, values.T, y)
    return y


def _condition(column: ndarray, channel: ndarray) -> None:
    channel[:] = column
    x = channel[rows := np.isfinite(channel)]
    # The root of a count has about the same spread at any level (Anscombe).
    own = standardised(np.sqrt(x + 3 / 8) if _are_counts(x) else x)
    if len(own) >= _LEAST_RANKED and (scores := ranked(own, x)) is not None:
        own = scores + (own - own.clip(-_EVENT, _EVENT))  # ranks alone would flatten an event
    channel[~rows] = np.nan
    channel[rows] = _blurred(_without_bursts(_with_tame_ends(own))) if len(own) >= 5 else own


def deviation(y: ndarray) -> float:
    """Of the noise, from second differences, which neither steps nor slopes disturb."""
    return median(np.abs(np.diff(y, 2))) / 1.65


def _are_counts(x: ndarray) -> bool:
    """Whether whole numbers move more where they are larger, by Box and Cox's criterion."""
    if len(x) < 2 or x.min() < 0 or x.max() > 1e15 or np.any(x != np.rint(x)):
        return False
    roots = np.sqrt(x + 3 / 8)
    return 2 * np.exp(mean(np.log(roots))) * mean(np.abs(np.diff(roots))) < mean(np.abs(np.diff(x)))


def _with_tame_ends(y: ndarray) -> ndarray:
    """Taming leaves more room to the outermost samples, where a spike would make a segment."""
    for end in y, y[::-1]:
        middle, moves = median(end[:5]), np.abs(np.diff(end[2:66]))
        room = _END_ROOM * moves.sum() / max(np.count_nonzero(moves), 1)
        end[:2] = end[:2].clip(middle - room, middle + room)
    return y


def _without_bursts(y: ndarray) -> ndarray:
    """If noise strays to one side, shrink what lies far beyond its floor on the other.

    The floor is a morphological opening, which follows a lasting step exactly.
    """
    away = y[:_SAMPLED] - moving_median(y[:_SAMPLED], 15)
    away /= moving_mean(np.abs(away), 201) + 1e-9  # or one loud stretch would decide
    up, down = mean(away.clip(0)), -mean(away.clip(max=0))
    if len(y) < 3 * _FLOOR or max(up, down) <= _SKEWED * min(up, down):
        return y
    sign = np.sign(up - down)
    floor = opening(np.pad(sign * y, _FLOOR - 1, "median", stat_length=5), _FLOOR)
    heights = sign * y - floor
    far = _FAR * np.maximum(moving_mean(np.abs(moves_of(y)), 101), mean(heights) + 1e-300)
    return sign * (floor + far * np.log1p(heights / far))


def _flicker(y: ndarray) -> float:
    """The unit to which a slow series is rounded, if it flickers by that much, or 0.

    Its runs of equal values would otherwise look like exact levels.
    """
    moves = np.abs(np.diff(y))
    if not 0 < len(sizes := moves[moves > 0]) < len(moves) / 2:
        return 0.0
    if mean(moves) > _SLOW * mean(np.abs(y - moving_median(y, 101))):
        return 0.0
    unit, brief = median(sizes), np.count_nonzero(y != median_of_five(y))
    return unit * (np.mean(np.abs(sizes / unit - 1) < 0.2) > 0.7 and brief > len(sizes) / 10)


def _blurred(y: ndarray) -> ndarray:
    """Noise hides the kinks of a smooth series that are certain, but smaller than its moves."""
    lacking = (_BLUR * median(np.abs(np.diff(y)))) ** 2 - deviation(y) ** 2 if len(y) < SHORT else 0
    lacking = max(lacking, _flicker(y) ** 2 / 6)  # twice the variance of rounding
    if lacking <= 0:
        return y
    if len(y) >= SHORT:
        return y + lacking**0.5 * np.random.default_rng(0).normal(size=len(y))
    # A short chirp is as white as random noise, but has no chance steps.
    return y + (2 * lacking) ** 0.5 * np.cos(np.pi * (5**0.5 - 1) / 2 * np.arange(len(y)) ** 2)
