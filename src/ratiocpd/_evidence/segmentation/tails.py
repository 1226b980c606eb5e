"""The density of standardised prediction errors: normal in the middle, a power law in the tails.

Heavy tails let a lone shock pass for noise. The middle is the same for all of them, or a hypothesis
would gain by predicting the many ties of a coarse series exactly.
"""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._kernels.loops import compiled, larger, smaller

TAILS = ((1e9, 2.0), (3.0, 6.0), (2.6, 4.5), (2.3, 3.5), (2.0, 2.7))  # where each begins, its power
_LOG_PRIOR = np.log([0.5, 0.15, 0.15, 0.1, 0.1])
_MIDDLES = (1.0, 0.94, 0.86, 0.76, 0.62)  # their deviations that best suit Student's t
_CLIP = 5.0  # root mean squares


def fitted(errors: ndarray) -> tuple[ndarray, ndarray]:
    """For each channel: the likeliest tails, and the log density averaged over all of them."""
    densities = _LOG_PRIOR + [[log_density(row, *tail) for tail in TAILS] for row in errors]
    return densities.argmax(axis=1), np.logaddexp.reduce(densities, axis=1)


def sharpened(errors: ndarray) -> float:
    """The log density of one channel, if heavier tails may have a narrower middle."""
    count = np.count_nonzero(np.isfinite(errors))
    densities = [
        log_density(errors / middle, *tail) - count * math.log(middle)
        for middle, tail in zip(_MIDDLES, TAILS, strict=True)
    ]
    return float(np.logaddexp.reduce(_LOG_PRIOR + densities))


@compiled
def log_density(errors: ndarray, knee: float, power: float) -> float:
    """Of the errors that are not NaN."""
    total, count = 0.0, 0
    for error in errors:
        if not math.isnan(error):
            size, count = abs(error), count + 1
            total += size**2 / 2 if size <= knee else knee**2 / 2 + power * math.log(size / knee)
    middle = math.sqrt(2 * math.pi) * math.erf(knee / math.sqrt(2))
    return -total - count * math.log(middle + 2 * math.exp(-(knee**2) / 2) * knee / (power - 1))


def clipped(errors: ndarray) -> tuple[ndarray, ndarray]:
    """So that a few shocks do not set the variance or the spectrum. NaN becomes 0.

    Also returns the number of errors in each channel, or 1 if it has none.
    """
    result, counts = np.empty(errors.shape), np.empty(len(errors))
    _clip(errors, result, counts)
    return result, counts


@compiled
def _clip(errors: ndarray, result: ndarray, counts: ndarray) -> None:
    for i in range(len(errors)):
        own, count, limit, earlier = result[i], 0.0, 1e100, math.inf
        for t in range(len(own)):
            error = errors[i, t]
            own[t], count = 0.0 if math.isnan(error) else error, count + (not math.isnan(error))
        while limit < 0.95 * earlier:
            squares = 0.0
            for error in own:
                squares += smaller(error * error, limit * limit)
            limit, earlier = larger(_CLIP * math.sqrt(squares / (count + 1e-9)), 1e-3), limit
        for t in range(len(own)):
            own[t] = larger(smaller(own[t], limit), -limit)
        counts[i] = larger(count, 1.0)
