"""A season whose height is drawn afresh in each cycle, as a solar panel's is by the clouds.

The heights are a random effect. Quasi-demeaning, as in panel data, shrinks each to the size that
the noise within its cycle would give it. So a lasting change stands out only as far as it does
among the heights.
"""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import mean, moving_median
from ratiocpd._background.order import at_rank, median, usual_size

_LEAST_CYCLES = 9
_WANDER = 3.0  # the ratio of variances that a random walk under the season would give
_LOWER_THIRD = 0.19  # of a chi-squared with one degree of freedom
_FLOOR_CYCLES = 9  # in the running median of the level at the troughs


def height_effects(y: ndarray, rise: ndarray, turns: ndarray, has_floor: bool) -> ndarray | None:
    """What to take out of `y`, a channel less its waveform, if the heights vary.

    A cycle that is higher by a share g adds g times `rise`. `turns` is the time in cycles, which
    is whole at the troughs. Unless the channel `has_floor`, its level there may move.
    """
    is_new = np.diff(np.floor(turns), prepend=-math.inf) != 0
    cycle = is_new.cumsum() - 1
    if cycle[-1] < _LEAST_CYCLES or not rise.any():
        return None
    if has_floor:
        y = y - median(y)
    else:
        centred = rise - _slopes(rise, np.ones(len(y)), cycle)[cycle]
        floors = _slopes(y - rise * _slopes(y, centred, cycle)[cycle], np.ones(len(y)), cycle)
        y = y - moving_median(floors, _FLOOR_CYCLES)[cycle]
    fit = rise * _slopes(y, rise, cycle)[cycle]
    limit = 2.5 * usual_size(y - fit)
    y = y.clip(fit - limit, fit + limit)

    # Do the halves of one cycle agree better than the halves on either side of a trough?
    phase = turns % 1
    half = 2 * cycle + (phase > np.average(phase, weights=rise**2))
    masses = np.bincount(half, rise**2)
    is_pair = np.minimum(masses[1:], masses[:-1]) > median(masses) / 2
    moves = np.diff(_slopes(y, rise, half))
    within, between = (moves[first::2][is_pair[first::2]] for first in (0, 1))
    if (count := min(len(within), len(between))) < _LEAST_CYCLES - 1:
        return None
    noise = _mean_square(within)
    # The lower third, as nearly every cycle must differ. Weekends and steps make only some.
    usual = at_rank(between**2, count // 3) / _LOWER_THIRD
    if usual <= _WANDER * math.exp(5 / math.sqrt(count)) * noise:
        return None

    heights, masses = _slopes(y, rise, cycle), np.bincount(cycle, rise**2)
    # Successive differences, so that a lasting change does not count as variation.
    effect = _mean_square(np.diff(heights)) / 2 * masses / median(masses)
    kept = np.sqrt(noise / (noise + 4 * effect))
    return rise * ((heights - np.average(heights, weights=masses)) * (1 - kept))[cycle]


def _slopes(y: ndarray, x: ndarray, group: ndarray) -> ndarray:
    """Of `y` on `x` in each group, by least squares."""
    return np.bincount(group, x * y) / (np.bincount(group, x * x) + 1e-12)


def _mean_square(x: ndarray) -> float:
    return mean(np.minimum(x**2, 16 * median(x**2))) + 1e-24
