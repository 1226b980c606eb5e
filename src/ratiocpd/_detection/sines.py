"""A steady sine under noise. An autoregression's misfit to one can pass for a change."""

import math
from itertools import pairwise

import numpy as np

from ratiocpd._detection.condition import detrend, memory

_VISIBLE = 15.0  # twice the log likelihood that a sine must gain
_OVERFIT = 2.0  # and what one parameter may gain by chance


def without_sines(x: np.ndarray, positions: list[int]) -> np.ndarray | None:
    """`x` less the sines that explain their channels better than these changes do, if any do."""
    rest = None
    for channel, y in enumerate(x if positions else []):
        bounds, sine = [0, *positions, len(y)], _strongest_sine(y)
        if sine is not None and not _is_slow(sine):
            # Again, as true steps distort the first fit.
            levels = [part.mean() for part in np.split(y - sine[0], positions)]
            sine = _strongest_sine(y - np.repeat(levels, np.diff(bounds)))
        if sine is not None and _explains(y, sine, bounds):
            rest = x.copy() if rest is None else rest
            rest[channel] -= sine[0]
    return rest


def _strongest_sine(y: np.ndarray) -> np.ndarray | None:
    """The sine that fits best beside a line, and the same a quarter of a cycle later."""
    n, rest = len(y), detrend(y)[0]
    size = 2 << n.bit_length()
    power = np.abs(np.fft.rfft(rest, size)) ** 2
    if 2 * power.max() <= _VISIBLE * (rest @ rest):
        return None
    time = np.linspace(-0.5, 0.5, n)
    speed = 2 * np.pi * (n - 1) * power.argmax() / size
    for _ in range(5):  # Gauss-Newton steps on the frequency
        wave = np.exp(1j * speed * time)
        a, b, *_ = _fit(y, wave.real, wave.imag, time)[0]
        wave *= a - 1j * b
        speed += np.clip(_fit(y, -time * wave.imag, wave.real, wave.imag, time)[0][0], -1, 1)
    return np.array([wave.real, wave.imag])


def _explains(y: np.ndarray, sine: np.ndarray, bounds: list[int]) -> bool:
    """Whether it leaves plain noise, and no model with the changes fits clearly better."""
    rest = y - sine[0]
    if sum((b - a) * memory(rest[a:b]) for a, b in pairwise(bounds)) > 0.5 * len(y):
        return False
    time = np.linspace(-0.5, 0.5, len(y))

    def misfit(y: np.ndarray, bounds: list[int], *columns: np.ndarray) -> float:
        parts = (_fit(y[a:b], *(c[a:b] for c in columns))[1] for a, b in pairwise(bounds))
        parameters = (len(bounds) - 1) * (len(columns) + 2)
        return len(y) * math.log(sum(parts) + 1e-20 * len(y)) + _OVERFIT * parameters

    whole, rivals = [0, len(y)], [misfit(y, bounds), misfit(y, bounds, time)]
    # One cycle is much like a line with a bend or two.
    if len(bounds) <= 4 and _is_slow(sine):
        bends = (np.maximum(time - time[at], 0) for at in bounds[:-1])
        rivals.append(misfit(y, whole, *bends))
    if misfit(y, whole, *sine, time) > min(rivals):
        return False
    # A change of amplitude or phase would be harder to see in what the sine leaves.
    return misfit(rest, bounds, time) < misfit(rest, bounds, *sine, time) + _VISIBLE


def _is_slow(sine: np.ndarray) -> bool:
    return bool(np.count_nonzero(np.diff(sine[0] > 0)) <= 3)


def _fit(y: np.ndarray, *columns: np.ndarray) -> tuple[np.ndarray, float]:
    """The weights of the columns and of a constant, and the sum of squared errors."""
    design = np.array([*columns, np.ones(len(y))])
    weights = np.linalg.lstsq(design @ design.T, design @ y)[0]
    errors = y - weights @ design
    return weights, float(errors @ errors)
