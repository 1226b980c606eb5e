"""Time zones, offsets and daylight-saving shifts."""

import datetime
import re

import numpy as np
import pandas as pd
import pyarrow as pa

from ratiocpd._core.errors import InputError
from ratiocpd._readers.options import fix, shown
from ratiocpd._readers.table import Table, spread

_HOUR = 3600
_ABBREVIATIONS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2},
    **{"eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
# One zone for each widespread daylight-saving rule.
_SHIFTING_ZONES = (
    *("Europe/" + city for city in ("Berlin", "London", "Athens")),
    *("America/" + city for city in ("New_York", "Chicago", "Denver", "Los_Angeles", "Halifax")),
    *("America/" + city for city in ("Anchorage", "St_Johns", "Santiago", "Sao_Paulo")),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland", "Asia/Jerusalem"),
)


def with_offsets(local: pd.DatetimeIndex, zones: pa.Array, table: Table) -> pd.DatetimeIndex:
    """Attach each row's offset or abbreviation, so that its time still prints as in the file."""
    offsets, names = offsets_of(zones), zones.unique().drop_null().to_pylist()
    if len(names) == 1 and is_vague(names[0]):
        if names[0]:
            advice = fix("timezone", "the zone's full name")
            table.notes.append(f"Kept local times, as {shown(names[0].upper())} is vague. {advice}")
        return local
    table.refuse(
        np.isnan(offsets) & local.notna(),
        lambda row: (
            f"The time at {table.place(row)} has no known offset from UTC, unlike others. "
            "Give every time an offset, or none."
        ),
    )
    offsets = np.nan_to_num(offsets)
    utc = (local - offsets.astype("m8[s]")).tz_localize("UTC")
    if np.ptp(offsets) == 0:
        return utc.tz_convert(datetime.timezone(datetime.timedelta(seconds=int(offsets[0]))))
    # An index has one zone, so offsets that change need a zone that changes with them.
    for zone in _SHIFTING_ZONES:
        if all(
            utc[rows].tz_convert(zone).tz_localize(None).equals(local[rows])
            for rows in (spread(len(utc)), slice(None))
        ):
            return utc.tz_convert(zone)
    table.notes.append(f"The offsets vary, so times are in UTC. {fix('timezone', 'a zone')}")
    return utc


def offsets_of(zones: pa.Array) -> np.ndarray:
    """In seconds, or NaN where none is known. A row without a time gets that of the first."""
    encoded = zones.dictionary_encode()
    offsets = np.array([*map(_offset, encoded.dictionary.to_pylist()), np.nan])
    return offsets[encoded.indices.fill_null(0).to_numpy()]


def is_vague(zone: str) -> bool:
    """Whether this alone gives no offset. CST may be China's or Chicago's."""
    return zone == "cst" or bool(np.isnan(_offset(zone)))


def in_zone(times: pd.DatetimeIndex, zone: str, lines: np.ndarray, unit: str) -> pd.DatetimeIndex:
    """Convert to `zone`, or place local times in it. They run from oldest to newest."""
    if times.tz is not None:
        return times.tz_convert(zone)
    # Of an hour that the clock goes through twice, the first pass is summer time.
    ticks = times.asi8
    first_pass = np.r_[True, ticks[1:] > np.maximum.accumulate(ticks)[:-1]]
    placed = times.tz_localize(zone, ambiguous=first_pass, nonexistent="NaT")
    if (skipped := placed.isna() & times.notna()).any():
        row = skipped.argmax()
        raise InputError(
            f"Clocks in {zone} skip {times[row]}, the time at {unit} {lines[row]}. "
            + fix("timezone", 'the true zone, or an offset such as "+01:00"')
        )
    return placed


def clock_shifts(times: pd.DatetimeIndex, steps: np.ndarray) -> np.ndarray:
    """For each step between local times, the seconds that daylight saving seems to have added."""
    shifts = np.zeros(len(steps))
    forward = steps[steps > 0]
    usual = np.median(forward) if len(forward) else np.inf
    if usual > _HOUR or np.mean(steps < 0) > 0.05:
        return shifts
    slack = 10 * usual
    back = (steps >= -_HOUR) & (steps <= min(0, slack - _HOUR))
    ahead = (steps >= _HOUR + usual / 2) & (steps <= _HOUR + slack)
    rows = np.flatnonzero(back | ahead)
    if not len(rows):
        return shifts
    after = times[rows + 1]
    # Clocks change in the small hours of a weekend in spring or autumn.
    rows = rows[(after.day_of_week >= 4) & (after.hour <= 4) & after.month.isin([3, 4, 9, 10, 11])]
    # They change once a night. More often, the times are merely coarse.
    rows = rows[~times[rows + 1].normalize().duplicated(keep=False)]
    shifts[rows] = np.where(back[rows], -_HOUR, _HOUR)
    return shifts


def _offset(name: str) -> float:
    if match := re.search(r"([+-])(\d\d?):?(\d\d)?$", name):
        return int(match[1] + "1") * (int(match[2]) * _HOUR + int(match[3] or 0) * 60)
    return _ABBREVIATIONS.get(name, np.nan) * _HOUR
