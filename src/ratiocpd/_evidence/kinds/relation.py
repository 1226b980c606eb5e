"""A change between channels: in their correlation, or of one against what the others predict."""

import math
from collections.abc import Iterator
from itertools import compress

import numpy as np

from ratiocpd._background.prepared import Prepared, bounded, prediction_errors
from ratiocpd._core.threads import each
from ratiocpd._evidence.features import FEW_CHANNELS, pair_products, regressions
from ratiocpd._evidence.protocol import Evidence
from ratiocpd._evidence.steps import LevelSteps, NoiseSteps

_PAIRS, _PARTS = 28, 8
_BENDS, _BEND_PENALTY, _LEAST = 3, 1.0, 30


def relation(series: Prepared) -> Iterator[Evidence]:
    if len(series.x) == 1:
        return
    x, (pairs, penalty) = series.x, _restless_pairs(series.bounded)
    products = pair_products(series.bounded, pairs)
    yield NoiseSteps("relation", series, products, x, pairs, penalty, reach=(series.order, 0))
    fits = list(regressions(x))
    rests: dict[tuple[int, ...], np.ndarray] = {(f.channel, f.driver): f.rest(x) for f in fits}
    errors = np.array([prediction_errors(rest)[0] for rest in rests.values()])
    is_close = np.array([fit.is_close(x) for fit in fits])
    if is_close.any():
        offsets, owners = np.array(list(rests.values()))[is_close], list(compress(rests, is_close))
        yield LevelSteps("relation", series, offsets, errors[is_close], owners)
    if len(x) <= FEW_CHANNELS:
        is_close[:] = True
    if is_close.any():
        yield _bends(series, list(compress(rests, is_close)), errors[is_close])


def _bends(series: Prepared, pairs: list[tuple[int, ...]], errors: np.ndarray) -> Evidence:
    """If the curve changes its gain or its form, its errors follow the driver on either side."""
    ranks = series.x[[driver for _, driver in pairs]].argsort(axis=1, kind="stable").argsort(axis=1)
    angles, errors = np.pi * (ranks + 0.5) / series.length, np.array(each(bounded, errors))
    features = np.concatenate([errors * np.cos(k * angles) for k in range(1, _BENDS + 1)])
    owners = pairs * _BENDS
    return NoiseSteps("relation", series, features, series.x, owners, _BEND_PENALTY, least=_LEAST)


def _restless_pairs(errors: np.ndarray) -> tuple[list[tuple[int, ...]], float]:
    """The pairs whose correlation differs most between parts of the series, and a penalty for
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
