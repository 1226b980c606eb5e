"""A change between channels: in their correlation, or of one against what the others predict."""

import math
from collections.abc import Iterator
from itertools import compress

import numpy as np

from ratiocpd._background.prepared import Prepared, bounded, prediction_errors
from ratiocpd._evidence.protocol import Evidence
from ratiocpd._evidence.steps import Levels, Texture

_PAIRS, _PARTS = 28, 8
_FEW = 3  # channels, among which a driver is tried even if it predicts nothing overall
_BENDS, _BEND_CHARGE, _LEAST = 3, 1.0, 30
_ROWS, _WAVES, _KNOTS, _HELPERS = 2000, 6, 12, 8


def relation(series: Prepared) -> Iterator[Evidence]:
    if len(series.x) == 1:
        return
    x, (pairs, charge) = series.x, _restless_pairs(series.bounded)
    products = np.array([series.bounded[i] * series.bounded[j] for i, j in pairs])
    yield Texture("relation", series, products, x, pairs, charge, reach=(series.order, 0))
    rests = dict(_rests(x))
    errors = np.array([prediction_errors(rest)[0] for rest in rests.values()])
    is_close = np.array(
        [np.diff(rest).var() < np.diff(x[i]).var() / 2 for (i, _), rest in rests.items()]
    )
    if is_close.any():
        offsets, owners = np.array(list(rests.values()))[is_close], list(compress(rests, is_close))
        yield Levels("relation", series, offsets, errors[is_close], owners)
    if len(x) <= _FEW:
        is_close[:] = True
    if is_close.any():
        yield _bends(series, list(compress(rests, is_close)), errors[is_close])


def _bends(series: Prepared, pairs: list[tuple[int, ...]], errors: np.ndarray) -> Evidence:
    """If the curve changes its gain or its form, its errors follow the driver on either side."""
    ranks = series.x[[driver for _, driver in pairs]].argsort(axis=1, kind="stable").argsort(axis=1)
    angles, errors = np.pi * (ranks + 0.5) / series.length, bounded(errors)
    features = np.concatenate([errors * np.cos(k * angles) for k in range(1, _BENDS + 1)])
    owners = pairs * _BENDS
    return Texture("relation", series, features, series.x, owners, _BEND_CHARGE, least=_LEAST)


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


def _rests(x: np.ndarray) -> Iterator[tuple[tuple[int, ...], np.ndarray]]:
    """What is left of each channel that others may predict, with its number and its driver's.

    The prediction is a curve in the driver, and a line in a few more channels.
    """
    sample = x[:, :: 1 + x.shape[1] // _ROWS]
    n = sample.shape[1]
    angles = np.pi * (sample.argsort(axis=1).argsort(axis=1) + 0.5) / n
    shares = sum(2 * (sample @ np.cos(k * angles).T / n) ** 2 for k in range(1, _WAVES + 1))
    shares = np.where(np.eye(len(x)), -1, shares)
    for channel in np.flatnonzero((shares.max(axis=1) > 0.2 + 30 / n) | (len(x) <= _FEW)).tolist():
        driver, *others = np.argsort(-shares[channel])[: min(_HELPERS, len(x) - 1, 1 + n // 50)]
        knots = np.quantile(sample[driver], np.linspace(0, 1, min(_KNOTS, 2 + n // 40)))
        hats = [np.interp(sample[driver], knots, unit) for unit in np.eye(len(knots))]
        weights = np.linalg.lstsq(np.array([*hats, *sample[others]]).T, sample[channel])[0]
        curve = np.interp(x[driver], knots, weights[: len(knots)])
        rest = x[channel] - curve - weights[len(knots) :] @ x[others]
        if np.diff(rest).var() > 1e-12:
            yield (channel, int(driver)), rest
