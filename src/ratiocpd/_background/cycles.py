"""Which cycles a channel has."""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray

from ratiocpd._background.baseline import clipped, first_baseline, flattened
from ratiocpd._background.clock import Clock
from ratiocpd._background.periods import Cycle, calendar_cycles
from ratiocpd._background.profile import Fold
from ratiocpd._background.spectrum import likely_periods

EVIDENCE = 7.0  # nats for a cycle; one that was sought pays the log of the length too
PRECISION = 1e-3  # of a waveform, as a share of its size
_MOST_SOUGHT = 4
_REPEATS, _LONGEST = 12, 1500  # steps between flat levels are a season only within these
_SHORTEST = 24  # ticks; a cycle of no more has no room for flat levels
_ABRUPT = 0.75  # the share of a waveform's squared moves in a sixth of the cycle
_PARTS, _SWING = 8, 0.25  # how far a sought cycle's size may stray in a part of the series


def find_cycles(
    x: ndarray, clock: Clock, changes: Sequence[int] = (), likely: Sequence[Cycle] = ()
) -> list[Cycle]:
    """The cycles in `x`, the shortest first. The `likely` ones are tried like the calendar's."""
    rest = flattened(x, clock.ticks, changes)
    if rest.std() <= 1e-12 * np.abs(x).max():
        return []
    found: list[Cycle] = []

    def accept(fold: Fold) -> ndarray:
        found.append(fold.cycle)
        wave = fold.read(fold.profile(fold.tamed(_levelled(rest, fold))).table)
        blur = PRECISION * wave.std() * np.random.default_rng(0).normal(size=len(x))
        return flattened(rest - wave + blur, clock.ticks)

    for cycle in sorted({*likely, *calendar_cycles(clock)}, key=lambda cycle: cycle.length):
        if cycle.fits(clock) and evidence(rest, fold := Fold(cycle, clock)) > EVIDENCE:
            rest = accept(fold)
    for _ in range(_MOST_SOUGHT):
        sought = _seek(rest, clock, found)
        if sought is None:
            break
        # Without dates, a day and its week can still be known by their ratio.
        day, week = Cycle(sought.cycle.length / 7), Cycle(sought.cycle.length * 7)
        if _is_week(rest, sought):
            rest, week = accept(Fold(day, clock)), sought.cycle
        else:
            rest = accept(sought)
        if week.fits(clock) and evidence(rest, fold := Fold(week, clock)) > EVIDENCE:
            rest = accept(fold)
    return sorted(found, key=lambda cycle: cycle.length)


def evidence(x: ndarray, fold: Fold) -> float:
    """Nats for a cycle. Whitening first turns wander into noise, and steps into outliers."""
    lag = rows_in(fold.cycle, fold.clock)
    noise = x[lag:] - x[:-lag]
    noise -= noise.mean()
    memory = max(noise[1:] @ noise[:-1] / (noise @ noise + 1e-300), 0)
    white = np.r_[(1 - memory) * x[0], x[1:] - memory * x[:-1]]
    return fold.evidence(fold.tamed(white))


def rows_in(cycle: Cycle, clock: Clock) -> int:
    """About how many rows one cycle has."""
    return int(np.clip(round(cycle.length * len(clock) / clock.span), 2, len(clock) * 0.6))


def is_steady(x: ndarray, wave: ndarray, fold: Fold) -> bool:
    """Whether `x`, which is level, holds about the same amount of `wave` in each of its parts."""
    parts = int(np.clip(fold.clock.span / fold.cycle.length, 2, _PARTS))
    starts = np.arange(parts) * len(x) // parts
    energy = np.add.reduceat(wave**2, starts) + 1e-300
    sizes = np.add.reduceat(wave * (x - x.mean()), starts) / energy
    _, power, noise, _ = fold.lines(x)
    weights = np.abs(np.fft.rfft(fold.table(wave))[1:]) ** 2 + 1e-300
    error = np.sqrt(np.average(noise, weights=weights) / energy)
    return bool(np.all(np.abs(sizes - 1) < _SWING + 2 * error))


def _seek(x: ndarray, clock: Clock, found: list[Cycle]) -> Fold | None:
    bar = EVIDENCE + np.log(len(x))
    for period in likely_periods(x, clock):
        if not Cycle(period).fits(clock):
            continue
        if evidence(x, Fold(Cycle(period), clock)) < EVIDENCE:
            continue
        fold = _tuned(x, clock, period)
        # What is left of a known cycle whose size or timing varies is no new cycle.
        turns = clock.span / fold.cycle.length
        if any(_is_harmonic(turns, clock.span / cycle.length) for cycle in found):
            continue
        if fold.cycle.fits(clock) and evidence(x, fold) > bar:
            level = fold.tamed(_levelled(x, fold))
            wave = fold.read(fold.profile(level).table)
            if not _is_steps(level, fold) and is_steady(clipped(_levelled(x, fold)), wave, fold):
                return fold
    return None


def _is_harmonic(turns: float, known: float) -> bool:
    return abs(turns - max(round(turns / known), 1) * known) < 1.5


def _levelled(x: ndarray, fold: Fold) -> ndarray:
    return x - first_baseline(x, fold.clock.ticks, rows_in(fold.cycle, fold.clock))


def _tuned(x: ndarray, clock: Clock, period: float) -> Fold:
    """The period of least squares, by Gauss-Newton steps, or a whole one that fits as well."""
    time = clock.ticks - clock.ticks.mean()
    fold = Fold(Cycle(period), clock)
    for _ in range(6):
        level = fold.tamed(_levelled(x, fold))
        table = fold.profile(level, least=1).table
        slope = fold.read(np.roll(table, -1) - np.roll(table, 1)) * fold.size / 2 * time
        e = level - level.mean() - fold.read(table)
        move = np.clip(e @ slope / (slope @ slope + 1e-300), -0.3 / clock.span, 0.3 / clock.span)
        fold = Fold(Cycle(max(1 / (1 / fold.cycle.length + move), 2.0)), clock)
        if move**2 * (slope @ slope) < e.var():
            break
    whole = round(fold.cycle.length)
    if abs(1 / whole - 1 / fold.cycle.length) * clock.span > 0.25:
        return fold
    rival, level = Fold(Cycle(float(whole)), clock), _levelled(x, fold)
    is_worse = _misfit(level, rival) > _misfit(level, fold) + np.log(len(x)) + 2
    return fold if is_worse else rival


def _misfit(x: ndarray, fold: Fold) -> float:
    profile = fold.profile(fold.tamed(x), least=1)
    e = clipped(x - fold.read(profile.table))
    return float(len(x) * np.log(e.var() + (PRECISION * x.std()) ** 2) + 2 * profile.freedom)


def _is_week(x: ndarray, fold: Fold) -> bool:
    """Whether every seventh harmonic holds much of the power, as the days of a week would."""
    power = np.abs(np.fft.rfft(fold.profile(_levelled(x, fold)).table)) ** 2
    return bool(fold.cycle.length >= 28 and power[7::7].sum() > power[1:].sum() / 3)


def _is_steps(x: ndarray, fold: Fold) -> bool:
    """Whether the cycle is better told as a few changes: abrupt, and rare or long."""
    length = fold.cycle.length
    if length <= _SHORTEST or (fold.clock.span >= (_REPEATS - 0.1) * length and length <= _LONGEST):
        return False
    table = fold.profile(x, least=7).table
    parts = min(48, len(table))
    starts = np.arange(parts) * len(table) // parts
    coarse = np.add.reduceat(table, starts) / np.diff(starts, append=len(table))
    moves = np.sort((coarse - np.roll(coarse, 1)) ** 2)
    return bool(moves[-(parts // 6) :].sum() > _ABRUPT * moves.sum())
