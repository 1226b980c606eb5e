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
_PRICE = 10.0  # of a degree, in twice the log likelihood


def levels(
    x: ndarray, clock: Clock, positions: Sequence[int], background: Background
) -> tuple[ndarray, ndarray | None]:
    """Each row's level, and what its seasons make of that level, if there are seasons of level.

    `x` is one channel and `background` is that channel's alone. Missing rows get NaN.
    """
    rows, (season,) = np.flatnonzero(np.isfinite(x)), background.seasons
    level = np.full(len(x), np.nan)
    if not len(rows):
        return level, None
    clock, values = clock[rows], x[rows, None]
    adjusted = Fitted(values, clock, background).shown(["level"])[:, 0]
    is_log = season.scale.is_log if season else bool(background.logs)
    is_idle = season.idle.at(clock) if season and season.idle else np.zeros(len(rows), bool)
    for start, stop in pairwise(np.unique([0, *np.searchsorted(rows, positions), len(rows)])):
        part = slice(start, stop)
        level[rows[part]] = _level(adjusted[part], clock.ticks[part], ~is_idle[part], is_log)
    if not (season and (season.waves or season.idle)):
        return level, None
    expected = level.copy()
    expected[rows] = season.restored(level[rows], clock)
    for _, stuck, _ in background.stuck(values, clock):
        expected[rows[stuck]] = np.nan  # the search allows for no season in an outage
    return level, expected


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
    squares = (rests**2).sum(axis=0) + 1e-20
    echo = max(rests[1:, -1] @ rests[:-1, -1] / squares[-1], 0)
    independent = max(len(y) * (1 - echo) / (1 + echo), min(20, len(y)))
    degree = np.argmin(independent * np.log(squares) + _PRICE * np.arange(most + 1))
    return legendre.legadd(np.linalg.lstsq(design[:, : degree + 1], y)[0], [mean])
