"""Channels as the tests need them: without wild outliers, extreme skew or a unit."""

import math
from itertools import repeat

import numpy as np

from ratiocpd._background.order import median
from ratiocpd._core.threads import each
from ratiocpd._kernels.jit import compiler, interpreted_as
from ratiocpd._kernels.outliers import tame

_GAUSSIAN_ENOUGH = 0.73  # mean move over root-mean-square move; it is 0.8 for Gaussian noise
_FEW_LAGS = 128  # which are quicker one by one than through a transform
_UNTHREADED = 10_000  # terms that OpenBLAS adds in the calling thread

compiled = compiler(_nrt=False)


def mean(x: np.ndarray) -> float:
    """Of one channel. On a short one, NumPy's own mean and variance are mostly overhead."""
    return float(np.add.reduce(x)) / len(x)


def dot(a: np.ndarray, b: np.ndarray) -> float:
    """Not by BLAS, whose threads wake for a long sum and then spin for far longer than it took."""
    return np.einsum("i,i", a, b) if len(a) > _UNTHREADED else a @ b


def variance(x: np.ndarray) -> float:
    x = x - mean(x)
    return dot(x, x) / len(x)


def mean_move(x: np.ndarray) -> float:
    return mean(np.abs(x[1:] - x[:-1]))


def moves_of(x: np.ndarray) -> np.ndarray:
    """From the sample before to each sample, and 0 for the first."""
    moves = np.zeros(len(x))
    np.subtract(x[1:], x[:-1], out=moves[1:])
    return moves


def standardised(values: np.ndarray) -> np.ndarray:
    """The finite values of one channel, tamed and without a unit."""
    x = np.array(values, float)
    x /= 2.0 ** math.frexp(max(x.max(), -x.min()) / 2)[1]  # exact, against overflow
    tame(x[None])
    x -= median(x)
    x /= max(x.max(), -x.min()) or 1.0
    x /= variance(x) ** 0.5 or 1.0
    return x


def ranked(channel: np.ndarray, raw: np.ndarray) -> np.ndarray | None:
    """The normal scores of `raw`, if its standardised `channel` needs them."""
    # Ranks would flatten a trend or an event, so noise must make most of the variance.
    if variance(np.diff(channel)) > 0.5 and 0 < (own := _gaussianity(channel)) < _GAUSSIAN_ENOUGH:
        scores = _normal_scores(raw)
        enough = min(own + 0.01, _GAUSSIAN_ENOUGH)  # many ties keep even ranks from that
        if variance(np.diff(scores)) > 0.5 and _gaussianity(scores) > enough:
            return scores
    return None


def _gaussianity(channel: np.ndarray) -> float:
    """Of the moves in their local scale, without the largest few: changes are not heavy tails."""
    moves = np.abs(np.diff(channel))
    moves /= np.maximum(moving_mean(moves, 65), 0) + 1e-9
    usual = len(moves) - 2 - len(moves) // 500
    moves = np.partition(moves, usual)[:usual]
    return mean(moves) / float(dot(moves, moves) / usual + 1e-200) ** 0.5


def _normal_scores(channel: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri

    _, index, counts = np.unique(channel, return_inverse=True, return_counts=True)
    return ndtri((counts.cumsum() - counts / 2) / len(channel))[index]


def coarsen(x: np.ndarray, factor: int) -> np.ndarray:
    """The means of each `factor` samples in a row."""
    length = x.shape[1] // factor
    # A product is far quicker than NumPy's mean over a short axis.
    return (
        x[:, : length * factor].reshape(len(x), length, factor) @ np.ones(factor, x.dtype) / factor
    )


def runs_of(mask: np.ndarray, least: int) -> list[list[int]]:
    """The start and stop of each run of at least this many true values."""
    runs = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return runs[runs[:, 1] - runs[:, 0] >= least].tolist()


def _detrended(y: np.ndarray) -> np.ndarray:
    time = np.arange(len(y)) - (len(y) - 1) / 2
    slope = float(dot(y, time) / (dot(time, time) or 1.0))
    return y - mean(y) - slope * time


def autocorrelation(y: np.ndarray, lags: int) -> np.ndarray:
    """Around a straight line, at lags 0 to `lags`. All 0 where nothing is left but rounding."""
    rest = _detrended(y)
    if (squares := dot(rest, rest)) <= 1e-20 * dot(y, y):
        return np.zeros(lags + 1)
    if lags <= _FEW_LAGS:
        return np.correlate(np.append(rest, np.zeros(lags)), rest) / squares
    unit = 1 << max((len(y) + lags).bit_length() - 3, 1)  # small factors, for speed
    size = (1 + (len(y) + lags) // unit) * unit
    transform = np.fft.rfft(rest, size + unit * (size == 7 * unit))
    transform *= transform.conj()
    return np.fft.irfft(transform)[: lags + 1] / squares


def running_sums(x: np.ndarray, is_centred: bool = False) -> np.ndarray:
    """From 0 on, of one channel or of each row. NumPy's own are several times slower."""
    sums = np.empty((*x.shape[:-1], x.shape[-1] + 1))
    rows = np.ascontiguousarray(np.atleast_2d(x))
    centres = rows.mean(axis=1).tolist() if is_centred else repeat(0.0)
    each(_fill_sums, rows, centres, sums.reshape(len(rows), -1))
    return sums


def _fill_sums_in_numpy(x: np.ndarray, centre: float, sums: np.ndarray) -> None:
    sums[0], sums[1:] = 0, np.cumsum(x - np.float64(centre))


@interpreted_as(_fill_sums_in_numpy)
@compiled
def _fill_sums(x: np.ndarray, centre: float, sums: np.ndarray) -> None:
    sums[0] = total = 0.0
    for t in range(len(x)):
        sums[t + 1] = total = total + (x[t] - centre)


def moving_mean(x: np.ndarray, width: int) -> np.ndarray:
    """Of the `width` samples nearest to each, along the last axis."""
    means = np.empty(x.shape)
    for row, own in zip(x, means, strict=True) if x.ndim > 1 else [(x, means)]:
        _fill_means(np.ascontiguousarray(row, float), min(width, len(row)), own)
    return means


def _fill_means_in_numpy(x: np.ndarray, width: int, means: np.ndarray) -> None:
    sums = running_sums(x)
    starts = (np.arange(len(x)) - width // 2).clip(0, len(x) - width)
    means[:] = (sums[starts + width] - sums[starts]) * (1 / width)


@interpreted_as(_fill_means_in_numpy)
@compiled
def _fill_means(x: np.ndarray, width: int, means: np.ndarray) -> None:
    """Each mean is a difference of two running sums, so that a run of zeros has exactly 0."""
    ahead, behind, share, half = 0.0, 0.0, 1 / width, width // 2
    for t in range(width):
        ahead += x[t]
    for t in range(half + (width > 0)):
        means[t] = ahead * share
    entering, inner = x[width:], means[half + 1 :]
    for t in range(len(entering)):
        ahead, behind = ahead + entering[t], behind + x[t]
        inner[t] = (ahead - behind) * share
    for t in range(len(entering), len(inner)):
        inner[t] = (ahead - behind) * share


def opening(y: np.ndarray, width: int) -> np.ndarray:
    """The moving maximum of the moving minimum. It lacks `width - 1` samples at either end."""
    for pick in np.minimum, np.maximum:
        covered = 1
        while lag := min(covered, width - covered):
            y, covered = pick(y[lag:], y[:-lag]), covered + lag
    return y


def moving_median(y: np.ndarray, width: int) -> np.ndarray:
    """Of one channel, over an odd `width`. Unlike a moving mean, it keeps a step sharp."""
    half, step, medians = width // 2, 3 * width + 128, np.empty(len(y))
    for start in range(0, len(y), step):
        first = max(start - half, 0)
        part = np.array(y[first : start + step + half], float)
        order = part.argsort()
        scratch = np.empty_like(order), np.zeros_like(order)
        _slide(part, order, start - first, half, *scratch, medians[start : start + step])
    return medians


@compiled
def _slide(
    y: np.ndarray,
    order: np.ndarray,
    skip: int,
    half: int,
    ranks: np.ndarray,
    held: np.ndarray,
    out: np.ndarray,
) -> None:
    """Mark the ranks that the window holds. As it moves on, their middle moves only a little."""
    for rank in range(len(y)):
        ranks[order[rank]] = rank
    start = stop = at = below = 0
    for t in range(len(out)):
        while stop <= skip + t + half and stop < len(y):
            held[ranks[stop]] = 1
            below += ranks[stop] < at
            stop += 1
        if start < skip + t - half:
            held[ranks[start]] = 0
            below -= ranks[start] < at
            start += 1
        wanted = (stop - start - 1) >> 1
        while below > wanted:
            at -= 1
            below -= held[at]
        while below + held[at] <= wanted:
            below += held[at]
            at += 1
        upper = at if (stop - start) & 1 else at + 1
        while not held[upper]:
            upper += 1
        out[t] = (y[order[at]] + y[order[upper]]) / 2
