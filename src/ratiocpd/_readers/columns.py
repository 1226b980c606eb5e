"""From a table to a series: which columns are channels, and why the others are not."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._errors import InputError
from ratiocpd._readers import limits, names, numbers
from ratiocpd._readers.dates import is_clock, is_date
from ratiocpd._readers.options import Options, find, fix, listed, shown
from ratiocpd._readers.table import Table, counted, flags, sample
from ratiocpd._readers.timecolumn import Time, find_time, has_constant_step, is_row_number
from ratiocpd._readers.timeline import arrange
from ratiocpd._series import TimeSeries

# The flags that spoil a cadence in both Kepler and TESS: an export does not name its mission.
_QUALITY_MASK = 1 | 2 | 4 | 8 | 32
_MISSING_CODES = (-99.9, -99.99, -999, -999.9, -999.99, -999.25, -9999, -9999.9, -99999, -999999)
_REASONS = {"text": "text", "empty": "empty", "date": "dates", "clock": "times"}


def table_series(table: Table, options: Options) -> TimeSeries:
    if not len(table.lines):
        raise InputError("The input has no data rows.")
    table.columns = [
        numbers.without_missing(cells, options.missing) if _is_text(cells) else cells
        for cells in table.columns
    ]
    kinds = [_column_kind(cells) for cells in table.columns]
    chosen = list(dict.fromkeys(find(name, table.names, "columns") for name in options.columns))
    values, strays = _parse(table, kinds, chosen, options)
    time = find_time(table, kinds, values, chosen, options)
    taken = time.columns if time else []
    channels = chosen or _signals(table, kinds, values, taken)
    limits.check(len(channels), limits.CHANNELS, "channels", fix("columns", "fewer"))
    for column in [*channels, *taken]:
        if column in strays:
            _report_strays(table, column, strays[column])
    matrix = np.column_stack([_channel(table, i, values[i], options) for i in channels])
    _mask_flagged(table, values, channels, matrix)
    labels = _distinct([table.names[i] for i in channels])
    if time is None:
        return TimeSeries(matrix, labels, pd.RangeIndex(len(matrix)), notes=tuple(table.notes))

    _refuse_stacked(table, time, channels)
    # A last row without a time is a sum that has no label.
    end = len(matrix) - time.labels.notna()[::-1].argmax()
    if end < len(matrix):
        dropped = counted(len(matrix) - end, "row")
        table.notes.append(f"Left out {dropped} without a time, from {table.place(end)} on.")
    rows, index, segments = arrange(time.labels[:end], table, options.timezone)
    name = " ".join(table.names[i] for i in taken)
    return TimeSeries(
        matrix[rows], labels, index.rename(name), name, segments, notes=tuple(table.notes)
    )


def kind_of(cell: str) -> str:
    """What one cell looks like: "empty", "number", "clock", "date" or "text"."""
    if numbers.is_missing(cell):
        return "empty"
    if numbers.is_number(cell) and "q" not in cell.lower():  # 2024Q2 is a quarter.
        return "number"
    return "clock" if is_clock(cell) else "date" if is_date(cell) else "text"


def _is_text(cells: pa.Array) -> bool:
    return pa.types.is_large_string(cells.type)


def _column_kind(cells: pa.Array) -> str:
    if cells.null_count == len(cells):
        return "empty"
    if _is_text(cells):
        votes = Counter(map(kind_of, sample(cells)))
        return max(("number", "date", "clock", "text"), key=lambda kind: votes[kind])
    if pa.types.is_timestamp(cells.type):
        return "date"
    if pa.types.is_duration(cells.type):
        return "clock"
    return "number"


def _parse(
    table: Table, kinds: list[str], chosen: list[int], options: Options
) -> tuple[dict[int, np.ndarray], dict[int, np.ndarray]]:
    """The numeric columns' values, and for each the rows that hold something else."""
    for i in chosen:
        # Asked for by name, a column may hold more words than numbers.
        if kinds[i] == "text" and any(map(numbers.is_number, sample(table.columns[i]))):
            kinds[i] = "number"
    numeric = [i for i, kind in enumerate(kinds) if kind == "number"]
    texts = [i for i in numeric if _is_text(table.columns[i])]
    proven = {numbers.proven_mark(sample(table.columns[i])) for i in texts} - {None}
    elsewhere = proven.pop() if len(proven) == 1 else None
    values, strays = {}, {}
    for i in numeric:
        if i not in texts:
            found = numbers.as_floats(table.columns[i])
        else:
            unused = chosen and i not in chosen and i > 0 and not names.is_time(table.header[i])
            mark = options.decimal or ("." if unused else numbers.decimal_mark(table, i, elsewhere))
            found, wrong = numbers.parse_numbers(table.columns[i], mark)
            if wrong.any():
                strays[i] = np.flatnonzero(wrong)
                if not np.isfinite(found).any():
                    raise numbers.not_a_number(table, i, strays[i][0])
        found = numbers.without_codes(found, options.missing)
        if np.isfinite(found).any():
            values[i] = found
        else:
            kinds[i] = "empty"
    for i in chosen:
        if i not in values:
            what = "is empty" if kinds[i] == "empty" else f"holds {_REASONS[kinds[i]]}, not numbers"
            raise InputError(f"The column {shown(table.names[i])} {what}. {_others(table, values)}")
    return values, strays


def _others(table: Table, values: dict[int, np.ndarray]) -> str:
    if values:
        return fix("columns", "any of " + listed([table.names[i] for i in values]))
    return fix("delimiter", "the character between the cells, if they were split wrongly")


def _signals(
    table: Table, kinds: list[str], values: dict[int, np.ndarray], taken: list[int]
) -> list[int]:
    """The columns to use if none were named. The others get a note."""
    left_out = defaultdict(list)
    for i, kind in enumerate(kinds):
        if i not in taken and kind != "number":
            left_out[_REASONS[kind]].append(i)
    channels = [i for i in values if i not in taken]
    if not channels:
        first = ", ".join(str(cells[0].as_py()) for cells in table.columns[:5])
        raise InputError(
            f"There is no column of numbers{' beside the time' if taken else ''}: "
            f"{table.place(0)} holds {shown(first)}. {_others(table, {})}"
        )
    extras = names.beside_light_curve(table.header)
    dated = any(kinds[i] == "date" for i in taken)
    rules = {
        "not the light curve's flux": lambda i: i in extras,
        "row numbers or identifiers": lambda i: (
            is_row_number(values[i])
            or (names.is_identifier(table.header[i]) and _identifies(table.header[i], values[i]))
        ),
        "part of the time": lambda i: (
            names.is_time(table.header[i])
            and len(names.words(table.header[i])) > 2
            and (_rises(values[i]) or (dated and names.date_part(table.header[i])))
        ),
        "constant": lambda i: np.nanmin(values[i]) == np.nanmax(values[i]),
        "a constant step": lambda i: has_constant_step(values[i]),
    }
    for reason, applies in rules.items():
        found = [i for i in channels if applies(i)]
        if len(found) < len(channels):  # Whatever is left last is the signal.
            channels = [i for i in channels if i not in found]
            left_out[reason] = found
    for reason, found in left_out.items():
        if found:
            table.notes.append(f"Left out {listed([table.names[i] for i in found])}: {reason}.")
    return channels


def _rises(values: np.ndarray) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _identifies(name: str, values: np.ndarray) -> bool:
    """Names such as "n" and "index" are also those of counts and prices, which go up and down."""
    values = values[np.isfinite(values)]
    certain = names.words(name).endswith(("id", "code", "zip", "0"))
    return not (values % 1).any() and (certain or _rises(values))


def _report_strays(table: Table, column: int, rows: np.ndarray) -> None:
    """A word among numbers is a missing value. With a digit in it, it may be a value."""
    digits = flags(pc.match_substring_regex(table.columns[column].take(rows), r"\pN"))
    if digits.any():
        raise numbers.not_a_number(table, column, rows[digits.argmax()])
    more = f", and {counted(len(rows) - 1, 'more word')} there" if len(rows) > 1 else ""
    table.notes.append(f"Took {table.cell(column, rows[0])} as missing{more}.")


def _channel(table: Table, column: int, values: np.ndarray, options: Options) -> np.ndarray:
    """Blank a code such as -9999 if it lies far below all else in its column."""
    code = np.nanmin(values)
    if code not in _MISSING_CODES or options.missing:
        return values
    rest = values[values > code]
    if not len(rest) or (rest.min() < 0 and rest.min() - code < np.ptp(rest)):
        return values
    table.notes.append(
        f"Took {code:g} in column {shown(table.names[column])} as missing, "
        f"first at {table.place((values == code).argmax())}."
    )
    return np.where(values == code, np.nan, values)


def _mask_flagged(
    table: Table, values: dict[int, np.ndarray], channels: list[int], matrix: np.ndarray
) -> None:
    # Other tables' quality columns have codes of their own.
    mission = {"sap flux", "pdcsap flux", "cadenceno"} & set(map(names.words, table.header))
    for i in values:
        if mission and names.is_quality(table.header[i]) and i not in channels:
            flagged = np.nan_to_num(values[i]).astype(np.int64) & _QUALITY_MASK != 0
            if flagged.any():
                matrix[flagged] = np.nan
                rows = counted(flagged.sum(), "row")
                table.notes.append(f"Took {rows} flagged in {shown(table.names[i])} as missing.")
            return


def _refuse_stacked(table: Table, time: Time, channels: list[int]) -> None:
    """Several series one under another would be read as one that jumps between them."""
    repeated = time.labels.duplicated() & time.labels.notna()
    if repeated.mean() < 0.3:
        return
    for i, cells in enumerate(table.columns):
        if i in time.columns or (i in channels and not names.is_identifier(table.header[i])):
            continue
        codes = cells.dictionary_encode(null_encoding="encode").indices.to_numpy()
        few = codes.max() < len(codes) / 4
        if few and pd.MultiIndex.from_arrays([time.labels, codes]).duplicated().mean() < 0.01:
            raise InputError(
                f"The time at {table.place(repeated.argmax())} repeats, as the table holds one "
                f"series for each {shown(table.names[i])}. Give each series a column or a file."
            )


def _distinct(labels: list[str]) -> tuple[str, ...]:
    seen: Counter[str] = Counter()
    distinct = []
    for label in labels:
        seen[label] += 1
        distinct.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    return tuple(distinct)
