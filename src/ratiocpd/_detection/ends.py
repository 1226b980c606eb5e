"""Runs at either end of a series that lie far from the rest, but are too short for a segment."""

import numpy as np

from ratiocpd._detection.search import LEAST_SPAN
from ratiocpd._evidence.protocol import SHORTEST_SEGMENT

_OUTLIERS = 2  # so many in a row are pulled in, and do no harm


def last_run(values: np.ndarray) -> int:
    """How many samples at the end lie beyond a jump that dwarfs all moves before it; or 0.

    A single one is an outlier.
    """
    for count in range(SHORTEST_SEGMENT - 1, 1, -1) if len(values) >= LEAST_SPAN else ():
        usual, latest = values[-1000:-count] / 2, values[-count:] / 2  # halved against overflow
        gaps = np.maximum(latest.min(axis=0) - usual[-1], usual[-1] - latest.max(axis=0))
        moves = np.abs(usual[count:] - usual[:-count])
        # The first test is a cheap one that most series fail.
        if (gaps > moves.mean(axis=0)).any() and (gaps / 2 > np.quantile(moves, 0.99, 0)).any():
            return count
    return 0


def widened(values: np.ndarray) -> tuple[np.ndarray, dict[int, int]]:
    """The values with each such run made a whole segment, and where its edge really is.

    No test could explain the shorter run, so it would mislead them about the other changes.
    """
    first, last, n = last_run(values[::-1]), last_run(values), len(values)
    edges = {}
    if max(first, last) > _OUTLIERS:
        values = values.copy()
    if first > _OUTLIERS:
        values[first:SHORTEST_SEGMENT], edges[SHORTEST_SEGMENT] = values[first - 1], first
    if last > _OUTLIERS:
        values[-SHORTEST_SEGMENT:-last], edges[n - SHORTEST_SEGMENT] = values[-last], n - last
    return values, edges
