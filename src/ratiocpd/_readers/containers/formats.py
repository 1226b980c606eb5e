"""Each format to its reader, and each failure to an `InputError`."""

import zipfile
from typing import IO, Any

from ratiocpd._errors import InputError
from ratiocpd._readers.containers import arrays, excel, source, text
from ratiocpd._readers.containers.lightcurve import light_curve_series
from ratiocpd._readers.containers.seismogram import seismogram_series
from ratiocpd._readers.options import Options
from ratiocpd._readers.series.columns import table_series
from ratiocpd._series import Groups, TimeSeries


def read_series(file: Any, options: Options) -> TimeSeries | Groups:
    try:
        with source.opened(file) as (content, kind):
            return _read(content, kind, options)
    except InputError:
        raise
    except MemoryError:
        raise InputError("The input does not fit in memory. Split it into smaller files.") from None
    except Exception as error:  # The parsers have no common type for a damaged file.
        if isinstance(error, OSError) and error.filename:
            raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from error
        raise InputError(f"The input is damaged or cut short ({error}).") from error


def _read(content: IO[bytes], kind: str, options: Options) -> TimeSeries | Groups:
    if kind == "zip":
        kind = _zip_format(content)
    if options.sheet is not None and kind not in ("xlsx", "npz"):
        raise InputError("Only .xlsx and .npz files have sheets. Leave out sheet (--sheet).")
    if kind == "fits":
        return light_curve_series(content.read(), options)
    if kind == "seismic":
        return seismogram_series(content.read(), options)
    reader = {
        "text": text.read_text,
        "xlsx": excel.read_workbook,
        "parquet": arrays.read_parquet,
        "npy": arrays.read_npy,
        "npz": arrays.read_npz,
    }[kind]
    return table_series(reader(content, options), options)


def _zip_format(content: IO[bytes]) -> str:
    with zipfile.ZipFile(content) as archive:
        names = archive.namelist()
    if "xl/workbook.xml" in names:
        return "xlsx"
    if all(name.endswith(".npy") for name in names):
        return "npz"
    raise InputError(
        "The input is a zip archive, but not .xlsx or .npz. Unpack it, or export it as CSV."
    )
