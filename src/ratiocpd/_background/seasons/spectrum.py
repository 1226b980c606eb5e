"""Periodograms: where a cycle might be, and how much noise lies beside its harmonics."""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import mean
from ratiocpd._background.order import upper_median
from ratiocpd._background.periods import LEAST_CYCLES
from ratiocpd._core.clock import Clock
from ratiocpd._kernels.jit import compiler

_NEIGHBOURS = 12  # frequencies on either side that tell the noise at one
_SPARSEST = 8  # grid cells a sample, so that long gaps cost no memory
_PEAK_NATS = 5.0  # nats, beyond the count of frequencies, that make a peak worth a test
_LINES = 32

compiled = compiler(_nrt=False)


class Noise(NamedTuple):
    """The noise power at each harmonic, and how many frequencies it rests on."""

    power: ndarray
    terms: ndarray


def noise_beside(e: ndarray, clock: Clock, period: float, count: int, left: float) -> Noise:
    """At the first `count` harmonics. The fit that gave `e` has `left` a share of its freedom."""
    power, duration = _periodogram(e, clock, 1)
    noise, sums = Noise(np.empty(count), np.empty(count)), np.zeros((len(power) + 1, 2))
    _bands(power, duration / period, duration / clock.span, left, sums, *noise)
    if not clock.is_even:  # uneven times alias the whole variance to every frequency
        np.maximum(noise.power, mean(e**2) / left, out=noise.power)
    return noise


@compiled
def _bands(
    power: ndarray,
    spacing: float,
    fineness: float,
    left: float,
    sums: ndarray,
    noise: ndarray,
    terms: ndarray,
) -> None:
    """Average the power around each multiple of `spacing`, where a share of the terms is `left`."""
    top, reach, total, square = len(power) - 1, round(_NEIGHBOURS * fineness), 0.0, 0.0
    for k in range(top, 0, -1):  # from where red noise is weakest, to keep the digits
        total, square = total + power[k], square + power[k] * power[k]
        sums[k, 0], sums[k, 1] = total, square
    for i in range(len(noise)):
        place = round((i + 1) * spacing) % (2 * top)
        place = place if place < top else 2 * top - place
        low = place - reach if place > reach else 1
        high = 1 + (place + reach if place + reach < top else top)
        total, square = sums[low, 0] - sums[high, 0] + 1e-30, sums[low, 1] - sums[high, 1] + 1e-60
        most, count = (high - low) * left, 2 * total * total / square
        count = count if count > 1 else 1.0
        noise[i], terms[i] = total / most, (count if count < most else most) / fineness


def likely_periods(x: ndarray, clock: Clock) -> list[float]:
    """Periods worth a test: of the peaks together, of the clearest, and of a train of spikes."""
    power, duration = _periodogram(x, clock, 2)
    fineness = duration / clock.span
    ratio = power / _floor(power, fineness)
    ratio[: int(LEAST_CYCLES * fineness)] = 0
    bar = math.log(len(x)) + _PEAK_NATS
    periods = []
    high = (ratio > _PEAK_NATS + 2).nonzero()[0]
    if len(high) and np.any(ratio[high] > np.log(high / fineness) + _PEAK_NATS + 2):
        peaks, heights = _peaks(power, ratio, bar - _PEAK_NATS, round(2 * fineness))
        if len(peaks):
            nats = _NEIGHBOURS * np.log1p(heights / _NEIGHBOURS) - np.log(len(x))
            bases = _fundamental(peaks, np.maximum(nats, 0), fineness), float(peaks[0])
            periods = [duration / base for base in dict.fromkeys(bases)]
    # Harmonics that are each too weak add up in the autocorrelation of the whitened series.
    echo = np.fft.irfft(np.minimum(ratio, bar).astype(np.complex64))
    cell, unit = duration / len(echo), max(float(echo[0]), 1e-9) / math.sqrt(len(x))
    echo = echo[: int(clock.span / cell / LEAST_CYCLES)]
    echo[:_NEIGHBOURS] = 0
    if (most := float(echo.max())) > unit * math.sqrt(2 * bar):
        lag = cell * int(np.argmax(echo > 0.7 * most))
        if all(abs(lag - period) > 1 for period in periods):
            periods.append(lag)
    return periods


def _periodogram(x: ndarray, clock: Clock, padding: int) -> tuple[ndarray, float]:
    """Power at 0, 1, 2, ... cycles in the returned duration. White noise has its variance."""
    cell = max(1.0, clock.span / (_SPARSEST * len(x)))
    grid = x - mean(x)
    if not clock.is_full:
        grid = np.bincount(np.rint((clock.ticks - clock.ticks[0]) / cell).astype(int), grid)
    unit = 2 ** max((padding * len(grid)).bit_length() - 4, 1)
    size = -(-padding * len(grid) // unit) * unit  # small factors, for speed
    parts = np.fft.rfft(grid, size).view(float)
    parts *= parts
    power = parts[::2] + parts[1::2]
    power *= 1 / len(x)
    return power, size * cell


def _floor(power: ndarray, fineness: float) -> ndarray:
    """The noise under the peaks: medians of bands, which are narrower at the red end."""
    width = min(round(2 * _NEIGHBOURS * fineness), len(power) - 1)
    bands = np.sort(power[1 : 1 + (len(power) - 1) // width * width].reshape(-1, width))
    middles, medians = 1 + width * np.arange(-0.5, len(bands)), np.empty(1 + len(bands))
    middles[0], medians[1:] = width / 4, bands[:, width // 2]
    medians[0] = max(upper_median(power[1 : 1 + width // 2]), medians[1])
    logs = np.interp(np.arange(float(len(power))), middles, np.log(medians / math.log(2) + 1e-30))
    return np.exp(logs, out=logs)


def _peaks(power: ndarray, ratio: ndarray, bar: float, reach: int) -> tuple[ndarray, ndarray]:
    """The exact places and the ratios of the local maxima above the bar, the clearest first."""
    power = np.append(power, power[-2 : -2 - reach : -1])  # the top frequency is a mirror
    high = np.flatnonzero(ratio > bar)
    around = np.maximum(high[:, None] + np.arange(-reach, reach + 1), 0)
    high = high[power[high] >= power[around].max(axis=1)]
    high = high[np.argsort(-ratio[high])[:_LINES]]
    left, middle, right = (np.sqrt(power[high + side]) for side in (-1, 0, 1))
    return high + (right - left) / (2 * (2 * middle - left - right) + 1e-30), ratio[high]


def _fundamental(peaks: ndarray, nats: ndarray, fineness: float) -> float:
    """The whole fraction of the first peak of which the others are most surprisingly multiples."""
    divisors = np.arange(1, max(min(peaks[0] / fineness / LEAST_CYCLES, 512), 1) + 1e-9)
    bases = peaks[0] / divisors[:, None]
    slack = 0.25 * fineness * np.maximum(1, peaks[1:] / peaks[0] / 2)
    hits = np.abs(peaks[1:] - np.rint(peaks[1:] / bases) * bases) < slack
    surprise = np.sum(hits * np.clip(np.log(bases / (2 * slack)), 0, nats[1:]), axis=1)
    return float(bases[np.argmax(surprise - 2 * np.log(divisors)), 0])
