"""The series that the detection benchmarks run on."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.signal import lfilter
from seasonal import SEASONAL
from sklearn.datasets import load_breast_cancer, load_iris

from ratiocpd._datasets.synthetic import generate


class Case(NamedTuple):
    name: str
    values: np.ndarray  # (T, d)
    truth: list[list[int]]  # one list of changes for each annotator


def tssb(folder: Path) -> Iterator[Case]:
    for name, changes in json.loads((folder / "changes.json").read_text()).items():
        yield Case(name, np.loadtxt(folder / f"{name}.txt")[:, None], [changes])


def tcpd(folder: Path) -> Iterator[Case]:
    """The series in that study's own means: real, with one channel and no missing value."""
    for name, annotations in json.loads((folder / "annotations.json").read_text()).items():
        path = folder / f"{name}.json"
        if path.exists() and not name.startswith("quality_control"):
            channels = [channel["raw"] for channel in json.loads(path.read_text())["series"]]
            if len(channels) == 1 and None not in channels[0]:
                yield Case(name, np.array(channels, float).T, list(annotations.values()))


def real(folder: Path) -> Iterator[Case]:
    for path in sorted(folder.glob("*.npz")):
        with np.load(path) as file:
            values, truth = file["x"].astype(float), json.loads(str(file["labels"]))
        yield Case(path.stem, values.reshape(len(values), -1), truth or [[]])


def synthetic(name: str, seeds: int) -> Iterator[Case]:
    for seed in range(seeds):
        series = generate(name, seed)
        yield Case(f"{name} {seed}", series.values, [list(series.changes)])


def changeforest(name: str, seeds: int) -> Iterator[Case]:
    """The set-ups of Londschien, Bühlmann and Kovács (2023)."""
    for seed in range(seeds):
        parts = SETUPS[name](np.random.default_rng(seed))
        changes = np.cumsum([len(part) for part in parts[:-1]]).tolist()
        yield Case(f"{name} {seed}", np.concatenate(parts), [changes])


def _gaussian(rng: Generator, shift: float, correlation: float) -> list[np.ndarray]:
    middle = shift + _correlated(rng, 200, 5, correlation)
    return [rng.normal(size=(200, 5)), middle, rng.normal(size=(200, 5))]


def _dirichlet(rng: Generator) -> list[np.ndarray]:
    sizes = np.diff([0, 100, 130, 220, 320, 370, 520, 620, 740, 790, 870, 1000])
    return [rng.dirichlet(rng.uniform(0, 0.2, 20), size) for size in sizes]


def _classes(rng: Generator, rows: np.ndarray, classes: np.ndarray) -> list[np.ndarray]:
    return [rng.permutation(rows[classes == c]) for c in rng.permutation(np.unique(classes))]


def _correlated(rng: Generator, n: int, channels: int, correlation: float) -> np.ndarray:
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


SETUPS: dict[str, Callable[[Generator], list[np.ndarray]]] = {
    "mean": lambda rng: _gaussian(rng, 2, 0),
    "covariance": lambda rng: _gaussian(rng, 0, 0.7),
    "Dirichlet": _dirichlet,
    "iris": lambda rng: _classes(rng, *load_iris(return_X_y=True)),
    "breast cancer": lambda rng: _classes(rng, *load_breast_cancer(return_X_y=True)),
}

Noise = Callable[[Generator, int], np.ndarray | pd.Series]

# Change-free series for which the false-alarm promise is made.
PROMISED: dict[str, Noise] = {
    "Gaussian": lambda rng, n: rng.normal(size=n),
    "Student-t(3)": lambda rng, n: rng.standard_t(3, n),
    "Poisson": lambda rng, n: rng.poisson(10 ** rng.uniform(-0.3, 1.3), n).astype(float),
    "AR(1) 0.5": lambda rng, n: _ar(rng, n, 0.5),
    "AR(1) 0.9": lambda rng, n: _ar(rng, n, 0.9),
    "AR(2)": lambda rng, n: _ar(rng, n, 0.6, -0.5),
    "noisy sine": _sine,
    "noisy line": _line,
    "ten channels": lambda rng, n: _correlated(rng, n, 10, rng.uniform(0.3, 0.9)),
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
    **{name: lambda rng, n, draw=draw: draw(rng, n).series() for name, draw in SEASONAL.items()},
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


def with_change(kind: str, change: str, length: int, seed: int) -> np.ndarray | pd.Series:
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
