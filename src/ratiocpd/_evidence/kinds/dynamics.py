"""A change in how each sample depends on those before it, such as a new frequency."""

from collections.abc import Iterator

import numpy as np

from ratiocpd._background.prepared import Prepared
from ratiocpd._evidence.protocol import Evidence
from ratiocpd._evidence.steps import Texture

_LEAST = 30  # samples in a segment
_LAGS, _FEATURES = 8, 16  # many channels get fewer lags each


def dynamics(series: Prepared) -> Iterator[Evidence]:
    """The whole series' autoregression leaves errors that are correlated on either side."""
    errors = series.bounded
    lags = range(1, 1 + max(1, min(_LAGS, _FEATURES // len(errors), series.length // 24)))
    products = np.zeros((len(lags), *errors.shape), np.float32)
    for lag in lags:
        np.multiply(errors[:, lag:], errors[:, :-lag], out=products[lag - 1, :, lag:])
    if len(lags) == _LAGS:  # a step that is too small to be found raises all lags alike
        products -= products.mean(axis=0) / 2
    owners = [(channel,) for _ in lags for channel in range(len(errors))]
    features, reach = products.reshape(len(owners), -1), (series.order + len(lags), 0)
    yield Texture("dynamics", series, features, series.x, owners, reach=reach, least=_LEAST)
