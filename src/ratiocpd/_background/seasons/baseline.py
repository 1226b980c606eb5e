"""The level under a season: its steps, trend and wander, kept out of the waveform."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy import ndarray
from numpy.lib.stride_tricks import sliding_window_view

from ratiocpd._background.condition import dot, mean, moving_mean, running_sums
from ratiocpd._background.order import clipped, upper_median, usual_size
from ratiocpd._background.seasons.fold import Fold
from ratiocpd._background.seasons.profile import Folded

_BLOCKS = 15  # in the window of the running median
_GROSS = 1 / 3  # the share of the variance in a step that no cycle could imitate
_LONG = 1500  # rows, from which a segment is never short
_MOST_STEPS = 6
FEW_CYCLES = 16
_CLEAR = 30.0  # the squared z of a step that is kept out of a waveform


def flattened(x: ndarray, ticks: ndarray, changes: Sequence[int] = ()) -> ndarray:
    """`x` without its line, gross steps and wild values, all of which would hide a cycle."""
    x = without_steps(x, changes)
    n, time = len(x), ticks - mean(ticks)
    time /= np.sqrt(dot(time, time))
    before, lean = np.arange(1.0, n), running_sums(time)[1:-1]
    sizes = before * before[::-1] / n - lean**2 + 1e-9  # of each step, beside the line
    for _ in range(_MOST_STEPS):
        x -= mean(x) + dot(x, time) * time
        sums = running_sums(x)[1:-1]
        at = int((sums**2 / sizes).argmax())
        if sums[at] ** 2 / sizes[at] <= _GROSS * dot(x, x):
            break
        x[: at + 1] -= sums[at] / sizes[at]
    return clipped(x)


def without_steps(x: ndarray, changes: Sequence[int]) -> ndarray:
    """Nor wild values. Short segments stay, as they may be parts of a cycle."""
    x = clipped(x)
    for start, stop in pairwise(
        bounds(changes, len(x), min(len(x) / 32, _LONG)) if len(changes) else ()
    ):
        x[start:stop] -= mean(x[start:stop])
    return x


def whitened(x: ndarray, noise: ndarray) -> ndarray:
    """`x` less what the sample before tells of it, by the lag-1 correlation of `noise`."""
    noise = noise - mean(noise)
    memory = max(dot(noise[1:], noise[:-1]) / (dot(noise, noise) + 1e-300), 0)
    return x - memory * np.concatenate([x[:1], x[:-1]])


class Levelled:
    """Folds `x` less its moving mean over one cycle, which cycles of about one length share."""

    def __init__(self, x: ndarray) -> None:
        self.x, self._rows, self._level = x, 0, x

    def folded(self, fold: Fold) -> Folded:
        if fold.rows != self._rows:
            self._rows = fold.rows
            self._level = self.x - first_baseline(self.x, fold.clock.ticks, fold.rows)
        return Folded(self._level, fold)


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
    level = _steps(x, width) if len(x) <= FEW_CYCLES * width else 0.0
    moves = _moves(x - level, width)
    moves /= np.maximum(_moves(ticks, width), 1)
    level = level + upper_median(moves) * (ticks - ticks[0])
    x = x - level
    middle = upper_median(x)
    level += middle
    level += moving_mean(clipped(x, middle), width)
    return level


def _moves(x: ndarray, lag: int) -> ndarray:
    return x[lag:] - x[:-lag]


def _steps(x: ndarray, width: int) -> ndarray:
    """Among few cycles, a step would leave a sawtooth in the waveform.

    In the differences between one cycle and the next, it is a box that is one cycle wide.
    """
    level, count, at = np.zeros(len(x)), len(x) - width, np.arange(1.0, len(x))
    lengths = np.minimum(np.minimum(at, at[::-1]), min(width, count))
    sizes = np.maximum(lengths * (1 - lengths / count), width / 8)
    for _ in range(_MOST_STEPS):
        moves, boxes = clipped(_moves(x - level, width)), np.zeros(len(at))
        moves -= mean(moves)
        boxes[:count] = sums = moves.cumsum()
        boxes[width:] -= sums[:-1]
        gains = boxes**2 / sizes
        best = int(gains.argmax())
        if gains[best] <= _CLEAR * (dot(moves, moves) - gains[best]) / count + 1e-20:
            break
        level[best + 1 :] += gains[best] / boxes[best]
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
        return np.full(len(x), upper_median(means))
    lag, mass = min(_BLOCKS, len(means) // 2), mass / mass.sum()
    slope = upper_median(_moves(means, lag) / np.maximum(_moves(times, lag), 1))
    half, line = _BLOCKS // 2, slope * (times - times[0])
    rest, running = means - line, np.empty(len(means))
    running[half:-half] = np.sort(sliding_window_view(rest, _BLOCKS))[:, half]
    running[:half], running[-half:] = running[half], running[-half - 1]
    rest -= running
    limit = 2.5 * usual_size(rest)
    rest = rest.clip(-limit, limit)
    running += line
    centre = dot(mass, times)
    time, tamed = times - centre, running + rest
    middle, slope = dot(mass, tamed), dot(mass * time, tamed) / dot(mass * time, time)
    wander = running + (dot(mass, rest) - middle) - slope * time
    by_chance = np.pi / 2 * dot(rest, rest) / _BLOCKS
    share = max(1 - 2 * by_chance / (dot(wander, wander) + 1e-300), 0)
    line = middle + slope * (ticks - centre)
    return line + share * np.interp(ticks, times, wander) if share else line
