"""A change in the size or the timing of a season that the background took out."""

from collections.abc import Iterator

import numpy as np

from ratiocpd._background.condition import coarsen, moving_mean
from ratiocpd._background.prepared import Prepared
from ratiocpd._evidence.protocol import Evidence
from ratiocpd._evidence.steps import NoiseSteps


def season(series: Prepared) -> Iterator[Evidence]:
    """On either side, some of the waveform or of its slope is then left in the series."""
    products, owners = [], []
    waves = {i: wave for i, wave in series.waves.items() if 1.8 * wave.shortest < series.length}
    for channel, wave in waves.items():
        rest = series.x[channel] - moving_mean(series.x[channel], wave.shortest)
        for pattern in (wave.form, np.gradient(wave.form)):
            products.append(np.tanh(pattern / (2 * np.abs(pattern).mean() + 1e-100)) * rest)
            owners.append((channel,))
    if products:
        cycle = min(wave.shortest for wave in waves.values())
        stride = max(1, cycle // 4)
        features, reach = coarsen(np.array(products), stride), cycle // stride // 2
        yield NoiseSteps("season", series, features, series.x, owners, 0, stride, (reach, reach))
