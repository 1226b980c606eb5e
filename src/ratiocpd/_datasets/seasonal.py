"""Change-free seasonal series. Each holds at least four of its longest cycle at 200 samples."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.signal import lfilter

TURN = 2 * np.pi


class Seasonal(NamedTuple):
    """The parts are kept apart, so that a change can be sized against the noise alone."""

    curve: np.ndarray
    noise: np.ndarray
    is_product: bool = False
    step: str | None = None  # between dates, if it has any

    def series(self) -> np.ndarray | pd.Series:
        values = self.curve * np.exp(self.noise) if self.is_product else self.curve + self.noise
        if self.step is None:
            return values
        return pd.Series(values, pd.date_range("1970-03-05", periods=len(values), freq=self.step))


def _day_and_week(rng: Generator, n: int) -> Seasonal:
    step = 1 if n >= 4 * 168 else 4
    hours = step * np.arange(n) + rng.integers(168)
    day = sum(np.sin(k * TURN * hours / 24 + rng.uniform(0, TURN)) / (2 * k) for k in (1, 2))
    week = np.where(hours % 168 >= 120, rng.uniform(0.4, 0.8), 1)
    noise = rng.normal(0, rng.uniform(0.03, 0.15), n)
    return Seasonal(500 * np.exp(day) * week, noise, True, f"{step}h")


def _square(rng: Generator, n: int) -> Seasonal:
    # A few long, flat stretches count as changes, so the period of 200 needs twelve repeats.
    needs = {12: 4, 24: 4, 50: 4, 96: 4, 200: 12}
    period = rng.choice([period for period, repeats in needs.items() if repeats * period <= n])
    is_on = (np.arange(n) + rng.integers(period)) % period < rng.uniform(0.3, 0.7) * period
    return Seasonal(10.0 + 10 * is_on, rng.normal(0, rng.uniform(0.5, 2), n))


def _solar(rng: Generator, n: int) -> Seasonal:
    period = 96 if n >= 4 * 96 else 24
    sun = np.sin(TURN * (np.arange(n) / period + rng.random())).clip(0)
    return Seasonal(5 * sun, rng.normal(0, rng.uniform(0.03, 0.15), n), True)


def _counts(rng: Generator, n: int) -> Seasonal:
    day = np.sin(TURN * (np.arange(n) / 24 + rng.random()))
    rate = 10 ** rng.uniform(0.3, 1.7) * np.exp(day)
    return Seasonal(np.zeros(n), rng.poisson(rate).astype(float), step="1h")


def _fractional(rng: Generator, n: int) -> Seasonal:
    angles = TURN * np.arange(n) / np.exp(rng.uniform(np.log(8), np.log(min(n / 4, 400))))
    curve = np.sum([np.sin(k * angles + rng.uniform(0, TURN)) / k for k in (1, 2, 3)], axis=0)
    return Seasonal(curve, rng.normal(0, rng.uniform(0.1, 0.5), n))


def _spread(rng: Generator, n: int) -> Seasonal:
    period = rng.choice([period for period in (24, 48, 168, 365) if 4 * period <= n])
    size = np.exp(0.7 * np.sin(TURN * (np.arange(n) / period + rng.random())))
    return Seasonal(np.zeros(n), size * rng.normal(size=n))


def _weather(rng: Generator, n: int) -> Seasonal:
    step = 1 if n >= 4 * 365 else 2 if n >= 2 * 365 else 8
    year = np.sin(TURN * (step * np.arange(n) / 365.25 + rng.random()))
    spells = lfilter([1], [1, -(0.7**step)], rng.normal(size=n + 50))[50:]
    return Seasonal(12 + 9 * year, (2 - 0.5 * year) * spells, step=f"{step}D")


SEASONAL: dict[str, Callable[[Generator, int], Seasonal]] = {
    "day and week, dated": _day_and_week,
    "day and week, undated": lambda rng, n: _day_and_week(rng, n)._replace(step=None),
    "square wave": _square,
    "solar": _solar,
    "seasonal counts, dated": _counts,
    "fractional period": _fractional,
    "season in the spread": _spread,
    "yearly weather, dated": _weather,
}
