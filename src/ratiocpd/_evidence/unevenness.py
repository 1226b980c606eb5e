"""A sign of a deep, smooth event, which an autoregression would simply follow."""

import math

from numpy import ndarray

from ratiocpd._kernels.vectors import compiled, total


@compiled
def unevenness(x: ndarray) -> float:
    """The largest log ratio of a channel's variance to that of its quietest quarter, times 4."""
    size, most = x.shape[1] // 4, 0.0
    for channel in range(len(x)):
        y, quietest = x[channel, x.shape[1] % 4 :], math.inf
        for quarter in range(4):
            quietest = min(quietest, _variance(y[quarter * size : (quarter + 1) * size]))
        if quietest > 1e-24:  # a constant quarter, as between rare events, is no yardstick
            most = max(most, math.log(_variance(y) / quietest))
    return 4 * most


@compiled
def _variance(y: ndarray) -> float:
    mean, squares = total(y) / len(y), 0.0
    for t in range(len(y)):
        squares += (y[t] - mean) ** 2
    return squares / len(y)
