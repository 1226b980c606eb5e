"""The likeliest shift in a stretch of rows, from the smoother (de Jong and Penzer, 1998)."""

import math
from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.protocol import TAIL
from ratiocpd._evidence.segmentation.channels import Channels
from ratiocpd._evidence.segmentation.prior import BEND, BOTH, SIZE_COST, STEP, Shift, log_subsets
from ratiocpd._kernels.loops import compiled, larger

_TERMS = (1.0, 1.0, 2.0)  # the sizes that each kind has in a channel
_LOG_BLURS = (0.0, 1.5, 0.0)  # a bend fits at more positions than a step
_WIDEST = 1000.0  # beside values with a variance of 1; more would swamp the filter
_CLEAR = 4.0  # standard errors, from which a channel's size has a variance of its own


def likeliest(
    scores: ndarray, start: int, rows: range, log_kinds: ndarray, series: Channels
) -> Shift:
    """Among these rows. Its evidence is the log ratio, as if the tails were normal.

    `scores` has the shape (d, 5, rows from `start` on), and `log_kinds` the prior of each kind.
    """
    width, first = len(scores), rows.start
    ratios, peaks = np.empty((3, width, len(rows))), np.empty((3, width))
    _fill_ratios(scores, first - start, ratios)
    _fill_peaks(ratios, peaks)
    order = (-peaks).argsort()
    kind, count, gain, strength = _choice(peaks, order, log_subsets(width), log_kinds)
    moved, share, profile = order[kind, :count], 1.0, ratios[kind, order[kind, 0]]
    if count > 1:  # only a share of their evidence is independent
        own = peaks[kind, moved]
        share = series.pooled(np.bincount(moved, own, width)) / (own.sum() + 1e-9)
        profile = share * ratios[kind, moved].sum(axis=0)
    at, low, high, log_blur = _posterior(profile)
    sizes, variances, strengths = np.zeros((width, 2)), np.zeros((width, 2)), np.zeros(width)
    for c in moved.tolist():
        own = scores[c, :, first - start + at].tolist()
        sizes[c], variances[c] = zip(*_estimates(kind, strength, *own), strict=True)
        strengths[c] = ratios[kind, c, at] + 1e-9
    interval = first + low, first + high
    return Shift(first + at, kind, sizes, variances, log_blur, gain * share, interval, strengths)


@compiled
def _fill_ratios(scores: ndarray, first: int, ratios: ndarray) -> None:
    """The log likelihood ratio of a shift at its best size, by kind, channel and row."""
    for c in range(len(scores)):
        own = scores[c, :, first:]
        for t in range(ratios.shape[2]):
            step, bend, cross = own[0, t], own[1, t], own[3, t]
            steps, bends = larger(own[2, t], 1e-12), larger(own[4, t], 1e-12)
            rest, left = bend - cross / steps * step, bends - cross / steps * cross
            ratios[STEP, c, t] = alone = step * step / steps / 2
            ratios[BEND, c, t] = bend * bend / bends / 2
            ratios[BOTH, c, t] = alone + rest * rest / larger(left, 1e-6 * bends) / 2


@compiled
def _fill_peaks(ratios: ndarray, peaks: ndarray) -> None:
    """Each channel's ratio, in the row where a few strong channels or all of them show the most."""
    width = ratios.shape[1]
    for kind in range(len(ratios)):
        best, most, entry = 0, -math.inf, math.log(width) + 1
        for t in range(ratios.shape[2]):
            together = ratios[kind, 0, t]
            if width > 1:
                total = sparse = 0.0
                for c in range(width):
                    total += ratios[kind, c, t]
                    sparse += larger(ratios[kind, c, t] - entry, 0.0)
                mean = larger(2 * total / (_TERMS[kind] * width), 1.0)
                together = larger(total * (1 - (1 + math.log(mean)) / mean), sparse)
            if together > most:
                best, most = t, together
        for c in range(width):
            peaks[kind, c] = ratios[kind, c, best]


@compiled
def _choice(
    peaks: ndarray, order: ndarray, log_subsets: ndarray, log_kinds: ndarray
) -> tuple[int, int, float, float]:
    """The kind, how many channels take part, their log ratio, and the variance of their sizes in
    squared standard errors (Zellner's g)."""
    best, most = (0, 1, 0.0, 0.0), -math.inf
    for kind in range(len(peaks)):
        terms, total = _TERMS[kind], 0.0
        prior = log_kinds[kind] + _LOG_BLURS[kind] - SIZE_COST * terms
        for count in range(1, peaks.shape[1] + 1):
            total += peaks[kind, order[kind, count - 1]]
            mean = larger(2 * total / count / terms, 1 + 0.5 / count)
            gain = total * (1 - 1 / mean) - terms * count * math.log(mean) / 2
            value = gain + log_subsets[count - 1] + prior
            if value > most:
                best, most = (kind, count, gain, mean - 1), value
    return best


def _estimates(
    kind: int, strength: float, step: float, bend: float, steps: float, cross: float, bends: float
) -> Iterator[tuple[float, float]]:
    """A channel's step and its bend by generalised least squares, each with its prior variance."""
    steps, bends = max(steps, 1e-12), max(bends, 1e-12)
    doubts = (kind == STEP) / steps, (kind == BEND) / bends
    sizes = step * doubts[0], bend * doubts[1]
    if kind == BOTH:
        inverse = 1 / max(steps * bends - cross * cross, 1e-6 * steps * bends)
        sizes = (bends * step - cross * bend) * inverse, (steps * bend - cross * step) * inverse
        doubts = bends * inverse, steps * inverse
    for size, doubt in zip(sizes, doubts, strict=True):
        # Weak channels share one variance, or each would be fitted to its own noise.
        is_clear = size * size > _CLEAR**2 * doubt
        yield size, min(size * size if is_clear else strength * doubt, _WIDEST)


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
