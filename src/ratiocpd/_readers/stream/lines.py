"""Rows of delimited text as they arrive, for a monitor that cannot wait for the end."""

import csv
import zlib
from collections.abc import Iterator
from itertools import chain
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._errors import InputError
from ratiocpd._readers import limits
from ratiocpd._readers.cells import numbers
from ratiocpd._readers.containers import source
from ratiocpd._readers.containers.text import as_lines, split_plain, whole_lines
from ratiocpd._readers.layout import dialect
from ratiocpd._readers.layout.rows import HEAD, ROW, as_columns
from ratiocpd._readers.options import Options, fix, shown
from ratiocpd._readers.stream.plan import Plan
from ratiocpd._readers.table import Table, counted, flags

Chunk = tuple[list[str] | None, np.ndarray, tuple[str, ...]]
_OPTIONS = ("columns", "time", "header", "encoding", "delimiter", "decimal", "missing")


def stream_rows(file: BinaryIO, **options: Any) -> Iterator[Chunk]:
    """Yield (times or None, values of shape (m, d), channel names) as whole lines arrive.

    The times are the text that came in, and rows keep their order. The options are those of
    `read` that apply: columns, time, header, encoding, delimiter, decimal and missing.

    Raises:
        InputError: At an ambiguity or a bad line, once the rows before it have been yielded.
    """
    settings = Options.checked(**options)
    for name, value in options.items():
        if name not in _OPTIONS and value is not None:
            raise InputError(f"The option {name} does not apply to a stream. Leave it out.")
    above: list[str] = []
    plan, count = None, 0
    for text in _arrivals(source.binary(file), settings):
        lines, first = as_lines(text), count + 1
        count += len(lines)
        while plan is None and len(lines):
            plan = Plan.starting_at(lines[0].as_py(), above, settings)
            if plan is None:
                above.append(lines[0].as_py())
                lines, first = lines[1:], first + 1
                if len(above) > HEAD or sum(map(len, above)) > 4 * limits.LINE_BYTES:
                    advice = fix("delimiter", "the character between the cells")
                    raise InputError(f"There is no row of numbers up to line {first}. {advice}")
        if plan:
            yield from _chunks(lines, first, plan)
    if plan is None:
        raise InputError("The input has no row of numbers.")


def _arrivals(file: Any, options: Options) -> Iterator[str]:
    # `read` would wait for a full block. `read1` returns whatever is there.
    take = getattr(file, "read1", file.read)
    blocks: Iterator[bytes] = iter(lambda: take(limits.LINE_BYTES), b"")
    head = next(blocks, b"")
    while len(head) < 4 and b"\n" not in head and (more := next(blocks, b"")):
        head += more
    if head.startswith(source.GZIP):
        blocks = _unzipped(chain([head], blocks))
        head = next(blocks, b"")
    if source.format_of(head[:4096]) != "text":
        raise InputError("A stream must be text, with one line for each sample.")
    encoding = options.encoding or source.marked_encoding(head[:4096]) or "utf-8"
    # What is to come cannot be seen. A garbled byte in a number still fails as a number.
    return whole_lines(chain([head], blocks), encoding, errors="replace")


def _unzipped(blocks: Iterator[bytes]) -> Iterator[bytes]:
    unpack = zlib.decompressobj(wbits=31)
    for block in blocks:
        while block:
            if unpack.eof:
                unpack = zlib.decompressobj(wbits=31)
            try:
                data = unpack.decompress(block, limits.LINE_BYTES)
            except zlib.error as error:
                raise InputError(f"The input is damaged ({error}).") from None
            block = unpack.unconsumed_tail or unpack.unused_data
            if data:
                yield data
    if rest := unpack.flush():
        yield rest
    if not unpack.eof:
        raise InputError("The input is cut short.")


def _chunks(lines: pa.Array, first: int, plan: Plan) -> Iterator[Chunk]:
    """Halve a block with a fault, so that what comes out does not depend on how input arrives."""
    if plan.is_watching and len(lines) > 1:
        for i in range(len(lines)):
            if not plan.is_watching:
                yield from _chunks(lines[i:], first + i, plan)
                return
            yield from _chunks(lines[i : i + 1], first + i, plan)
        return
    try:
        chunk = _parse(lines, first, plan)
    except InputError:
        if len(lines) == 1:
            raise
        half = len(lines) // 2
        yield from _chunks(lines[:half], first, plan)
        yield from _chunks(lines[half:], first + half, plan)
    else:
        if chunk:
            yield chunk


def _parse(lines: pa.Array, first: int, plan: Plan) -> Chunk | None:
    aside = pc.match_substring_regex(lines, r"^[\s,;|]*$|" + dialect.COMMENT)
    keep = ~flags(pc.or_(aside, pc.equal(lines, plan.header_line)))
    if not keep.any():
        return None
    # The first data row goes along with every block, to hold it to the same units.
    lines = pa.concat_arrays([pa.array([plan.first_line], lines.type), lines.filter(keep)])
    places = np.r_[plan.first_number, first + np.flatnonzero(keep)]
    rows = _split(lines, places, plan.delimiter)
    width = len(plan.header)
    table = Table(plan.header, as_columns(rows, width + 1), places, delimiter=plan.delimiter)
    lengths = pc.list_value_length(rows).to_numpy()
    wrong = (lengths < width) | (lengths > width + 1) | flags(pc.not_equal(table.columns[-1], ""))
    if wrong.any():
        row = wrong.argmax()
        raise InputError(
            f"The stream has {counted(width, 'column')}, but {table.place(row)} has "
            f"{counted(lengths[row], 'cell')}: {shown(lines[row].as_py())}."
        )
    values = np.column_stack([_floats(table, i, plan) for i in plan.channels])[1:]
    plan.watch(values, table)
    times = None
    if plan.time:
        labels = numbers.without_missing(table.columns[plan.time[0]], plan.options.missing)
        words = flags(pc.match_substring_regex(labels, r"^\D+$"))
        if words.any() and not words[0]:
            raise InputError(f"{table.cell(plan.time[0], words.argmax())} is not a time.")
        parts = (table.columns[i][1:] for i in plan.time)
        times = pc.binary_join_element_wise(*parts, pa.scalar(" ", lines.type)).to_pylist()
    return times, values, tuple(table.names[i] for i in plan.channels)


def _split(lines: pa.Array, places: np.ndarray, delimiter: str) -> pa.Array:
    if not pc.match_substring(lines, '"').true_count:
        return split_plain(lines, delimiter)
    rows = []
    for line, place in zip(lines.to_pylist(), places, strict=True):
        try:
            rows.append(dialect.split(line, delimiter))
        except csv.Error as error:
            raise InputError(f"Cannot split line {place}: {error}.") from None
    return pa.array(rows, ROW)


def _floats(table: Table, column: int, plan: Plan) -> np.ndarray:
    options = plan.options
    cells = table.columns[column] = numbers.without_missing(table.columns[column], options.missing)
    mark = plan.decimal or numbers.decimal_mark(table, column, None)
    values, wrong = numbers.parse_numbers(cells, mark)
    if wrong.any():
        raise numbers.not_a_number(table, column, np.flatnonzero(wrong)[-1])
    if plan.decimal is None:
        plan.decimal = numbers.proven_mark(cells[-3:].drop_null().to_pylist())
    return numbers.without_codes(values, options.missing)
