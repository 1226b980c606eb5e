"""Text files: from bytes to lines, and from lines to rows of cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._core.errors import InputError
from ratiocpd._readers import limits
from ratiocpd._readers.containers import ipac, source
from ratiocpd._readers.containers.digits import narrow_digits
from ratiocpd._readers.layout import aligned, dialect
from ratiocpd._readers.layout.rows import HEAD, ROW, to_table
from ratiocpd._readers.options import WHITESPACE, Options, fix
from ratiocpd._readers.table import Table

_ENCODING = fix("encoding", 'the right one, such as "cp1252" or "shift_jis"')


def read_text(file: IO[bytes], options: Options) -> Table:
    encoding, notes = encoding_of(file, options)

    def content() -> Iterator[str]:
        file.seek(0)
        return whole_lines(source.blocks(file), encoding)

    first = next(content(), "")
    head = first.split("\n", HEAD)[:HEAD]
    if ipac.is_ipac(head):
        table = ipac.read_ipac(head, map(as_lines, content()))
    else:
        delimiter = dialect.sniff(head, options)
        file.seek(0)
        if any(b'"' in block for block in source.blocks(file)):
            blocks = _quoted_rows(content(), delimiter)
        else:
            blocks = _plain_rows(content(), delimiter)
        table = to_table(blocks, options, delimiter)
        if delimiter == WHITESPACE and options.header != 0 and not any(table.header):
            aligned.name_columns(table, head)
    table.notes[:0] = notes
    return table


def whole_lines(blocks: Iterable[bytes], encoding: str, errors: str = "strict") -> Iterator[str]:
    """Decode blocks into pieces that each end with a line, whatever the file's line ends."""
    decode = codecs.getincrementaldecoder(encoding)(errors).decode
    rest, count, after_return = "", 0, False
    for block in chain(blocks, [b""]):
        try:
            text = decode(block, not block)
        except UnicodeError as error:
            line = count + block[: getattr(error, "start", 0)].count(b"\n") + 1
            raise InputError(f"Line {line} is not {encoding} text. {_ENCODING}") from None
        if text:
            # A block may end between the two characters of a Windows line end.
            text, after_return = text.removeprefix("\n" * after_return), text.endswith("\r")
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        # Joined files have byte-order marks inside, and loggers leave padding at the end.
        for invisible in "\ufeff\u200b\0\x1a":
            text = text.replace(invisible, "")
        done, end, rest = (rest + narrow_digits(text)).rpartition("\n")
        limits.check_line(len(rest))
        if end:
            count += done.count("\n") + 1
            yield done + end
    if rest:
        yield rest + "\n"


def as_lines(text: str) -> pa.Array:
    return pc.split_pattern(pa.array([text[:-1]], pa.large_string()), "\n").flatten()


def split_plain(lines: pa.Array, delimiter: str) -> pa.Array:
    """Lines without quotation marks as lists of cells."""
    if delimiter == WHITESPACE:
        return pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))
    return pc.split_pattern(lines, delimiter)


def encoding_of(file: IO[bytes], options: Options) -> tuple[str, list[str]]:
    if known := options.encoding or source.marked_encoding(file.read(4096)):
        return known, []
    file.seek(0)
    decode = codecs.getincrementaldecoder("utf-8")().decode
    for block in source.blocks(file):
        try:
            decode(block)
        except UnicodeDecodeError:
            guess = legacy_encoding(block)
            return guess, [f"The text is not UTF-8, and was read as {guess}. {_ENCODING}"]
    return "utf-8", []


def legacy_encoding(block: bytes) -> str:
    """Guess a code page. Digits are the same in all, so a wrong guess only garbles names."""
    foreign = b"\n".join(islice((x for x in block.splitlines() if not x.isascii()), 200))
    # Western text has accents here and there. Other scripts fill whole words.
    if re.search(rb"[\x80-\xff]{3}|(?:[\x80-\xff][@-~]){3}", foreign):
        from charset_normalizer import from_bytes

        common = ["cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253", "cp1250", "cp1252"]
        if best := from_bytes(foreign, cp_isolation=common).best():
            return best.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", foreign) else "cp1252"


def _plain_rows(content: Iterable[str], delimiter: str) -> Iterator[tuple[np.ndarray, pa.Array]]:
    count = 0
    for text in content:
        lines = as_lines(text)
        yield np.arange(count, count + len(lines)) + 1, split_plain(lines, delimiter)
        count += len(lines)


def _quoted_rows(content: Iterable[str], delimiter: str) -> Iterator[tuple[np.ndarray, pa.Array]]:
    lines = (line for text in content for line in io.StringIO(text))
    ready = (dialect.prepared(line, delimiter) for line in lines)
    # The blank line at the end stays a row of its own unless a quotation mark is still open.
    reader = csv.reader(chain(ready, [""]), **dialect.csv_format(delimiter))
    rows: list[list[str]] = []
    starts, size = [1], 0
    try:
        for row in reader:
            if size > 200_000:
                yield np.array(starts[:-1]), pa.array(rows, ROW)
                rows, starts, size = [], starts[-1:], 0
            # A lone "" is how a missing value is told from a blank line.
            rows.append(["NA"] if row == [""] else row)
            starts.append(reader.line_num + 1)
            size += len(row) + 1
        opened = starts[-2] if rows[-1] else None
    except csv.Error:
        opened = starts[-1]
    if opened:
        raise InputError(f"A quotation mark opens at line {opened} and never closes. Remove it.")
    yield np.array(starts[:-1]), pa.array(rows, ROW)
