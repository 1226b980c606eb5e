"""The time that has passed in a stream, whose clock may be put back or mistyped."""

from typing import Any

import numpy as np

from ratiocpd._monitor.batch import SECOND, Batch
from ratiocpd._monitor.history import UNDATED

_KEPT = 3  # rows, so that the next one can be compared with one before a stray time


class Elapsed:
    """In seconds since the first row, or in the unit of times that are plain numbers.

    If it `never_falls`, it stands still while the clock goes back, as at midnight without dates.
    """

    def __init__(self, never_falls: bool) -> None:
        self._never_falls, self._total = never_falls, 0.0
        self._last = np.empty((0, 2))  # the latest times, as they compare and as on the wall

    def restore(self, saved: Any) -> None:
        if saved is not None:
            self._total, self._last = float(saved[0]), np.array(saved[1], float).reshape(-1, 2)
            if not np.isfinite([self._total, *self._last.flat]).all():
                raise ValueError("its times are damaged")

    def saved(self) -> Any:
        return self._total, self._last.tolist()

    def at(self, batch: Batch) -> np.ndarray:
        """At each of these next rows, or NaN for one whose time is missing or in doubt."""
        result = np.full(len(batch.values), np.nan)
        if len(batch.readings) != 1:
            return result
        (times,) = batch.readings.values()
        new = np.c_[times, np.where(batch.dates > UNDATED, batch.dates, times)]
        if not len(new := new[known := np.isfinite(times)]):
            return result
        earlier = np.concatenate([self._last, new[:1]])[:1].repeat(_KEPT - len(self._last), axis=0)
        both = np.concatenate([earlier, self._last, new])
        # Where summer time begins or ends, only one of the two clocks jumps ahead.
        steps = np.array([(new - both[_KEPT - back : -back]).min(axis=1) for back in (1, 2, 3)])
        if self._never_falls:
            steps = np.where(steps >= 0, steps, np.inf).min(axis=0, keepdims=True)
        totals = np.cumsum([self._total, *np.nan_to_num(steps[0], posinf=0)])[1:]
        self._total, self._last = float(totals[-1]), both[-_KEPT:].copy()
        result[known] = totals if batch.timing.kind == "count" else totals / SECOND
        return result
