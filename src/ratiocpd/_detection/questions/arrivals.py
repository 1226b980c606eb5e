"""A list of events. The times between them are searched, and a change is told as one of rate."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ratiocpd._core.series import TimeSeries
from ratiocpd._detection.changes import Change
from ratiocpd._detection.questions.transform import Transform

_SECONDS = {"days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
_LAGS, _FEWEST_EVENTS = (1, 2, 3), 50  # the second for each further change
_SAME_RATE = 0.3  # the log of a ratio, below which another kind of change is not one of rate


def are_independent(series: TimeSeries, positions: Sequence[int]) -> bool:
    """Whether a few steady rates explain the events, as they do not if events come in clusters.

    Then no evidence need be spent on a rate that might wander.
    """
    parts = np.split(np.cbrt(series.values[1:, 0]), [at - 1 for at in positions])
    rest = np.concatenate([part / (part.mean() or 1) - 1 for part in parts])
    echo = np.mean([rest[lag:] @ rest[:-lag] for lag in _LAGS]) / (rest @ rest or 1)
    is_white = echo < 1.5 / math.sqrt(len(_LAGS) * len(rest))
    return bool(is_white and len(positions) <= 1 + len(rest) / _FEWEST_EVENTS)


class Arrivals(Transform):
    def __init__(self, series: TimeSeries) -> None:
        # The cube root of a waiting time is nearly Gaussian (Wilson and Hilferty, 1931).
        roots = np.cbrt(series.values)
        roots[0] = np.median(roots[1:6]) if len(roots) > 1 else 0  # The first event has no wait.
        # A long gap is a value here, and no hole in time.
        self.searched = replace(series, values=roots, time=pd.RangeIndex(len(roots)), segments=(0,))
        self.shown = series

    def drawn(self, line: np.ndarray) -> np.ndarray:
        return (line / math.gamma(4 / 3)) ** 3

    def retold(self, change: Change, start: int, stop: int) -> Change:
        sides = np.split(self.shown.values[start:stop, 0], [change.position - start])
        old, new = (float(np.nanmean(side)) for side in sides)
        if change.kind == "newest" or not (old > 0 and new > 0):
            return change
        text = "rate {} from one in {} to one in {}".format(
            "rose" if new < old else "fell", *self._in_words(old, new)
        )
        if change.kind not in ("level", "slope") and abs(math.log(new / old)) < _SAME_RATE:
            return replace(change, description="the regularity of the events changed")
        # A rate that doubles has about the effect of a spread that does.
        effect = math.sqrt(2) * abs(math.log(new / old))
        return replace(
            change, kind="rate", description=text, before=1 / old, after=1 / new, effect=effect
        )

    def _in_words(self, *gaps: float) -> list[str]:
        own = {"M": "days", "m": "seconds"}.get(pd.Index(self.shown.time).dtype.kind)
        if not own:
            return [f"{float(f'{gap:.2g}'):g}" for gap in gaps]
        seconds = [gap * _SECONDS[own] for gap in gaps]
        unit = next((unit for unit, size in _SECONDS.items() if min(seconds) >= size), "seconds")
        return [f"{float(f'{gap / _SECONDS[unit]:.2g}'):g} {unit}" for gap in seconds]
