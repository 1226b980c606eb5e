"""The precise length of a cycle that the periodogram has suggested."""

import numpy as np
from numpy import ndarray

from ratiocpd._background.clock import Clock
from ratiocpd._background.periods import CUSTOMARY, Cycle
from ratiocpd._background.seasons.baseline import clipped, levelled
from ratiocpd._background.seasons.profile import PRECISION, Fold

_REACH = 0.3  # cycles over the whole series, by which one step may move the period
_STEPS = 6


def tuned(x: ndarray, clock: Clock, period: float) -> Fold:
    """The period of least squares, or a customary or whole one that fits as well."""
    time, reach = clock.ticks - clock.ticks.mean(), _REACH / clock.span
    for _ in range(_STEPS):  # of Gauss and Newton
        fold = Fold(Cycle(period), clock)
        level = fold.tamed(levelled(x, fold))
        table = fold.profile(level, least=1).table
        # Higher harmonics are aliases, and would take in the very drift that is sought.
        table = np.fft.irfft(np.fft.rfft(table)[: fold.harmonics + 1], fold.size)
        slope = fold.read(np.roll(table, -1) - np.roll(table, 1)) * fold.size / 2 * time
        e = level - level.mean() - fold.read(table)
        move = float(np.clip(e @ slope / (slope @ slope + 1e-300), -reach, reach))
        period = max(1 / (1 / period + move), 2.0)
        if move**2 * (slope @ slope) < e.var() / 4:
            break
    rivals = np.append(CUSTOMARY, round(period))
    rivals = rivals[np.abs(1 / rivals - 1 / period) < reach]
    if not len(rivals):
        return fold
    redness = fold.noise_under(level, fold.read(table)) / (e.var() + 1e-300)
    level = levelled(x, fold)
    bar = _misfit(level, fold) + np.clip(redness, 1, 1 + len(x) / 100) * (np.log(len(x)) + 2)
    folds = (Fold(Cycle(length), clock) for length in dict.fromkeys(rivals.tolist()))
    return next((rival for rival in folds if _misfit(level, rival) <= bar), fold)


def _misfit(x: ndarray, fold: Fold) -> float:
    """Akaike's criterion."""
    profile = fold.profile(fold.tamed(x), least=1)
    e = clipped(x - fold.read(profile.table))
    variance = e.var() + (PRECISION * x.std()) ** 2 + 1e-300
    return float(len(x) * np.log(variance) + 2 * profile.freedom)
