"""The likeliest shift in a stretch of rows, from the scores of the smoother."""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.loops import compiled, larger
from ratiocpd._evidence.protocol import TAIL
from ratiocpd._evidence.segmentation.channels import Channels
from ratiocpd._evidence.segmentation.prior import BEND, BOTH, SIZE_COST, STEP, Shift, log_subsets

_KINDS = np.array([STEP, BEND, BOTH])
_TERMS = np.array([1, 1, 2])  # the sizes that each kind has in a channel
_LOG_BLURS = np.array([0, 1.5, 0])  # a bend fits at more positions than a step
_WIDEST = 1000.0  # beside values with a variance of 1
_CLEAR = 4.0  # standard errors, from which a channel's size has a variance of its own


def likeliest(scores: ndarray, first: int, log_kinds: ndarray, series: Channels) -> Shift:
    """Among the rows from `first` on. Its evidence is the log ratio, as if the tails were normal.

    `scores` has the shape (d, 5, rows), and `log_kinds` the prior of each kind.
    """
    width, ratios = len(scores), np.empty((len(scores), 3, scores.shape[2]))
    _fill_ratios(scores, ratios)
    kind, moved, gain, share, strength = _choice(ratios, log_kinds, series)
    at, low, high, log_blur = _posterior(share * ratios[moved, kind].sum(axis=0))
    sizes, variances, strengths = np.zeros((width, 2)), np.zeros((width, 2)), np.zeros(width)
    sizes[moved], doubts = _estimates(scores[moved, :, at], kind)
    # Weak channels share one variance, or each would be fitted to its own noise.
    squares = sizes[moved] ** 2
    variances[moved] = np.where(squares > _CLEAR**2 * doubts, squares, strength * doubts)
    variances.clip(
        max=_WIDEST, out=variances
    )  # or a size that no sample shows would swamp the filter
    strengths[moved] = ratios[moved, kind, at] + 1e-9
    interval = first + low, first + high
    return Shift(first + at, kind, sizes, variances, log_blur, gain, interval, strengths)


def _choice(
    ratios: ndarray, log_kinds: ndarray, series: Channels
) -> tuple[int, ndarray, float, float, float]:
    """The kind, the channels that take part, their log ratio, the share of it that counts as
    independent, and the variance of their sizes in squared standard errors (Zellner's g)."""
    peaks, counts = (
        ratios[:, _KINDS, _together(ratios).argmax(axis=1)],
        np.arange(len(ratios)) + 1.0,
    )
    sums, counts = np.sort(peaks, axis=0)[::-1].cumsum(axis=0), counts[:, None]
    means = np.maximum(2 * sums / counts / _TERMS, 1 + 0.5 / counts)
    gains = sums * (1 - 1 / means) - _TERMS * counts * np.log(means) / 2
    values = (
        gains + log_subsets(len(ratios))[:, None] + (log_kinds + _LOG_BLURS - SIZE_COST * _TERMS)
    )
    best = last, kind = divmod(int(values.argmax()), len(_KINDS))
    moved, share = (-peaks[:, kind]).argsort()[: last + 1], 1.0
    if last:
        share = series.pooled(np.bincount(moved, peaks[moved, kind], len(peaks))) / (
            sums[best] + 1e-9
        )
    return kind, moved, gains[best] * share, share, means[best] - 1


def _together(ratios: ndarray) -> ndarray:
    """A quick measure of the channels together: of a few strong ones, or of all."""
    if (width := len(ratios)) == 1:
        return ratios[0]
    sums = ratios.sum(axis=0)
    means = np.maximum(2 * sums / (_TERMS[:, None] * width), 1)
    dense = sums * (1 - (1 + np.log(means)) / means)
    return np.maximum(dense, np.maximum(ratios - math.log(width) - 1, 0).sum(axis=0))


@compiled
def _fill_ratios(scores: ndarray, ratios: ndarray) -> None:
    """The log likelihood ratio of each kind of shift at its best size, by channel and row."""
    for c in range(len(scores)):
        for t in range(scores.shape[2]):
            step, bend, cross = scores[c, 0, t], scores[c, 1, t], scores[c, 3, t]
            steps, bends = larger(scores[c, 2, t], 1e-12), larger(scores[c, 4, t], 1e-12)
            rest, left = bend - cross / steps * step, bends - cross / steps * cross
            ratios[c, STEP, t] = step * step / steps / 2
            ratios[c, BEND, t] = bend * bend / bends / 2
            ratios[c, BOTH, t] = ratios[c, STEP, t] + rest * rest / larger(left, 1e-6 * bends) / 2


def _estimates(scores: ndarray, kind: int) -> tuple[ndarray, ndarray]:
    """The step and the bend of each channel by generalised least squares, and their variances."""
    information, cross = np.maximum(scores[:, 2::2], 1e-12), scores[:, 3:4]
    if kind != BOTH:
        doubts = (np.arange(2) == kind) / information
        return scores[:, :2] * doubts, doubts
    product = information.prod(axis=1, keepdims=True)
    determinant = np.maximum(product - cross**2, 1e-6 * product)
    sizes = (information[:, ::-1] * scores[:, :2] - cross * scores[:, 1::-1]) / determinant
    return sizes, information[:, ::-1] / determinant


@compiled
def _posterior(profile: ndarray) -> tuple[int, int, int, float]:
    """Of a position with this log likelihood: its median, its interval, and the log of its blur.

    The blur leaves out the positions that show little, whose sum would be large in any noise.
    """
    top, total, blur = -math.inf, 0.0, 1e-9
    for log in profile:
        top = larger(top, log)
    for log in profile:
        chance = math.exp(log - top) if log > top - 15 else 0.0
        total, blur = total + chance, blur + chance * (log > 0.6 * top)
    below, low, middle, high = 0.0, 0, 0, 0
    for t in range(len(profile)):
        if profile[t] > top - 15:
            low = t if below <= TAIL * total else low
            middle = t if below <= total / 2 else middle
            high = t if below < (1 - TAIL) * total else high
            below += math.exp(profile[t] - top)
    return middle, low, high, math.log(blur) + top - profile[middle]
