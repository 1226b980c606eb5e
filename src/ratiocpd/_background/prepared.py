"""A series without its seasons, in the forms that the tests of each kind need."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ratiocpd._background.background import Wave
from ratiocpd._background.condition import (
    mean,
    moves_of,
    moving_mean,
    ranked,
    standardised,
    variance,
)
from ratiocpd._background.order import median
from ratiocpd._background.unrest import rhythm, unrest

LAG_COST = 6.0  # twice the log likelihood that a lag must gain
_ORDER = 8
_DRIFT = 1000  # samples


class Prepared:
    """From finite `values` of shape (T, d), taken at the times `ticks`.

    Attributes:
        x: Shape (d, T): without wild outliers, extreme skew or a unit.
        errors: What an autoregression of at most `order` lags leaves of `x`.
        unranked_errors: The same before any channel was replaced by its ranks.
        waves: What was taken out of each channel with a season of level.
    """

    def __init__(
        self,
        values: np.ndarray,
        ticks: np.ndarray,
        waves: Mapping[int, Wave] | None = None,
    ) -> None:
        self.x, self.ticks, self.waves = standardised(values), ticks, waves or {}
        self.length = len(values)
        errors, orders = zip(*map(prediction_errors, self.x), strict=True)
        self.errors = self.unranked_errors = np.array(errors)
        self.order = max(orders)
        for i, channel in enumerate(self.x):
            if (scores := ranked(channel, values[:, i])) is not None:
                if self.errors is self.unranked_errors:
                    self.errors = self.errors.copy()
                channel[:], (self.errors[i], order) = scores, prediction_errors(scores)
                self.order = max(self.order, order)

    @cached_property
    def bounded(self) -> np.ndarray:
        return bounded(self.errors)

    @cached_property
    def unrest(self) -> np.ndarray:
        return np.array([unrest(errors) for errors in self.errors])

    @cached_property
    def rhythms(self) -> np.ndarray:
        return np.array(list(map(rhythm, self.x, self.errors)))


def bounded(errors: np.ndarray) -> np.ndarray:
    """Errors over their local size, between -1 and 1, so that heavy tails do no harm."""
    result = np.empty(errors.shape, np.float32)
    for e, row in zip(errors, result, strict=True):
        drift = moving_mean(e, _DRIFT)  # what an autoregression leaves of a trend
        e = e - drift if variance(drift) * _DRIFT > 5 * variance(e) else e
        e = e - median(e[:: 1 + len(e) // 20_000])
        row[:] = squashed(e, moving_mean(np.abs(e), 65))
    return result


def squashed(errors: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Between -1 and 1, and nearly linear in errors of about this mean size."""
    return errors / np.sqrt(errors**2 + 6 * size**2 + 1e-12)


def prediction_errors(y: np.ndarray) -> tuple[np.ndarray, int]:
    """Of the autoregression that suits one channel, and its order."""
    taps, constant = autoregression(y)
    order = len(taps) - 1
    # The first samples have no past, and are predicted from their future.
    first = np.correlate(y[: 2 * order + 1], taps)[:order]
    errors = np.concatenate([first, np.convolve(y, taps, "valid")])
    errors -= constant
    errors[np.abs(errors) < 1e-6] = 0  # or rounding would have a texture
    return errors, order


def autoregression(y: np.ndarray) -> tuple[np.ndarray, float]:
    """The filter that turns a channel into its prediction errors plus a constant, and that one."""
    most = max(1, min(_ORDER, len(y) // 12))
    stride = 1 + len(y) // 20_000
    # Rows are weighted, or a loud stretch would set the weights for all.
    size = moving_mean(np.abs(moves_of(y)), 65)[most::stride]
    table = np.empty((most + 2, len(size)))
    table[0] = 1 / (size + (1e-3 * mean(size) + 1e-9))
    for row, lag in zip(table[1:], (*range(1, most + 1), 0), strict=True):
        np.multiply(y[most - lag : len(y) - lag : stride], table[0], out=row)
    gram = table @ table.T
    factor = np.linalg.cholesky(gram + np.diag(1e-11 * gram.diagonal() + 1e-20))
    left = np.cumsum(factor[-1, ::-1] ** 2)[::-1][1:]  # after each number of lags
    order = int(np.argmin(len(size) * np.log(left) + LAG_COST * np.arange(most + 1)))
    weights = np.linalg.solve(factor[: order + 1, : order + 1].T, factor[-1, : order + 1])
    return np.append(1, -weights[1:]), weights[0]
