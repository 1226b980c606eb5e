"""The noise that a change must stand out from: spectra from white noise to smooth wander.

They describe up to `BLOCKS` block means of a span, whose cosine transform is nearly independent
under any of them. Frequencies are in radians per block.
"""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

BLOCKS = 128
STEADY = 3.0  # nats more for white noise in a spread or a correlation, which seldom wander
# Wander that is faint beside the noise, or a series too short to show any, would explain away
# every small step. Such spectra are given less weight.
_FAINT_CORNER, _FAINTEST = 0.15, 0.003
_SHORT, _SHORT_FOR_CURVES = 200, 1000


class Noise(NamedTuple):
    """Tables for every number of blocks, which is their first index."""

    cosines: np.ndarray  # (blocks, frequency, block): the transform, without the mean
    weights: np.ndarray  # (blocks, frequency, spectrum): 1 / spectrum, with a product of 1
    sharpness: np.ndarray  # (blocks, spectrum): the mean weight


def _spectra(d: Any, width: int = 1, length: float = 1e9) -> Iterator[tuple[Any, float]]:
    """Each spectrum and its weight, where differencing multiplies a spectrum by `d`."""

    def memory(echo: float) -> Any:
        return (1 - echo) ** 2 / ((1 - echo) ** 2 + echo * d)

    def drift(corner: float) -> float:
        """The weight of wander that exceeds the noise below this frequency."""
        faintness = min(max((corner / width / _FAINT_CORNER) ** 3, _FAINTEST), 1)
        return faintness * min(length / _SHORT, 1) ** 3

    smooth = 0.002 * min(length / _SHORT_FOR_CURVES, 1) ** 4
    yield d**0, 1
    for echo in (0.15, 0.3, 0.45, 0.6, 0.72, 0.82, 0.9):
        yield memory(echo), 0.3
    for echo in (0.2, 0.4, 0.6, 0.8):  # the same, averaged into blocks
        yield memory(echo) * (1 - d / 6), 0.3
    yield 1 / d, 0.8
    yield 1 / d**0.5, 0.8
    for corner in (0.035, 0.08, 0.16, 0.32, 0.64, 1.3):
        yield 1 + corner**2 / d, 2 * drift(corner)
    for echo, corner in ((0.5, 0.04), (0.5, 0.16), (0.8, 0.05)):
        yield memory(echo) + corner**2 / d, 0.02 * drift(corner)
    for corner in (0.3, 1.2):
        yield 1 + corner / d**0.5, 0.05 * drift(corner)
    for corner in (0.08, 0.18, 0.4, 1.0):
        yield 1 + corner**4 / d**2, 0.1 * min(length / _SHORT, 1) ** 3
    for echo in (0.3, 0.55, 0.75):
        yield memory(echo) ** 2, smooth
    for echo in (0.3, 0.6, 0.8):
        yield memory(echo) / d, smooth
    yield 1 / d**2, smooth


@cache
def noise_tables() -> Noise:
    cosines = np.zeros((BLOCKS + 1, BLOCKS, BLOCKS))
    weights = np.zeros((BLOCKS + 1, BLOCKS, len(log_prior(1, 1))))
    angles = [np.pi * np.arange(1, n) / n for n in range(2, BLOCKS + 1)]
    spectra = np.log([spectrum for spectrum, _ in _spectra(2 - 2 * np.cos(np.concatenate(angles)))])
    for n, own in enumerate(angles, 2):
        cosines[n, : n - 1, :n] = np.sqrt(2 / n) * np.cos(np.outer(own, np.arange(n) + 0.5))
        logs, spectra = spectra[:, : n - 1].T, spectra[:, n - 1 :]
        weights[n, : n - 1] = np.exp(logs.mean(axis=0) - logs)
    return Noise(cosines, weights, weights.sum(axis=1) / np.arange(BLOCKS + 1).clip(1)[:, None])


@lru_cache(maxsize=256)
def log_prior(width: int, length: float) -> np.ndarray:
    """Of each spectrum, for blocks of `width` samples in a series of this length."""
    weights = np.array([weight for _, weight in _spectra(1.0, width, length)])
    return np.log(weights / weights.sum())
