"""Whether a pattern that recurs is a season, or something that the search for changes must see."""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import coarsen, compiled, dot, mean, variance
from ratiocpd._background.order import clipped, median
from ratiocpd._background.periods import CUSTOMARY, Cycle
from ratiocpd._background.seasons.baseline import whitened
from ratiocpd._background.seasons.fold import Fold
from ratiocpd._background.seasons.profile import PRECISION, Folded
from ratiocpd._core.clock import Clock

_REPEATS, LONGEST = 12, 1500  # steps between flat levels are a season only within these
_SHORT_CYCLE = 60  # ticks; so short a cycle, or a customary one, needs a third of the repeats
_SHORTEST = 8  # ticks; a cycle of no more has no room for flat levels
_ABRUPT = 0.75  # the share of a waveform's squared moves in a sixth of the cycle
_PARTS, _SWING = 8, 0.25  # how far a waveform's size may stray in a part of the series
_SLIP = 0.1  # the share of the match between two halves that a shift may add
_ECHO, _CUSTOMARY_ECHO = 0.04, 0.6  # the correlation of errors whole cycles apart
_ECHO_LAGS = 4
_FEW_REPEATS = 3.9
_BLOCKS = 512  # among which steps are placed


def is_steps(level: Folded, doubt: float, longest: float = LONGEST) -> bool:
    """Whether the cycle is better explained as a few changes.

    A smooth waveform must beat two flat levels by `doubt` nats.
    """
    fold, length = level.fold, level.fold.cycle.length
    repeats = fold.clock.span / length + 0.1
    is_usual = length in CUSTOMARY or length <= _SHORT_CYCLE
    if length <= _SHORTEST or (repeats >= _REPEATS / (3 if is_usual else 1) and length <= longest):
        return False
    # The running sum of a wave with two levels turns at its two steps.
    x, means, smooth = level.tamed.x, level.tamed.table, level.tamed.profile(least=1)
    sums = np.cumsum(means - mean(means))
    start, stop = sorted((sums.argmin(), sums.argmax()))
    inside = (start < fold.bins) & (fold.bins <= stop)
    if inside.any():
        steps = variance(x - np.where(inside, mean(x[inside]), mean(x[~inside])))
        price = np.exp(2 * (smooth.freedom - 3 + doubt) / len(x))
        if steps < variance(x - fold.read(smooth.table)) * price:
            return True
    table = level.tamed.profile(least=7).table
    parts = min(48, len(table))
    starts = np.arange(parts) * len(table) // parts
    coarse = np.add.reduceat(table, starts) / np.diff(starts, append=len(table))
    moves = np.sort((coarse - np.roll(coarse, 1)) ** 2)
    return bool(moves[-max(parts // 6, 2) :].sum() > _ABRUPT * moves.sum())


def is_irregular(x: ndarray, level: Folded) -> bool:
    """Whether steps tell `x` at less cost than they tell what its level and waveform leave.

    So it is with states that recur at uneven lengths, as a waveform misses most of their edges.
    """
    size = max(min(-(-len(x) // _BLOCKS), level.fold.rows // 16), 1)
    both = np.array([x, level.x - level.tamed.wave])[:, : size * _BLOCKS]
    whole, rest = coarsen(both, size)
    noise = variance(clipped(np.diff(rest))) / 2 + PRECISION**2 * variance(whole)
    penalty = 2 * math.log(len(rest)) * noise  # Schwarz's
    # Among few cycles, a waveform could imitate any steps, so it pays for its own freedom.
    is_rare = level.fold.clock.span < _FEW_REPEATS * level.fold.cycle.length
    price = penalty * level.tamed.profile().freedom / 2 if is_rare else 0
    return _partition_cost(whole, penalty) < _partition_cost(rest, penalty) + price


def _partition_cost(x: ndarray, penalty: float) -> float:
    """The least sum of squares around flat segments, with a penalty for each."""
    x = x - mean(x)
    sums, costs = np.append(0, x.cumsum()), np.zeros(len(x) + 1)
    _partition(sums, penalty, costs)
    return float(dot(x, x) + costs[-1])


@compiled
def _partition(sums: ndarray, penalty: float, costs: ndarray) -> None:
    """Optimal partitioning, in which starts are dropped from the front once they cannot win."""
    first = 0
    for stop in range(1, len(sums)):
        best = math.inf
        for start in range(stop - 1, first - 1, -1):
            cost = costs[start] - (sums[stop] - sums[start]) ** 2 / (stop - start)
            best = cost if cost < best else best
        costs[stop] = best + penalty
        first += cost > costs[stop]


def is_staircase(x: ndarray, wave: ndarray, fold: Fold) -> bool:
    """Whether `wave` is only the sawtooth that a line leaves of evenly spaced steps."""
    if fold.cycle.length <= _SHORTEST:
        return False
    table, climb = fold.table(wave), median(x[fold.rows :] - x[: -fold.rows])
    if (room := 0.4 * table.std()) >= abs(climb) / 4:
        return False
    moves = np.roll(table, -1) - table + climb / len(table)
    tread = np.cumsum(np.roll(moves, -np.abs(moves).argmax()))
    edge = 1 + len(table) // 8
    return bool(tread[edge:-edge].std() < room)


def is_steady(x: ndarray, wave: ndarray, fold: Fold) -> bool:
    """Whether `x`, which is level, holds about the same amount of `wave` in each of its parts."""
    x = wave + clipped(x - wave)
    parts = min(max(int(fold.clock.span / fold.cycle.length), 2), _PARTS)
    starts = np.arange(parts) * len(x) // parts
    energy = np.add.reduceat(wave**2, starts) + 1e-300
    excess = np.abs(np.add.reduceat(wave * (x - mean(x)), starts) / energy - 1) - _SWING
    if excess.max() < 0:
        return True
    return bool(np.all(excess < 2 * np.sqrt(Folded(x, fold).noise_under(wave) / energy)))


def slips(level: Folded) -> bool:
    """Whether the two halves would match clearly better if one were shifted in phase."""
    fold, tamed, halves = level.fold, level.tamed, []
    x, table, power, noise = tamed.x, tamed.table, tamed.power, tamed.noise.power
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
    for x in clipped(e), clipped(whitened(e, e)):
        x -= mean(x)
        again = [_correlation(x, clock, lag) for lag in lags]
        if max(again, default=0) <= bar:
            continue
        # Wander correlates at the lags in between too.
        between = [_correlation(x, clock, lag - 0.38 * cycle.length) for lag in lags]
        # What repeats only every other cycle would cancel over all lags.
        for own, other in (again, between), (again[1::2], between[1::2]):
            if own and (sum(own) - max(sum(other), 0)) / len(own) > bar:
                return True
    return False


def _correlation(x: ndarray, clock: Clock, lag: float) -> float:
    if clock.is_full:
        whole, share = int(lag), lag % 1
        later = x[whole:-1] + share * (x[whole + 1 :] - x[whole:-1]) if share else x[whole:]
    else:
        later = np.interp(clock.ticks + lag, clock.ticks, x, right=0)
    return float(dot(x[: len(later)], later) / (np.sqrt(dot(x, x) * dot(later, later)) + 1e-300))
