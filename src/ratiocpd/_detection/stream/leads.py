"""Quick looks at the latest samples, which say when the full tests are worth their cost."""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._background.noise import BLOCKS, STEADY, Noise
from ratiocpd._background.shocks import Shocks
from ratiocpd._detection.stream.progress import STRIDE
from ratiocpd._evidence.steps.sums import Sums
from ratiocpd._evidence.steps.windows import best_splits
from ratiocpd._kernels.outliers import tame
from ratiocpd._kernels.vectors import centre, compiled, dot

# Each window is looked at 16 times while it fills, so that each costs the same per sample.
WINDOWS = (64, 256, 1024, 4096)
_LEAST_SPAN, _LEAST_SIDE = 16, 5
_TEXTURE_CHARGE = 1.5


@compiled
def age_charge(age: int) -> float:
    """In nats. False alarms are better spent on young changes, for which delay matters most."""
    return 0.6 * math.log(age / 100)


@compiled
def next_lead(
    rest: ndarray,
    looked: int,
    start: int,
    phase: int,
    bar: tuple[float, float, int],
    priors: ndarray,
    noise: Noise,
    searched: float,
) -> tuple[int, float, int]:
    """The first look after row `looked` with a lead: its row, the evidence and the lead's row.

    Without one, the row is 0. The segment began at row `start`, and row 0 is the sample `phase`.
    `bar` holds the least evidence, a higher one, and the row up to which the higher one holds.
    """
    for now in range(looked + STRIDE, rest.shape[1] + 1, STRIDE):
        most, lead = max(bar[:2]) if now < bar[2] else bar[0], 0
        for window in WINDOWS:
            first = max(now - window, start, 0)
            if (now + phase) % (window // 16) or now - first < _LEAST_SPAN:
                break
            x = rest[:, first:now].copy()
            evidence, at = _look(x, most + age_charge(window // 8), priors, noise, searched)
            evidence -= age_charge(now - first - at)
            if evidence > most:
                most, lead = evidence, first + at
            if now - first < window:
                break
        if lead:
            return now, most, lead
    return 0, 0.0, 0


@compiled
def _look(
    x: ndarray, bar: float, priors: ndarray, noise: Noise, searched: float
) -> tuple[float, int]:
    """The most evidence for a change of level or of texture, and where."""
    n = x.shape[1]
    for y in x:
        largest = 1e-300
        for t in range(n):
            largest = max(largest, abs(y[t]))
        for t in range(n):
            y[t] /= largest
    tame(x)
    time = _running(np.arange(float(n)).reshape(1, n))[0]
    level, at = _best(_running(x), time, bar, priors, noise, searched)
    other, near = _best(
        _running(_textures(x)), time[:0], bar + _TEXTURE_CHARGE, priors, noise, searched
    )
    return (level, at) if level > other - _TEXTURE_CHARGE else (other - _TEXTURE_CHARGE, near)


@compiled
def _best(
    sums: ndarray, time: ndarray, bar: float, priors: ndarray, noise: Noise, searched: float
) -> tuple[float, int]:
    count, n = len(sums), sums.shape[1] - 1
    each, none = np.empty((count, *priors.shape)), np.empty(0)
    for i in range(count):
        for octave in range(len(priors)):
            for j in range(priors.shape[1]):
                each[i, octave, j] = priors[octave, j] - STEADY * (j > 0 and not len(time))
    shocks = Shocks(np.empty((0, 0), np.float32), none, none, 0.0, 0.0, 0.0)
    table = Sums(
        sums, time, shocks, each, np.ones(count), searched, np.zeros(count), 2.0, not len(time), 1.0
    )
    length = n - n % -(-n // BLOCKS)  # or the latest samples would be left over
    evidence, at = best_splits(table, noise, np.full(1, n - length), length, _LEAST_SIDE, bar)
    return evidence[0], at[0]


@compiled
def _textures(x: ndarray) -> ndarray:
    """The sizes of prediction errors, and their products with the past and with a neighbour."""
    channels, n = x.shape
    errors, features = np.zeros((channels, n)), np.zeros((3 * channels - 1, n))
    for i in range(channels):
        y, size = x[i], 1e-300
        echo = dot(y[1:], y[:-1]) / (dot(y[:-1], y[:-1]) + 1e-300)
        for t in range(n):
            errors[i, t] = y[max(t, 1)] - echo * y[max(t, 1) - 1]
            size += abs(errors[i, t]) / n
        for t in range(n):
            features[i, t] = math.sqrt(abs(errors[i, t]) / size)
            errors[i, t] /= abs(errors[i, t]) + 3 * size
            features[channels + i, t] = errors[i, t] * errors[i, max(t - 1, 0)] * (t > 1)
            if i:
                features[2 * channels + i - 1, t] = errors[i, t] * errors[i - 1, t]
    return features


@compiled
def _running(features: ndarray) -> ndarray:
    """Centre the features in place, and return their running sums."""
    sums = np.zeros((len(features), features.shape[1] + 1))
    for i in range(len(features)):
        centre(features[i])
        for t in range(features.shape[1]):
            sums[i, t + 1] = sums[i, t] + features[i, t]
    return sums
