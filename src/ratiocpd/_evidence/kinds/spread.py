"""A change in the size of the noise, or of slower swings."""

from collections.abc import Iterator

import numpy as np

from ratiocpd._background.condition import coarsen, moving_mean
from ratiocpd._background.prepared import Prepared
from ratiocpd._evidence.protocol import Evidence
from ratiocpd._evidence.steps import Texture

_SCALES = (4, 16, 64)
_SCALE_CHARGE = 2.0  # nats, so that together they take a small part of the kind's share


def spread(series: Prepared) -> Iterator[Evidence]:
    """The square root of a size is about symmetric, whatever the tails of the noise."""
    x, errors, owners = series.x, series.errors, [(channel,) for channel in range(len(series.x))]
    yield Texture(
        "spread", series, np.sqrt(np.abs(errors)), errors, owners, reach=(series.order, 0)
    )
    for scale in (scale for scale in _SCALES if 64 * scale <= series.length):
        swings = moving_mean(x, scale // 2 + 1) - moving_mean(x, 2 * scale + 1)
        sizes = np.sqrt(coarsen(np.abs(swings), scale)).round(4)  # or rounding would have a size
        yield Texture("spread", series, sizes, x, owners, _SCALE_CHARGE, scale, (1, 1))
