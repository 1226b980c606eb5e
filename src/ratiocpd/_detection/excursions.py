"""Short, deep departures from plain noise, such as transits.

If their sides slope, an autoregression follows them down, and sees less the deeper they are.
"""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ratiocpd._detection.condition import memory
from ratiocpd._detection.spans import EXCURSION, SHORTEST_SEGMENT, Found, Spans

_SIDE = 30  # samples of plain noise on either side
_BASELINE = 201
_DEPTH = 8.0  # standard deviations of that noise


def excursions(spans: Spans, threshold: float) -> Iterator[tuple[Found, int]]:
    """The ends of each excursion, each with the number of samples that it may blur."""
    least = max(spans.least, SHORTEST_SEGMENT)
    for y in spans.x:
        for start, stop in _runs(y, least):
            # The chance that independent samples put their most extreme ones in a row.
            orders = math.comb(stop - start + 2 * _SIDE, stop - start)
            evidence = math.log(orders) - math.log(spans.x.size)
            for position in (start, stop) if evidence > threshold else ():
                yield Found(evidence, position, EXCURSION), max(least, (stop - start) // 2)


def _runs(y: np.ndarray, least: int) -> Iterator[tuple[int, int]]:
    """The ends of each, at half its depth if that leaves it `least` samples."""
    noise = 1.05 * np.median(np.abs(np.diff(y)))
    if not 0 < _DEPTH * noise < np.ptp(y):
        return
    rest = y - pd.Series(y).rolling(_BASELINE, 1, center=True).median().to_numpy()
    for depth in (rest, -rest):
        edges = np.flatnonzero(np.diff(depth > _DEPTH * noise, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2).tolist():
            gap = 2 + (stop - start) // 4  # for the slopes
            if stop - start >= least and _SIDE + gap <= start and stop + gap + _SIDE <= len(y):
                sides = depth[start - gap - _SIDE : start - gap], depth[stop + gap :][:_SIDE]
                is_plain = sum(map(memory, sides)) / 2 < 0.4
                if is_plain and np.median(depth[start:stop]) > _DEPTH * np.concatenate(sides).std():
                    deep = start + np.flatnonzero(depth[start:stop] > depth[start:stop].max() / 2)
                    is_long = deep[-1] - deep[0] >= least
                    yield (int(deep[0]), int(deep[-1]) + 1) if is_long else (start, stop)
