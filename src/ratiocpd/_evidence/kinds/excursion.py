"""A deep departure from plain noise and the return to it, such as an outage or a transit.

The deeper such an event, the worse a step fits its sloping sides. Ranks do not mind the slopes.
"""

import math
from collections.abc import Iterator

import numpy as np

from ratiocpd._background.condition import moving_mean, moving_median, runs_of
from ratiocpd._background.prepared import Prepared
from ratiocpd._evidence.marks import Mark, Marks
from ratiocpd._evidence.protocol import SHORTEST_SEGMENT, Evidence, Place

_BASELINES = (2001, 201)  # samples in a running median
_SIDE = 30  # samples of plain noise on either side
_DEEP, _SHALLOW = 5.0, 2.5  # standard deviations of that noise


def excursion(series: Prepared) -> Iterator[Evidence]:
    marks = []
    for channel, y in enumerate(series.x if series.length > 2 * _SIDE else ()):
        for start, stop in _events(y):
            # The chance that independent samples put their most extreme ones in a row.
            orders = math.comb(stop - start + 2 * _SIDE, 2 * _SIDE)
            evidence = math.log(orders) - math.log(series.searched * len(series.x))
            marks += [Mark(Place(at, at - 2, at + 2), evidence, [channel]) for at in (start, stop)]
    if marks:
        yield Marks("level", marks)


def _events(y: np.ndarray) -> Iterator[tuple[int, int]]:
    """The ends of each event, at half its depth."""
    noise = _usual(np.diff(y))
    baseline = _baseline(y, noise)
    if baseline is None:
        return
    for unit in (noise, -noise):
        level, depth = y / unit, (y - baseline) / unit
        is_away = moving_mean(depth > _SHALLOW, 5) > 0.5
        for start, stop in runs_of(is_away, SHORTEST_SEGMENT):
            gap = 2 + (stop - start) // 8  # for the feet of the slopes
            if start < _SIDE + gap or stop + gap + _SIDE > len(y):
                continue
            sides = level[: start - gap][-_SIDE:], level[stop + gap :][:_SIDE]
            if np.median(level[start:stop]) > max(
                s.mean() + _DEEP * max(s.std(), 1) for s in sides
            ):
                deep = start + np.flatnonzero(depth[start:stop] > np.median(depth[start:stop]) / 2)
                is_long = deep[-1] + 1 - deep[0] >= SHORTEST_SEGMENT
                yield (int(deep[0]), int(deep[-1]) + 1) if is_long else (start, stop)


def _baseline(y: np.ndarray, noise: float) -> np.ndarray | None:
    """The widest running median that leaves plain noise, if there is room for an event."""
    if 0 < _DEEP * noise < np.ptp(y) and _usual(y[16:] - y[:-16]) < 2 * noise:
        for width in _BASELINES:
            baseline = moving_median(y, width)
            if _usual(y - baseline) < 1.2 * noise:
                return baseline
    return None


def _usual(moves: np.ndarray) -> float:
    """About the standard deviation of noise with these moves, even if rounding makes most 0."""
    sizes = np.sort(np.abs(moves[:: 1 + len(moves) // 9999]))
    return float(1.1 * sizes[: len(sizes) * 9 // 10].mean())
