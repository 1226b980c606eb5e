"""Objects that hold only times, and so are lists of events."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ratiocpd._core.clock import as_index


def event_times(x: Any) -> pd.Index | None:
    """The times in `x`, if it holds nothing else."""
    if isinstance(x, pd.DataFrame) and x.shape[1] == 0:
        is_named = x.index.name is not None and not isinstance(x.index, pd.RangeIndex)
        return x.index if is_named and x.index.dtype.kind in "iuf" else _times(x.index)
    if isinstance(x, pd.Index):
        return _times(x)
    if isinstance(x, pd.DataFrame) and x.shape[1] == 1:
        x = x.iloc[:, 0]
    if isinstance(x, np.ndarray) and x.shape[1:] == (1,):
        x = x[:, 0]
    is_listed = isinstance(x, list | tuple) and len(x) > 0
    if isinstance(x, pd.Series | np.ndarray):
        if x.ndim != 1 or x.dtype.kind in "biufc":
            return None
    elif not (is_listed and isinstance(x[0], date | np.datetime64 | str)):
        return None
    times = _times(pd.Index(x))
    # Durations may be measurements, unless they only rise.
    is_measured = times is not None and times.dtype.kind == "m"
    return None if is_measured and not pd.Index(x).is_monotonic_increasing else times


def _times(index: pd.Index) -> pd.Index | None:
    if isinstance(index, pd.MultiIndex) or not len(index):
        return None
    times = as_index(index)
    if times.dtype.kind not in "mM" and times.inferred_type == "datetime":  # in several zones
        times = pd.to_datetime(times, utc=True)
    return times if times.dtype.kind in "mM" else None
