"""From rows of text cells to a table, without titles, comments, blank rows and footers."""

import re
from collections.abc import Iterable
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._core.errors import InputError
from ratiocpd._readers import limits
from ratiocpd._readers.layout import across, header, levels, outline, remarks
from ratiocpd._readers.layout.dialect import COMMENT, declared, is_comment
from ratiocpd._readers.layout.header import FIX_HEADER
from ratiocpd._readers.layout.shape import Row, Shape, is_aside, kind_with_truth
from ratiocpd._readers.layout.spelling import kind_of
from ratiocpd._readers.options import WHITESPACE, Options, fix, shown
from ratiocpd._readers.table import Table, counted, flags, spread

HEAD = 2000  # The header is among this many rows.
ROW = pa.list_(pa.large_string())


def to_table(
    blocks: Iterable[tuple[np.ndarray, pa.Array]], options: Options, delimiter: str | None = None
) -> Table:
    """Each block holds rows' line numbers and their cells. A sheet has no `delimiter`."""
    lines, rows = _gathered(blocks)
    table = Table([], [], lines, "line" if delimiter else "row", delimiter)
    top, headers = 0, _headers_after_breaks(rows)
    if options.header and headers:  # It picks one of several tables.
        top = min(int(np.searchsorted(lines, options.header)), len(rows) - 1)
        given = _row(rows, top)
        end = next((i for i, row in headers.items() if i > top + 1 and row != given), len(rows))
        rows, lines = rows[:end], lines[:end]
    shape = Shape.of([_row(rows, top + i) for i in spread(len(rows) - top, 100)])
    for kind in (kind_of, kind_with_truth):
        if not shape.values:
            shape = Shape.of(_rows(rows[:HEAD]), kind)
    if not shape.values:
        raise _no_numbers(table, _rows(rows[:HEAD]))
    limits.check_shape(0, shape.width)
    start, names = _find_header(table, rows, shape, options)

    tail = _rows(rows[max(start, len(rows) - 50) :])
    footer = tail[len(tail) - header.footer_length(tail, shape) :]
    stop = len(rows) - len(footer)
    for i, row in headers.items():
        if start < i < stop and names and row != names:
            raise InputError(
                f"Another table begins at {table.place(i)}: {shown(_text(row))}. "
                + fix("header", f"{lines[start - 1]} for the first, or to {lines[i]} for that one")
            )
    if text := [row for row in footer if not is_aside(row)]:
        first = table.place(stop + footer.index(text[0]))
        table.notes.append(f"Left out the footer from {first} on: {shown(_text(text[0]))}.")

    table.asides = list(map(_text, _rows(rows[: min(start, HEAD)]) + footer))
    # A group's name may begin like a comment, as "#1" and "% idle" do.
    is_keyed = bool(
        {"1", *map(str.casefold, names[:1])} & {str(k).casefold() for k in options.keys}
    )
    while is_keyed and start and (above := _row(rows, start - 1)) and _is_marked(above, shape):
        start -= 1
    while is_keyed and footer and _is_marked(footer[0], shape):
        stop, footer = stop + 1, footer[1:]
    body, table.lines = rows[start:stop], lines[start:stop]
    example = _row(rows, start)
    names = header.matched_names(names, shape, example, table)
    width = max(len(names), shape.width)
    limits.check_shape(len(body), width)
    table.header = [" ".join(name.split()) for name in names] + [""] * (width - len(names))
    chunks = [as_columns(chunk, width) for chunk in body.chunks]
    table.columns = [pa.concat_arrays([chunk.pop(0) for chunk in chunks]) for _ in range(width)]
    _keep_data_rows(table, body, shape, is_keyed)
    # A delimiter at the start or the end of each line makes a column of nothing.
    while len(table.columns) > 1 and not table.header[-1] and _is_blank(table.columns[-1]).all():
        del table.header[-1], table.columns[-1]
    outline.fill_down(table)
    return table


def as_columns(rows: pa.Array, width: int) -> list[pa.Array]:
    """The first `width` cells of each row, trimmed, with "" where a row is short."""
    offsets = rows.offsets.to_numpy()
    starts, lengths = offsets[:-1], np.diff(offsets)
    taken = (rows.values.take(pa.array(starts + i, mask=lengths <= i)) for i in range(width))
    return [pc.utf8_trim_whitespace(cells.fill_null("")) for cells in taken]


def _gathered(blocks: Iterable[tuple[np.ndarray, pa.Array]]) -> tuple[np.ndarray, pa.ChunkedArray]:
    lines, chunks, cells = [np.empty(0, np.int32)], [], 0
    for numbers, rows in blocks:
        cells += len(rows.values)
        limits.check(cells, limits.CELLS, "cells")
        lines.append(numbers.astype(np.int32))
        chunks.append(rows)
    return np.concatenate(lines), pa.chunked_array(chunks, ROW)


def _row(rows: pa.ChunkedArray, index: int) -> Row:
    return _rows(rows[index : index + 1])[0]


def _rows(rows: pa.ChunkedArray) -> list[Row]:
    return [[cell.strip() for cell in row] for row in rows.to_pylist()]


def _headers_after_breaks(rows: pa.ChunkedArray) -> dict[int, Row]:
    """The rows of names alone that stand between a blank row or a comment and a row of values."""
    firsts = [as_columns(chunk, 1)[0] for chunk in rows.chunks]
    cells = pa.chunked_array(firsts, pa.large_string()).combine_chunks()
    is_break = _is_blank(cells) | flags(pc.starts_with(cells, "#"))
    found = {}
    for i in (np.flatnonzero(is_break[:-2] & ~is_break[1:-1])[:200] + 1).tolist():
        above, row, below = _rows(rows[i - 1 : i + 2])
        is_names = len(row) == len(below) > 1 and set(map(kind_of, row)) == {"text"}
        if is_names and is_aside(above) and "number" in map(kind_of, below):
            found[i] = row
    return found


def _is_marked(row: Row, shape: Shape) -> bool:
    """Whether a row would be data but for a comment mark in its first cell."""
    return (
        len(row) == shape.width
        and is_comment(row[0])
        and shape.is_data(["0", *row[1:]])
        and "number" in map(kind_of, row[1:])
    )


def _text(row: Row) -> str:
    return " ".join(filter(None, row))


def _is_blank(cells: pa.Array) -> np.ndarray:
    return flags(pc.equal(cells, ""))


def _no_numbers(table: Table, head: list[Row]) -> InputError:
    filled = [i for i, row in enumerate(head) if not is_aside(row)]
    if len(filled) < 2:
        return InputError("The input has no data rows.")
    advice = fix("delimiter", "the character between the cells") if table.delimiter else ""
    return InputError(
        f"There is no column of numbers: {table.place(filled[1])} holds "
        f"{shown(_text(head[filled[1]]))}. {advice}".strip()
    )


def _find_header(
    table: Table, rows: pa.ChunkedArray, shape: Shape, options: Options
) -> tuple[int, Row]:
    """The index of the first data row, and the names."""
    if options.header:
        given = int(np.searchsorted(table.lines, options.header))
        head = _rows(rows[given : given + 10])
        for i in _leading_totals(head[1:], shape):
            head[i + 1] = []
        if len(head) < 2 or not any(head[0]):
            raise InputError(f"There is no header at {table.unit} {options.header}. {FIX_HEADER}")
        return given + 1 + _rows_before_data(head[1:], shape), header.uncommented(
            head[0], shape.width
        )

    for length in (100, HEAD):
        head = _rows(rows[:length])
        if head[0] and declared((table.delimiter or "").join(head[0])):
            head[0] = []
        totals = _leading_totals(head, shape)
        for i in totals:
            head[i] = []
        if options.header is None and (at := across.times_row(head, shape, options)) is not None:
            _note_titles(table, head[:at])
            return at + 1 + _rows_before_data(head[at + 1 :], shape), head[at]
        if options.header == 0:
            start = next((i for i, row in enumerate(head) if shape.is_data(row)), None)
        else:
            start = header.first_data_row(head, shape)
        if start is not None:
            break
    if start is None or start == len(rows):
        raise InputError(f"There is no data row among the first {len(head):,}. {FIX_HEADER}")
    at = header.header_row(head[:start], shape, head[start]) if options.header is None else None
    named = range(0) if at is None else levels.name_rows(head[:start], at, shape)
    _note_titles(table, [[] if i in named else row for i, row in enumerate(head[:start])])
    table.notes += [f"Left out the total at {table.place(i)}." for i in totals]
    if at is not None and shape.width == 1 and re.search(r"\d[.,]\d", _text(head[at])):
        table.notes.append(f"Took {table.place(at)} for the column's name. {FIX_HEADER}")
    decimals = all("." in "".join(row) for row in head[start + 1 : start + 10])
    if at is None and options.header is None and decimals and head[start] in (["0"], ["0", "1"]):
        table.notes.append(f"Took {table.place(start)} for data, not names. {FIX_HEADER}")
    if len(named) > 1:
        return start, levels.joined([head[i] for i in named])
    is_plain = at is not None and not is_aside(head[at])
    listed = levels.listed_names(head[:start], shape.width)
    if listed and options.header is None and not is_plain:
        return start, listed
    return start, [] if at is None else header.uncommented(head[at], shape.width)


def _rows_before_data(rows: list[Row], shape: Shape) -> int:
    return next((i for i, row in enumerate(rows) if shape.is_data(row)), 0)


def _leading_totals(head: list[Row], shape: Shape) -> list[int]:
    totals = []
    for i, row in enumerate(head):
        if header.is_total(row, shape):
            totals.append(i)
        elif shape.is_data(row) and len(row) >= shape.width:
            # A label that comes again is the name of a series.
            later = {cell for below in head[i:-1] for cell in below[:1]} - {""}
            return [total for total in totals if head[total][0] not in later]
    return []


def _note_titles(table: Table, above: list[Row]) -> None:
    if titles := [i for i, row in enumerate(above) if not is_aside(row)]:
        table.notes.append(
            f"Left out {counted(len(titles), table.unit)} above the data, "
            f"from {table.place(titles[0])}: {shown(_text(above[titles[0]]))}."
        )


def _keep_data_rows(table: Table, body: pa.ChunkedArray, shape: Shape, is_keyed: bool) -> None:
    """Drop blank rows, comments and repeats of the header, and refuse rows that do not fit."""
    columns, width, usual = table.columns, len(table.columns), shape.width
    lengths = pc.list_value_length(body).to_numpy()
    blank = reduce(np.logical_and, map(_is_blank, columns))
    comment = flags(pc.match_substring_regex(columns[0], COMMENT))
    comment &= ~((lengths == usual) & is_keyed)
    named = [
        flags(pc.equal(c, name)) for c, name in zip(columns, table.header, strict=True) if name
    ]
    repeat = reduce(np.logical_and, named) if named else np.zeros(len(blank), bool)
    keep = ~(blank | comment | repeat)

    long, short = ~comment & (lengths > width), keep & (lengths < usual)
    if long.any():
        long = _take_remarks(table, body, long & ~repeat, width - 1 in shape.values)
    # Between spaces, nothing shows which of a short row's cells is missing.
    wrong = long | (short & (table.delimiter == WHITESPACE))
    if wrong.any():
        row = wrong.argmax()
        raise InputError(
            f"The table has {counted(width, 'column')}, but {table.place(row)} has "
            f"{counted(lengths[row], 'cell')}: {shown(_text(_row(body, row)))}. "
            + remarks.advice(table.delimiter)
        )
    notes = (
        (repeat, "Left out {} that repeat the header"),
        (comment & (lengths == width) & (width > 1), "Left out {} as comments"),
        # These could have been meant as rows of missing values.
        (blank & ((lengths > 1) | (width == 1)), "Left out {} with nothing in them"),
        (short & bool(table.delimiter), "Took the cells that {} lack at the end as missing"),
    )
    for rows, note in notes:
        if rows.any():
            count = f"{rows.sum():,} of the {table.unit}s"
            table.notes.append(f"{note.format(count)}, first at {table.place(rows.argmax())}.")
    if not keep.all():
        table.columns = [cells.filter(keep) for cells in columns]
        table.lines = table.lines[keep]


def _take_remarks(
    table: Table, body: pa.ChunkedArray, long: np.ndarray, ends_in_value: bool
) -> np.ndarray:
    """Deal with words beyond the last column. Return the `long` rows that have anything else."""
    rows, last, mark = np.flatnonzero(long), table.columns[-1], table.delimiter or " "
    extra = pc.list_slice(body.filter(long), len(table.columns)).combine_chunks()
    texts = pc.utf8_trim(pc.binary_join(extra, pa.scalar(mark, last.type)), f" \t{mark}")
    is_filled = ~_is_blank(texts)
    rows, texts = rows[is_filled], texts.filter(is_filled)
    if not ends_in_value:  # The words begin in the last column, unless the cells have shifted.
        texts = pc.binary_join_element_wise(last.take(rows), texts, pa.scalar(mark, last.type))
        is_long = pa.array(np.isin(np.arange(len(last)), rows))
        table.columns[-1] = pc.replace_with_mask(last, is_long, texts)
    elif len(rows):
        table.notes.append(
            f"Left out the remarks after the last column of {counted(len(rows), table.unit)}, "
            f"such as {shown(texts[0].as_py())} at {table.place(rows[0])}."
        )
    distinct = texts.dictionary_encode()
    cells = ([*map(str.strip, text.split(mark))] for text in distinct.dictionary.to_pylist())
    fits = np.array([remarks.is_remark(some, mark) for some in cells], bool)
    return np.isin(np.arange(len(last)), rows[~fits[distinct.indices.to_numpy()]])
