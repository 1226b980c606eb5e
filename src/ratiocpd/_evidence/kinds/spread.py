"""A change in the size of the noise, or of slower swings."""

from collections.abc import Iterator
from itertools import repeat

import numpy as np

from ratiocpd._background.condition import coarsen, moving_mean
from ratiocpd._background.prepared import Prepared
from ratiocpd._core.threads import each
from ratiocpd._evidence.features import SWING_SCALES, root_sizes, swing_widths
from ratiocpd._evidence.protocol import Evidence
from ratiocpd._evidence.steps import NoiseSteps

_SCALE_PENALTY = 2.0  # nats, so that together they take a small part of the kind's share


def spread(series: Prepared) -> Iterator[Evidence]:
    x, errors, owners = series.x, series.errors, [(channel,) for channel in range(len(series.x))]
    yield NoiseSteps("spread", series, root_sizes(errors), errors, owners, reach=(series.order, 0))
    for scale in (scale for scale in SWING_SCALES if 64 * scale <= series.length):
        sizes = np.array(each(_swings, x, repeat(scale)))
        yield NoiseSteps("spread", series, sizes, x, owners, _SCALE_PENALTY, scale, (1, 1))


def _swings(x: np.ndarray, scale: int) -> np.ndarray:
    """The root of their mean size in each block of `scale` samples."""
    quick, slow = swing_widths(scale)
    sizes = np.abs(moving_mean(x, quick) - moving_mean(x, slow))
    return np.sqrt(coarsen(sizes[None], scale)[0]).round(4)  # or rounding would have a size
