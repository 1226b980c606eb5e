"""Outliers come in runs, so a brief event must be deeper than they are, or last long enough."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import moves_of, moving_mean
from ratiocpd._evidence.segmentation.transitions import Transition
from ratiocpd._kernels.outliers import median_of_five

_BRIEF, _SIDE = 30, 5  # samples
_AS_DEEP = 0.7  # of an event's depth
_RARER = 0.5  # nats by which each further sample makes a run of outliers rarer


def doubted(found: Sequence[Transition], values: ndarray) -> list[Transition]:
    """With the evidence of each brief event capped. `values` are untamed, of shape (T, d)."""

    @cache
    def channel(i: int) -> tuple[ndarray, ndarray]:
        """Its values, and how far its lone outliers stand out."""
        x = values[:, i] / np.nanmax(np.abs(values[:, i]))
        known = x[np.isfinite(x)]
        away = known - median_of_five(known)
        return x, away[np.abs(away) > 3 * moving_mean(np.abs(moves_of(known)), 161)]

    found = list(found)
    for i, (first, second) in enumerate(pairwise(found[:])):
        start, stop = first.place.position, second.place.position
        if not 0 < stop - start <= _BRIEF:
            continue
        x, outliers = channel(first.channels[0])
        parts = x[: first.start][-_SIDE:], x[start:stop], x[second.stop :][:_SIDE]
        before, inside, after = (
            np.median(part[np.isfinite(part)]) if np.isfinite(part).any() else np.nan
            for part in parts
        )
        if not (inside - before) * (inside - after) > 0:
            continue
        depth = _AS_DEEP * min(inside - before, inside - after, key=abs)
        if (others := np.count_nonzero(outliers / depth > 1) - 1) > 0:
            most = (stop - start - 1) * _RARER - math.log(others)
            # If the level does not come back, the larger edge stays.
            smaller = i + int(abs(inside - after) < abs(inside - before))
            for j in (i, i + 1) if abs(after - before) < abs(depth) / 2 else (smaller,):
                found[j] = found[j]._replace(evidence=min(found[j].evidence, most))
    return found
