"""From a table to a series: its columns parsed, then sorted into time and channels."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from ratiocpd._errors import InputError
from ratiocpd._readers import limits
from ratiocpd._readers.cells import names, numbers, words
from ratiocpd._readers.options import Options, find, fix, listed, shown
from ratiocpd._readers.series.masking import mask_flagged, report_strays, without_sentinel
from ratiocpd._readers.series.signals import REASONS, signals
from ratiocpd._readers.table import Table, counted, sample
from ratiocpd._readers.time.dates import is_clock, is_date
from ratiocpd._readers.time.numeric_time import Time
from ratiocpd._readers.time.timecolumn import find_time
from ratiocpd._readers.time.timeline import arrange
from ratiocpd._series import TimeSeries


def table_series(table: Table, options: Options) -> TimeSeries:
    if not len(table.lines):
        raise InputError("The input has no data rows.")
    raw = table.columns
    table.columns = [
        numbers.without_missing(cells, options.missing) if _is_text(cells) else cells
        for cells in table.columns
    ]
    kinds = [_column_kind(cells) for cells in table.columns]
    chosen = list(dict.fromkeys(find(name, table.names, "columns") for name in options.columns))
    coded = {}
    for i in chosen:
        if found := words.categories(table.names[i], raw[i], table.columns[i], options.missing):
            coded[i], kinds[i] = found, "words"
    values, strays = _parse(table, kinds, chosen, options)
    time = find_time(table, kinds, values, chosen, options)
    taken = time.columns if time else []
    values |= {i: codes for i, (codes, _) in coded.items()}
    channels = chosen or signals(table, kinds, values, taken)
    limits.check(len(channels), limits.CHANNELS, "channels", fix("columns", "fewer"))
    if len(table.lines) < min(10, len(channels) / 20):
        raise InputError(
            f"The table has {len(channels)} channels and {counted(len(table.lines), 'row')}. "
            "Time must run down the rows: transpose it."
        )
    for column in [*taken, *channels]:
        if column in strays and column in taken:
            raise InputError(f"{table.cell(column, strays[column][0])} is not a time. Correct it.")
        if column in strays:
            report_strays(table, column, strays[column])
    matrix = np.column_stack([without_sentinel(table, i, values[i], options) for i in channels])
    mask_flagged(table, values, channels, matrix)
    labels = _distinct([table.names[i] for i in channels])
    categories = {channels.index(i): texts for i, (_, texts) in coded.items()}
    series = TimeSeries(matrix, labels, pd.RangeIndex(len(matrix)), categories=categories)
    if time is None:
        return replace(series, notes=tuple(table.notes))

    _refuse_stacked(table, time, channels)
    # A last row without a time is a sum that has no label.
    end = len(matrix) - time.labels.notna()[::-1].argmax()
    if end < len(matrix):
        dropped = counted(len(matrix) - end, "row")
        table.notes.append(f"Left out {dropped} without a time, from {table.place(end)} on.")
    rows, index, segments = arrange(time.labels[:end], table, options.timezone)
    name = " ".join(table.names[i] for i in taken)
    series = replace(series, values=matrix[rows], time=index.rename(name), time_name=name)
    return replace(series, segments=segments, notes=tuple(table.notes))


def kind_of(cell: str) -> str:
    """What one cell looks like: "empty", "number", "clock", "date" or "text"."""
    if numbers.is_missing(cell):
        return "empty"
    if numbers.is_number(cell):
        # 2024Q2 and 2024 Feb are no numbers with a unit.
        return "date" if re.match(r"\d{4} ?[A-Za-z]", cell) and is_date(cell) else "number"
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
            if i not in chosen and _holds_codes(table.columns[i], wrong):
                kinds[i] = "text"
                continue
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
        if i not in values and kinds[i] != "words":
            what = "is empty" if kinds[i] == "empty" else f"holds {REASONS[kinds[i]]}, not numbers"
            others = listed([table.names[i] for i in values])
            advice = fix("columns", f"any of {others}") if values else ""
            raise InputError(f"The column {shown(table.names[i])} {what}. {advice}".strip())
    return values, strays


def _holds_codes(cells: pa.Array, wrong: np.ndarray) -> bool:
    """Labels such as 12B or 4f0, of which some happen to look like numbers."""
    if wrong.mean() < 0.2:
        return False
    odd = sample(cells.filter(wrong))
    return all(map(str.isalnum, odd)) and sum(map(str.isalpha, odd)) < len(odd) / 2


def _refuse_stacked(table: Table, time: Time, channels: list[int]) -> None:
    """Several series one under another would be read as one that jumps between them."""
    repeated = time.labels.duplicated() & time.labels.notna()
    if repeated.mean() < 0.3:
        return
    for i, cells in enumerate(table.columns):
        if i in time.columns:
            continue
        codes = cells.dictionary_encode(null_encoding="encode").indices.to_numpy()
        few = codes.max() < len(codes) / 4
        if i in channels and not names.is_identifier(table.header[i]):
            # Numbers are labels only if most times have a row for each of them.
            is_complete = (codes.max() + 1) * np.sum(~repeated) < 1.3 * len(codes)
            few = few and is_complete and not names.is_time(table.header[i])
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
