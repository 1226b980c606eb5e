"""Channels as the tests need them: without wild outliers, extreme skew or a unit."""

import numpy as np
import pandas as pd

from ratiocpd._kernels.outliers import tame

_GAUSSIAN_ENOUGH = 0.73  # mean move over root-mean-square move; it is 0.8 for Gaussian noise


def standardised(values: np.ndarray) -> np.ndarray:
    """From finite values of shape (T, d) to tamed ones without a unit, of shape (d, T)."""
    x = np.array(values.T, dtype=float, order="C")
    x /= 2.0 ** np.frexp(np.abs(x).max(axis=1, keepdims=True) / 2)[1]  # exact, against overflow
    tame(x)
    for channel in x:
        channel -= np.median(channel)
        channel /= np.abs(channel).max() or 1.0
        channel /= channel.std() or 1.0
    return x


def ranked(channel: np.ndarray, raw: np.ndarray) -> np.ndarray | None:
    """The normal scores of `raw`, if its standardised `channel` needs them."""
    # Ranks would flatten a trend or an event, so noise must make most of the variance.
    if 0 < _gaussianity(channel) < _GAUSSIAN_ENOUGH and np.diff(channel).var() > 0.5:
        scores = _normal_scores(raw)
        if _gaussianity(scores) > _GAUSSIAN_ENOUGH and np.diff(scores).var() > 0.5:
            return scores
    return None


def _gaussianity(channel: np.ndarray) -> float:
    """Of the moves in their local scale, without the largest few: changes are not heavy tails."""
    moves = np.abs(np.diff(channel))
    moves /= moving_mean(moves, 65).clip(0) + 1e-9
    usual = len(moves) - 2 - len(moves) // 500
    moves = np.partition(moves, usual)[:usual]
    return float(moves.mean() / np.sqrt(moves @ moves / usual + 1e-200))


def _normal_scores(channel: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri

    _, index, counts = np.unique(channel, return_inverse=True, return_counts=True)
    return ndtri((counts.cumsum() - counts / 2) / len(channel))[index]


def coarsen(x: np.ndarray, factor: int) -> np.ndarray:
    """The means of each `factor` samples in a row."""
    length = x.shape[1] // factor
    return x[:, : length * factor].reshape(len(x), length, factor).mean(axis=2)


def runs_of(mask: np.ndarray, least: int) -> list[list[int]]:
    """The start and stop of each run of at least this many true values."""
    runs = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return runs[runs[:, 1] - runs[:, 0] >= least].tolist()


def _detrended(y: np.ndarray) -> np.ndarray:
    time = np.arange(len(y)) - (len(y) - 1) / 2
    slope = float(y @ time / (time @ time or 1.0))
    return y - y.mean() - slope * time


def autocorrelation(y: np.ndarray, lags: int) -> np.ndarray:
    """Around a straight line, at lags 0 to `lags`. All 0 where nothing is left but rounding."""
    rest = _detrended(y)
    if rest @ rest <= 1e-20 * (y @ y):
        return np.zeros(lags + 1)
    size = 1 << (len(y) + lags).bit_length()
    return np.fft.irfft(np.abs(np.fft.rfft(rest, size)) ** 2)[: lags + 1] / (rest @ rest)


def moving_median(y: np.ndarray, width: int) -> np.ndarray:
    """Of one channel. Unlike a moving mean, it keeps a step sharp."""
    return pd.Series(y).rolling(width, 1, center=True).median().to_numpy()


def moving_mean(x: np.ndarray, width: int) -> np.ndarray:
    """Of the `width` samples nearest to each, along the last axis."""
    length = x.shape[-1]
    width = min(width, length)
    sums, means, first = np.cumsum(x, axis=-1), np.empty(x.shape), width // 2
    inner = means[..., first : first + length - width + 1]
    inner[:] = sums[..., width - 1 :]
    inner[..., 1:] -= sums[..., :-width]
    inner /= width
    means[..., :first], means[..., first + inner.shape[-1] :] = inner[..., :1], inner[..., -1:]
    return means
