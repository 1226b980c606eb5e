"""A change between channels: in their correlation, or of one against what the others predict."""

import math
from collections.abc import Iterator

import numpy as np

from ratiocpd._background.prepared import Prepared, prediction_errors
from ratiocpd._evidence.protocol import Evidence
from ratiocpd._evidence.steps import Levels, Texture

_PAIRS, _PARTS = 28, 8
_ROWS, _WAVES, _KNOTS, _HELPERS = 2000, 6, 12, 8


def relation(series: Prepared) -> Iterator[Evidence]:
    if len(series.x) == 1:
        return
    x, errors = series.x, series.bounded
    pairs, charge = _restless_pairs(errors)
    products = np.array([errors[i] * errors[j] for i, j in pairs])
    yield Texture("relation", series, products, x, pairs, charge, reach=(series.order, 0))
    if offsets := dict(_offsets(x)):
        rests = np.array(list(offsets.values()))
        errors = np.array([prediction_errors(rest)[0] for rest in rests])
        yield Levels("relation", series, rests, errors, list(offsets))


def _restless_pairs(errors: np.ndarray) -> tuple[list[tuple[int, ...]], float]:
    """The pairs whose correlation differs most between parts of the series, and a charge for
    choosing them."""
    first, second = np.triu_indices(len(errors), 1)
    if len(first) <= _PAIRS:
        return list(zip(first.tolist(), second.tolist(), strict=True)), 0.0
    total, squares = np.zeros((2, len(errors), len(errors)))
    for part in np.array_split(errors, _PARTS, axis=1):
        product = part @ part.T / part.shape[1]
        total, squares = total + product, squares + product**2
    chosen = np.argsort((total**2 / _PARTS - squares)[first, second])[:_PAIRS]
    pairs = zip(first[chosen].tolist(), second[chosen].tolist(), strict=True)
    return list(pairs), _PAIRS / 8 * math.log(len(first) / _PAIRS)


def _offsets(x: np.ndarray) -> Iterator[tuple[tuple[int, ...], np.ndarray]]:
    """What is left of each channel that others predict well, with its number and its driver's.

    The prediction is a curve in the driver, and a line in a few more channels.
    """
    sample = x[:, :: 1 + x.shape[1] // _ROWS]
    n = sample.shape[1]
    angles = np.pi * (sample.argsort(axis=1).argsort(axis=1) + 0.5) / n
    shares = sum(2 * (sample @ np.cos(k * angles).T / n) ** 2 for k in range(1, _WAVES + 1))
    shares = np.where(np.eye(len(x)), -1, shares)
    for channel in np.flatnonzero(shares.max(axis=1) > 0.2 + 30 / n).tolist():
        driver, *others = np.argsort(-shares[channel])[: min(_HELPERS, len(x) - 1, 1 + n // 50)]
        knots = np.quantile(sample[driver], np.linspace(0, 1, min(_KNOTS, 2 + n // 40)))
        hats = [np.interp(sample[driver], knots, unit) for unit in np.eye(len(knots))]
        weights = np.linalg.lstsq(np.array([*hats, *sample[others]]).T, sample[channel])[0]
        curve = np.interp(x[driver], knots, weights[: len(knots)])
        rest = x[channel] - curve - weights[len(knots) :] @ x[others]
        if 1e-12 < np.diff(rest).var() < np.diff(x[channel]).var() / 2:
            yield (channel, int(driver)), rest
