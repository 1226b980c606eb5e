"""A stretch in which a noisy channel keeps one value, as when a sensor hangs or saturates."""

import math
from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.changepoints import Changepoint, Changepoints
from ratiocpd._evidence.protocol import PENALTIES, Evidence, Place

_LEAST = 8  # samples
_APART = 3  # times as long as any run that is not frozen
_MOST_TIES = 0.3  # of the other samples; a channel with more is too coarse to freeze
_REGULAR, _REPEATS = 0.2, 5  # runs that recur this evenly, and this often, are part of a cycle
_SIDE = 30  # samples


def frozen(values: ndarray) -> tuple[ndarray, list[Evidence]]:
    """Which cells of values of shape (T, d) are frozen, and the tests of their ends."""
    cells = np.zeros(values.shape, bool)
    points: dict[str, dict[int, Changepoint]] = {"level": {}, "spread": {}}
    for channel, x in enumerate(values.T):
        rows = np.flatnonzero(np.isfinite(x))
        x = x[rows] / 2  # against overflow
        for start, stop, evidence in _runs(x):
            cells[rows[start:stop], channel] = True
            evidence -= math.log(values.size) + PENALTIES["frozen"]
            for at, side in (start, x[:start][-_SIDE:]), (stop, x[stop:][:_SIDE]):
                if len(side) > 2:
                    low, high = np.quantile(side, [0.05, 0.95])
                    kind = "spread" if low <= x[start] <= high else "level"
                    place = Place(int(rows[at]), int(rows[at]), int(rows[at]) + (at == start))
                    point = points[kind].setdefault(
                        place.position, Changepoint(place, evidence, [])
                    )
                    point.channels.append(channel)
    return cells, [Changepoints(kind, own.values()) for kind, own in points.items() if own]


def _runs(x: ndarray) -> Iterator[tuple[int, int, float]]:
    """Each frozen run, and -log of the chance of so many ties in a row."""
    is_new = x[1:] != x[:-1]
    if is_new.sum() > len(x) - _LEAST:
        return
    bounds = np.flatnonzero(np.r_[True, is_new, True])
    lengths = np.diff(bounds)
    sizes = np.unique(np.append(lengths, 1))
    apart = sizes[1:][(sizes[1:] >= _APART * sizes[:-1]) & (sizes[1:] >= _LEAST)]
    is_long = lengths >= apart.min(initial=len(x) + 1)
    others, gaps = lengths[~is_long], np.diff(bounds[:-1][is_long])
    ties = (others.sum() - len(others) + 1) / (others.sum() + 2)
    if len(gaps) >= _REPEATS and np.median(np.abs(gaps / np.median(gaps) - 1)) < _REGULAR / 2:
        return
    # Between the runs, it must be noise. Rare events have long runs too, with little between them.
    is_noisy = ties < _MOST_TIES and others.sum() >= _LEAST * is_long.sum()
    for i in np.flatnonzero(is_long) if is_noisy else ():
        yield bounds[i], bounds[i + 1], (1 - lengths[i]) * math.log(2 * ties)
