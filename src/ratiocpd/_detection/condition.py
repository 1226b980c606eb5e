"""Channels as the tests need them: without wild outliers, extreme skew or a unit."""

import numpy as np

from ratiocpd._kernels.outliers import tame

_GAUSSIAN_ENOUGH = 0.73  # mean move over root-mean-square move; it is 0.8 for Gaussian noise


def condition(values: np.ndarray) -> np.ndarray:
    """From finite values of shape (T, d) to standardised ones of shape (d, T)."""
    x = np.array(values.T, dtype=float, order="C")
    x /= 2.0 ** np.frexp(np.abs(x).max(axis=1, keepdims=True) / 2)[1]  # exact, against overflow
    tame(x)
    for channel, raw in zip(x, values.T, strict=True):
        channel -= np.median(channel)
        channel /= np.abs(channel).max() or 1.0
        channel /= channel.std() or 1.0
        # Ranks would flatten a trend or an event, so noise must make most of the variance.
        if 0 < _gaussianity(channel) < _GAUSSIAN_ENOUGH and np.diff(channel).var() > 0.5:
            ranked = _normal_scores(raw)
            if _gaussianity(ranked) > _GAUSSIAN_ENOUGH and np.diff(ranked).var() > 0.5:
                channel[:] = ranked
    return x


def _gaussianity(channel: np.ndarray) -> float:
    """Of the moves in their local scale, without the largest few: changes are not heavy tails."""
    moves = np.abs(np.diff(channel))
    starts = np.linspace(0, len(moves), max(len(moves) // 200, 1) + 1).astype(int)
    sizes = np.diff(starts)
    moves /= np.repeat(np.add.reduceat(moves, starts[:-1]) / sizes + 1e-200, sizes)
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


def oversampling(x: np.ndarray) -> int:
    """How many samples, up to 8, can be averaged with every channel staying a smooth curve."""
    for factor in (8, 4, 2):
        y = coarsen(x, factor)
        one, two = (np.median(np.abs(y[:, lag:] - y[:, :-lag]), axis=1) for lag in (1, 2))
        # Two samples move twice as far as one on a smooth curve, and 1.4 times in a random walk.
        if (two > 1.73 * one).all():
            return factor
    return 1


def detrend(y: np.ndarray) -> tuple[np.ndarray, float]:
    """What a straight line leaves of one channel, and the line's slope."""
    time = np.arange(len(y)) - (len(y) - 1) / 2
    slope = float(y @ time / (time @ time or 1.0))
    return y - y.mean() - slope * time, slope


def autocorrelation(y: np.ndarray, lags: int) -> np.ndarray:
    """Around a straight line, at lags 0 to `lags`. All 0 where nothing is left but rounding."""
    rest = detrend(y)[0]
    if rest @ rest <= 1e-20 * (y @ y):
        return np.zeros(lags + 1)
    size = 1 << (len(y) + lags).bit_length()
    return np.fft.irfft(np.abs(np.fft.rfft(rest, size)) ** 2)[: lags + 1] / (rest @ rest)


def memory(y: np.ndarray) -> float:
    """The autocorrelation at lag 1."""
    return float(autocorrelation(y, 1)[1])


def period(y: np.ndarray) -> int:
    """The lag at which one channel repeats, three times or more, or 0."""
    echo = autocorrelation(y, len(y) // 3)
    first = int(np.argmax(echo < 0))
    if not first or echo[first:].max() < 0.5:
        return 0
    # A multiple of the period can come out a little higher, so take the first high peak.
    start = first + int(np.argmax(echo[first:] >= 0.8 * echo[first:].max()))
    return start + int(echo[start : start + start // 2 + 1].argmax())
