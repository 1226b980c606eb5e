"""Each segment's level in the data's units, and the seasons put back on top of it."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy import ndarray
from numpy.polynomial import legendre

from ratiocpd._background.background import Background
from ratiocpd._background.clock import Clock
from ratiocpd._background.fitted import Fitted
from ratiocpd._kernels.outliers import tame

_BLOCKS = 400  # a longer segment is fitted on this many means
_MOST_DEGREE = 12
_ROWS_A_DEGREE = 15
_LEAST_INDEPENDENT = 100
_PRICE = 10.0  # of a degree, in twice the log likelihood


def levels(
    x: ndarray, clock: Clock, positions: Sequence[int], background: Background
) -> tuple[ndarray, ...]:
    """Each row's level. With seasons also that level with them, and the data without them.

    `x` is one channel and `background` is that channel's alone. Missing rows get NaN.
    """
    rows, (season,) = np.flatnonzero(np.isfinite(x)), background.seasons
    level = np.full(len(x), np.nan)
    if not len(rows):
        return (level,)
    clock, values = clock[rows], x[rows, None]
    adjusted = Fitted(values, clock, background).shown(["level"])[:, 0]
    is_log = season.scale.is_log if season else bool(background.logs)
    is_idle = season.idle.at(clock) if season and season.idle else np.zeros(len(rows), bool)
    for start, stop in pairwise(np.unique([0, *np.searchsorted(rows, positions), len(rows)])):
        part = slice(start, stop)
        level[rows[part]] = _level(adjusted[part], clock.ticks[part], ~is_idle[part], is_log)
    if not (season and (season.waves or season.idle)):
        return (level,)
    expected, without = level.copy(), level.copy()
    expected[rows] = season.restored(level[rows], clock)
    for _, stuck, _ in background.stuck(values, clock):
        expected[rows[stuck]] = values[stuck, 0]  # the search allows for no season in an outage
    without[rows] = np.where(is_idle, np.nan, adjusted)
    return level, expected, without


def _level(x: ndarray, ticks: ndarray, telling: ndarray, is_log: bool) -> ndarray:
    """The plainest curve through one segment. Its mean is the one that descriptions give."""
    telling = telling if telling.any() else ~telling
    unit = np.abs(x).max() or 1.0
    y = x[telling] / unit
    if len(y) >= 5:
        tame(y[None])
    time = np.interp(ticks, ticks[telling][[0, -1]], [-1, 1])
    is_log = is_log and y.min() > 0
    fitted = np.log(y) if is_log else y
    curve = legendre.legval(time, _polynomial(time[telling], fitted))
    curve = curve.clip(fitted.min(), fitted.max())
    return unit * (np.exp(curve) * y.mean() / np.exp(curve[telling]).mean() if is_log else curve)


def _polynomial(time: ndarray, y: ndarray) -> ndarray:
    """Legendre's weights, of the lowest degree that the noise and its memory cannot explain."""
    most = min(len(y) // _ROWS_A_DEGREE + (len(y) >= 5), _MOST_DEGREE)
    starts = np.arange(0, len(y), 1 + len(y) // _BLOCKS)
    sizes = np.diff(starts, append=len(y))
    mean, weights = y.mean(), np.sqrt(sizes)
    time, y = np.add.reduceat(time, starts) / sizes, np.add.reduceat(y - mean, starts) / weights
    design = legendre.legvander(time, most) * weights[:, None]
    basis = np.linalg.qr(design)[0]
    rests = y[:, None] - np.cumsum(basis * (y @ basis), axis=1)
    last = rests[:, -1]
    echo = max(last[1:] @ last[:-1] / (last @ last + 1e-20), 0)
    # The floor lets the curve follow a level that wanders far, as a price does.
    independent = max(len(y) * (1 - echo) / (1 + echo), min(_LEAST_INDEPENDENT, len(y)))
    # Distances and not their squares, or a few far rows would bend the whole curve.
    misfits = 2 * independent * np.log(np.abs(rests).sum(axis=0) + 1e-10)
    degree = np.argmin(misfits + _PRICE * np.arange(most + 1))
    return legendre.legadd(np.linalg.lstsq(design[:, : degree + 1], y)[0], [mean])
