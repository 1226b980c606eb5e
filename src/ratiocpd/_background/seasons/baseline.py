"""The level under a season: its steps, trend and wander, kept out of the waveform."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy import ndarray
from numpy.lib.stride_tricks import sliding_window_view

from ratiocpd._background.seasons.profile import Fold, usual_size

_BLOCKS = 15  # in the window of the running median
_GROSS = 1 / 3  # the share of the variance in a step that no cycle could imitate
_MOST_STEPS = 6
FEW_CYCLES = 16
_CLEAR = 30.0  # the squared z of a step that is kept out of a waveform


def flattened(x: ndarray, ticks: ndarray, changes: Sequence[int] = ()) -> ndarray:
    """`x` without its line, gross steps and wild values, all of which would hide a cycle."""
    x = clipped(x)
    for start, stop in pairwise(bounds(changes, len(x), len(x) / 32) if len(changes) else ()):
        x[start:stop] -= x[start:stop].mean()
    n, time = len(x), ticks - ticks.mean()
    time /= np.sqrt(time @ time)
    before, lean = np.arange(1.0, n), np.cumsum(time)[:-1]
    sizes = before * (n - before) / n - lean**2 + 1e-9  # of each step, beside the line
    for _ in range(_MOST_STEPS):
        x -= x.mean() + (x @ time) * time
        sums = np.cumsum(x)[:-1]
        at = int(np.argmax(sums**2 / sizes))
        if sums[at] ** 2 / sizes[at] <= _GROSS * (x @ x):
            break
        x[: at + 1] -= sums[at] / sizes[at]
    return clipped(x)


def clipped(x: ndarray) -> ndarray:
    """`x` around its median, within bounds that leave more room to spikes that recur."""
    x = x - median(x)
    usual, sixth = usual_size(x), np.partition(np.abs(x), -6)[-6]
    limit = np.clip(sixth, 3 * usual, 6 * usual) or sixth
    return np.clip(x, -limit, limit)


def whitened(x: ndarray, noise: ndarray) -> ndarray:
    """`x` less what the sample before tells of it, by the lag-1 correlation of `noise`."""
    noise = noise - noise.mean()
    memory = max(noise[1:] @ noise[:-1] / (noise @ noise + 1e-300), 0)
    return np.append((1 - memory) * x[0], x[1:] - memory * x[:-1])


def levelled(x: ndarray, fold: Fold) -> ndarray:
    """`x` less its moving mean over one cycle."""
    return x - first_baseline(x, fold.clock.ticks, fold.rows)


def median(x: ndarray) -> float:
    """The upper median, which is quicker than NumPy's on short arrays."""
    return float(np.partition(x, len(x) // 2)[len(x) // 2])


def bounds(changes: Sequence[int], n: int, least: float) -> list[int]:
    """0, n, and those changes between them that leave `least` rows to each segment."""
    kept = [0]
    for change in sorted(changes):
        if change - kept[-1] >= max(least, 1) and n - change >= max(least, 1):
            kept.append(int(change))
    return [*kept, n]


def first_baseline(x: ndarray, ticks: ndarray, width: int) -> ndarray:
    """A line, a few steps, and a moving mean over the `width` rows of one cycle.

    None of the three is disturbed by the waveform, so the waveform need not be known yet.
    """
    level = _steps(x, width)
    x = x - level
    slope = median((x[width:] - x[:-width]) / np.maximum(ticks[width:] - ticks[:-width], 1))
    line = slope * (ticks - ticks[0])
    x -= line
    sums = np.append(0, np.cumsum(clipped(x)))
    starts = np.clip(np.arange(len(x)) - width // 2, 0, len(x) - width)
    return level + line + median(x) + (sums[starts + width] - sums[starts]) / width


def _steps(x: ndarray, width: int) -> ndarray:
    """Among few cycles, a step would leave a sawtooth in the waveform.

    In the differences between one cycle and the next, it is a box that is one cycle wide.
    """
    level, count = np.zeros(len(x)), len(x) - width
    if len(x) > FEW_CYCLES * width:
        return level
    at = np.arange(1, len(x))
    starts, stops = np.maximum(at - width, 0), np.minimum(at, count)
    sizes = (stops - starts) * (1 - (stops - starts) / count)
    for _ in range(_MOST_STEPS):
        moves = (x - level)[width:] - (x - level)[:-width]
        moves = clipped(moves - moves.mean())
        sums = np.append(0, np.cumsum(moves - moves.mean()))
        boxes = sums[stops] - sums[starts]
        gains = boxes**2 / np.maximum(sizes, width / 8)
        best = int(gains.argmax())
        if gains[best] <= _CLEAR * (moves.var() - gains[best] / count) + 1e-20:
            break
        level[at[best] :] += gains[best] / boxes[best]
    return level


def baseline(
    x: ndarray, ticks: ndarray, weights: ndarray, width: int, changes: Sequence[int]
) -> ndarray:
    """The level of a series without seasons: a running median of `width` rows in each segment.

    It is shrunk towards a line as far as noise explains the difference.
    """
    level = np.empty(len(x))
    for start, stop in pairwise(bounds(changes, len(x), width / 2)):
        rows = slice(start, stop)
        level[rows] = _smooth(x[rows], ticks[rows], weights[rows], width)
    return level


def _smooth(x: ndarray, ticks: ndarray, weights: ndarray, width: int) -> ndarray:
    starts = np.arange(0, len(x), max(round(width / _BLOCKS), 1))
    mass = np.add.reduceat(weights, starts)
    means, times = (np.add.reduceat(weights * part, starts) / mass for part in (x, ticks))
    if len(means) <= _BLOCKS:
        return np.full(len(x), median(means))
    lag = min(_BLOCKS, len(means) // 2)
    slope = median((means[lag:] - means[:-lag]) / np.maximum(times[lag:] - times[:-lag], 1))
    half, rest = _BLOCKS // 2, means - slope * (times - times[0])
    running = np.sort(sliding_window_view(rest, _BLOCKS))[:, half]
    running = running[np.clip(np.arange(len(rest)) - half, 0, len(running) - 1)]
    limit = 2.5 * usual_size(rest - running)
    rest = np.clip(rest - running, -limit, limit)
    running += slope * (times - times[0]) + np.average(rest, weights=mass)
    centre = np.average(times, weights=mass)
    time, tamed = times - centre, running + rest - np.average(rest, weights=mass)
    mean, slope = np.average(tamed, weights=mass), (mass * time) @ tamed / ((mass * time) @ time)
    wander = running - mean - slope * time
    by_chance = np.pi / 2 * np.mean(rest**2) / _BLOCKS
    share = max(1 - 2 * by_chance / (np.mean(wander**2) + 1e-300), 0)
    return mean + slope * (ticks - centre) + share * np.interp(ticks, times, wander)
