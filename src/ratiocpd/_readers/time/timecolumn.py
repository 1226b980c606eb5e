"""Which column of a table is the time, and its values as an index."""

from functools import partial

import numpy as np

from ratiocpd._readers.cells.words import is_switch
from ratiocpd._readers.layout import names
from ratiocpd._readers.options import Options, find, fix, shown
from ratiocpd._readers.table import Table, sample
from ratiocpd._readers.time.infer import infer_time, parse_table
from ratiocpd._readers.time.numeric_time import Time, are_stamps, epoch_unit, likeliest_time
from ratiocpd._readers.time.parts import FIX_TIME, date_parts, named_parts, spelled_parts
from ratiocpd._readers.time.timeline import is_ordered
from ratiocpd._readers.time.zones import with_offsets


def find_time(
    table: Table,
    kinds: list[str],
    numbers: dict[int, np.ndarray],
    chosen: list[int],
    options: Options,
) -> Time | None:
    """`kinds` are those of `kind_of`. The `chosen` channels are not the time."""
    if options.no_time:
        return None
    free = {i: values for i, values in numbers.items() if i not in chosen}
    free |= spelled_parts(table, kinds)
    signals = len(numbers) + kinds.count("words")
    if signals == 1:
        signals += sum(
            is_switch(table.columns[i]) for i, kind in enumerate(kinds) if kind == "text"
        )
    if options.time is not None:
        column = find(options.time, table.names, "time")
    elif (guess := _guess(table, kinds, free, signals, options)) is not None:
        column = guess
    else:
        return None

    if column in numbers:
        free[column] = numbers[column]
    form = infer_time(table, column, kinds, free, options)
    labels, zones, wrong = parse_table(form, table, free)
    for place, rows in wrong.items():
        table.refuse(rows, partial(form.fault, table, place))
    return Time(labels if zones is None else with_offsets(labels, zones, table), list(form.columns))


def has_constant_step(values: np.ndarray) -> bool:
    return are_even(np.diff(values[np.isfinite(values)]))


def are_even(steps: np.ndarray) -> bool:
    return len(steps) > 1 and steps[0] != 0 and np.ptp(steps) <= 1e-6 * abs(steps[0])


def is_row_number(values: np.ndarray) -> bool:
    values = values[np.isfinite(values)]
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _guess(
    table: Table, kinds: list[str], free: dict[int, np.ndarray], numeric: int, options: Options
) -> int | None:
    header = table.header
    dates = [i for i, kind in enumerate(kinds) if kind == "date"]
    clocks = [i for i, kind in enumerate(kinds) if kind == "clock"]
    # A date that never changes is that of the export, unless a time of day goes with it.
    varying = [i for i in dates if len(set(sample(table.columns[i]))) > 1]
    if varying or (dates and clocks):
        return min(varying or dates, key=lambda i: not names.is_time(header[i]))
    named = [i for i, name in enumerate(header) if names.is_time(name) and kinds[i] != "empty"]
    if options.time_format:
        return named[0] if named else 0
    first: dict[int, np.ndarray] = {}
    if len(free) > 1 and not any(header[i] for i in free):
        # Values may come before their time, and may have the size of one.
        rivals = {i: free[i][:1000] for i in free if len(free) == 2 or epoch_unit(free[i])}
        if (best := likeliest_time(rivals, -1)) in free:
            first = {best: free[best]}
    if numeric > 1:  # A lone column of numbers is the signal, whatever it is called.
        if date_parts(parts := named_parts(table, free)):
            return parts["year"]
        for i in sorted(named, key=lambda i: names.date_part(header[i]) != "year"):
            if i in free and (is_ordered(table.steps(free[i])) or _is_shuffled_grid(free[i])):
                return i
        for i, values in (first or free).items():
            is_stamp = are_stamps(values) if header[i] else epoch_unit(values)
            if is_stamp and names.may_be_unix_time(header[i]) and is_ordered(table.steps(values)):
                return i
    if clocks:
        return clocks[0]
    for i in named:
        if kinds[i] == "text" or (i in free and numeric > 1 and len(names.words(header[i])) > 2):
            advice = FIX_TIME if i in free else fix("time_format", "their pattern")
            table.notes.append(f"The values of {shown(header[i])} do not look like times. {advice}")

    rest = [
        i for i in first | free if not (is_row_number(free[i]) or names.is_identifier(header[i]))
    ]
    if not rest or len(rest) + numeric - len(free) < 2:
        return None
    steps = table.steps(free[rest[0]])
    if len(steps) < 2 or max(np.mean(steps > 0), np.mean(steps < 0)) < 0.95:
        return None
    # A meter's total also rises, but unevenly, and under a name of its own.
    usual = np.median(steps)
    slack = 0.002 if header[rest[0]] else 0.05
    even = np.mean(np.abs(steps - usual) < slack * abs(usual)) > 0.8
    if not (even or (not header[rest[0]] and len(steps) >= 10 and (steps > 0).all())):
        return None
    table.notes.append(f"Took {shown(table.names[rest[0]])} for the time, as it runs in order.")
    return rest[0]


def _is_shuffled_grid(values: np.ndarray) -> bool:
    steps = np.diff(np.sort(values[np.isfinite(values)]))
    if len(steps) < 2:
        return False
    usual = np.median(steps)
    return bool(np.mean(np.abs(steps - usual) < 0.05 * usual) > 0.8 or epoch_unit(values))
