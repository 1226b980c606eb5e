"""How large a change is. Unlike its evidence, that does not fade as one side of it gets short."""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._kernels.vectors import centre, compiled, dot, total

_BLOCKS = 40
_NARROWEST = 16  # samples in a block
_FALL = 1 / 3  # what a fall counts for, since every event is followed by one as it dies away


@compiled
def size(x: ndarray, margin: int) -> float:
    """The channels' largest step plus their largest swing. Both are logs of ratios of power."""
    n = x.shape[1]
    blocks = min(n // _NARROWEST, _BLOCKS)
    if blocks < 4:
        return 0.0
    least = -(-margin // (n // blocks))
    doubt = math.sqrt(4 + 2 * math.log(len(x)))  # two standard errors, or more among many channels
    means, variances, step, swing = np.empty(blocks), np.empty(blocks), 0.0, 0.0
    for channel in range(len(x)):
        y = x[channel].copy()
        floor = _rounding(y)
        for b in range(blocks):
            block = y[b * n // blocks : (b + 1) * n // blocks]
            means[b] = centre(block)
            variances[b] = dot(block, block) / len(block) + floor
        step = max(step, _step(means, variances, least, doubt))
        swing = max(swing, _swing(means, variances))
    return step + swing


@compiled
def _step(means: ndarray, variances: ndarray, least: int, doubt: float) -> float:
    """The largest step in the blocks' log power around the earlier level, less `doubt` errors.

    A burst lifts a mean of logs little, and adds to the wander from which the error comes.
    """
    blocks, most = len(means), 0.0
    power = np.empty(blocks)
    for split in range(least, blocks - least + 1):
        level = total(means[:split]) / split
        for b in range(blocks):
            power[b] = math.log(variances[b] + (means[b] - level) ** 2)
        step = centre(power[split:]) - centre(power[:split])
        wander = dot(power, power) / (blocks - 2)
        sure = abs(step) - doubt * math.sqrt(wander * blocks / (split * (blocks - split)))
        most = max(most, sure if step > 0 else _FALL * sure)
    return most


@compiled
def _swing(means: ndarray, variances: ndarray) -> float:
    """The variance of the level against that of the quietest quarter.

    It sees a deep, smooth event such as a transit, which an autoregression would simply follow.
    """
    quietest = math.inf
    for quarter in range(4):
        part = slice(quarter * len(means) // 4, (quarter + 1) * len(means) // 4)
        quietest = min(quietest, variances[part].mean() + means[part].var())
    return math.log1p(means.var() / quietest)


@compiled
def _rounding(y: ndarray) -> float:
    """The variance of rounding to the smallest move, or rare counts would rise out of nothing."""
    smallest = 1.0
    for t in range(1, len(y)):
        move = abs(y[t] - y[t - 1])
        smallest = min(smallest, move if move else 1.0)
    return smallest**2 / 12 + 1e-24
