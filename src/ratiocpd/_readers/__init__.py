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
    """Read a table, a light curve or a seismogram. Most files need no option.

    Columns and sheets go by their names, or by their numbers from 1.

    Args:
        file: A path or a binary file object, in any format that docs/formats.md lists.
        columns: The channels. A column of text is a channel only if it is named here.
        time: The time column, or "none", or "header" if each row is a series.
        sheet: A workbook's sheet, a file in a zip archive, a table in a JSON document or an array
            in an .npz file.
        header: The number of the line with the column names, or "none".
        encoding: A text encoding such as "cp1251".
        delimiter: The character between cells, or "tab", "space", or "none" for a single column.
        decimal: The decimal mark, "." or ",".
        missing: Further spellings of a missing value.
        date_order: "dmy", "mdy" or "ymd".
        time_format: A `strptime` pattern for the time column, such as "%j/%Y".
        timezone: A zone such as "Europe/Berlin" or "+01:00". Local times are placed in it, and
            others are converted to it.
        by: The columns that tell a table's series apart, or "none" if it is one series.
        label: The column that names each row, such as a commit. It is kept as text.
        keep: Columns that must be channels, beside those that are chosen anyway.

    Returns:
        A series with the attributes below. With `by`, the result has a dict `series` with one for
        each group, and a dict `errors` with the reason for each group that cannot be read. A key is
        the text of the group's cell, or a tuple of texts for several columns.

    Attributes of a series:
        values: Floats of shape (rows, channels), in time order. A missing value is NaN.
        channels: The channels' names.
        time, time_name: The times as a pandas index, and the name of their column. A file without
            times gets row numbers from 0.
        segments: The first row of each stretch between gaps in time.
        notes: What was assumed or left out, and why.
        categories: The words of each text channel, by the channel's number from 0. Its values are
            positions among those words. The commonest is 0, but false is always 0 and true is 1.
        labels: The text of the column `label` in each row.
        is_events: Whether the file holds only times. Its one channel is then the time since the
            event before, in days for dates and in seconds for durations.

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
