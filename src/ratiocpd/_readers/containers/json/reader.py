"""A JSON document's one table, or the one that `sheet` names."""

from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._core.errors import InputError
from ratiocpd._readers.containers.digits import number_text
from ratiocpd._readers.containers.json.envelope import complaints
from ratiocpd._readers.containers.json.frame import INDEX, Found, Frame, Name, Path
from ratiocpd._readers.containers.json.search import tables
from ratiocpd._readers.containers.json.stack import stacked
from ratiocpd._readers.containers.json.syntax import parse
from ratiocpd._readers.containers.text import encoding_of
from ratiocpd._readers.options import Options, find, fix, listed, shown
from ratiocpd._readers.table import Table

_FEW_ROWS = 10  # Beside a longer table, a shorter one is taken for a part of the envelope.
_KEY = "key"


def read_json(file: IO[bytes], options: Options) -> Table:
    encoding, notes = encoding_of(file, options)
    file.seek(0)
    document = parse(file.read().decode(encoding, "replace"))
    found = _named(tables(document), notes)
    rows = max((len(frame) for series in found.values() for frame in series), default=0)
    if said := "; ".join(complaints(document, rows)[:3]):
        if rows < 2:
            raise InputError(f"The JSON holds no table of numbers, and says {said}. Query again.")
        notes.append(f"The data may be incomplete, as the JSON says {said}.")
    del document
    columns = stacked(_choose(found, options, notes), options)
    header = [_title(name, cells) for name, cells in columns.items()]
    cells = list(map(_array, columns.values()))
    # As between commas, a point in a quoted number is the decimal mark.
    table = Table(header, cells, np.arange(len(cells[0])) + 1, "row", ",", notes)
    return _without_remarks(table, columns)


def _named(found: Found, notes: list[str]) -> dict[str, list[Frame]]:
    """The tables that hold numbers, by their paths, with names for the commonest bare columns."""
    named, times = {}, []
    for path, series in found.items():
        if any(frame.has_numbers for frame in series):
            named[".".join(path) or "."] = _titled(
                [frame for frame in series if len(frame)], path, notes
            )
        elif len(series[0]) >= _FEW_ROWS and series[0].time is not None:
            times.append(".".join(path))
    if times:
        notes.append(f"Left out {listed(times)}: times without as many numbers beside them.")
    return named


def _titled(series: list[Frame], path: Path, notes: list[str]) -> list[Frame]:
    """The longest series shows best which bare column is the time, so it decides for all."""
    titles: dict[Name, str] = {"": path[-1] if path else "value"}
    longest = max(series, key=len)
    if isinstance(time := longest.time, int) and longest.is_dated:
        # Beside a named time, a first column without a name would pass for row labels.
        titles |= {0: "column 1"} if time > 0 else {}
        titles[time] = "time"
        if set(longest.columns) == {0, 1}:
            titles[1 - time] = "value"
        if len(longest.dated) > 1 and set(longest.dated) <= {0, 1}:
            notes.append(
                f"Took column {time + 1} for the time, though the values could be times too. "
                + fix("time", f"{2 - time} if they are")
            )
    free = {name: title for name, title in titles.items() if title not in longest.columns}
    return [
        Frame({free.get(name, name): cells for name, cells in x.columns.items()}, labels=x.labels)
        for x in series
    ]


def _without_remarks(table: Table, columns: dict[Name, Sequence[Any]]) -> Table:
    """Drop a first or last record that shares no field with the others, as a logger's banner."""
    rows = len(table.lines)

    def stands_alone(row: int) -> bool:
        own = (cells for cells in columns.values() if cells[row] is not None)
        lone = (cells.count(None) == rows - 1 for cells in own)
        return rows > _FEW_ROWS and next(lone, False) and all(lone)

    kept = slice(int(stands_alone(0)), rows - stands_alone(-1))
    for row in sorted({0, rows - 1} - {kept.start, kept.stop - 1}):
        table.notes.append(f"Left out {table.place(row)}, whose fields no other record has.")
    table.columns, table.lines = [cells[kept] for cells in table.columns], table.lines[kept]
    return table


def _choose(found: dict[str, list[Frame]], options: Options, notes: list[str]) -> list[Frame]:
    rows = {name: sum(map(len, series)) for name, series in found.items()}
    if max(rows.values(), default=0) < 2:
        raise InputError("The JSON holds no table of numbers. Export a list of records, or CSV.")
    enough = min(_FEW_ROWS, max(rows.values()))
    long = [name for name in found if rows[name] >= enough]
    if options.sheet is not None:
        names = long + [name for name in found if rows[name] < enough]
        ends = [name.rpartition(".")[2] for name in names]
        short = options.sheet not in names and options.sheet in ends
        return found[names[find(options.sheet, ends if short else names, "sheet", "table")]]
    if len(dated := [name for name in long if found[name][0].is_dated]) == 1:
        # Beside a dated table, a bare array is a list of identifiers or the like.
        long = [name for name in long if name in dated or len(found[name][0].columns) > 1]
    if len(long) > 1:
        return _by_key({name: found[name] for name in long}, options)
    if others := [name for name in found if name not in long and len(found[name][0]) > 1]:
        notes.append(
            f"Read the table {shown(long[0])}, not {listed(others)}. {fix('sheet', 'another')}"
        )
    return found[long[0]]


def _by_key(found: dict[str, list[Frame]], options: Options) -> list[Frame]:
    """Tables with the same columns may be one series each, under its own key."""
    first, *others = (series[0].columns.keys() for series in found.values())
    alike = all(columns == first for columns in others) and _KEY not in first
    if not (alike and options.by):
        each = f" Or read them all: {fix('by', shown(_KEY))}" if alike else ""
        raise InputError(
            f"The JSON holds several tables: {listed(list(found))}. "
            + fix("sheet", f"one of them, such as {shown(next(iter(found)))}, or to its number")
            + each
        )
    paths = [name.split(".") for name in found]
    shared = set.intersection(*map(set, paths))
    keys = [".".join(part for part in path if part not in shared) for path in paths]
    if len(set(keys)) < len(keys) or any("." in key for key in keys):
        keys = list(found)
    for key, series in zip(keys, found.values(), strict=True):
        for frame in series:
            frame.labels[_KEY] = key
    return [frame for series in found.values() for frame in series]


def _title(name: Name, cells: Sequence[Any]) -> str:
    if name == INDEX:
        # Row numbers in any order are no signal, but Unix times are found only without a name.
        with suppress(TypeError, ValueError):
            if min(map(int, cells)) == 0:
                return "index"
    return "" if isinstance(name, int) else " ".join(name.split())


def _array(cells: Sequence[Any]) -> pa.Array:
    """Numbers if all are, or else text."""
    kinds = set(map(type, cells)) - {type(None)}
    if kinds <= {int, float}:
        with suppress(OverflowError, pa.ArrowInvalid):
            return pa.array(cells, pa.int64() if kinds == {int} else pa.float64())
    texts = cells if kinds == {str} else list(map(_text, cells))
    return pc.utf8_trim_whitespace(pa.array(texts, pa.large_string()).fill_null(""))


def _text(cell: Any) -> str:
    return "" if cell is None else number_text(cell) if isinstance(cell, float) else str(cell)
