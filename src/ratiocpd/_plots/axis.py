"""Where each row lies across a plot, and how to draw many rows with few points."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Self

import numpy as np
import pandas as pd

from ratiocpd._core.series import TimeSeries
from ratiocpd._core.text import printable
from ratiocpd._readers.time.timeline import segments

_UNITS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}


@dataclass(frozen=True, eq=False)
class Axis:
    """The time axis.

    Attributes:
        x: Each row's place, never falling. For dates it is in seconds from 1970.
        gaps: The first row after each gap.
    """

    x: np.ndarray
    name: str
    gaps: np.ndarray
    dated: bool = False
    zone: tzinfo | None = None

    @classmethod
    def of(cls, series: TimeSeries) -> Self:
        time, name, zone = pd.Index(series.time), printable(series.time_name, 60), None
        if isinstance(time, pd.PeriodIndex):
            time = time.to_timestamp()
        elif time.inferred_type in ("date", "datetime"):
            time = pd.to_datetime(time, utc=time.inferred_type == "datetime")
        if dated := isinstance(time, pd.DatetimeIndex):
            # Local times without a zone repeat an hour in autumn.
            x, zone = np.maximum.accumulate(time.as_unit("us").asi8 / 1e6), time.tz
            name += f" ({zone})" if zone and str(zone) != name else ""
        elif isinstance(time, pd.TimedeltaIndex):
            x = time.total_seconds().to_numpy()
            unit = next((unit for unit, size in _UNITS.items() if np.ptp(x) > 3 * size), "seconds")
            x, name = x / _UNITS[unit], f"{name} ({unit})"
        else:
            x = time.to_numpy(float) if time.dtype.kind in "iuf" else np.zeros(len(time))
        if not (np.isfinite(x).all() and (np.diff(x) >= 0).all() and x[0] < x[-1]):
            return cls(np.arange(len(x), dtype=float), "position", np.array(series.segments[1:]))
        return cls(x, name, np.union1d(series.segments, segments(x))[1:], dated, zone)

    def outline(
        self, rows: np.ndarray, values: np.ndarray, most: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """About `most` points at most that keep a line's extremes, and a NaN at each gap."""
        breaks = np.searchsorted(rows, self.gaps)
        values = np.where(np.isfinite(values), values, np.nan)
        if len(rows) > most:
            x = self.x[rows]
            # Bins are short both in time and in rows, as sampling may be far from even.
            in_time = np.searchsorted(x, np.linspace(x[0], x[-1], most // 4, endpoint=False))
            in_rows = np.arange(most // 4) * len(rows) // (most // 4)
            first = np.unique(np.r_[in_time, in_rows, breaks[breaks < len(rows)]].astype(int))
            last = np.r_[first[1:], len(rows)] - 1
            low, high = np.fmin.reduceat(values, first), np.fmax.reduceat(values, first)
            falls = values[first] > values[last]
            values = np.ravel(np.where(falls[:, None], np.c_[high, low], np.c_[low, high]))
            rows = rows[np.c_[first, last].ravel()]
            breaks = np.searchsorted(rows, self.gaps)
        breaks = np.unique(breaks[(breaks > 0) & (breaks < len(rows))])
        return np.insert(rows, breaks, rows[breaks]), np.insert(values, breaks, np.nan)
