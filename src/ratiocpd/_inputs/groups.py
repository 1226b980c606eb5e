"""Long frames, groupbys and dicts to groups of series: the boundary of `detect_groups`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ratiocpd._core.clock import as_index
from ratiocpd._core.errors import InputError
from ratiocpd._core.series import Groups, TimeSeries
from ratiocpd._inputs.astro import astropy_frame, is_astropy
from ratiocpd._inputs.convert import (
    as_series,
    channel_labels,
    is_in_groups,
    labelled_series,
    unstacked,
)
from ratiocpd._inputs.events import event_times
from ratiocpd._inputs.frames import as_pandas, as_table
from ratiocpd._inputs.indexes import (
    can_be_sorted,
    group_levels,
    is_time_index,
    stacking_columns,
    stacking_levels,
    time_columns,
)
from ratiocpd._inputs.labels import with_label_in_reach, without_label
from ratiocpd._inputs.seismic import is_seismic, seismic_groups
from ratiocpd._readers.options import listed, shown

Labels = dict[Any, list[Any]]  # what the user calls the channels of each group


def as_groups(
    x: Any, by: Any, time: Any, label: Any = None, keep: Sequence[str] = ()
) -> tuple[Groups, Labels]:
    if is_in_groups(x):
        if by is not None:
            raise InputError("x is in groups already. Leave out by.")
        if isinstance(x, Groups):
            for series in x.series.values():
                as_series(series, label)  # which refuses one without the labels
            return x, {key: list(series.channels) for key, series in x.series.items()}
        if isinstance(x, Mapping):
            return _collected(("group",), x.items(), time, label, keep)
        return _of_groupby(x, time, label)
    if isinstance(x, TimeSeries):
        raise InputError("x is one series. Read the file in groups, with read(file, by=...).")
    if is_seismic(x):
        codes, streams = seismic_groups(x, by)
        return _collected(codes, streams.items(), None, label)
    keys = by if isinstance(by, list | tuple) else [by]
    named = [*keys, time, label, *keep]
    table, notes = astropy_frame(x, named) if is_astropy(x) else (as_table(x), [])
    if not isinstance(table, pd.Series | pd.DataFrame):
        raise InputError(
            f"x must be a table, a pandas groupby or a dict of series, not a {type(x).__name__}."
        )
    frame = pd.DataFrame(table) if label is None else with_label_in_reach(table, label)
    groups, labels = _of_long(frame, by, time, label)
    return replace(groups, notes=(*notes, *groups.notes)), labels


def _of_long(frame: pd.DataFrame, by: Any, time: Any, label: Any) -> tuple[Groups, Labels]:
    if by is None or (isinstance(by, list | tuple) and not by):
        levels, columns = group_levels(frame.index), []
        keys = [frame.index.get_level_values(level) for level in levels]
    else:
        names = list(by) if isinstance(by, list | tuple) else [by]
        keys = [_key(frame, name) for name in names]
        columns = [name for name in names if name in frame.columns]
        levels = [frame.index.names.index(name) for name in names if name not in columns]
    if not keys:
        raise _no_key(frame)
    rest = _without_levels(frame.drop(columns=[name for name in columns if name != label]), levels)
    rest = _with_time(rest, time, label)
    by_names = tuple("group" if key.name is None else str(key.name) for key in keys)
    try:
        parts = rest.groupby(keys, sort=False, observed=True)
        groups, labels = _collected(by_names, _parts(parts, rest.index), None, label)
    except TypeError as error:
        raise InputError(f"Cannot group by {listed(by_names)}: {error}.") from None
    return _noting_unnamed(groups, parts), labels


def _no_key(frame: pd.DataFrame) -> InputError:
    keys = stacking_columns(frame) or ["sensor"]
    # A dict would lose times that are in a column, as they are outside pandas.
    wide = "pass dict(x)" if is_time_index(frame.index) else "melt (unpivot) the table first"
    return InputError(
        f"Say which column names the series of each row, as in by={keys if keys[1:] else keys[0]!r}"
        f". x has {listed(list(map(str, frame.columns)))}. For a series in each column, {wide}."
    )


def _of_groupby(x: Any, time: Any, label: Any) -> tuple[Groups, Labels]:
    given = x.level if x.keys is None else x.keys
    keys = given if isinstance(given, list) else [given]
    titles = (getattr(key, "key", getattr(key, "name", key)) for key in keys)
    names = [title if isinstance(title, str) else "group" for title in titles]

    def values_of(part: Any) -> Any:
        frame = pd.DataFrame(part)  # a column of times that is grouped by the day stays
        columns = [name for name in x.exclusions if name in frame and frame[name].nunique() < 2]
        columns = [name for name in columns if name != label]
        is_key = frame.index.names == names[:1] and frame.index.nunique() < 2
        return _without_levels(frame.drop(columns=columns), [0] if is_key else [])

    parts = ((key, values_of(part)) for key, part in _parts(x, x.obj.index))
    groups, labels = _collected(tuple(names), parts, time, label)
    return _noting_unnamed(groups, x), labels


def _parts(groupby: Any, index: pd.Index) -> Iterator[tuple[Any, Any]]:
    """Each group's key and rows. The numbers of a long frame's rows are no times."""
    is_counter = index.name is None and index.dtype.kind in "iu" and index.is_unique
    for key, part in groupby:
        yield _bare(key), part.reset_index(drop=True) if is_counter else part


def _collected(
    by: tuple[str, ...],
    parts: Iterable[tuple[Any, Any]],
    time: Any,
    label: Any,
    keep: Sequence[str] = (),
) -> tuple[Groups, Labels]:
    series, labels, errors = {}, {}, {}
    for key, part in parts:
        try:
            series[key], labels[key] = _one_series(part, time, label, keep)
        except InputError as error:
            errors[key] = str(error)
    return Groups(by, series, errors), labels


def _one_series(
    part: Any, time: Any, label: Any, keep: Sequence[str]
) -> tuple[TimeSeries, list[Any]]:
    if is_seismic(part) or is_astropy(part):
        part = unstacked(part, "Group by that too.", label, keep)
    part, notes = as_pandas(part) if time is None else as_table(part), []
    if not isinstance(part, pd.Series | pd.DataFrame):
        series = as_series(part, label)
        return series, channel_labels(part, series)
    part, texts = without_label(part, label, time)
    index = part.index
    constant = [i for i in group_levels(index) if index.get_level_values(i).nunique() < 2]
    part = _with_time(_without_levels(pd.DataFrame(part), constant), time)
    if event_times(part) is None:
        if (is_empty := part.isna().all().to_numpy()).any() and not is_empty.all():
            notes.append(f"Left out as empty: channel {listed(list(part.columns[is_empty]))}.")
            part = part.loc[:, ~is_empty]
        levels = [str(part.index.names[i] or f"level {i}") for i in stacking_levels(part.index)]
        if keys := levels or stacking_columns(part):
            raise InputError(f"It holds one series for each {listed(keys)}. Group by that too.")
        if is_time_index(part.index):
            order = _in_order(part.index, notes)
            part, texts = part.iloc[order], None if texts is None else texts[order]
    series = labelled_series(part, texts, label)
    labels = channel_labels(part, series)
    return replace(series, notes=(*series.notes, *notes)), labels


def _in_order(index: pd.Index, notes: list[str]) -> np.ndarray | slice:
    if index.to_frame().isna().to_numpy().any():
        raise InputError("A row has no time. Drop it.")
    if not index.is_unique:
        raise InputError(
            f"The time {index[index.duplicated()][0]} occurs more than once. If another "
            "column tells those rows apart, group by it too. Otherwise drop the repeats."
        )
    if index.is_monotonic_increasing or not can_be_sorted(index):
        return slice(None)
    notes.append("Sorted the rows by time. Positions count in that order.")
    return pd.Series(np.arange(len(index)), index).sort_index().to_numpy()


def _with_time(frame: pd.DataFrame, time: Any, label: Any = None) -> pd.DataFrame:
    """The frame with its time as the index, if that is in a column. Labels are the last choice."""
    if time is not None:
        names = [] if time in frame.index.names else [_key(frame, time).name]
    else:
        rest = frame.drop(columns=[name for name in frame.columns if name == label])
        names = time_columns(rest) or (time_columns(frame) if event_times(rest) is None else [])
    if not names:
        return frame
    frame = frame.set_index(names, drop=False).drop(columns=[n for n in names if n != label])
    return frame if len(names) > 1 else frame.set_axis(as_index(frame.index))


def _key(frame: pd.DataFrame, name: Any) -> pd.Index:
    """The column or the level with this name."""
    if not (isinstance(name, tuple) or pd.api.types.is_scalar(name)):
        raise InputError("by and time take names. To group by other values, add them as a column.")
    if list(frame.columns).count(name) == 1:
        return pd.Index(frame[name])
    if name in frame.index.names:
        return frame.index.get_level_values(name)
    names = [str(label) for label in (*frame.index.names, *frame.columns) if label is not None]
    raise InputError(f"x has no single column or level {shown(name)}. It has {listed(names)}.")


def _without_levels(frame: pd.DataFrame, levels: list[int]) -> pd.DataFrame:
    is_all = len(levels) == frame.index.nlevels
    return frame.reset_index(drop=True) if is_all else frame.droplevel(levels)


def _bare(key: Any) -> Any:
    """A key of pandas in plain Python values, and without a tuple around one value."""
    parts = key if isinstance(key, tuple) else (key,)
    parts = tuple(part.item() if hasattr(part, "item") else part for part in parts)
    return parts[0] if len(parts) == 1 else parts


def _noting_unnamed(groups: Groups, groupby: Any) -> Groups:
    if not (count := groupby.ngroup().isna().sum()):
        return groups
    return replace(groups, notes=(f"Left out {count:,} of the rows for naming no group.",))
