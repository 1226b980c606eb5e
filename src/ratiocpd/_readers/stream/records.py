"""From one line, of delimited text or of JSON, to its cells in the order of the header."""

import csv
import json
import re
from contextlib import suppress
from typing import Any

from ratiocpd._core.errors import InputError
from ratiocpd._readers import limits
from ratiocpd._readers.containers.json.record import flatten
from ratiocpd._readers.layout import dialect, remarks
from ratiocpd._readers.layout.across import runs_through_dates
from ratiocpd._readers.layout.header import (
    FIX_HEADER,
    Row,
    Shape,
    header_row,
    is_units,
    matched_names,
    uncommented,
)
from ratiocpd._readers.layout.levels import joined, name_rows
from ratiocpd._readers.layout.names import key_rank
from ratiocpd._readers.layout.shape import is_aside
from ratiocpd._readers.layout.spelling import kind_of
from ratiocpd._readers.options import WHITESPACE, Options, shown
from ratiocpd._readers.stream.arrivals import HOLE
from ratiocpd._readers.stream.skips import BadLineError, NotLinesError
from ratiocpd._readers.table import Table, counted

ACROSS = "a table with time along the header"
_ASIDE = re.compile(r"^[\s,;|]*$|" + dialect.COMMENT)


def kinds_of(row: Row, options: Options) -> list[str]:
    missing = set(map(str.lower, options.missing))
    return ["empty" if cell.lower() in missing else kind_of(cell) for cell in row]


def records_from(line: str, number: int, above: list[str], options: Options) -> "Records | None":
    """How to read the lines, if this one, which follows those `above`, is the first with data."""
    if _ASIDE.match(line) or number <= (options.header or 0):
        return None
    if re.match(r"\s*\{", line):
        return JsonLines(_record(line, number), options)
    with suppress(BadLineError):
        if re.match(r"\s*\[", line):
            return JsonLines(_record(line, number), options)
    return Delimited.starting_at(line, number, above, options)


class Delimited:
    """A rotated log repeats the lines above its data, perhaps with the columns in a new order."""

    def __init__(
        self, header: Row, delimiter: str, above: list[str], is_padded: bool, kinds: list[str]
    ) -> None:
        self.remark = ""  # the latest one left out
        self.header, self.delimiter = header, delimiter
        self._above, self._is_padded = set(above), is_padded
        self._names = set(header) if set(map(kind_of, header)) == {"text"} else set()
        self._width, self._order = len(header), list[int]()
        self._ends_in_value, self._least = kinds[-1] != "text", len(header)
        # Between spaces, a row may do without a status or unnamed words at its end.
        while delimiter == WHITESPACE and self._least > 1 and kinds[self._least - 1] == "text":
            if (name := header[self._least - 1]) and key_rank(name) > -2:
                break
            self._least -= 1
        # Exports of fixed width fill up their words with zero bytes.
        self._padding = re.compile(rf'(?<=[^\W\d]){HOLE}+(?="?(?:{re.escape(delimiter)}|$))')
        self._open_quote = re.compile(rf'(?:^|{re.escape(delimiter)})\s*"(?:[^"]|"")*$')

    @classmethod
    def starting_at(
        cls, line: str, number: int, above: list[str], options: Options
    ) -> "Delimited | None":
        is_padded = all(text.endswith(HOLE) for text in [*above, line])
        *above, line = (text.rstrip(HOLE) for text in [*above, line])
        line = line.replace(HOLE, "")  # Whether that tore it is judged with the other lines.
        delimiter = dialect.sniff([*above, line], options, [line])
        row = ["NA"] if line == '""' else dialect.split(line, delimiter)
        rows = [[] if dialect.declared(text) else dialect.split(text, delimiter) for text in above]
        names = next((x for x in rows[::-1] if not (is_aside(x) or is_units(x))), [])
        row = row[: remarks.named_width(names, row, delimiter)]
        kinds = kinds_of(row, options)
        shape = Shape(len(row), [i for i, kind in enumerate(kinds) if kind != "text"])
        is_specified = options.header is not None or options.columns or options.keys
        is_setting = kinds[0] == "text" and delimiter == WHITESPACE and ": " in line
        if is_setting and any(above) and not is_specified:
            return None  # A title such as "Missing: -99".
        if "number" not in kinds and (kinds[0] == "text" or not shape.is_data(row)):
            # A dated row with a word in place of its number must not pass for the header.
            last = dialect.split(next(filter(None, above[::-1]), ""), delimiter)
            if "date" in kinds and len(last) == len(row) > 2 and {*map(kind_of, last)} == {"text"}:
                raise BadLineError(f"Line {number} has no number beside its time.")
            return None
        if options.header is None:
            # A header of years looks like data.
            is_free = options.time is None and all(len(other) < len(row) for other in rows)
            if is_free and runs_through_dates(row):
                raise NotLinesError.of(ACROSS)
            at = header_row(rows, shape)
        else:
            at = options.header - 1 if options.header else None
        if at is not None and not any(rows[at]):
            raise InputError(f"There is no header at line {at + 1}. {FIX_HEADER}")
        if at is None and kinds[0] == "text" and not is_specified:
            raise BadLineError(
                f"Line {number}, {shown(line)}, may be a title, a header or data. {FIX_HEADER}"
            )
        limits.check_shape(0, len(row))
        header = [] if at is None else uncommented(rows[at], len(row))
        levels = range(0) if at is None or options.header else name_rows(rows, at, shape)
        if len(levels) > 1:
            header = joined([rows[i] for i in levels])
        try:
            header = matched_names(header, shape, row, Table([], [], [number], "line", delimiter))  # type: ignore[arg-type]
        except InputError as error:
            raise BadLineError(str(error)) from None
        header += [""] * (len(row) - len(header))
        while len(header) > 1 and not header[-1] and not any(row[len(header) - 1 :]):
            header.pop()
        if delimiter == WHITESPACE:  # A column of remarks may be empty.
            del header[len(row) :]
        kinds += ["empty"] * len(header)
        return cls(header, delimiter, above, is_padded, kinds[: len(header)])

    def cells(self, line: str, number: int) -> Row | None:
        """None for a line that holds no data."""
        line = line.rstrip(HOLE) if self._is_padded else line
        if _ASIDE.match(line):
            return None
        if HOLE in line and HOLE in (line := self._padding.sub("", line)):
            raise BadLineError(f"Line {number} holds zero bytes.")
        if line.count('"') % 2 and self._open_quote.search(line):
            raise BadLineError(f"A quotation mark opens at line {number} and never closes.")
        try:
            row = dialect.split(line, self.delimiter)
        except csv.Error as error:
            raise BadLineError(f"Cannot split line {number}: {error}.") from None
        if self._names and self._names.issubset(row):
            self._width = len(row) - (not row[-1])
            if (
                self.delimiter == WHITESPACE
                and row[-1] not in self._names
                and remarks.names_words(row[-1])
            ):
                self._width -= 1
            is_same = row[: self._width] == self.header
            self._order = [] if is_same else [row.index(name) for name in self.header]
            return None
        if line in self._above:
            return None
        if self._least <= len(row) < self._width and not self._order:
            row += [""] * (self._width - len(row))
        if any(row[self._width :]):
            row = self._without_remark(row)
        if len(row) != self._width and row[self._width :] != [""]:
            raise BadLineError(
                f"The stream has {counted(self._width, 'column')}, but line {number} has "
                f"{counted(len(row), 'cell')}: {shown(line)}."
            )
        return [row[i] for i in self._order] if self._order else row[: self._width]

    def _without_remark(self, row: Row) -> Row:
        start = self._width - (not self._ends_in_value)
        # A total has no time, and a line that was cut short may run into the next log's header.
        is_data = row[0] and row[-1] not in self._names
        if not (is_data and remarks.is_remark(row[start:], self.delimiter)):
            return row
        text = self.delimiter.join(filter(None, row[start:]))
        self.remark = text * self._ends_in_value
        return [*row[:start], text][: self._width]


class JsonLines:
    """A key that first comes in a later record lengthens the header."""

    delimiter = ","  # JSON's decimal mark is the point.
    remark = ""

    def __init__(self, first: dict[str, Any], options: Options) -> None:
        limits.check_shape(0, len(first))
        self.header = list(first)
        known = set(map(str.casefold, first))
        for name in map(str, options.columns):
            if name.casefold() not in known and not name.isdecimal():
                self.header.append(name)
        self._known = set(self.header)

    def cells(self, line: str, number: int) -> Row | None:
        if _ASIDE.match(line):
            return None
        record = _record(line, number)
        if not self._known.issuperset(record):
            new = [name for name in record if name not in self._known]
            self.header += new[: max(limits.COLUMNS - len(self.header), 0)]
            self._known = set(self.header)
        return [_as_text(record.get(name)) for name in self.header]


Records = Delimited | JsonLines


def _record(line: str, number: int) -> dict[str, Any]:
    """Numbers stay the text that came in, so that cells have one set of rules."""
    try:
        record = _DECODE(line)
        if isinstance(record, dict | list):
            return flatten(record)
    except InputError as error:
        raise BadLineError(f"Line {number}: {error}") from None
    except (RecursionError, ValueError):
        pass
    raise BadLineError(f"Line {number} is not a whole JSON record: {shown(line)}.")


_DECODE = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str).decode


def _as_text(value: str | bool | None) -> str:
    if isinstance(value, str):  # JSON can spell half a character, which Arrow refuses.
        return (value if value.isascii() else value.encode(errors="replace").decode()).strip()
    return "" if value is None else str(value).lower()
