"""A smooth curve, such as steady growth, is no change, although a row of bends would follow it."""

import numpy as np
from numpy import ndarray
from numpy.polynomial import legendre

from ratiocpd._evidence.segmentation.hypothesis import Hypothesis

_COST, _DEGREE_COST = 10.0, 4.0  # nats, for any curve and for each degree of a polynomial
_MOST_DEGREE = 10


def curved(steady: Hypothesis) -> tuple[float, ndarray]:
    """The log odds of noise around a curve against `steady`, and the curve of each channel.

    A channel that does better without one has a curve of 0.
    """
    series, time = steady.series, steady.series.elapsed.cumsum() / steady.series.elapsed.sum()
    fits = [_likeliest(*channel, time) for channel in zip(*series.winsorised(), strict=True)]
    costs, curves = map(np.array, zip(*fits, strict=True))
    hypothesis = Hypothesis(series._replace(y=series.y - curves))
    hypothesis.fit()
    gains = (hypothesis.likelihood - steady.likelihood - costs).clip(0)
    return series.pooled(gains), curves * (gains > 0)[:, None]


def _likeliest(y: ndarray, weights: ndarray, time: ndarray) -> tuple[float, ndarray]:
    """The cost and the values of an exponential, or of a polynomial in the root of the time."""

    def fitted(*columns: ndarray) -> ndarray:
        design = np.array(columns)
        return np.linalg.lstsq(design * weights @ design.T, design * weights @ y)[0] @ design

    def exponential(rate: float) -> ndarray:
        return fitted(time**0, np.exp(rate * time - max(rate, 0)))

    def misfit(curve: ndarray) -> float:
        return float(weights @ (y - curve) ** 2 / 2)

    rate = 0.1
    for step in 4.0 ** -np.arange(-1, 4):  # on ever finer grids
        rate = min(rate + step * np.arange(-2, 3), key=lambda rate: misfit(exponential(rate)))
    powers = legendre.legvander(2 * np.sqrt(time) - 1, min(_MOST_DEGREE, len(y) // 4)).T
    fits = [(_COST + _DEGREE_COST * n, fitted(*powers[: n + 1])) for n in range(1, len(powers))]
    return min((_COST, exponential(rate)), *fits, key=lambda fit: fit[0] + misfit(fit[1]))
