"""From files to the series type.

A file passes through stages, each a folder: `containers` opens it, `layout` finds the table in it,
`cells` reads the values, `time` reads the times, and `series` sorts the columns into time and
channels. From `layout` on, a stage uses only those before it. `cells` and `time` first infer how a
column is spelt, and then parse it. `stream` infers from the first rows, and parses the rest with
the same functions as they arrive. Light curves and seismograms become a series at once.
"""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, BinaryIO, overload

if TYPE_CHECKING:
    from ratiocpd._core.series import Groups, TimeSeries

File = str | os.PathLike[str] | BinaryIO
Columns = str | int | Sequence[str | int]


@overload
def read(file: File, *, by: None = None, **options: Any) -> "TimeSeries": ...
@overload
def read(file: File, *, by: Columns, **options: Any) -> "TimeSeries | Groups": ...
def read(  # type: ignore[misc]
    file: File,
    *,
    columns: Columns | None = None,
    time: str | int | None = None,
    sheet: str | int | None = None,
    header: int | str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    date_order: str | None = None,
    time_format: str | None = None,
    timezone: str | None = None,
    by: Columns | None = None,
    label: str | int | None = None,
    keep: Columns | None = None,
) -> "TimeSeries | Groups":
    """Read a table, a light curve or a seismogram. The options only settle what is ambiguous.

    Args:
        file: A path or a binary file object: delimited text, JSON, JSON lines, a spreadsheet
            (.xlsx, .xls, .xlsb or .ods), Parquet, NumPy, IPAC, Kepler or TESS FITS, miniSEED or
            SAC. It may be packed with zip, gzip, bzip2, xz or Zstandard.
        columns: The channels, each by name or by number from 1. One of text is a channel only if
            it is named here.
        time: The time column, by name or number, or "none", or "header" if each row is a series.
        sheet: A workbook's sheet, a file in a zip archive, a table in a JSON document or an array
            in an .npz file, by name or number.
        header: The number of the line with the column names, or "none".
        encoding: A text encoding such as "cp1251".
        delimiter: The character between cells, or "tab", "space" or "none".
        decimal: The decimal mark, "." or ",".
        missing: Further spellings of a missing value.
        date_order: "dmy", "mdy" or "ymd".
        time_format: A `strptime` format for the time column.
        timezone: The zone of the times, such as "Europe/Berlin".
        by: The columns that tell a table's series apart, or "none" if it is one series.
        label: The column that names each row, such as a commit. It is kept as text, in `labels`.
        keep: Columns that must be channels, beside those that are chosen anyway.

    Returns:
        One row for each data row of the file, in time order, with NaN where a value is missing.
        Its `notes` say what was assumed or left out. With columns in `by`, the result holds
        such a series for each group in `series`, and the reasons for any bad ones in `errors`.
        A file that holds only times is a list of events, with the time between them as its channel.

    Raises:
        InputError: The file is unreadable, ambiguous or past a limit.
    """
    from ratiocpd._readers.containers.formats import read_series
    from ratiocpd._readers.options import Options

    options = Options.checked(
        columns=columns,
        time=time,
        sheet=sheet,
        header=header,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        missing=missing,
        date_order=date_order,
        time_format=time_format,
        timezone=timezone,
        by=by,
        label=label,
        keep=keep,
    )
    return read_series(file, options)
