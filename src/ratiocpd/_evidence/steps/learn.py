"""Each feature's own wander at each scale, measured on tiles from all over the series."""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._background.noise import BLOCKS, Noise
from ratiocpd._evidence.steps.guesses import contrasts, highest
from ratiocpd._evidence.steps.ratio import MODELS, SPECTRA, likelihoods
from ratiocpd._evidence.steps.sums import Sums
from ratiocpd._evidence.steps.windows import block_means
from ratiocpd._kernels.jit import interpreted_as
from ratiocpd._kernels.lane_math import largest, where
from ratiocpd._kernels.lanes import load, repeat, store
from ratiocpd._kernels.loops import compiled, compiled_part, larger, scratch, smaller

_TILES, _LEAST_BLOCKS = 8, 96
_LEAST_RUN = 5  # blocks
_STEP_COST = 7.0  # nats for each step in a tile
_TRUST = 0.2  # the tiles that the prior is worth
_AT_ONCE = 16
_PADDED = BLOCKS + _AT_ONCE


def learn_wander(sums: Sums, noise: Noise) -> None:
    """Move each prior towards the spectra that the tiles show, with any steps in them taken out."""
    count, length = len(sums.features), sums.features.shape[1] - 1

    def fits(prior: ndarray, tiles: int, width: int) -> ndarray:
        chances = np.zeros((count, tiles, SPECTRA))
        _fit(sums.features, sums.time, width, prior, noise, chances)
        return chances

    for octave, prior in enumerate(sums.priors[0].copy()):  # so far, all features have the same
        tiles = min(length // (_LEAST_BLOCKS << octave), _TILES)
        if tiles >= 2:
            sums.priors[:, octave] = _updated(prior, fits(prior, tiles, 1 << octave))
        elif octave == 0 and count >= _TILES:  # each feature is a tile
            sums.priors[:, 0] = _updated(prior, fits(prior, 1, 1).swapaxes(0, 1))


def _updated(prior: ndarray, fits: ndarray) -> ndarray:
    """Three rounds of expectation and maximisation for the weights of each feature's mixture."""
    gains, chances = np.ones((len(fits), 1, SPECTRA)), np.exp(prior)
    for _ in range(3):
        counts = (1 / (gains @ fits.swapaxes(1, 2))) @ fits * gains
        gains = (_TRUST + counts / chances) / (_TRUST + fits.shape[1])
    return prior + np.log(gains[:, 0])


@compiled
def _fit(
    features: ndarray, clock: ndarray, width: int, prior: ndarray, noise: Noise, fits: ndarray
) -> None:
    """Fill `fits` with each spectrum's chance in each feature and tile, given no step, one step or
    the best row of steps."""
    length, tiles = features.shape[1] - 1, fits.shape[1]
    blocks, work = smaller(length // width // tiles, BLOCKS), scratch(3, BLOCKS)
    y, time, chi = work[0][:blocks], work[1][: blocks * (len(clock) > 0)], work[2]
    chances, blurs, margin = scratch(MODELS, SPECTRA), scratch(MODELS, SPECTRA), np.int64(2)
    for tile in range(tiles):
        start = (length - blocks * width) * tile // larger(tiles - 1, 1)
        block_means(clock, start, width, time)
        for i in range(len(features)):
            block_means(features[i], start, width, y)
            contrasts(y, margin, chi)
            split, steps, top = larger(highest(chi, blocks), margin), 0, -math.inf
            while True:  # once as it is, and once more if it has several steps to take out
                given = time[:0] if steps else time
                models, none, one = likelihoods(y, given, split, prior, noise, chances, blurs)
                earlier, top = top, larger(top, none - _STEP_COST * steps)
                top = top if steps else larger(top, one - _STEP_COST)
                kept, plain = math.exp(earlier - top), math.exp(none - _STEP_COST * steps - top)
                stepped = 0.0 if steps else math.exp(one - _STEP_COST - top)
                for j in range(len(prior)):
                    chance = fits[i, tile, j] * kept
                    for model in range(models):
                        chance += chances[model, j] * (stepped if model % 3 else plain)
                    fits[i, tile, j] = chance
                steps = 0 if steps else _flatten(y)
                if steps < 2:
                    break


@compiled_part
def _flatten(y: ndarray) -> int:
    """Take out the best flat levels in white noise, and return the number of steps between them."""
    n, noise, work = len(y), 0.0, scratch(5, _PADDED)
    running, best, usable, shares, gains = work[0], work[1], work[2], work[3], work[4]
    for t in range(_PADDED):
        running[t], shares[t] = 0.0, 1 / larger(n - t, 1)
        best[t] = usable[t] = -math.inf
    for t in range(n):
        running[t + 1] = running[t] + (y[t] - y[0])
        noise += abs(y[t] - y[t - (t > 0)]) / (n - 1)
    # Each level pays the price of a step, and the first is paid for in advance.
    best[0] = price = 2 * _STEP_COST * (math.pi / 4 * noise * noise) + 1e-20
    for stop in range(_LEAST_RUN, n + 1):
        usable[stop - _LEAST_RUN] = best[stop - _LEAST_RUN]  # later starts leave no room
        best[stop] = _gains(running, usable, shares[n - stop :], stop, gains) - price
    stop, steps = n, -1
    while stop > 0:
        _gains(running, usable, shares[n - stop :], stop, gains)
        start = highest(gains, stop - _LEAST_RUN + 1)
        mean = y[0] + (running[stop] - running[start]) / (stop - start)
        for t in range(start, stop):
            y[t] -= mean
        stop, steps = start, steps + 1
    return steps


def _gains_in_numpy(
    running: ndarray, best: ndarray, shares: ndarray, stop: int, gains: ndarray
) -> float:
    gains[:stop] = own = best[:stop] + (running[stop] - running[:stop]) ** 2 * shares[:stop]
    return own[own.argmax()]


@interpreted_as(_gains_in_numpy)
@compiled_part
def _gains(running: ndarray, best: ndarray, shares: ndarray, stop: int, gains: ndarray) -> float:
    """Fill in what the levels up to `stop` explain, by the start of the last. Returns the most."""
    most = repeat(-math.inf, _AT_ONCE)
    for start in range(0, stop - _LEAST_RUN + 1, _AT_ONCE):
        total = running[stop] - load(running, start, _AT_ONCE)
        gain = load(best, start, _AT_ONCE) + total * total * load(shares, start, _AT_ONCE)
        store(gains, start, gain)
        most = where(gain > most, gain, most)
    return largest(most)
