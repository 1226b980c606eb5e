"""Changes that come from how a series was recorded: from a gap, or from coarse rounding."""

import math

import numpy as np

from ratiocpd._detection.condition import detrend, memory
from ratiocpd._detection.locate import Located
from ratiocpd._evidence.weigh import LEVEL, SPREAD

_SIDE = 500


def is_gap(x: np.ndarray, start: int, located: Located, stop: int, missing: np.ndarray) -> bool:
    """Whether a change is only a step at a gap. `missing` counts the samples lost before each."""
    first, last = max(located.interval[0] - 2, start + 2), min(located.interval[1] + 2, stop - 2)
    if next(iter(located.aspects)) != LEVEL or not missing[first : last + 1].any():
        return False
    seam = first + int(missing[first : last + 1].argmax())
    if missing[seam] < last - first - 4:  # a gap this short is lost in the doubt about the place
        return False
    return all(_explains(x[c], start, seam, stop, missing[seam]) for c in located.aspects[LEVEL])


def _explains(y: np.ndarray, start: int, seam: int, stop: int, missing: float) -> bool:
    """Whether a channel's trend and wander over `missing` samples account for its step there."""
    sides = y[max(start, seam - _SIDE) : seam], y[seam : min(stop, seam + _SIDE)]
    rests, slopes = zip(*map(detrend, sides), strict=True)
    step = (sides[1][0] - rests[1][0]) - (sides[0][-1] - rests[0][-1])
    echo = max(0.0, *map(memory, sides))
    wander = echo * max(rest.std() for rest in rests) * math.sqrt(2 * (1 - echo**missing))
    # Only the part of the slopes that stands out from the noise is extrapolated.
    doubts = (7 * rest.std() / len(rest) ** 1.5 for rest in rests)
    slope = max(abs(s) * (abs(s) > doubt) for s, doubt in zip(slopes, doubts, strict=True))
    return abs(step) <= 1.5 * slope * (missing + 1) + 3 * wander


def is_rounding(values: np.ndarray, start: int, located: Located, stop: int) -> bool:
    """Whether a change of spread is only that of coarse rounding. That spread is large while a
    drifting level lies between two steps of the scale, and small while it lies on one."""
    aspect, channels = next(iter(located.aspects.items()))
    if aspect != SPREAD:
        return False
    y, at = values[:, channels[0]], located.position
    sides = y[max(start, at - _SIDE) : at], y[at : min(stop, at + _SIDE)]
    step = np.diff(np.unique(np.concatenate(sides))).min(initial=np.inf)
    is_coarse = all(np.abs(np.diff(side)).mean() < 0.7 * step for side in sides)
    return is_coarse and (y[:: 1 + len(y) // 10_000] / step).std() > 1
