"""A JSON document's one table, or the one that `sheet` names."""

from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._errors import InputError
from ratiocpd._readers.containers.json.frame import INDEX, Found, Frame, Name
from ratiocpd._readers.containers.json.search import tables
from ratiocpd._readers.containers.json.stack import stacked
from ratiocpd._readers.containers.json.syntax import parse
from ratiocpd._readers.containers.text import encoding_of
from ratiocpd._readers.containers.typed import number_text
from ratiocpd._readers.options import Options, find, fix, listed, shown
from ratiocpd._readers.table import Table

_FEW_ROWS = 10  # Beside a longer table, a shorter one is taken for a part of the envelope.
_KEY = "key"


def read_json(file: IO[bytes], options: Options) -> Table:
    encoding, notes = encoding_of(file, options)
    file.seek(0)
    found = _named(tables(parse(file.read().decode(encoding, "replace"))))
    columns = stacked(_choose(found, options, notes), options)
    header = [_title(name, cells) for name, cells in columns.items()]
    cells = list(map(_array, columns.values()))
    # As between commas, a point in a quoted number is the decimal mark.
    return Table(header, cells, np.arange(len(cells[0])) + 1, "row", ",", notes)


def _named(found: Found) -> dict[str, list[Frame]]:
    """The tables that hold numbers, by their paths. A lone array takes its key for a name."""
    named = {}
    for path, series in found.items():
        for frame in series:
            if "" in frame.columns:
                key = path[-1] if path and len(found) == 1 else "value"
                frame.columns = {
                    key if name == "" else name: cells for name, cells in frame.columns.items()
                }
        if any(frame.has_numbers for frame in series):
            named[".".join(path) or "."] = [frame for frame in series if len(frame)]
    return named


def _choose(found: dict[str, list[Frame]], options: Options, notes: list[str]) -> list[Frame]:
    if not found:
        raise InputError("The JSON holds no table with numbers. Export a list of records, or CSV.")
    rows = {name: sum(map(len, series)) for name, series in found.items()}
    long = [name for name in found if rows[name] >= min(_FEW_ROWS, max(rows.values()))]
    if options.sheet is not None:
        names = long + [name for name in found if name not in long]
        ends = [name.rpartition(".")[2] for name in names]
        short = options.sheet not in names and options.sheet in ends
        return found[names[find(options.sheet, ends if short else names, "sheet", "table")]]
    if len(long) > 1:
        return _by_key({name: found[name] for name in long}, options)
    if others := [name for name in found if name not in long and rows[name] > 1]:
        notes.append(
            f"Read the table {shown(long[0])}, not {listed(others)}. {fix('sheet', 'another')}"
        )
    return found[long[0]]


def _by_key(found: dict[str, list[Frame]], options: Options) -> list[Frame]:
    """Tables with the same columns may be one series each, under its own key."""
    first, *others = (series[0].columns.keys() for series in found.values())
    alike = all(columns == first for columns in others) and _KEY not in first
    if not (alike and options.keys):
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
