"""Features as running sums, with all that a test must know about their noise."""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import coarsen
from ratiocpd._background.shocks import Shocks
from ratiocpd._kernels.corrections import largest_eigenvalue


class Sums(NamedTuple):
    features: ndarray  # (features, samples + 1): running sums
    time: ndarray  # the running sum of the time, or empty if the features have no trend
    shocks: Shocks
    priors: ndarray  # (features, octaves of the width of a block, spectra): log chances
    overdispersion: ndarray  # (features,): what each log ratio is divided by
    searched: float  # the samples among which one change might have been found
    beats: ndarray  # (features,): a side of fewer samples needs a rare move
    freedom: float  # what each sample of a side adds to the lightness of its mean's tail
    are_sizes: bool  # then a side that is larger has to vary more
    overlap: float  # the largest eigenvalue of the features' correlations


def overlap(features: ndarray) -> float:
    """The largest eigenvalue of the correlations of the features' moves, less what chance adds."""
    if len(features) == 1:
        return 1.0
    width = max(1, features.shape[1] // 512)
    moves = np.diff(coarsen(features, width) if width > 1 else features).astype(float)
    limit = 3 * np.abs(moves).mean(axis=1, keepdims=True)  # or shared changes would count
    moves = np.maximum(np.minimum(moves, limit), -limit)
    length = largest_eigenvalue(moves @ moves.T)
    by_chance = (1 + math.sqrt(1.5 * len(moves) / moves.shape[1])) ** 2 - 1
    return min(max(length - by_chance * (1 - length / len(moves)), 1.0), float(len(moves)))
