"""Each feature's own wander at each scale, measured on tiles from all over the series."""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._background.noise import BLOCKS, Noise
from ratiocpd._evidence.steps.guesses import guesses
from ratiocpd._evidence.steps.ratio import log_likelihoods
from ratiocpd._evidence.steps.sums import Sums
from ratiocpd._evidence.steps.windows import block_means
from ratiocpd._kernels.vectors import centre, compiled

_TILES, _LEAST_BLOCKS = 8, 96
_LEAST_RUN = 5  # blocks
_STEP_COST = 7.0  # nats for each step in a tile
_TRUST = 0.2  # the tiles that the prior is worth


@compiled
def learn_wander(sums: Sums, noise: Noise) -> None:
    """Move each prior towards the spectra that the tiles show, with any steps in them taken out."""
    length, fits = sums.features.shape[1] - 1, np.empty((_TILES, sums.priors.shape[2]))
    for i in range(len(sums.features)):
        for octave in range(sums.priors.shape[1]):
            width, prior = 1 << octave, sums.priors[i, octave]
            tiles = min(length // (_LEAST_BLOCKS * width), _TILES)
            if tiles < 2:
                break
            blocks = min(length // width // tiles, BLOCKS)
            for tile in range(tiles):
                start = (length - blocks * width) * tile // (tiles - 1)
                y = block_means(sums.features[i], start, width, blocks)
                time = block_means(sums.time, start, width, blocks)
                _fit(y, time, prior, noise, fits[tile])
            _update(prior, fits[:tiles])
    if length < 2 * _LEAST_BLOCKS and len(sums.features) >= _TILES:  # each feature is a tile
        blocks, prior = min(length, BLOCKS), sums.priors[0, 0].copy()
        fits, time = (
            np.empty((len(sums.features), len(prior))),
            block_means(sums.time, 0, 1, blocks),
        )
        for i in range(len(fits)):
            _fit(block_means(sums.features[i], 0, 1, blocks), time, prior, noise, fits[i])
        _update(prior, fits)
        for i in range(len(fits)):
            sums.priors[i, 0] = prior


@compiled
def _fit(y: ndarray, time: ndarray, prior: ndarray, noise: Noise, fit: ndarray) -> None:
    """Fill `fit` with each spectrum's chance, given no step, one step or the best row of steps."""
    split, count = guesses(y, time[:0], 2)[0].argmax(), len(prior)
    none, one, _ = log_likelihoods(y, time, max(split, 2), prior, noise)
    rest, steps = _without_steps(y)
    several = log_likelihoods(rest, time[:0], 2, prior, noise)[0] if steps > 1 else none[:0]
    top = max(none.max(), one.max() - _STEP_COST)
    if steps > 1:
        top = max(top, several.max() - _STEP_COST * steps)
    fit[:] = 0
    for i in range(len(none)):
        fit[i % count] += math.exp(none[i] - top)
    for i in range(len(one)):
        fit[i if i < count else (i - count) // 2 % count] += math.exp(one[i] - _STEP_COST - top)
    for j in range(len(several)):
        fit[j] += math.exp(several[j] - _STEP_COST * steps - top)


@compiled
def _without_steps(y: ndarray) -> tuple[ndarray, int]:
    """What the best flat levels leave in white noise, and the number of steps between them."""
    n, noise = len(y), 0.0
    running, best, last = np.zeros(n + 1), np.zeros(n + 1), np.zeros(n + 1, np.int64)
    for t in range(n):
        running[t + 1] = running[t] + y[t] - y[0]
        noise += abs(y[t] - y[max(t - 1, 0)]) / (n - 1)
    price = 2 * _STEP_COST * (math.pi / 4 * noise**2) + 1e-20
    for stop in range(_LEAST_RUN, n + 1):
        best[stop] = running[stop] ** 2 / stop
        for start in range(_LEAST_RUN, stop - _LEAST_RUN + 1):
            gain = best[start] + (running[stop] - running[start]) ** 2 / (stop - start) - price
            if gain > best[stop]:
                best[stop], last[stop] = gain, start
    rest, stop, steps = y.copy(), n, -1
    while stop:
        centre(rest[last[stop] : stop])
        stop, steps = last[stop], steps + 1
    return rest, steps


@compiled
def _update(prior: ndarray, fits: ndarray) -> None:
    """Three rounds of expectation and maximisation for the weights of a mixture."""
    gains, counts = np.ones(len(prior)), np.empty(len(prior))
    for _ in range(3):
        for j in range(len(prior)):
            counts[j] = _TRUST * math.exp(prior[j])
        for fit in fits:
            total = 0.0
            for j in range(len(prior)):
                total += fit[j] * gains[j]
            for j in range(len(prior)):
                counts[j] += fit[j] * gains[j] / total
        for j in range(len(prior)):
            gains[j] = counts[j] / (_TRUST + len(fits)) / math.exp(prior[j])
    for j in range(len(prior)):
        prior[j] += math.log(gains[j])
