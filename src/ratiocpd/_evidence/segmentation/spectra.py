"""The noise of a channel: a grid of spectra with prior weights, fitted by Whittle's likelihood.

Each is the sum of a stationary part and of wander, in the terms of `kalman`.
"""

from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.segmentation.kalman import CURVE, DRIFT

# Bands of frequency in radians, which narrow towards 0.
_EDGES = np.pi * np.r_[0, 2 ** np.arange(-22, -3.4, 0.5), np.linspace(1 / 8, 1, 19)]
_MIDDLES = (_EDGES[:-1] + _EDGES[1:]) / 2
import os
P = dict(slowat=50,lean=2.5,leak=.2,keep=1.5,drift=0.15, faint=0.003, corner=0.15, curve=0.002, slowar=0.04, walk=.05, ar=.25, power=.08, off=3.0, short=3,shortlen=200, even=1, alike=1, tail=1, rival=0,local=0, both=.1, bend=.4, line=-3.3, faintline=2.5, pull=2, bonf=.5, allow=2, per=.4, heavy=1.27, tight=1.5, rank=0, mw=5, room=1, free=0, untidy=3, bendcost=2, wbonus=2, depth=.7, temper=1, run=.5)
P |= eval(f"dict({os.environ.get('P','')})")

Stationary = tuple[float, float, float, float, float]  # white, shock, and the ARMA coefficients


class Spectra(NamedTuple):
    """A row for each spectrum. The first is white noise."""

    noise: ndarray  # for `kalman`
    power: ndarray  # in each band
    inverse: ndarray
    logs: ndarray
    log_prior: ndarray
    is_slow: ndarray


class Fit(NamedTuple):
    """For each channel: the likeliest spectrum, the factor of its variances, and the log of the
    marginal likelihood of all spectra over its own likelihood."""

    spectrum: ndarray
    variance: ndarray
    log_share: ndarray


def refitted(errors: ndarray, old: Fit, count: int | None) -> Fit:
    """From standardised prediction `errors` under the `old` fit, whose spectrum is the true one
    divided by the old. Only the first `count` spectra are tried."""
    table, known = spectra(), np.isfinite(errors)
    size = 1 << (errors.shape[1] * 5 // 4).bit_length()
    starts, bands, widths = _bands(size)
    power = np.fft.rfft(np.where(known, errors, 0), size)[:, 1:]
    power = np.add.reduceat(power.real**2 + power.imag**2, starts, axis=1) / (size / 2)
    sums = np.zeros((len(errors), len(_MIDDLES)), np.float32)
    sums[:, bands] = (power + 1e-12) * table.power[old.spectrum][:, bands]
    rows = np.maximum(known.sum(axis=1, keepdims=True), 1)
    variances = sums @ table.inverse[:, :count]
    likelihood = (np.log(variances) + _mean_logs(size)[:count]) * (rows / -2).astype(np.float32)
    likelihood -= likelihood.max(axis=1, keepdims=True)
    posterior = likelihood + _log_prior(min(errors.shape[1], P["shortlen"]))[:count]
    best = np.arange(len(errors)), posterior.argmax(axis=1)
    total = np.log(np.exp(np.maximum(posterior, -80)).sum(axis=1, dtype=float))
    return Fit(best[1], old.variance * variances[best] / rows[:, 0], total - likelihood[best])


@lru_cache(32)
def _log_prior(length: int) -> ndarray:
    table = spectra()
    logs = table.log_prior + table.is_slow * P["short"] * np.log(length / P["shortlen"])
    return (logs - np.logaddexp.reduce(logs)).astype(np.float32)


@lru_cache(32)
def _bands(size: int) -> tuple[ndarray, ndarray, ndarray]:
    """Of a transform of this size: where the bands begin, which they are, and their shares."""
    edges = np.rint(_EDGES / np.pi * size / 2).astype(int)
    bands = np.flatnonzero(np.diff(edges))
    return edges[bands], bands, np.diff(edges)[bands] / edges[-1]


@lru_cache(32)
def _mean_logs(size: int) -> ndarray:
    _, bands, widths = _bands(size)
    return (spectra().logs[:, bands] @ widths).astype(np.float32)


@cache
def spectra() -> Spectra:
    shapes, weights = zip(*_stationary(), strict=True)
    white, shock, ar1, ar2, ma = np.transpose(shapes)[..., None]
    lag = np.exp(-1j * _MIDDLES)
    fast = white + shock * np.abs((1 + ma * lag) / (1 - ar1 * lag - ar2 * lag**2)) ** 2
    variance = (1 - ar2) * (1 + ma**2) + 2 * ar1 * ma
    variance *= shock / (1 + ar2) / ((1 - ar2) ** 2 - ar1**2)
    drift, curve, shares = np.transpose(list(_wander()))
    moves = np.abs(1 - lag) ** 2
    slow = drift[:, None] / moves + curve[:, None] / moves**2
    power = (slow[:, None] + fast).reshape(-1, len(lag))
    noise = np.zeros((len(slow), len(fast), 9))
    noise[..., :5], noise[..., 7] = shapes, variance[:, 0]
    noise[..., DRIFT], noise[..., CURVE] = drift[:, None], curve[:, None]
    prior = np.outer(shares, weights).ravel()
    inverse = np.ascontiguousarray(1 / power.T, np.float32)
    log_prior = np.log(prior / prior.sum(), dtype=np.float32)
    is_slow = np.clip(np.log(power[:, 0] / power[:, -10]) / np.log(P["slowat"]), 0, 1)
    return Spectra(noise.reshape(-1, 9), power, inverse, np.log(power), log_prior, is_slow)


def _stationary() -> Iterator[tuple[Stationary, float]]:
    def family(weight: float, shapes: list[Stationary]) -> Iterator[tuple[Stationary, float]]:
        return ((shape, weight / len(shapes)) for shape in shapes)

    yield (1, 0, 0, 0, 0), 0.6
    memories = np.tanh(np.arange(0.1, 3, 0.14))
    yield from family(P["ar"], [(0, 1, memory, 0, 0) for memory in memories])
    yield from family(0.01, [(0, 1, memory, 0, 0) for memory in -memories[:10:2]])
    partial = product(np.tanh(np.arange(-0.9, 3.2, 0.36)), (-0.97, -0.9, -0.78, -0.62, -0.45, -0.28, -0.12, 0.12, 0.27))
    yield from family(0.04, [(0, 1, first * (1 - second), second, 0) for first, second in partial])
    averages = product((0, 0.35, 0.6, 0.85), (-0.8, -0.5, 0.3, 0.6, 0.9))
    yield from family(0.01, [(0, 1, memory, 0, ma) for memory, ma in averages])
    hidden = product((0.6, 0.8, 0.9, 0.96, 0.99), (0.12, 0.25, 0.5, 1, 2, 4))
    yield from family(P["slowar"], [(1, share * (1 - m**2), m, 0, 0) for m, share in hidden])
    cycles = product(np.pi * 0.55 ** np.arange(1, 9), (0.5, 4))
    yield from family(0.002, [_cycle(angle, share) for angle, share in cycles])
    yield from family(P["power"], [_power_law(exponent, ratio) for exponent in (0.6, 1, 1.4) for ratio in (5, 9)])


def _cycle(angle: float, share: float) -> Stationary:
    """White noise, and a rough cycle with this share of its variance."""
    ar2 = -((1 - angle / 10) ** 2)
    ar1 = 2 * np.sqrt(-ar2) * np.cos(angle)
    return 1, share * (1 + ar2) * ((1 - ar2) ** 2 - ar1**2) / (1 - ar2), ar1, ar2, 0


def _power_law(exponent: float, ratio: float) -> Stationary:
    """Two poles and a zero, evenly spaced in log frequency, follow a power law for a while."""
    high, low = np.exp(-1.1 / np.sqrt(ratio)), np.exp(-1.1 / ratio**1.5)
    zero = np.exp(-1.1 / ratio ** (1.5 - exponent / 2))
    return 2 / ratio ** (exponent - 0.5), 1, high + low, -high * low, -zero


def _wander() -> Iterator[tuple[float, float, float]]:
    """The variance of the level's moves and of the slope's, and their weight."""
    yield 0, 0, 1
    for corner in 2 ** np.arange(-12, 2.1, 0.5):  # the frequency below which it exceeds the noise
        yield corner**2, 0, P["drift"] / 10 * np.clip((corner / P["corner"]) ** 3, P["faint"], 1)
    yield 1000, 0, P["walk"]
    for corner in 2 ** np.arange(-10, 2.1, 0.75):
        yield 0, corner**4, P["curve"] / 10
