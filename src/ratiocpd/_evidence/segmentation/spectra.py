"""The noise of a channel: a grid of spectra with prior weights, fitted by Whittle's likelihood.

Whittle (1953) treats the values of the periodogram as independent. Each spectrum is the sum
of a stationary part and of wander, in the terms of `kalman`.
"""

from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.segmentation.kalman import ARMA_VARIANCE, CURVE, DRIFT, SHOCK, WHITE

# Bands of frequency in radians, which narrow towards 0.
_EDGES = np.pi * np.r_[0, 2 ** np.arange(-22, -3.4, 0.5), np.linspace(1 / 8, 1, 19)]
_MIDDLES = (_EDGES[:-1] + _EDGES[1:]) / 2
# Wander that is faint beside the noise, or in a series too short to show any, would explain away
# every small step. So a random walk's weight depends on the frequency below which it is the louder.
_CORNERS, _CORNER_WEIGHTS = np.log([0.008, 0.1, 0.2, 0.5]), np.log([5e-5, 0.1, 0.1, 0.012])
_WHITE_CURVE = 0.01  # of a curve's weight, if in white noise: a few bends would pass for that
_SHORT = 200  # samples
_SLOW = 50  # times the power at middling frequencies, from which a spectrum is wander
_IS_VARIANCE = np.isin(range(9), [WHITE, SHOCK, DRIFT, CURVE, ARMA_VARIANCE])

Shape = tuple[float, float, float, float, float, float]  # the first columns of a row of noise


class _Table(NamedTuple):
    """A row for each spectrum. The first is white noise."""

    noise: ndarray
    power: ndarray  # in each band
    log_prior: ndarray
    slowness: ndarray  # from 0 for white noise to 1 for wander
    is_hidden: ndarray  # whether it is wander under noise, which a few steps imitate best


class Fit(NamedTuple):
    """For each channel: the likeliest spectrum, the factor of its variances, and the log of the
    likelihood averaged over all spectra, less its own."""

    spectrum: ndarray
    variance: ndarray
    log_share: ndarray

    @classmethod
    def white(cls, width: int) -> Self:
        return cls(np.zeros(width, int), np.ones(width), np.zeros(width))

    @property
    def floor(self) -> ndarray:
        """The power at the highest frequency."""
        return self.variance * _table().power[self.spectrum, -1]

    @property
    def slowness(self) -> ndarray:
        return _table().slowness[self.spectrum]

    @property
    def is_hidden(self) -> ndarray:
        return _table().is_hidden[self.spectrum]

    def noise(self) -> ndarray:
        return _table().noise[self.spectrum] * np.where(_IS_VARIANCE, self.variance[:, None], 1.0)


def refitted(errors: ndarray, counts: ndarray, old: Fit, is_white: bool) -> Fit:
    """From so many standardised prediction errors under the `old` fit, with 0 for missing ones.

    Their spectrum is the true one divided by the old, whatever gaps and shifts the series has.
    """
    size, tried = 1 << (errors.shape[1] * 5 // 4).bit_length(), slice(1 if is_white else None)
    bands = _bands(size)
    waves = np.fft.rfft(errors, size)[:, 1:].view(float)
    power = np.add.reduceat(waves * waves, 2 * bands.starts, axis=1) / (size / 2)
    sums = ((power + 1e-12) * bands.power[old.spectrum]).astype(np.float32)
    squares = sums @ bands.weights[:, tried]
    likelihood = np.log(squares / squares.min(axis=1, keepdims=True))
    likelihood *= (counts[:, None] / -2).astype(np.float32)
    posterior = likelihood + _log_prior(min(errors.shape[1], _SHORT))[tried]
    best = np.arange(len(errors)), posterior.argmax(axis=1)
    total = np.exp(np.maximum(posterior, np.float32(-80), out=posterior), out=posterior).sum(axis=1)
    variance = np.maximum(old.variance * squares[best] / bands.means[best[1]] / counts, 1e-12)
    return Fit(best[1], variance, np.log(total) - likelihood[best])


class _Bands(NamedTuple):
    """Those that hold a frequency of a transform."""

    starts: ndarray
    power: ndarray  # (spectra, bands)
    means: ndarray  # the geometric mean of each spectrum
    weights: ndarray  # (bands, spectra): that mean over the power


@lru_cache(32)
def _bands(size: int) -> _Bands:
    edges = np.rint(_EDGES / np.pi * size / 2).astype(int)
    used = np.flatnonzero(np.diff(edges))
    power = _table().power[:, used].astype(np.float32)
    means = np.exp(np.log(power) @ (np.diff(edges)[used] / edges[-1]))
    return _Bands(edges[used], power, means, np.ascontiguousarray(means / power.T, np.float32))


@lru_cache(_SHORT)
def _log_prior(length: int) -> ndarray:
    table, shortness = _table(), np.log(_SHORT / length)
    logs = table.log_prior - table.slowness * 3 * shortness
    logs -= table.is_hidden * min(5 * shortness, 2)
    return (logs - np.log(np.exp(logs).sum())).astype(np.float32)


@cache
def _table() -> _Table:
    shapes, weights = zip(*_stationary(), strict=True)
    white, shock, ar1, ar2, ma, own = np.transpose(shapes)[..., None]
    lag = np.exp(-1j * _MIDDLES)
    fast = white + shock * np.abs((1 + ma * lag) / (1 - ar1 * lag - ar2 * lag**2)) ** 2
    fast += own / np.abs(1 - lag) ** 2
    variance = shock * ((1 - ar2) * (1 + ma**2) + 2 * ar1 * ma)
    variance /= (1 + ar2) * ((1 - ar2) ** 2 - ar1**2)
    drift, curve, shares = np.transpose(list(_wander()))[..., None]
    slow = drift / np.abs(1 - lag) ** 2 + curve / np.abs(1 - lag) ** 4
    power = (slow[:, None] + fast).reshape(-1, len(lag))
    noise = np.zeros((len(slow), len(fast), 9))
    noise[..., :6], noise[..., ARMA_VARIANCE] = shapes, variance[:, 0]
    noise[..., DRIFT], noise[..., CURVE] = drift + own.T, curve
    slowness = np.clip(np.log(power[:, 0] / power[:, -10]) / np.log(_SLOW), 0, 1)
    is_hidden = (slowness > 0.5) & (power[:, -18] < 8 * power[:, -1])
    prior = shares * weights
    prior[curve[:, 0] > 0, 0] *= _WHITE_CURVE
    return _Table(noise.reshape(-1, 9), power, np.log(prior).ravel(), slowness, is_hidden)


def _stationary() -> Iterator[tuple[Shape, float]]:
    def family(weight: float, members: Iterable[Shape]) -> list[tuple[Shape, float]]:
        shapes = list(members)
        return [(shape, weight / len(shapes)) for shape in shapes]

    memories = np.tanh(np.arange(0.1, 3, 0.14))
    seconds = (-0.97, -0.9, -0.78, -0.62, -0.45, -0.28, -0.12, 0.12, 0.27)
    partial = product(np.tanh(np.arange(-0.9, 3.2, 0.36)), seconds)  # autocorrelations
    averaged = product((0, 0.35, 0.6, 0.85), (-0.8, -0.5, 0.3, 0.6, 0.9))
    hidden = product((0.6, 0.8, 0.9, 0.96, 0.99), (0.12, 0.25, 0.5, 1, 2, 4))
    corners = (0.5, 0.06), (0.35, 0.025), (0.25, 0.01)
    yield (1, 0, 0, 0, 0, 0), 0.6
    yield from family(0.35, ((0, 1, memory, 0, 0, 0) for memory in memories))
    yield from family(0.01, ((0, 1, -memory, 0, 0, 0) for memory in memories[:10:2]))
    yield from family(
        0.04, ((0, 1, first * (1 - second), second, 0, 0) for first, second in partial)
    )
    yield from family(0.01, ((0, 1, memory, 0, ma, 0) for memory, ma in averaged))
    yield from family(0.045, ((1, share * (1 - m**2), m, 0, 0, 0) for m, share in hidden))
    yield from family(0.002, (_cycle(np.pi * 0.55**i, s) for i in range(1, 9) for s in (0.5, 4)))
    yield from family(0.3, (_power_law(e, *c) for e in (0.5, 0.75, 1, 1.25, 1.5) for c in corners))


def _cycle(angle: float, share: float) -> Shape:
    """White noise, and a rough cycle with this share of its variance."""
    ar2 = -((1 - angle / 10) ** 2)
    ar1 = 2 * np.sqrt(-ar2) * np.cos(angle)
    return 1, share * (1 + ar2) * ((1 - ar2) ** 2 - ar1**2) / (1 - ar2), ar1, ar2, 0, 0


def _power_law(exponent: float, high: float, low: float) -> Shape:
    """The nearest sum of white noise, a random walk, and autoregressions with these corners."""
    bands, (first, second) = low / 10 < _MIDDLES, np.exp([-high, -low])
    lag, weights = np.exp(-1j * _MIDDLES[bands]), np.diff(_EDGES)[bands] ** 0.25
    parts = (
        np.abs(1 - np.outer(lag, [0, 1, first, second])) ** -2 * _MIDDLES[bands, None] ** exponent
    )
    white, drift, quick, slow = np.linalg.lstsq(parts * weights[:, None], weights)[0].clip(0)
    # Two autoregressions add up to ARMA(2, 1).
    variance, echo = quick * (1 + second**2) + slow * (1 + first**2), -quick * second - slow * first
    ma = (variance - np.sqrt(variance**2 - 4 * echo**2)) / (2 * echo)
    return white, echo / ma, first + second, -first * second, ma, drift


def _wander() -> Iterator[tuple[float, float, float]]:
    """The variance of the level's moves and of the slope's, and their weight."""
    yield 0, 0, 1
    for corner in 2 ** np.arange(-12, 2.1, 0.5):
        yield corner**2, 0, np.exp(np.interp(np.log(corner), _CORNERS, _CORNER_WEIGHTS))
    yield 1000, 0, 0.05  # a plain random walk
    for corner in 2 ** np.arange(-10, 2.1, 0.75):
        yield 0, corner**4, 7e-5
