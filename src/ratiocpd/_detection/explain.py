"""The size and the evidence of a change at a row that the user names, found or not.

The row was not searched for, so its p-value has no penalty for the other rows.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy import ndarray

from ratiocpd._core.errors import InputError
from ratiocpd._detection.analysis import Analysis
from ratiocpd._detection.changes import Change
from ratiocpd._detection.describe import describe
from ratiocpd._evidence.protocol import Span
from ratiocpd._evidence.segmentation.named import step_score

_LEVEL_SHARE = 0.8  # of the false alarms
_MOST_CHANNELS, _SIDE = 20, 50  # that are weighed, and the rows by which they are chosen


def explained(
    analysis: Analysis,
    rows: ndarray,
    intervals: Sequence[tuple[int, int, int]],
    names: Sequence[str],
    labels: Sequence[Any],
    row: int,
) -> Change:
    """`intervals` have the position, first and last row of each change found, among `rows`."""
    at, y, ticks = int(rows.searchsorted(row)), analysis.levels.y, analysis.fitted.clock.ticks
    others = [position for position, first, last in intervals if not first <= at <= last]
    start = max((other for other in others if other < at), default=0)
    stop = min((other for other in others if other > at), default=len(rows))
    sides = y[:, max(start, at - _SIDE) : at], y[:, at : min(stop, at + _SIDE)]
    counts = [np.isfinite(side).sum(axis=1) for side in sides]
    old, new = (np.nansum(s, axis=1) / n.clip(1) for s, n in zip(sides, counts, strict=True))
    channels = [i for i in np.argsort(-np.abs(new - old)).tolist() if min(n[i] for n in counts) > 1]
    if not channels:
        raise InputError(
            f"A change at position {row} needs two values on either side, before the next change "
            "or the end. Name another moment."
        )
    score, channel = max(
        (step_score(y[i], ticks, others, at), i) for i in channels[:_MOST_CHANNELS]
    )
    best = math.erfc(score / math.sqrt(2)) * len(y) / _LEVEL_SHARE, {"step": [channel]}
    search = analysis.search()
    span, places = search.frame(Span(start, at, stop)), len(rows) / min(at - start, stop - at)
    for test in search.tests[1:]:
        p_value = math.exp(-max(test.at(span), -50)) / places / (1 - _LEVEL_SHARE)
        if p_value < min(best[0], _LEVEL_SHARE / 10):
            best = p_value, {test.name: test.channels(span)}
    p_value, seen = best
    words = describe(analysis.fitted.shown(seen), ticks, start, at, stop, seen, names)
    own = tuple(dict.fromkeys(labels[i] for some in seen.values() for i in some))
    return Change(row, None, float(f"{min(p_value, 1):.6g}"), (row, row), own, *words)
