"""Periodograms: where a cycle might be, and how much noise lies beside its harmonics."""

import numpy as np
from numpy import ndarray

from ratiocpd._background.clock import Clock
from ratiocpd._background.periods import LEAST_CYCLES

_NEIGHBOURS = 12  # frequencies on either side that tell the noise at one
_SPARSEST = 8  # grid cells a sample, so that long gaps cost no memory
_LEAD = 5.0  # nats, beyond the count of frequencies, that make a peak worth a test
_LINES = 32


def noise_beside(e: ndarray, clock: Clock, period: float, count: int) -> tuple[ndarray, ndarray]:
    """The noise power at the first `count` harmonics, and how many frequencies each rests on.

    `e` lacks the cycle, and with it one frequency in every `span / period`.
    """
    power, duration = _periodogram(e, clock, 1)
    size, fineness = 2 * (len(power) - 1), duration / clock.span
    place = np.rint(np.arange(1, count + 1) * (duration / period)).astype(int) % size
    place = np.minimum(place, size - place)
    reach = round(_NEIGHBOURS * fineness)
    low, high = np.maximum(place - reach, 1), np.minimum(place + reach + 1, len(power))
    # Summed from the top, where red noise is weakest, to keep the digits.
    sums, squares = (np.append(np.cumsum(p[::-1])[::-1], 0) for p in (power, power**2))
    total, square = sums[low] - sums[high] + 1e-30, squares[low] - squares[high] + 1e-60
    left = (high - low) * max(1 - period / clock.span, 0.4)
    return total / left, np.clip(2 * total**2 / square, 1, left) / fineness


def likely_periods(x: ndarray, clock: Clock) -> list[float]:
    """Periods worth a test: of the peaks together, of the clearest, and of a train of spikes."""
    power, duration = _periodogram(x, clock, 2)
    fineness = duration / clock.span
    ratio = power / _floor(power, fineness)
    ratio[: int(LEAST_CYCLES * fineness)] = 0
    bar = np.log(len(x)) + _LEAD
    periods = []
    turns = np.maximum(np.arange(len(ratio)) / fineness, 1)
    if np.any(ratio > np.log(turns) + _LEAD + 2):
        peaks, heights = _peaks(power, ratio, bar - _LEAD, round(2 * fineness))
        if len(peaks):
            nats = _NEIGHBOURS * np.log1p(heights / _NEIGHBOURS) - np.log(len(x))
            bases = _fundamental(peaks, np.maximum(nats, 0), fineness), float(peaks[0])
            periods = [duration / base for base in dict.fromkeys(bases)]
    # Harmonics that are each too weak add up in the autocorrelation of the whitened series.
    echo = np.fft.irfft(np.minimum(ratio, bar))
    cell = duration / len(echo)
    echo = echo[: int(clock.span / cell / LEAST_CYCLES)] * np.sqrt(len(x)) / echo[0].clip(1e-9)
    echo[:_NEIGHBOURS] = 0
    if echo.max() > np.sqrt(2 * bar):
        lag = cell * np.argmax(echo > 0.7 * echo.max())
        if all(abs(lag - period) > 1 for period in periods):
            periods.append(lag)
    return periods


def _periodogram(x: ndarray, clock: Clock, padding: int) -> tuple[ndarray, float]:
    """Power at 0, 1, 2, ... cycles in the returned duration. White noise has its variance."""
    cell = max(1.0, clock.span / (_SPARSEST * len(x)))
    grid = x - x.mean()
    if not (clock.is_even and clock.span == len(x)):
        grid = np.bincount(np.rint((clock.ticks - clock.ticks[0]) / cell).astype(int), grid)
    unit = 2 ** max((padding * len(grid)).bit_length() - 4, 1)
    size = -(-padding * len(grid) // unit) * unit  # small factors, for speed
    transform = np.fft.rfft(grid, size)
    return (transform.real**2 + transform.imag**2) / len(x), size * cell


def _floor(power: ndarray, fineness: float) -> ndarray:
    """The noise under the peaks: medians of bands, which are narrower at the red end."""
    width = min(round(2 * _NEIGHBOURS * fineness), len(power) - 1)
    bands = np.sort(power[1 : 1 + (len(power) - 1) // width * width].reshape(-1, width))
    middles, medians = 1 + width * (np.arange(len(bands)) + 0.5), bands[:, width // 2]
    lowest = np.sort(power[1 : 1 + width // 2])[width // 4]
    logs = np.log(np.r_[max(lowest, medians[0]), medians] / np.log(2) + 1e-30)
    return np.exp(np.interp(np.arange(len(power)), np.r_[width / 4, middles], logs))


def _peaks(power: ndarray, ratio: ndarray, bar: float, reach: int) -> tuple[ndarray, ndarray]:
    """The exact places and the ratios of the local maxima above the bar, the clearest first."""
    power = np.r_[power, power[-2 : -2 - reach : -1]]  # the top frequency is a mirror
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
