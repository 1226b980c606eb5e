"""The change-free series for which the false-alarm promise is made, and changes to add to them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from ratiocpd._datasets.seasonal import SEASONAL


def correlated(rng: Generator, n: int, channels: int, correlation: float) -> np.ndarray:
    shared, own = rng.normal(size=(n, 1)), rng.normal(size=(n, channels))
    return np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own


def _ar(rng: Generator, n: int, *weights: float) -> np.ndarray:
    return lfilter([1], np.r_[1, -np.array(weights)], rng.normal(size=n + 2000))[2000:]


def _sine(rng: Generator, n: int) -> np.ndarray:
    period = np.exp(rng.uniform(np.log(5), np.log(200)))
    wave = np.sin(2 * np.pi * (np.arange(n) / period + rng.random()))
    return wave + rng.normal(0, rng.uniform(0.1, 1), n)


def _seasonal(rng: Generator, n: int) -> np.ndarray:
    angles = 2 * np.pi * np.arange(n) / rng.choice([7, 12, 24, 48, 52, 96])
    waves = [np.sin(k * angles + rng.uniform(0, 7)) / k for k in (1, 2, 3)]
    return sum(waves) + rng.normal(0, rng.uniform(0.1, 1), n)


def _line(rng: Generator, n: int) -> np.ndarray:
    return np.linspace(0, 10 ** rng.uniform(0, 2), n) + rng.normal(size=n)


def _long_memory(rng: Generator, n: int) -> np.ndarray:
    spectrum = np.fft.rfft(rng.normal(size=4 * n))
    return np.fft.irfft(spectrum / np.sqrt(1 + np.arange(len(spectrum))))[:n]


def _garch(rng: Generator, n: int) -> np.ndarray:
    x, variance = rng.normal(size=n), 1.0
    for t in range(n):
        x[t] *= np.sqrt(variance)
        variance = 0.05 + 0.1 * x[t] ** 2 + 0.85 * variance
    return x


def _joined(kind: str, rng: Generator, n: int) -> Any:
    return SEASONAL[kind](rng, n).series()


# Each gives an array, or a pandas series if it has dates.
PROMISED: dict[str, Callable[[Generator, int], Any]] = {
    "Gaussian": lambda rng, n: rng.normal(size=n),
    "Student-t(3)": lambda rng, n: rng.standard_t(3, n),
    "Poisson": lambda rng, n: rng.poisson(10 ** rng.uniform(-0.3, 1.3), n).astype(float),
    "AR(1) 0.5": lambda rng, n: _ar(rng, n, 0.5),
    "AR(1) 0.9": lambda rng, n: _ar(rng, n, 0.9),
    "AR(2)": lambda rng, n: _ar(rng, n, 0.6, -0.5),
    "noisy sine": _sine,
    "noisy line": _line,
    "ten channels": lambda rng, n: correlated(rng, n, 10, rng.uniform(0.3, 0.9)),
    "Cauchy": lambda rng, n: rng.standard_cauchy(n),
    "log-normal": lambda rng, n: rng.lognormal(size=n),
    "rare events": lambda rng, n: rng.poisson(0.05, n).astype(float),
    "seasonal, three harmonics": _seasonal,
    "AR(1) 0.9, t(3) shocks": lambda rng, n: lfilter([1], [1, -0.9], rng.standard_t(3, n)),
    "AR(1) 0.99": lambda rng, n: _ar(rng, n, 0.99),
    "random walk": lambda rng, n: rng.normal(size=n).cumsum(),
    "AR(1) 0.99 under noise": lambda rng, n: _ar(rng, n, 0.99) / 7 + rng.normal(size=n),
    "1/f noise": _long_memory,
    "GARCH(1, 1)": _garch,
    **{kind: partial(_joined, kind) for kind in SEASONAL},
}

# The rows of the power tables. Counts that were moved or scaled would be counts no more.
PLAIN = list(PROMISED)[: list(PROMISED).index("Cauchy")]
CYCLIC = [name for name in SEASONAL if "counts" not in name]
WANDERING = ["1/f noise", "AR(1) 0.99 under noise", "random walk"]

CHANGES = {  # what becomes of the second half, given it around its mean and its deviation
    "level +0.5 sd": lambda rest, sd: rest + sd / 2,
    "level +1 sd": lambda rest, sd: rest + sd,
    "level +3 sd": lambda rest, sd: rest + 3 * sd,
    "sd x 1.5": lambda rest, sd: 1.5 * rest,
    "sd x 2": lambda rest, sd: 2 * rest,
}
# Wander has no fixed deviation. A move is the standard deviation of the steps between samples.
JUMPS = {f"jump of {moves} moves": moves for moves in (2, 5, 10)}


def changes_of(kind: str) -> list[str]:
    """The columns of this kind's row in the power tables."""
    return list(JUMPS if kind in WANDERING else CHANGES if kind in PLAIN + CYCLIC else ())


def with_change(kind: str, change: str, length: int, seed: int) -> Any:
    """A series of a promised kind, with the change in the middle of its first channel.

    The deviation is that around the line, or for a seasonal kind that of its noise alone.
    """
    rng, middle, time = np.random.default_rng(seed), length // 2, np.arange(length)
    if kind in SEASONAL:
        parts = SEASONAL[kind](rng, length)
        parts.noise[middle:] = CHANGES[change](parts.noise[middle:], parts.noise.std())
        return parts.series()
    x = PROMISED[kind](rng, length)
    if change in JUMPS:
        return x + JUMPS[change] * np.diff(x).std() * (time >= middle)
    y = x.reshape(length, -1)[:, 0]
    line = np.polyval(np.polyfit(time, y, 1), time)
    y[middle:] = line[middle:] + CHANGES[change]((y - line)[middle:], (y - line).std())
    return x
