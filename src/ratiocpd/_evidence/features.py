"""The features whose means move when the noise of a series changes.

The kinds of change apply them to a whole series, and the monitor to samples as they arrive.
Channels come first in each array, and time last.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

SWING_SCALES = (4, 16, 64)
_LAGS, _LAG_FEATURES = 8, 16  # many channels get fewer lags each
_ROWS, _WAVES, _KNOTS, _HELPERS = 2000, 6, 12, 8
FEW_CHANNELS = 3  # among so few, a driver is tried even if it predicts nothing overall


def root_sizes(errors: ndarray) -> ndarray:
    """The square root of a size is about symmetric, whatever the tails of the noise."""
    return np.sqrt(np.abs(errors))


def swing_widths(scale: int) -> tuple[int, int]:
    """A swing is the difference of two moving means with these widths."""
    return scale // 2 + 1, 2 * scale + 1


def lag_count(channels: int, length: int) -> int:
    return max(1, min(_LAGS, _LAG_FEATURES // channels, length // 24))


def lag_products(errors: ndarray, lags: int) -> ndarray:
    """Of each error with those before it: all channels at lag 1, then at lag 2, and so on."""
    padded = np.zeros((len(errors), lags + errors.shape[1]), errors.dtype)
    padded[:, lags:], size = errors, errors.itemsize
    strides = -size, *padded.strides
    earlier = np.ndarray((lags, *errors.shape), errors.dtype, padded, (lags - 1) * size, strides)
    products = earlier * errors
    if lags == _LAGS:  # a step that is too small to be found raises all lags alike
        products -= np.add.reduce(products) / (2 * lags)
    return products.reshape(-1, errors.shape[1])


def pair_products(errors: ndarray, pairs: Sequence[tuple[int, ...]]) -> ndarray:
    first, second = zip(*pairs, strict=True)
    return errors[list(first)] * errors[list(second)]


class Regression(NamedTuple):
    """Predicts a channel by a broken line in its driver, and a line in a few more channels."""

    channel: int
    driver: int
    others: list[int]
    knots: ndarray
    weights: ndarray  # the heights at the knots, and then the others' slopes

    def rest(self, x: ndarray) -> ndarray:
        heights, slopes = self.weights[: len(self.knots)], self.weights[len(self.knots) :]
        curve = np.interp(x[self.driver], self.knots, heights)
        return x[self.channel] - curve - slopes @ x[self.others]

    def is_close(self, x: ndarray) -> bool:
        """Whether it explains half of the channel's moves."""
        return bool(np.diff(self.rest(x)).var() < np.diff(x[self.channel]).var() / 2)


def regressions(x: ndarray) -> Iterator[Regression]:
    """For each channel that others may predict, though not exactly."""
    sample = x[:, :: 1 + x.shape[1] // _ROWS]
    n = sample.shape[1]
    angles = np.pi * (sample.argsort(axis=1).argsort(axis=1) + 0.5) / n
    shares = sum(2 * (sample @ np.cos(k * angles).T / n) ** 2 for k in range(1, _WAVES + 1))
    shares = np.where(np.eye(len(x)), -1, shares)
    is_tried = (shares.max(axis=1) > 0.2 + 30 / n) | (len(x) <= FEW_CHANNELS)
    for channel in np.flatnonzero(is_tried).tolist():
        driver, *others = np.argsort(-shares[channel])[: min(_HELPERS, len(x) - 1, 1 + n // 50)]
        knots = np.quantile(sample[driver], np.linspace(0, 1, min(_KNOTS, 2 + n // 40)))
        hats = [np.interp(sample[driver], knots, unit) for unit in np.eye(len(knots))]
        weights = np.linalg.lstsq(np.array([*hats, *sample[others]]).T, sample[channel])[0]
        regression = Regression(channel, int(driver), others, knots, weights)
        if np.diff(regression.rest(x)).var() > 1e-12:
            yield regression
