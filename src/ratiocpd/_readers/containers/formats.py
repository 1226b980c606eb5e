"""Each format to its reader, and each failure to an `InputError`."""

from dataclasses import replace
from functools import partial
from typing import Any

from ratiocpd._core.errors import InputError
from ratiocpd._core.series import Groups, TimeSeries
from ratiocpd._readers.containers import arrays, source, text
from ratiocpd._readers.containers.json.reader import read_json
from ratiocpd._readers.containers.lightcurve import light_curve_series
from ratiocpd._readers.containers.seismogram import seismogram_series
from ratiocpd._readers.containers.workbook.reader import read_workbook
from ratiocpd._readers.options import Options, shown
from ratiocpd._readers.series.columns import table_series

_WORKBOOKS = ("xlsx", "xlsb", "xls", "ods")
_TABLES: dict[str, Any] = {
    "text": text.read_text,
    "json": read_json,
    "parquet": arrays.read_parquet,
    "npy": arrays.read_npy,
    "npz": arrays.read_npz,
    **{kind: partial(read_workbook, kind=kind) for kind in _WORKBOOKS},
}
_INSTRUMENTS = {
    "fits": ("light curve", light_curve_series),
    "seismic": ("seismogram", seismogram_series),
}


def read_series(file: Any, options: Options) -> TimeSeries | Groups:
    try:
        with source.opened(file, options.sheet) as found:
            return _read(found, replace(options, sheet=found.sheet))
    except InputError:
        raise
    except MemoryError:
        raise InputError("The input does not fit in memory. Split it into smaller files.") from None
    except Exception as error:  # The parsers have no common type for a damaged file.
        if isinstance(error, OSError) and error.filename:
            raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from error
        raise InputError(f"The input is damaged or cut short ({error}).") from error


def _read(found: source.Source, options: Options) -> TimeSeries | Groups:
    if options.sheet is not None and found.kind not in (*_WORKBOOKS, "npz", "json"):
        raise InputError(
            f"The input holds one table, and no sheet {shown(options.sheet)}. "
            "Leave out sheet (--sheet)."
        )
    if found.kind in _INSTRUMENTS:
        name, reader = _INSTRUMENTS[found.kind]
        if options.keys:
            raise InputError(f"A {name} has no column to group by. Leave out by (--by).")
        if options.label is not None:
            raise InputError(f"A {name} has no column of labels. Leave out label (--label).")
        series = reader(found.content.read(), options)
        return replace(series, notes=(*found.notes, *series.notes))

    def within_member(message: str) -> str:
        applies = found.member and "(--sheet)" in message
        return f"{message} Begin it with {found.member!r}." if applies else message

    try:
        table = _TABLES[found.kind](found.content, options)
    except InputError as error:
        raise InputError(within_member(str(error))) from None
    table.notes[:] = [*found.notes, *map(within_member, table.notes)]
    return table_series(table, options)
