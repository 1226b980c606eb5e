"""Each feature's own wander at each scale, measured on tiles from all over the series."""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._background.noise import BLOCKS, Noise
from ratiocpd._evidence.loops import compiled, larger, scratch, smaller
from ratiocpd._evidence.steps.guesses import contrasts, highest
from ratiocpd._evidence.steps.ratio import MODELS, SPECTRA, likelihoods
from ratiocpd._evidence.steps.sums import Sums
from ratiocpd._evidence.steps.windows import block_means

_TILES, _LEAST_BLOCKS = 8, 96
_STEP_COST = 7.0  # nats for a step in a tile
_TRUST = 0.2  # the tiles that the prior is worth


def learn_wander(sums: Sums, noise: Noise) -> None:
    """Move each prior towards the spectra that the tiles show."""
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
    """Fill `fits` with each spectrum's chance in each feature and tile, given a step or none."""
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
            split = larger(highest(chi, blocks), margin)
            models, none, one = likelihoods(y, time, split, prior, noise, chances, blurs)
            top = larger(none, one - _STEP_COST)
            plain, stepped = math.exp(none - top), math.exp(one - _STEP_COST - top)
            for j in range(len(prior)):
                for model in range(models):
                    fits[i, tile, j] += chances[model, j] * (stepped if model % 3 else plain)
