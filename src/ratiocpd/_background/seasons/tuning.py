"""The precise length of a cycle that the periodogram has suggested."""

import math

import numpy as np

from ratiocpd._background.condition import dot, mean, variance
from ratiocpd._background.order import clipped
from ratiocpd._background.periods import CUSTOMARY, Cycle
from ratiocpd._background.seasons.baseline import Levelled
from ratiocpd._background.seasons.fold import Fold
from ratiocpd._background.seasons.profile import PRECISION, Folded, Profile
from ratiocpd._core.clock import Clock

_REACH = 0.3  # cycles over the whole series, by which one step may move the period
_STEPS = 6


def tuned(rest: Levelled, clock: Clock, period: float) -> Folded:
    """Folded at the period of least squares, or at a customary or whole one that fits as well."""
    time, reach = clock.ticks - mean(clock.ticks), _REACH / clock.span
    for _ in range(_STEPS):  # of Gauss and Newton
        best = rest.folded(fold := Fold(Cycle(period), clock))
        level, profile = best.tamed, best.tamed.profile(least=1)
        # Higher harmonics are aliases, and would take in the very drift that is sought.
        table = np.fft.irfft(np.fft.rfft(profile.table)[: fold.harmonics + 1], fold.size)
        around = np.concatenate([table[-1:], table, table[:1]])
        wave, slope = fold.read(table), fold.read((around[2:] - around[:-2]) * (fold.size / 2))
        slope *= time
        e = level.x - wave
        e -= mean(level.x)
        noise, sharpness = variance(e), dot(slope, slope)
        move = min(max(dot(e, slope) / (sharpness + 1e-300), -reach), reach)
        period = max(1 / (1 / period + move), 2.0)
        if move**2 * sharpness < noise / 4:
            break
    lengths = dict.fromkeys(map(float, (*CUSTOMARY, round(period))))
    rivals = [length for length in lengths if abs(1 / length - 1 / period) < reach]
    if not rivals:
        return best
    redness = min(max(level.noise_under(wave) / (noise + 1e-300), 1), 1 + len(clock) / 100)
    bar = _misfit(best, profile) + redness * (math.log(len(clock)) + 2)
    for length in rivals:
        rival = Folded(best.x, Fold(Cycle(length), clock))
        if _misfit(rival, rival.tamed.profile(least=1)) <= bar:
            return rival if rival.fold.rows == fold.rows else rest.folded(rival.fold)
    return best


def _misfit(level: Folded, profile: Profile) -> float:
    """Akaike's criterion."""
    e = clipped(level.x - level.fold.read(profile.table))
    noise = variance(e) + PRECISION**2 * variance(level.x) + 1e-300
    return len(e) * math.log(noise) + 2 * profile.freedom
