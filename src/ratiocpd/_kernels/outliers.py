"""Outliers are pulled in, so that they neither hide a change nor pass for one."""

import numpy as np
from numpy import ndarray

from ratiocpd._kernels.vectors import compiled

_BLOCK = 32
_LIMIT = 3.0  # mean moves; 3.4 standard deviations of Gaussian noise


@compiled
def tame(x: ndarray) -> None:
    """Clip each channel in place around its running median of 5, which leaves steps as they are.

    The limit follows the mean move from one sample to the next in the five nearest blocks.
    """
    n = x.shape[1]
    blocks = -(-n // _BLOCK)
    median, path, moves = np.empty(n), np.empty(blocks), np.empty(blocks)
    for channel in range(len(x)):
        y = x[channel]
        for t in range(n):
            i = min(max(t - 2, 0), n - 5)
            low = max(min(y[i], y[i + 1]), min(y[i + 3], y[i + 4]))
            high = min(max(y[i], y[i + 1]), max(y[i + 3], y[i + 4]))
            median[t] = max(min(low, high), min(max(low, high), y[i + 2]))
        for _ in range(300):  # an outlier widens its own limit, but less in each round
            for block in range(blocks):
                path[block], moves[block] = 0, 0
                for t in range(max(block * _BLOCK, 1), min((block + 1) * _BLOCK, n)):
                    path[block] += abs(y[t] - y[t - 1])
                    moves[block] += y[t] != y[t - 1]  # or rare counts would all be outliers
            again = False
            for block in range(blocks):
                length, count = 0.0, 0.0
                for near in range(max(block - 2, 0), min(block + 3, blocks)):
                    length, count = length + path[near], count + moves[near]
                limit = _LIMIT * length / max(count, 1.0)
                for t in range(block * _BLOCK, min((block + 1) * _BLOCK, n)):
                    room = limit if 2 <= t < n - 2 else 2 * limit  # the ends borrow a median
                    again |= abs(y[t] - median[t]) > 2 * room
                    y[t] = min(max(y[t], median[t] - room), median[t] + room)
            if not again:
                break
