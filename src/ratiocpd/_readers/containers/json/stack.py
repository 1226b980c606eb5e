"""Several labelled series as one long table, with the labels that tell them apart as columns."""

from itertools import pairwise
from typing import Any

from ratiocpd._readers import limits
from ratiocpd._readers.containers.json.envelope import is_about_reply
from ratiocpd._readers.containers.json.frame import Frame, Name, check_size, is_moment
from ratiocpd._readers.layout.names import key_rank
from ratiocpd._readers.layout.spelling import kind_of
from ratiocpd._readers.options import Options
from ratiocpd._readers.series.stacked import stacked_error

Labels = dict[str, list[Any]]  # For each label, its value in each series.


def stacked(series: list[Frame], options: Options) -> dict[Name, Any]:
    names = dict.fromkeys(name for frame in series for name in frame.columns)
    labels, paging = _labels(series, names, options)
    kept = _needed(series, labels, paging, names, options)
    check_size(sum(map(len, series)), len(names) + len(kept))
    if len(series) == 1 and not kept:
        return series[0].columns
    lengths = list(map(len, series))
    text = sum(len(str(v)) * n for name in kept for v, n in zip(labels[name], lengths, strict=True))
    limits.check(text, limits.FILE_BYTES // 4, "characters in labels")
    columns: dict[Name, Any] = {name: [] for name in (*names, *kept)}
    for i, frame in enumerate(series):
        for name in names:
            columns[name] += frame.columns.get(name) or [None] * len(frame)
        for label in kept:
            columns[label] += [labels[label][i]] * len(frame)
    return columns


def _labels(
    series: list[Frame], taken: dict[Name, None], options: Options
) -> tuple[Labels, set[str]]:
    """The labels, and those among them that may differ between the pages of one series.

    A label goes by the last part of its name, as "host" for "tags.host", if that is clear.
    """
    full = list(dict.fromkeys(name for frame in series for name in frame.labels))
    check_size(len(series), len(full))
    short = [name.rpartition(".")[2] for name in full]
    labels, paging = Labels(), set()
    for name, last in zip(full, short, strict=True):
        clear = short.count(last) == 1 and last not in taken and name not in options.keys
        title = last if clear else f"series.{name}" if name in taken else name
        labels[title] = [frame.labels.get(name) for frame in series]
        if is_about_reply(name):
            paging.add(title)
    is_numbered = _count(labels, list(labels)) == 1 or "series" in options.keys
    if len(series) > 1 and is_numbered and "series" not in taken:
        labels.setdefault("series", list(range(1, len(series) + 1)))
    return labels, paging


def _needed(
    series: list[Frame],
    labels: Labels,
    paging: set[str],
    columns: dict[Name, None],
    options: Options,
) -> list[str]:
    """The labels that become columns. Others, such as a page's number, would pass for signals."""
    known = {str(name).casefold(): name for name in (*labels, *columns)}
    asked = [known.get(str(key).casefold()) for key in options.keys]
    if None in asked:
        return list(labels)
    kept = [name for name in labels if name in asked]
    varying = [name for name in labels if len(set(labels[name])) > 1 and name not in kept]
    words = [name for name in varying if any(isinstance(value, str) for value in labels[name])]
    dates = [name for name in words if any(map(is_moment, labels[name]))]
    clock = series[0].columns.get(series[0].time or "", [None])[0]
    is_hourly = kind_of(str(clock)) == "clock" or (isinstance(clock, int) and clock < 24)
    day = dates[:1] if is_hourly else []  # Each day holds its hours.
    if options.by != options.keys or len(kept) < len(asked):
        return kept + day
    names = [name for name in words if name not in dates and name not in paging]
    # A host that was renamed stays as a column, which gets its note as in any table.
    renamed = [name for name in names if key_rank(name) == 2][:1]
    is_one = _count(labels, kept + names) == _count(labels, kept + renamed)
    if is_one and _follow_each_other(series, labels, kept):
        return kept + renamed + day
    wanted = list(kept)
    for name in sorted(varying, key=lambda name: (name not in names, -len(set(labels[name])))):
        if _count(labels, [*day, *wanted, name]) > _count(labels, day + wanted):
            wanted.append(name)
    if wanted == kept:
        return kept + day
    raise stacked_error(wanted[len(kept) :], kept)


def _count(labels: Labels, names: list[str]) -> int:
    return len(set(zip(*(labels[name] for name in names), strict=True))) or 1


def _follow_each_other(series: list[Frame], labels: Labels, kept: list[str]) -> bool:
    """Whether the series of each group cover separate times, as the pages of one series do."""
    groups: dict[tuple[Any, ...], list[Frame]] = {}
    for i, frame in enumerate(series):
        groups.setdefault(tuple(labels[name][i] for name in kept), []).append(frame)
    try:
        spans = [sorted(map(_span, frames)) for frames in groups.values() if len(frames) > 1]
        return all(
            a[1] <= b[0] < b[1] or a[1] < b[0] for group in spans for a, b in pairwise(group)
        )
    except (TypeError, ValueError):  # There are no times, or none that compare.
        return False


def _span(frame: Frame) -> tuple[Any, Any]:
    cells = () if frame.time is None else frame.columns[frame.time]
    times = [time for time in cells if time is not None]
    return min(times), max(times)
