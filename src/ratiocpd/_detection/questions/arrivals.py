"""A list of events. The times between them are searched, and a change is one of rate.

The search knows nothing of waiting times, so their own likelihood has the last word on its steps.
That is the exponential one, scaled by the scatter of the waits, as in a quasi-likelihood.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy import ndarray

from ratiocpd._core.series import TimeSeries
from ratiocpd._detection.analysis import Settings
from ratiocpd._detection.changes import Change
from ratiocpd._detection.questions.transform import Transform, rounded
from ratiocpd._evidence.protocol import SHORTEST_SEGMENT, place_of

_SECONDS = {"days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
_LAGS, _FEWEST_EVENTS = (1, 2, 3), 50  # the second for each further change
_SAME_RATE = 1.35  # the ratio below which another kind of change is not one of rate
_CLUSTERED = 1.6  # the variance of waits over their squared mean, which is 1 for random events
_REGULAR = 0.3  # the distance of the quartiles of their cube roots, which is 0.5 for random events
_OUTAGE = 4  # times the 90% point of the waits


def are_independent(series: TimeSeries, positions: Sequence[int]) -> bool:
    """Whether a few steady rates explain the events, as they do not if events come in clusters.

    Then no evidence need be spent on a rate that might wander.
    """
    parts = _parts(series.values[:, 0], positions)
    rest = _relative([np.cbrt(part) for part in parts]) - 1
    echo = np.mean([rest[lag:] @ rest[:-lag] for lag in _LAGS]) / (rest @ rest or 1)
    is_white = echo < 1.5 / math.sqrt(len(_LAGS) * len(rest))
    are_few = len(positions) <= 1 + len(rest) / _FEWEST_EVENTS
    return bool(is_white and are_few and _relative(parts).var() < _CLUSTERED)


class Arrivals(Transform):
    def __init__(self, series: TimeSeries) -> None:
        # The cube root of a waiting time is nearly Gaussian (Wilson and Hilferty, 1931).
        roots = np.cbrt(series.values)
        roots[0] = np.median(roots[1:6]) if len(roots) > 1 else 0  # The first event has no wait.
        # A long gap is a value here, and no hole in time.
        self.searched = replace(series, values=roots, time=pd.RangeIndex(len(roots)), segments=(0,))
        self.shown, self._waits = series, series.values[:, 0]

    def vetted(self, changes: list[Change], settings: Settings) -> list[Change]:
        """The weakest step is dropped until all pass. Regular events are left to the search."""
        parts = _parts(self._waits, [change.position for change in changes])
        low, high = np.quantile(np.cbrt(_relative(parts)), [0.25, 0.75])
        if high - low < _REGULAR:
            return changes
        while changes:
            weighed = _weighed(self._waits, changes, max(settings.min_size, SHORTEST_SEGMENT))
            weakest = max(weighed, key=lambda change: change.p_value)
            if weakest.p_value <= settings.false_alarm:
                pairs = zip(weighed, changes, strict=True)
                return [replace(new, p_value=max(new.p_value, old.p_value)) for new, old in pairs]
            changes = [old for new, old in zip(weighed, changes, strict=True) if new is not weakest]
        return []

    def drawn(self, lines: tuple[ndarray, ...], positions: Sequence[int]) -> tuple[ndarray, ...]:
        parts = np.split(self._waits[1:], [at - 1 for at in positions])
        means = [np.full(len(part), part.mean()) for part in parts]
        return (np.concatenate([[np.nan], *means]),)

    def restated(self, change: Change, start: int, stop: int) -> Change:
        sides = np.split(self._waits[start:stop], [change.position - start])
        old, new = (float(np.nanmean(side)) for side in sides)
        if not (old > 0 and new > 0):
            text = f"events {'stopped' if new else 'began'} sharing one time"
            return replace(change, kind="shape", description=text, before=None, after=None)
        if _is_regularity(change, old, new):
            return replace(change, kind="shape", description="the regularity of the events changed")
        before, after = self._in_words(old, new)
        text = f"rate {'rose' if new < old else 'fell'} from one in {before} to one in {after}"
        # A rate that doubles has about the effect of a spread that does.
        effect = math.sqrt(2) * abs(math.log(new / old))
        change = change if change.kind == "newest" else replace(change, kind="rate")
        return replace(change, description=text, before=1 / old, after=1 / new, effect=effect)

    def _in_words(self, *gaps: float) -> list[str]:
        own = {"M": "days", "m": "seconds"}.get(pd.Index(self.shown.time).dtype.kind)
        digits = 2 + max(-math.floor(math.log10(abs(gaps[1] / gaps[0] - 1) or 1)) - 1, 0)
        if not own:
            return [f"{rounded(gap, digits):g}" for gap in gaps]
        seconds = [gap * _SECONDS[own] for gap in gaps]
        unit = next((unit for unit, size in _SECONDS.items() if min(seconds) >= size), "seconds")
        counts = [rounded(gap / _SECONDS[unit], digits) for gap in seconds]
        return [f"{count:g} {unit[:-1] if count == 1 else unit}" for count in counts]


def _is_regularity(change: Change, old: float, new: float) -> bool:
    """Whether it leaves the mean wait much as it was, and was not found in that either."""
    is_alike = max(old, new) < _SAME_RATE * min(old, new)
    return is_alike and change.kind not in ("level", "slope", "newest")


def _parts(waits: ndarray, positions: Sequence[int]) -> list[ndarray]:
    """The waits of each segment. A lone outage is cut down, as it is no rate."""
    parts = np.split(waits[1:], [at - 1 for at in positions])
    return [part.clip(0, _OUTAGE * np.quantile(part, 0.9) or None) for part in parts]


def _relative(parts: Sequence[ndarray]) -> ndarray:
    return np.concatenate([part / (part.mean() or 1) for part in parts])


def _weighed(waits: ndarray, changes: Sequence[Change], least: int) -> list[Change]:
    """Each step with the place and the p-value that the likelihood gives it."""
    rest, *parts = own = _parts(waits, [change.position for change in changes])
    scatter, weighed, start = _relative(own).var() or 1, [], 1
    for change, later in zip(changes, parts, strict=True):
        both = np.concatenate([rest, later])
        splits = np.arange(least, len(both) - least + 1)
        is_step = change.kind not in ("slope", "newest") and len(splits) and both.any()
        if is_step and not _is_regularity(change, rest.mean(), later.mean()):
            gains = _gains(both, splits) / scatter
            at, first, last = place_of(start + splits, gains)
            side = min(at - start, start + len(both) - at)
            p_value = _chance(gains.max(), side, len(waits))
            change = replace(change, position=at, interval=(first, last), p_value=p_value)
        weighed.append(change)
        start, rest = change.position, both[change.position - start :]
    return weighed


def _chance(gain: float, side: int, length: int) -> float:
    """Of such a gain anywhere in the series. A short segment fits in more places."""
    places = max(math.log(length), length / side)
    return rounded(min(0.6 * math.sqrt(max(gain, 1)) * math.exp(-gain) * places, 1))


def _gains(waits: ndarray, splits: ndarray) -> ndarray:
    """The log likelihood ratio of two rates against one, for each split."""
    # Events that share a time would otherwise have an endless rate.
    sums = np.cumsum(waits / waits.mean() + 0.01)
    early, late, rest = sums[splits - 1], sums[-1] - sums[splits - 1], len(waits) - splits
    steady = len(waits) * math.log(sums[-1] / len(waits))
    return steady - splits * np.log(early / splits) - rest * np.log(late / rest)
