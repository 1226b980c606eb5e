"""The likelihood of each position of a step or a bend, under the same noise as its evidence."""

import numpy as np
from numpy import ndarray

from ratiocpd._background.noise import Noise
from ratiocpd._evidence.steps.ratio import step_ratio
from ratiocpd._evidence.steps.sums import Sums
from ratiocpd._evidence.steps.windows import block_means, octave_of, widest, window

_RULED_OUT = 7.0  # nats below the best
_RESOLUTION = 12  # blocks; a range of likely positions that is wider needs no finer ones


def likely_splits(
    sums: Sums, noise: Noise, features: ndarray, span: tuple[int, int], low: int, at: int, high: int
) -> tuple[ndarray, ndarray]:
    """Splits from `low` to `high` with their log likelihoods, in ever finer blocks around `at`."""
    start, stop = span
    width = widest(start, at, stop)
    while True:
        before, blocks = window(start, at, stop, width)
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
    time, means = np.empty(blocks if len(sums.time) else 0), np.empty((len(features), blocks))
    block_means(sums.time, start, width, time)
    for i, y in zip(features, means, strict=True):
        block_means(sums.features[i], start, width, y)
    priors = sums.priors[features, octave_of(width, sums.priors.shape[1])]
    rows = list(zip(means, priors, strict=True))
    likelihood, best, first = np.full(len(splits), -np.inf), -np.inf, int(splits[0])
    for direction in (-1, 1):
        s, misses = near - first + max(direction, 0), 0
        while 0 <= s < len(splits) and misses < 8:
            log = sum(step_ratio(y, time, first + s, prior, np.inf, noise)[0] for y, prior in rows)
            likelihood[s], best = log, max(best, log)
            misses = misses + 1 if log < best - 2 * _RULED_OUT else 0
            s += direction
    return likelihood
