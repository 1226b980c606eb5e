"""The likelihood of each position of a step or a bend, under the same noise as its evidence."""

import numpy as np
from numpy import ndarray

from ratiocpd._background.noise import BLOCKS, Noise
from ratiocpd._evidence.steps.ratio import step_ratio
from ratiocpd._evidence.steps.sums import Sums
from ratiocpd._evidence.steps.windows import block_means, prior_for, window
from ratiocpd._kernels.vectors import compiled

_RULED_OUT = 7.0  # nats below the best
_RESOLUTION = 12  # blocks; a range of likely positions that is wider needs no finer ones


def likely_splits(
    sums: Sums, noise: Noise, features: ndarray, span: tuple[int, int], low: int, at: int, high: int
) -> tuple[ndarray, ndarray]:
    """Splits from `low` to `high` with their log likelihoods, in ever finer blocks around `at`."""
    start, stop = span
    width = max(1, min(-(-(stop - start) // BLOCKS), (at - start) // 4, (stop - at) // 4))
    while True:
        before, blocks = window(start, at, stop, width, BLOCKS)
        first = at - before * width
        inner = np.arange(2, blocks - 1)
        inner = inner[(low <= first + inner * width) & (first + inner * width <= high)]
        likelihood = _profile(sums, noise, features, first, width, blocks, inner, before)
        splits = first + inner * width
        likely = splits[likelihood > likelihood.max() - _RULED_OUT]
        if width == 1 or likely[-1] - likely[0] >= _RESOLUTION * width:
            return splits, likelihood
        at = int(splits[likelihood.argmax()])
        low, high = max(low, likely[0] - width), min(high, likely[-1] + width)
        width = max(1, min(width // 4, (at - start) // 2, (stop - at) // 2))


@compiled
def _profile(
    sums: Sums,
    noise: Noise,
    features: ndarray,
    start: int,
    width: int,
    blocks: int,
    splits: ndarray,
    near: int,
) -> ndarray:
    """Outwards from the split `near`, until the likelihood has fallen far below the best."""
    time = block_means(sums.time, start, width, blocks)
    likelihood, best = np.full(len(splits), -np.inf), -np.inf
    for direction in (-1, 1):
        s, misses = near - splits[0] + max(direction, 0), 0
        while 0 <= s < len(splits) and misses < 8:
            likelihood[s] = 0
            for i in features:
                y, prior = (
                    block_means(sums.features[i], start, width, blocks),
                    prior_for(sums, i, width),
                )
                likelihood[s] += step_ratio(y, time, splits[s], prior, np.inf, noise)[0]
            best = max(best, likelihood[s])
            misses = misses + 1 if likelihood[s] < best - 2 * _RULED_OUT else 0
            s += direction
    return likelihood
