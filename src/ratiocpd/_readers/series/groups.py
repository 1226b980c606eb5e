"""From a table that stacks several series to a series for each group."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ratiocpd._core.errors import InputError
from ratiocpd._core.series import Groups, TimeSeries
from ratiocpd._readers import limits
from ratiocpd._readers.options import Options, find, fix, listed
from ratiocpd._readers.series.roles import Roles
from ratiocpd._readers.series.stacked import refuse_stacked
from ratiocpd._readers.table import Table
from ratiocpd._readers.time.timeline import as_numbers

_MOST_GROUPS = 100_000


def table_groups(table: Table, options: Options) -> Groups:
    """The columns are parsed once for all groups. Order and gaps are judged within each."""
    keys = list(dict.fromkeys(find(name, table.names, "by") for name in options.keys))
    names = _sort_into_groups(table, keys)
    roles = Roles.of(table, options, keys)
    check = partial(refuse_stacked, table, roles.parsed, roles.time, options)
    # Columns that split the longest group further may split any group.
    is_split = True
    with suppress(InputError):
        check(max(table.groups, key=lambda rows: rows.stop - rows.start))
        is_split = False
    series, errors = {}, {}
    for number, (name, rows) in enumerate(zip(names, table.groups, strict=True)):
        try:
            if number in table.errors:
                raise InputError(table.errors[number])
            found = roles.series(rows, table.part(rows))
            if not found.is_events and (is_split or _repeats_times(found)):
                check(rows)
            series[name] = found
        except InputError as error:
            errors[name] = str(error)
    if not series:
        raise InputError(errors[names[0]])
    return Groups(tuple(table.names[i] for i in keys), series, errors, tuple(table.notes))


def _repeats_times(series: TimeSeries) -> bool:
    return bool((np.diff(as_numbers(series.time)) == 0).any())


def _sort_into_groups(table: Table, keys: list[int]) -> list[Any]:
    """Bring each group's rows together, in the order they had, and return the groups' names."""
    texts = [table.columns[i].cast(pa.large_string()).fill_null("") for i in keys]
    group = np.zeros(len(table.lines), np.int64)
    for cells in texts:
        encoded = cells.dictionary_encode()
        group = pd.factorize(group * len(encoded.dictionary) + encoded.indices.to_numpy())[0]
    sizes = np.bincount(group)
    advice = fix("by", "the column that names the series")
    limits.check(len(sizes), _MOST_GROUPS, "groups", advice)
    if len(sizes) > 1 and sizes.max() == 1:
        by = listed([table.names[i] for i in keys])
        raise InputError(f"No two rows have the same {by}, so each would be a series. {advice}")
    order = np.argsort(group, kind="stable")
    table.starts = np.cumsum(sizes) - sizes
    names = [cells.take(order[table.starts]).to_pylist() for cells in texts]
    if (np.diff(group) < 0).any():
        table.lines = table.lines[order]
        for i, cells in enumerate(table.columns):
            table.columns[i] = cells.take(order)
    return names[0] if len(keys) == 1 else list(zip(*names, strict=True))
