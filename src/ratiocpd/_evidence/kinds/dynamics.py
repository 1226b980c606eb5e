"""A change in how each sample depends on those before it, such as a new frequency."""

from collections.abc import Iterator

from ratiocpd._background.prepared import Prepared
from ratiocpd._evidence.features import lag_count, lag_products
from ratiocpd._evidence.protocol import Evidence
from ratiocpd._evidence.steps import NoiseSteps

_LEAST = 30  # samples in a segment


def dynamics(series: Prepared) -> Iterator[Evidence]:
    """The whole series' autoregression leaves errors that are correlated on either side."""
    channels = range(len(series.x))
    lags = lag_count(len(channels), series.length)
    owners = [(channel,) for channel in channels] * lags
    features, reach = lag_products(series.bounded, lags), (series.order + lags, 0)
    yield NoiseSteps("dynamics", series, features, series.x, owners, reach=reach, least=_LEAST)
