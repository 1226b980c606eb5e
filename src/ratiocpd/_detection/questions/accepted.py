"""The changes that the user knows: from our own output, from a plain list, or from a program."""

import csv
import json
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ratiocpd._core.errors import InputError
from ratiocpd._core.files import expanded
from ratiocpd._core.series import TimeSeries
from ratiocpd._core.text import group_name, printable
from ratiocpd._detection.changes import Change
from ratiocpd._detection.questions.moments import Moment, is_day, moment_of

# The first keeps a spreadsheet from running a cell. A label such as #123 is no remark.
_APOSTROPHE = re.compile(r"""(^|;)'(?=[\s"]*[=+\-@])""")
_REMARK = re.compile(r"(^|\s)#(?!\d).*")
_EMPTY = "", "None", "nan", "NaT", "<NA>"
_LARGEST = 2**26  # bytes


class Accepted(NamedTuple):
    """`reach` is how far its own interval goes before and after it. It may hold for one `group`."""

    moment: Moment
    reach: tuple[int, int] = (0, 0)
    group: str | None = None

    def covered(self, changes: Sequence[Change], series: TimeSeries) -> int | None:
        """Which of these changes it is. Only the nearest can be, or it would hide a new one."""
        row = self.moment.row_in(series)
        if row is None or row >= len(series.values):
            return None
        end = self._last_row(row, series)

        def is_near(change: Change) -> bool:
            first, last = change.interval
            is_reached = row - self.reach[0] <= change.position <= end + self.reach[1]
            return end > 0 and (is_reached or (first <= end and row <= last))

        near = (i for i, change in enumerate(changes) if is_near(change))
        return min(near, key=lambda i: abs(changes[i].position - row), default=None)

    def _last_row(self, row: int, series: TimeSeries) -> int:
        """A day may have many rows, and so may a label."""
        if self.moment.label and series.labels is not None:
            while row + 1 < len(series.labels) and series.labels[row + 1] == series.labels[row]:
                row += 1
        elif is_day(self.moment.time):
            evening = Moment(time=f"{self.moment.time} 23:59:59.999999")
            return max((evening.row_in(series) or 0) - 1, row)
        return row


def entries_of(accept: Any) -> list[Any]:
    """From a file's name or a collection. Each entry is a dict of fields, or one plain value."""
    if accept is None:
        return []
    if isinstance(accept, str | os.PathLike):
        return _read(accept)
    if isinstance(accept, Mapping):  # our JSON output, or the result of `detect_groups`
        parts = [accept["changes"]] if "format_version" in accept else accept.values()
        return [entry for part in parts for entry in entries_of(part)]
    if hasattr(accept, "columns"):
        from ratiocpd._inputs.frames import as_table

        accept = as_table(accept).to_dict("records")
    entries = accept if isinstance(accept, Iterable) else [accept]
    return [vars(entry) if isinstance(entry, Change) else entry for entry in entries]


def accepted_in(
    entries: Sequence[Any], parts: Collection[TimeSeries], by: Sequence[str]
) -> tuple[list[Accepted], list[Any]]:
    """Those that could be read, and the plain values that name no moment of these series."""
    label, time = next((series.label_name, series.time_name) for series in parts)
    accepted, unknown = [], []
    for entry in _with_header(entries, {"label", "time", "position", label, time} - {""}, by):
        if isinstance(entry, Mapping):
            fields = {key: cell for key, cell in entry.items() if str(cell) not in _EMPTY}
            accepted += _of_fields(fields, label, time, by) if fields else []
        elif moment := moment_of(entry, parts):
            accepted.append(Accepted(moment))
        else:
            unknown.append(entry)
    return accepted, unknown


def _of_fields(fields: dict[str, Any], label: str, time: str, by: Sequence[str]) -> list[Accepted]:
    """One for each group that the entry names."""
    try:
        position = int(fields["position"]) if "position" in fields else None
        first, last = fields.get("interval", map(fields.get, ("interval_first", "interval_last")))
        reach = 0, 0
        if position is not None and first is not None and last is not None:
            reach = position - int(first), int(last) - position
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"accept must give positions as whole numbers, unlike {fields}.") from None
    name = fields.get("label", fields.get(label))
    moment = Moment(
        None if name is None else str(name), fields.get("time", fields.get(time)), position
    )
    if moment == Moment():
        raise InputError(
            f"accept must give each change a label, time or position, unlike {fields}."
        )
    if "group" in fields:
        keys = [fields["group"]]
    elif by and set(by) <= fields.keys():
        keys = [[fields[name] for name in by] if by[1:] else fields[by[0]]]
    elif isinstance(fields.get("groups"), list):  # of an incident
        keys = fields["groups"]
    else:
        return [Accepted(moment, reach)]
    names = (group_name(tuple(key) if isinstance(key, list) else key) for key in keys)
    return [Accepted(moment, reach, printable(name).strip()) for name in names]


def _with_header(entries: Sequence[Any], known: set[str], by: Sequence[str]) -> Iterator[Any]:
    """The rows of a table go by its header, and those of a plain list by their first cell."""
    header: list[str] = []
    spellings = {name.casefold(): name for name in (*known, "group", *by)}
    for entry in entries:
        if not isinstance(entry, list):
            yield entry
            continue
        names = [spellings.get(str(cell).casefold(), str(cell)) for cell in entry]
        if known & set(names):
            header = names
        elif header[1:]:
            yield dict(zip(header, entry, strict=False))
        elif entry and (cell := _REMARK.sub("", entry[0])):
            yield {header[0]: cell} if header else cell


def _read(path: str | os.PathLike[str]) -> list[Any]:
    try:
        with expanded(path).open(encoding="utf-8-sig", newline="") as file:
            text = file.read(_LARGEST + 1)
        if len(text) > _LARGEST:
            raise ValueError("it is over 64 MiB long")
        if text.lstrip()[:1] in ("[", "{"):
            content = json.loads(text)
            return list(content["changes"] if isinstance(content, dict) else content)
        lines = [line for line in text.splitlines() if _REMARK.sub("", line).strip()]
        rows = csv.reader(lines, delimiter=max(",\t;", key="".join(lines[:1]).count))
        return [[_APOSTROPHE.sub(r"\1", cell.strip()) for cell in row] for row in rows]
    except (OSError, KeyError, TypeError, ValueError, RecursionError, csv.Error) as error:
        raise InputError(
            f"Cannot read the accepted changes in {path}: {getattr(error, 'strerror', error)}. "
            "Give our CSV or JSON output, or a label, a time or a position on each line."
        ) from None
