"""Whether a pattern that recurs is a season, or something that the search for changes must see."""

from itertools import product

import numpy as np
from numpy import ndarray

from ratiocpd._background.clock import Clock
from ratiocpd._background.periods import CUSTOMARY, Cycle
from ratiocpd._background.seasons.baseline import clipped, whitened
from ratiocpd._background.seasons.profile import Fold

_REPEATS, _LONGEST = 12, 1500  # steps between flat levels are a season only within these
_BRISK = 60  # ticks; so short a cycle, or a customary one, needs a third of the repeats
_SHORTEST = 8  # ticks; a cycle of no more has no room for flat levels
_ABRUPT = 0.75  # the share of a waveform's squared moves in a sixth of the cycle
_PARTS, _SWING = 8, 0.25  # how far a waveform's size may stray in a part of the series
_SLIP = 0.1  # the share of the match between two halves that a shift may add
_ECHO, _CUSTOMARY_ECHO = 0.04, 0.6  # the correlation of errors whole cycles apart
_ECHO_LAGS = 4


def is_steps(x: ndarray, fold: Fold, doubt: float) -> bool:
    """Whether the cycle in `x`, which is level, is better told as a few changes.

    A smooth waveform must beat two flat levels by `doubt` nats.
    """
    length = fold.cycle.length
    repeats = fold.clock.span / length + 0.1
    is_usual = length in CUSTOMARY or length <= _BRISK
    if length <= _SHORTEST or (repeats >= _REPEATS / (3 if is_usual else 1) and length <= _LONGEST):
        return False
    x = fold.tamed(x)
    # The running sum of a wave with two levels turns at its two steps.
    means, smooth = fold.table(x), fold.profile(x, least=1)
    sums = np.cumsum(means - means.mean())
    start, stop = sorted((sums.argmin(), sums.argmax()))
    inside = (start < fold.bins) & (fold.bins <= stop)
    if inside.any():
        steps = np.var(x - np.where(inside, x[inside].mean(), x[~inside].mean()))
        if steps < np.var(x - fold.read(smooth.table)) * np.exp(
            2 * (smooth.freedom - 3 + doubt) / len(x)
        ):
            return True
    table = fold.profile(x, least=7).table
    parts = min(48, len(table))
    starts = np.arange(parts) * len(table) // parts
    coarse = np.add.reduceat(table, starts) / np.diff(starts, append=len(table))
    moves = np.sort((coarse - np.roll(coarse, 1)) ** 2)
    return bool(moves[-max(parts // 6, 2) :].sum() > _ABRUPT * moves.sum())


def is_staircase(x: ndarray, wave: ndarray, fold: Fold) -> bool:
    """Whether `wave` is only the sawtooth that a line leaves of evenly spaced steps."""
    table, climb = fold.table(wave), np.median(x[fold.rows :] - x[: -fold.rows])
    moves = np.roll(table, -1) - table + climb / len(table)
    tread = np.cumsum(np.roll(moves, -np.abs(moves).argmax()))
    edge = 1 + len(table) // 8
    return bool(
        fold.cycle.length > _SHORTEST
        and tread[edge:-edge].std() < 0.4 * table.std() < abs(climb) / 4
    )


def is_steady(x: ndarray, wave: ndarray, fold: Fold) -> bool:
    """Whether `x`, which is level, holds about the same amount of `wave` in each of its parts."""
    x = wave + clipped(x - wave)
    parts = int(np.clip(fold.clock.span / fold.cycle.length, 2, _PARTS))
    starts = np.arange(parts) * len(x) // parts
    energy = np.add.reduceat(wave**2, starts) + 1e-300
    sizes = np.add.reduceat(wave * (x - x.mean()), starts) / energy
    error = np.sqrt(fold.noise_under(x, wave) / energy)
    return bool(np.all(np.abs(sizes - 1) < _SWING + 2 * error))


def slips(x: ndarray, fold: Fold) -> bool:
    """Whether the two halves of `x` would match clearly better if one were shifted in phase."""
    x = fold.tamed(x)
    _, power, noise, _ = fold.lines(x)
    table, halves = fold.table(x), []
    for rows in (slice(len(x) // 2), slice(len(x) // 2, None)):
        sums, counts = (np.bincount(fold.bins[rows], w, fold.size) for w in (x[rows], None))
        halves.append(np.fft.rfft(np.where(counts, sums / np.maximum(counts, 1), table))[1:])
    weights = (power > 5 * noise) * len(x) / fold.size**2 / noise
    size = 4 * fold.size
    match = np.fft.irfft(np.append(0, halves[0] * halves[1].conj() * weights), size) * size / 2
    # Without a slip, the gain is about chi-squared with one degree of freedom.
    return bool(match.max() - match[0] > max(_SLIP * match.max(), 7))


def echoes(e: ndarray, clock: Clock, cycle: Cycle) -> bool:
    """Whether errors repeat from one cycle to the next, as when the waveform itself changes."""
    bar = (_CUSTOMARY_ECHO if cycle.length in CUSTOMARY else _ECHO) + 2 / np.sqrt(len(e))
    lags = cycle.length * np.arange(1, min(clock.span / cycle.length - 0.5, _ECHO_LAGS + 1))
    forms = clipped(e), clipped(whitened(e, e))
    # What repeats only every other cycle would cancel over all lags.
    for x, some in product(forms, filter(len, (lags, lags[1::2]))):
        # Wander correlates at the lags in between too.
        again, between = (
            np.mean([_correlation(x, clock, lag - shift * cycle.length) for lag in some])
            for shift in (0, 0.38)
        )
        if again - max(float(between), 0) > bar:
            return True
    return False


def _correlation(x: ndarray, clock: Clock, lag: float) -> float:
    x = x - x.mean()
    later = np.interp(clock.ticks + lag, clock.ticks, x, right=0)
    return float(x @ later / (np.sqrt((x @ x) * (later @ later)) + 1e-300))
