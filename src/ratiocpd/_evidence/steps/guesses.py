"""Quick figures at every split of a row of block means, which say where a change may lie."""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._kernels.vectors import centre, compiled, dot


@compiled
def guesses(y: ndarray, time: ndarray, margin: int) -> ndarray:
    """Chi-squared at each split with `margin` blocks a side, a row for each way a change can show.

    The first is for a step in white noise. Given the `time`, the others are for a step on a line,
    a bend in a line, a jump in a random walk and a bend in one.
    """
    n = len(y)
    chi, rest = np.zeros((5 if len(time) else 1, n)), y.copy()
    centre(rest)
    _contrasts(rest, margin, chi[0])
    if not len(time):
        return chi
    line, moves = time.copy(), np.zeros(n)
    centre(line)
    length, slope = math.sqrt(dot(line, line)), dot(rest, line) / dot(line, line)
    for t in range(n):
        rest[t], line[t] = rest[t] - slope * line[t], line[t] / length
        moves[t] = rest[t] - rest[max(t - 1, 0)]
    centre(moves)
    _contrasts(moves, margin, chi[4])
    variance, jitter = dot(rest, rest) / n + 1e-20, dot(moves, moves) / n + 1e-20
    m = tail = moment = one = two = 0.0
    for s in range(n - 1, margin - 1, -1):
        m, tail, moment = m + 1, tail + rest[s], moment + rest[s] * line[s]
        one, two, knot = one + line[s], two + line[s] ** 2, (line[s] + line[s - 1]) / 2
        if m >= margin:
            bend = two - 2 * knot * one + m * knot**2
            bend -= (one - m * knot) ** 2 / n + (two - knot * one) ** 2
            chi[1, s] = tail**2 / (abs(m - m * m / n - one**2) + 1e-12) / variance
            chi[2, s] = (moment - knot * tail) ** 2 / (abs(bend) + 1e-12) / variance
            chi[3, s] = moves[s] ** 2 / jitter
    return chi


@compiled
def _contrasts(centred: ndarray, margin: int, chi: ndarray) -> None:
    n, left = len(centred), 0.0
    variance = dot(centred, centred) / n + 1e-20
    for s in range(1, n - margin + 1):
        left += centred[s - 1]
        if s >= margin:
            chi[s] = left * left * n / (s * (n - s) * variance)


@compiled
def sharpest(running: ndarray, start: int, low: int, high: int, stop: int) -> int:
    """The sample from `low` to `high` at which the means of the two sides differ most surely."""
    most, best, mean = -1.0, (low + high) // 2, (running[stop] - running[start]) / (stop - start)
    for at in range(max(low, start + 1), min(high + 1, stop)):
        chi = (running[at] - running[start] - mean * (at - start)) ** 2 / (at - start) / (stop - at)
        if chi > most:
            most, best = chi, at
    return best
