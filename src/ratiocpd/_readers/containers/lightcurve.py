"""A Kepler or TESS light curve as a series."""

import numpy as np
import pandas as pd

from ratiocpd._core.errors import InputError
from ratiocpd._core.series import InDays, TimeSeries
from ratiocpd._readers import limits
from ratiocpd._readers.containers.fits import KEPLER_QUALITY_MASK, open_units
from ratiocpd._readers.options import Options, find, fix, listed
from ratiocpd._readers.series.masking import QUALITY_MASK
from ratiocpd._readers.table import counted
from ratiocpd._readers.time.timeline import filled, segments

# Lightkurve's default: attitude tweak, safe mode, coarse point, Earth point, Argabrightening,
# momentum dump, manual exclusion, impulsive outlier and bad calibration.
TESS_QUALITY_MASK = 1 | 2 | 4 | 8 | 16 | 32 | 128 | 512 | 16384
_TIME_NAMES = {2454833: "BKJD", 2457000: "BTJD"}
_FLUXES = ("PDCSAP_FLUX", "KSPSAP_FLUX", "DET_FLUX", "FLUX", "SAP_FLUX")


def light_curve_series(content: bytes, options: Options) -> TimeSeries:
    mission, origin, columns = _table(content)
    names = list(columns)
    chosen = [names[find(name, names, "columns")] for name in options.columns]
    chosen = chosen or [name for name in _FLUXES if name in names][:1]
    if not chosen:
        raise InputError(
            "The FITS file is not a Kepler or TESS light curve: it has no column of fluxes."
            + (f" {fix('columns', 'any of ' + listed(names))}" if names else "")
        )
    chosen = list(dict.fromkeys(chosen + [names[find(n, names, "keep")] for n in options.keep]))
    values = np.column_stack([columns[name] for name in chosen])
    notes = []
    quality = next((name for name in ("SAP_QUALITY", "QUALITY") if name in names), None)
    if quality and quality not in chosen:
        flagged = flagged_rows(columns[quality], mission)
        values[flagged] = np.nan
        if flagged.any():
            notes.append(f"Took {counted(flagged.sum(), 'row')} flagged in {quality} as missing.")
    if options.no_time or (options.time is None and "TIME" not in names):
        return TimeSeries(values, tuple(chosen), pd.RangeIndex(len(values)), notes=tuple(notes))

    name = names[find(options.time or "TIME", names, "time")]
    time = columns[name]
    timed = np.flatnonzero(np.isfinite(time))
    if not len(timed) or (np.diff(time[timed]) < 0).any():
        raise InputError(f"{name} is empty or out of order. " + fix("time", '"none"'))
    if untimed := len(time) - len(timed):
        values[~np.isfinite(time)] = np.nan
        notes.append(f"Took {counted(untimed, 'row')} without a time as missing.")
    # The mission keeps empty rows where it has no times, as during a downlink. Those are gaps.
    starts = (0, *timed[list(segments(time[timed])[1:])].tolist())
    name = _TIME_NAMES.get(origin, name) if name == "TIME" else name
    index = filled(pd.Index(time)).rename(InDays(name) if name == "TIME" and origin else name)
    return TimeSeries(values, tuple(chosen), index, name, starts, notes=tuple(notes))


def flagged_rows(quality: np.ndarray, mission: str) -> np.ndarray:
    """Which cadences are spoiled. Without a mission, only the flags that both share count."""
    mask = {"": QUALITY_MASK, "TESS": TESS_QUALITY_MASK}.get(mission.upper(), KEPLER_QUALITY_MASK)
    return np.asarray(np.nan_to_num(quality).astype(np.int64) & mask != 0)


def _table(content: bytes) -> tuple[str, int, dict[str, np.ndarray]]:
    """The mission, the Julian day that times count from, and the columns of single numbers."""
    with open_units(content, "The input") as units:
        unit = next((unit for unit in units[1:] if hasattr(unit, "columns")), None)
        if unit is None:
            return "", 0, {}
        limits.check_shape(unit.header["NAXIS2"], unit.header["TFIELDS"])
        fields = {name.upper(): unit.data[name] for name in unit.data.names}
        columns = {
            name: np.array(field, dtype=float)
            for name, field in fields.items()
            if field.ndim == 1 and field.dtype.kind in "fiu"
        }
        return str(units[0].header.get("TELESCOP")).upper(), unit.header.get("BJDREFI", 0), columns
