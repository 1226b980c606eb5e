"""A series without its seasons, in the forms that the tests of each kind need."""

from collections.abc import Mapping, Sequence
from copy import copy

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
from ratiocpd._background.overdispersion import overdispersion
from ratiocpd._background.rhythm import rhythm
from ratiocpd._core.threads import each

LAG_COST = 6.0  # twice the log likelihood that a lag must gain
_ORDER = 8
_DRIFT = 1000  # samples


class Prepared:
    """From finite `values` of shape (T, d), taken at the times `ticks`.

    Attributes:
        x: Shape (d, T): without wild outliers, extreme skew or a unit.
        errors: What an autoregression of at most `order` lags leaves of `x`.
        unranked_errors: The same before any channel was replaced by its ranks.
        bounded: The errors between -1 and 1.
        overdispersion, rhythms, is_ranked: Each channel's own.
        waves: What was taken out of each channel with a season of level.
    """

    def __init__(
        self,
        values: np.ndarray,
        ticks: np.ndarray,
        waves: Mapping[int, Wave] | None = None,
    ) -> None:
        self.length, self.ticks, self.waves = len(values), ticks, waves or {}
        self.x, self.errors, self.unranked_errors = np.empty((3, *values.shape[::-1]))
        self.bounded = np.empty(self.x.shape, np.float32)
        self._orders, self.rhythms = np.empty((2, len(self.x)), int)
        self.overdispersion, self.is_ranked = np.empty(len(self.x)), np.empty(len(self.x), bool)
        each(self._fill, range(len(self.x)), values.T)

    @property
    def order(self) -> int:
        return int(self._orders.max())

    def replaced(self, values: np.ndarray, channels: Sequence[int]) -> "Prepared":
        """A copy that has these channels from other values."""
        other = copy(self)
        vars(other).update(
            {k: v.copy() for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        )
        each(other._fill, channels, (values[:, i] for i in channels))
        return other

    def _fill(self, i: int, raw: np.ndarray) -> None:
        x = standardised(raw)
        errors, order = prediction_errors(x)
        self.unranked_errors[i] = errors
        if (scores := ranked(x, raw)) is not None:
            x, (errors, more) = scores, prediction_errors(scores)
            order = max(order, more)
        self.x[i], self.errors[i], self.bounded[i] = x, errors, bounded(errors)
        self._orders[i], self.is_ranked[i] = order, scores is not None
        self.overdispersion[i], self.rhythms[i] = overdispersion(errors), rhythm(x, errors)


def bounded(errors: np.ndarray) -> np.ndarray:
    """One channel's errors over their local size, from -1 to 1, so that heavy tails do no harm."""
    drift = moving_mean(errors, _DRIFT)  # what an autoregression leaves of a trend
    e = errors - drift if variance(drift) * _DRIFT > 5 * variance(errors) else errors
    e = e - median(e[:: 1 + len(e) // 20_000])
    return squashed(e, moving_mean(np.abs(e), 65)).astype(np.float32)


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
    errors[np.abs(errors) < 1e-6] = 0  # or rounding would pass for noise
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
    weights = least_squares(table)
    return np.append(1, -weights[1:]), weights[0]


def least_squares(table: np.ndarray) -> np.ndarray:
    """The weights with which the first rows predict the last, for as many as earn their cost."""
    gram = table @ table.T
    gram.flat[:: len(gram) + 1] += 1e-11 * gram.diagonal() + 1e-20
    factor = np.linalg.cholesky(gram)
    left = (factor[-1, ::-1] ** 2).cumsum()[::-1][1:]  # after each number of rows
    count = 1 + int((table.shape[1] * np.log(left) + LAG_COST * np.arange(len(left))).argmin())
    return np.linalg.solve(factor[:count, :count].T, factor[-1, :count])
