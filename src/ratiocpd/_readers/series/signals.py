"""Which columns of numbers are channels, and why the others are not."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from ratiocpd._core.errors import InputError
from ratiocpd._readers.cells import words
from ratiocpd._readers.cells.parsed import REASONS, Parsed
from ratiocpd._readers.layout import names
from ratiocpd._readers.options import fix, listed, shown
from ratiocpd._readers.series.stacked import divides_time
from ratiocpd._readers.table import Table
from ratiocpd._readers.time.numeric_time import Time, are_stamps, are_stamps_near
from ratiocpd._readers.time.parts import repeats_calendar
from ratiocpd._readers.time.timecolumn import are_even, is_row_number
from ratiocpd._readers.time.timeline import is_ordered


def switches(table: Table, parsed: Parsed, taken: list[int]) -> list[int]:
    """The columns of true and false, if there is no other signal."""
    for i, values in parsed.values.items():
        is_time = names.is_time(table.header[i]) and _rises(table.steps(values))
        if not (i in taken or is_time or _identifies(table, i, values)):
            return []
    texts = (i for i, kind in enumerate(parsed.kinds) if kind == "text" and i not in taken)
    return [i for i in texts if words.is_switch(table.columns[i])]


def signals(
    table: Table,
    kinds: list[str],
    values: dict[int, np.ndarray],
    time: Time | None,
    kept: list[int],
) -> list[int]:
    """The columns to use if none were named. The others get a note, unless they are `kept`."""
    taken = time.columns if time else []
    left_out = defaultdict(list)
    for i, kind in enumerate(kinds):
        if i not in taken and kind in REASONS:
            left_out[REASONS[kind]].append(i)
    channels = sorted({*values, *kept} - set(taken))
    if not channels:
        first = ", ".join(str(cells[0].as_py() or "") for cells in table.columns[:5])
        advice = fix("delimiter", "the character between the cells") if table.delimiter else ""
        if len(kinds) > 1 and left_out["text"]:
            texts = listed([table.names[i] for i in left_out["text"]])
            advice = fix("columns", f"{texts} to follow the shares of its categories")
        raise InputError(
            f"There is no column of numbers{' beside the time' if taken else ''}: "
            f"{table.place(0)} holds {shown(first)}. {advice}".strip()
        )
    extras = names.beside_light_curve(table.header)
    dated = any(kinds[i] == "date" for i in taken)
    rules = {
        "not the light curve's flux": lambda i: i in extras,
        "row numbers or identifiers": lambda i: _identifies(table, i, values[i]),
        "part of the time": lambda i: (
            names.is_time(table.header[i])
            and len(names.words(table.header[i])) > 2
            and (_rises(table.steps(values[i])) or (dated and names.date_part(table.header[i])))
        ),
        "part of the date": lambda i: time and _adds_to_date(table, i, values[i], time.labels),
        "constant": lambda i: not table.steps(values[i]).any(),
        "a constant step": lambda i: are_even(table.steps(values[i])),
    }
    for reason, applies in rules.items():
        found = [i for i in channels if i not in kept and applies(i)]
        if len(found) < len(channels):  # Whatever is left last is the signal.
            channels = [i for i in channels if i not in found]
            left_out[reason] = found
    # A counter beside words is no lone signal: the words were meant to be the numbers.
    worded = left_out["text"] + left_out["empty"]
    last = channels[0]
    if worded and len(channels) == 1 and not (taken or kept) and _counts(table, last, values[last]):
        raise InputError(
            f"There are no numbers in {listed([table.names[i] for i in worded])}, and "
            f"{shown(table.names[last])} looks like a time or a row number. "
            + fix("columns", f"{last + 1} to use it anyway")
        )
    for reason, found in left_out.items():
        if found:
            table.notes.append(f"Left out {listed([table.names[i] for i in found])}: {reason}.")
    return channels


def _counts(table: Table, column: int, values: np.ndarray) -> bool:
    name = table.header[column]
    is_time = names.is_time(name) or (names.may_be_unix_time(name) and are_stamps(values))
    return is_row_number(values) or (is_time and _rises(table.steps(values)))


def _adds_to_date(table: Table, column: int, values: np.ndarray, time: pd.Index) -> bool:
    """Whether a column repeats the calendar, divides the dates, or holds other dates."""
    name = table.header[column]
    if names.numbers_periods(name) and time.has_duplicates and not table.starts[1:].size:
        return divides_time(name, pd.Index(values).unique())
    if name and names.may_be_unix_time(name) and are_stamps_near(values, time):
        return is_ordered(table.steps(values))
    return repeats_calendar(values, time)


def _rises(steps: np.ndarray) -> bool:
    return bool((steps >= 0).all() or (steps <= 0).all())


def _identifies(table: Table, column: int, values: np.ndarray) -> bool:
    header, steps = table.header, table.steps(values)
    if is_row_number(values):
        return True
    # pandas and R leave the first cell blank, above their row labels.
    name = header[column] or ("id" if column == 0 and any(header) else "")
    values = values[np.isfinite(values)]
    if not names.is_identifier(name) or (values % 1).any():
        return False
    # Names such as "n" and "index" are also those of counts and prices, which rise and fall.
    certain = re.search(r"(?:id|code|zip| n[or]| 0)$", names.words(name))
    return bool(certain) or _rises(steps) or len(pd.unique(values)) == len(values) > np.ptp(values)
