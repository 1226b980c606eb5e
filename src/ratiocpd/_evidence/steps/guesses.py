"""Quick figures at every split of a row of block means, which say where a change may lie."""

import math

from numpy import ndarray

from ratiocpd._background.noise import BLOCKS
from ratiocpd._kernels.loops import compiled_part, larger, scratch, smaller

WAYS = 5


@compiled_part
def contrasts(y: ndarray, margin: int, chi: ndarray) -> float:
    """Fill in chi-squared for a step in white noise, at each split with `margin` blocks a side.

    Returns the highest.
    """
    n, mean, squares, left, most = len(y), 0.0, 0.0, 0.0, 0.0
    for t in range(n):
        mean += y[t]
    mean /= n
    for t in range(n):
        squares += (y[t] - mean) * (y[t] - mean)
    scale = n / (squares / n + 1e-20)
    for s in range(n):
        chi[s] = left
        left += y[s] - mean
    for s in range(n):  # apart from the running sum, which would keep this from vectorising
        chi[s] = chi[s] * chi[s] * scale / (s * (n - s)) if margin <= s <= n - margin else 0.0
        most = larger(most, chi[s])
    return most


@compiled_part
def trend_contrasts(y: ndarray, time: ndarray, margin: int, chi: ndarray) -> None:
    """The same in rows 1 to 4: for a step on a line, a bend in a line, a jump in a random walk and
    a bend in one."""
    n, work = len(y), scratch(3, BLOCKS)
    rest, line, moves = work[0], work[1], work[2]
    mean = middle = squares = slope = variance = jitter = 0.0
    for t in range(n):
        mean += y[t]
        middle += time[t]
    for t in range(n):
        rest[t] = y[t] - mean / n
        line[t] = time[t] - middle / n
        squares += line[t] * line[t]
        slope += rest[t] * line[t]
    for t in range(n):
        rest[t] -= slope / squares * line[t]
        line[t] *= 1 / math.sqrt(squares)
        variance += rest[t] * rest[t]
    for t in range(n):
        moves[t] = rest[t] - rest[t - (t > 0)] - (rest[n - 1] - rest[0]) / n
        jitter += moves[t] * moves[t]
        chi[1, t] = chi[2, t] = chi[3, t] = 0.0
    contrasts(moves[:n], margin, chi[4])
    variance, sharp, each = variance / n + 1e-20, 1 / (jitter / n + 1e-20), 1 / n
    m = tail = moment = one = two = 0.0
    for s in range(n - 1, margin - 1, -1):
        m += 1
        tail += rest[s]
        moment += rest[s] * line[s]
        one += line[s]
        two += line[s] * line[s]
        if m >= margin:
            knot = (line[s] + line[s - 1]) / 2
            flat, along, turn = one - m * knot, two - knot * one, moment - knot * tail
            bend = along - knot * flat - flat * flat * each - along * along
            chi[1, s] = tail * tail / ((abs(m - m * m * each - one * one) + 1e-12) * variance)
            chi[2, s] = turn * turn / ((abs(bend) + 1e-12) * variance)
            chi[3, s] = moves[s] * moves[s] * sharp


@compiled_part
def highest(values: ndarray, count: int) -> int:
    """`values[:count].argmax()`, which is slower to compile."""
    best, most = 0, values[0]
    for i in range(count):
        if values[i] > most:
            best, most = i, values[i]
    return best


@compiled_part
def sharpest(running: ndarray, start: int, low: int, high: int, stop: int) -> int:
    """The sample from `low` to `high` at which the means of the two sides differ most surely."""
    most, best, mean = -1.0, (low + high) // 2, (running[stop] - running[start]) / (stop - start)
    for at in range(larger(low, start + 1), smaller(high + 1, stop)):
        excess = running[at] - running[start] - mean * (at - start)
        chi = excess * excess / (at - start) / (stop - at)
        if chi > most:
            most, best = chi, at
    return best
