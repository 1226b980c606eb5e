"""The tables of other libraries as pandas objects. None of those libraries is imported here."""

import sys
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ratiocpd._core.clock import as_index
from ratiocpd._core.errors import InputError
from ratiocpd._core.series import TimeSeries
from ratiocpd._inputs.astro import astropy_frame, is_astropy
from ratiocpd._inputs.indexes import calendar_columns, holds_dates
from ratiocpd._inputs.seismic import is_seismic, seismic_series
from ratiocpd._readers.layout.names import is_time

_PLAIN = pd.DataFrame | pd.Series | np.ndarray | list | tuple | Real | TimeSeries


def as_pandas(x: Any) -> Any:
    """Another library's table, with its dates as the index. Anything else is as it was."""
    if isinstance(x, _PLAIN):
        return x
    if is_xarray(x):
        return _from_xarray(x)
    frame = as_table(x)
    if isinstance(frame, pd.DataFrame) and isinstance(frame.index, pd.RangeIndex):
        times = [name for name, column in frame.items() if _is_clock(column)]
        if times:
            frame = frame.set_index(times[0])
            return frame.set_axis(as_index(frame.index))
        # These tables have no index in which to keep their years.
        if 0 < len(parts := calendar_columns(frame)) < frame.shape[1]:
            return frame.set_index(parts)
    return frame


def as_table(x: Any) -> Any:
    """The same with every column still a column, and every dimension a level of the index."""
    if isinstance(x, _PLAIN):
        return x
    if is_xarray(x):
        return _long(*_with_time(x))
    if is_astropy(x):
        return astropy_frame(x)[0]
    if is_seismic(x):
        series = seismic_series(x)
        return pd.DataFrame(series.values, series.time, list(series.channels))
    import narwhals as nw

    if (arrow := sys.modules.get("pyarrow")) and isinstance(x, arrow.RecordBatch):
        x = arrow.Table.from_batches([x])
    table = nw.from_native(x, allow_series=True, pass_through=True)
    if isinstance(table, nw.LazyFrame):
        table = table.collect()
    if isinstance(table, nw.Series):
        return table.to_pandas().rename(table.name or None)
    if not isinstance(table, nw.DataFrame):
        return x
    frame = table.to_pandas()
    dates = [name for name, kind in table.schema.items() if kind == nw.Date and name in frame]
    for name in (name for name, kind in table.schema.items() if kind == nw.Time and name in frame):
        frame[name] = pd.to_timedelta(frame[name].astype("string"))
    return frame.astype(dict.fromkeys(dates, "datetime64[s]"))


def is_xarray(x: Any) -> bool:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(x, xarray.DataArray | xarray.Dataset)


def _is_clock(column: pd.Series) -> bool:
    """Dates are always the time. Durations may be measurements, unless they only rise."""
    return holds_dates(column) or (column.dtype.kind == "m" and column.is_monotonic_increasing)


def _from_xarray(x: Any) -> pd.Series | pd.DataFrame:
    x, time = _with_time(x)
    x = x.squeeze([name for name in x.dims if name != time and x.sizes[name] == 1])
    if hasattr(x, "data_vars") or x.ndim != 2:
        return _long(x, time)
    return x.transpose(time, ...).to_pandas()


def _long(x: Any, time: Any) -> pd.Series | pd.DataFrame:
    x, order = x.reset_coords(drop=True), [*(name for name in x.dims if name != time), time]
    table = x.to_dataframe(order) if hasattr(x, "data_vars") else x.transpose(*order).to_series()
    return table if time in x.coords or len(order) > 1 else table.reset_index(drop=True)


def _with_time(x: Any) -> tuple[Any, Any]:
    """The object without what does not run along time, and the name of time's dimension."""
    dated = [name for name, axis in x.coords.items() if axis.ndim < 2 and axis.dtype.kind in "mM"]
    dated.sort(key=lambda name: (-x[name].size, name not in x.dims))
    named = [name for name in x.dims if is_time(str(name))]
    if not (candidates := [*(name for name in dated if x[name].ndim), *named, *dated, *x.dims]):
        if hasattr(x, "data_vars") and not x.data_vars:
            raise InputError("x has no variables. Pass at least one of numbers.")
        return x.expand_dims("position"), "position"
    time = candidates[0]
    if time not in x.dims and x[time].ndim:
        x = x.swap_dims({x[time].dims[0]: time})
    elif time not in x.dims:  # one moment of a stream, or a stamp on a whole recording
        is_moment = all(name in x.coords and x[name].dtype.kind in "OUT" for name in x.dims)
        time = time if is_moment else next(iter(x.dims))
        x = x.expand_dims(time) if is_moment else x
    if hasattr(x, "data_vars"):
        bounds = x[time].attrs.get("bounds")
        x = x[[name for name in x.data_vars if time in x[name].dims and name != bounds]]
        if not x.data_vars:
            raise InputError(f"No variable of x runs along {time!r}. Pass at least one.")
    return x, time
