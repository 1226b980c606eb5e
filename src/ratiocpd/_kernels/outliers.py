"""Outliers are pulled in, so that they neither hide a change nor pass for one."""

import numpy as np
from numpy import ndarray

from ratiocpd._kernels.jit import compiler

_BLOCK = 32
LIMIT = 3.0  # mean moves; 3.4 standard deviations of Gaussian noise

compiled = compiler(fastmath={"reassoc", "contract"}, _nrt=False)


def tame(x: ndarray) -> None:
    """Clip each channel in place around its running median of 5, which leaves steps as they are.

    The limit follows the mean move from one sample to the next in the five nearest blocks.
    """
    median, moves = np.empty(x.shape[1]), np.empty(x.shape[1])
    for y in x if x.shape[1] >= 5 else ():
        tame_channel(y, median, moves)


def median_of_five(y: ndarray) -> ndarray:
    """Around each sample. The ends borrow the nearest, and a shorter series is its own."""
    median = np.array(y, float)
    if len(y) >= 5:
        _fill_medians(np.ascontiguousarray(y), median)
    return median


@compiled
def tame_forwards(y: ndarray, limits: ndarray, sizes: ndarray, median: ndarray) -> None:
    """`tame` for the next samples of a stream, without the first two and the last two.

    `y` has the shape (d, T), and `sizes` each channel's mean move so far, which is updated.
    `limits` are in such moves. The tamed samples go to `median`, which has the shape of `y`.
    """
    for i in range(len(y)):
        _fill_medians(y[i], median[i])
        for t in range(2, y.shape[1] - 2):
            room, move = limits[i] * sizes[i], abs(y[i, t] - y[i, t - 1])
            median[i, t] = min(max(y[i, t], median[i, t] - room), median[i, t] + room)
            if move > 0:  # or rare counts would all be outliers
                sizes[i] += (min(move, room) - sizes[i]) / (5 * _BLOCK) if room > 0 else move


@compiled
def _fill_medians(y: ndarray, median: ndarray) -> None:
    n = len(y)
    for t in range(n - 4):
        a, b, middle, c, d = y[t], y[t + 1], y[t + 2], y[t + 3], y[t + 4]
        a, b = (a if a < b else b), (b if a < b else a)
        c, d = (c if c < d else d), (d if c < d else c)
        a, b = (a if a > c else c), (b if b < d else d)
        a, b = (a if a < b else b), (b if a < b else a)
        middle = middle if middle < b else b
        median[t + 2] = middle if middle > a else a
    median[0] = median[1] = median[2]
    median[n - 1] = median[n - 2] = median[n - 3]


@compiled
def tame_channel(y: ndarray, median: ndarray, moves: ndarray) -> None:
    """`tame` for one channel of 5 samples or more, with two arrays as long to work in."""
    n = len(y)
    _fill_medians(y, median)
    blocks, rounds, again = (n + _BLOCK - 1) // _BLOCK, 0, True
    while again and rounds < 300:  # an outlier widens its own limit, but less in each round
        rounds, again = rounds + 1, False
        for block in range(blocks):
            part = y[block * _BLOCK - (block > 0) : (block + 1) * _BLOCK]
            length = count = 0.0
            for t in range(len(part) - 1):
                length += abs(part[t + 1] - part[t])
                count += part[t + 1] != part[t]  # or rare counts would all be outliers
            moves[2 * block], moves[2 * block + 1] = length, count
        for block in range(blocks):
            length = count = 0.0
            for near in range(block - 2, block + 3):
                if 0 <= near < blocks:
                    length, count = length + moves[2 * near], count + moves[2 * near + 1]
            limit, first = LIMIT * length / (count + (count == 0)), block * _BLOCK
            part, middles = y[first : first + _BLOCK], median[first:]
            for t in range(len(part)):
                is_inner = (first + t >= 2) & (first + t < n - 2)  # the ends borrow a median
                room, value, middle = limit if is_inner else 2 * limit, part[t], middles[t]
                again |= abs(value - middle) > 2 * room
                value = value if value > middle - room else middle - room
                part[t] = value if value < middle + room else middle + room
