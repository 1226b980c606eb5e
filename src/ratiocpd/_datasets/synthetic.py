"""The paper's synthetic series, and two variants whose scores match its table."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ratiocpd._core.series import TimeSeries

_REGIME_LENGTH = 2000
_N = np.arange(1, 11)  # the paper's regime number
LENGTH = _REGIME_LENGTH * len(_N)
EXAMPLE, EXAMPLE_LENGTH = "example", 4000
_NOISE = 5  # the deviation of an uninformative channel


def _by_regime(values: np.ndarray) -> np.ndarray:
    return np.repeat(values, _REGIME_LENGTH)


def autoregress(innovations: np.ndarray) -> np.ndarray:
    """The paper's AR(2) process, started from rest."""
    x = [0.0, 0.0]  # a plain loop takes less time than importing scipy.signal
    for innovation in innovations.tolist():
        x.append(0.6 * x[-1] - 0.5 * x[-2] + innovation)
    return np.array(x[2:])


def _ar_and_noise(rng: np.random.Generator, mu: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    signal = autoregress(rng.normal(_by_regime(mu), _by_regime(sigma)))
    return np.column_stack([signal, rng.normal(0, _NOISE, LENGTH)])


def _sine(rng: np.random.Generator, sigma: float) -> np.ndarray:
    omega = np.cumprod(np.where(_N == 1, 1, np.log(np.e + 0.5 * _N)))
    t = np.arange(1, LENGTH + 1)
    return (np.sin(_by_regime(omega) * t) + rng.normal(0.5, sigma, LENGTH))[:, None]


class Generator(NamedTuple):
    draw: Callable[[np.random.Generator], np.ndarray]
    channels: tuple[str, ...]


_MEANS = np.cumsum(np.where(_N == 1, 0, 0.5 * _N))
_SIGMAS = np.where(_N == 1, 1, 1 + 0.25 * _N)
_ZEROS, _ONES, _PAIR = np.zeros(len(_N)), np.ones(len(_N)), ("x1", "x2")

GENERATORS = {
    "dataset1": Generator(partial(_ar_and_noise, mu=_MEANS, sigma=_ONES), _PAIR),
    "dataset2": Generator(partial(_ar_and_noise, mu=_ZEROS, sigma=_SIGMAS), _PAIR),
    "dataset2-compound": Generator(
        partial(_ar_and_noise, mu=_ZEROS, sigma=np.cumprod(_SIGMAS)), _PAIR
    ),
    "dataset3": Generator(partial(_sine, sigma=1.0), ("x",)),
    "dataset3-lownoise": Generator(partial(_sine, sigma=0.5), ("x",)),
}


def generate(name: str, seed: int, noise_channels: int = 0) -> TimeSeries:
    """Further noise channels leave the others as they are."""
    draw, channels = GENERATORS[name]
    changes = tuple(range(_REGIME_LENGTH, LENGTH, _REGIME_LENGTH))
    rng = np.random.default_rng(seed)
    values = np.column_stack([draw(rng), *rng.normal(0, _NOISE, (noise_channels, LENGTH))])
    channels += tuple(f"noise{number + 1}" for number in range(noise_channels))
    return TimeSeries(values, channels, np.arange(LENGTH), changes=changes)


def example() -> TimeSeries:
    """One step in the mean at t = 1000, as in the paper's first figure."""
    t = np.arange(EXAMPLE_LENGTH) - 1000  # starts early, so that scores exist before the change
    values = np.random.default_rng(0).normal(np.where(t < 1000, 0, 1.5))
    return TimeSeries(values[:, None], ("x",), t, "t", changes=(2000,))
