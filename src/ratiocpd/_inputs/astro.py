"""Astropy's time series and other tables as frames. Astropy is not imported here."""

import sys
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from ratiocpd._core.errors import InputError
from ratiocpd._core.series import InDays
from ratiocpd._readers.containers.lightcurve import flagged_rows
from ratiocpd._readers.layout import names
from ratiocpd._readers.options import listed
from ratiocpd._readers.table import counted

_DAY_FORMATS = "jd", "mjd", "bkjd", "btjd"  # The last two are Lightkurve's.


def is_astropy(x: Any) -> bool:
    table = sys.modules.get("astropy.table")
    return table is not None and isinstance(x, table.Table)


def astropy_frame(x: Any, keep: Collection[Any] = ()) -> tuple[pd.DataFrame, list[str]]:
    """The columns of single values under their times, and notes on what was left out.

    Of a light curve, only the flux and the columns in `keep` remain.
    """
    time, index = _time(x)
    keep = [name for name in x.colnames if name.casefold() in {str(k).casefold() for k in keep}]
    plain = [n for n in x.colnames if isinstance(x[n], np.ndarray) and x[n].ndim == 1]
    plain = [name for name in plain if name not in (time, "time_bin_size")]
    extras = [plain[i] for i in sorted(names.beside_light_curve(plain)) if plain[i] not in keep]
    cells = {name: _cells(x[name]) for name in plain if name not in extras}
    frame, notes = pd.DataFrame(cells, pd.RangeIndex(len(x))).set_axis(index), []
    if others := [name for name in x.colnames if name not in (time, *plain)]:
        notes.append(f"Left out {listed(others)}: not a measured value.")
    if extras:
        notes.append(f"Left out {listed(extras)}: not the light curve's flux.")
    quality = next(filter(names.is_quality, extras), None)
    if quality and names.is_mission(plain):
        mission = str(x.meta.get("TELESCOP", x.meta.get("MISSION", "")))
        flagged = flagged_rows(_cells(x[quality]), mission)
        for name in (name for name in cells if name not in keep):
            frame[name] = frame[name].mask(flagged)
        if flagged.any():
            notes.append(f"Took {counted(flagged.sum(), 'row')} flagged in {quality!r} as missing.")
    return frame, notes


def _time(x: Any) -> tuple[str | None, pd.Index]:
    """The name of the column of times, if there is one, and the frame's index."""
    for name in x.colnames:
        if hasattr(x[name], "jd1"):
            return name, _moments(x[name], name)
    for name in filter(names.is_time, x.colnames):
        index = pd.Index(_cells(x[name]) if x[name].ndim == 1 else [], name=name)
        if len(x.colnames) > 1 and len(index) and index.dropna().is_monotonic_increasing:
            is_days = str(x[name].unit) == "d" or names.is_mission(x.colnames)
            return name, index.rename(InDays(name)) if is_days else index
    return None, pd.RangeIndex(len(x))


def _moments(time: Any, name: str) -> pd.Index:
    if np.any(time.mask):
        raise InputError(f"Some rows of x have no time. Drop them, with x[~x[{name!r}].mask].")
    time = getattr(time, "unmasked", time)
    if not hasattr(time, "mjd"):  # a difference of times, as after folding
        return pd.to_timedelta(pd.Index(time.sec, name=name), "s")
    if time.format in _DAY_FORMATS:
        return pd.Index(np.asarray(time.value, float), name=time.format.upper())
    # Astropy's own conversion goes through text, and refuses leap seconds.
    micro = [np.rint(days * 86_400e6).astype(np.int64) for days in (time.jd1 - 2440587.5, time.jd2)]
    zone = "UTC" if time.scale == "utc" else None
    return pd.DatetimeIndex(np.add(*micro).astype("M8[us]"), tz=zone, name=name)


def _cells(column: Any) -> np.ndarray:
    """The values without their unit, and missing where they are masked."""
    values = np.asarray(getattr(column, "unmasked", column))
    # pandas refuses big-endian arrays, which is what FITS files hold.
    values = values.astype(str if values.dtype.kind == "S" else values.dtype.newbyteorder("="))
    mask = np.broadcast_to(getattr(column, "mask", False), values.shape)
    return pd.Series(values).mask(mask).to_numpy() if mask.any() else values
