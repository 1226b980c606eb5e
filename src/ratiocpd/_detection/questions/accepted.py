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
from ratiocpd._core.text import group_name
from ratiocpd._detection.changes import Change
from ratiocpd._detection.questions.moments import Moment, moment_of

_APOSTROPHE = re.compile(
    r"""(^|;)'(?=[\s"]*[=+\-@])"""
)  # which keeps a spreadsheet from running a cell
_LARGEST = 2**26  # bytes


class Accepted(NamedTuple):
    """`reach` is how far its own interval goes before and after it. It may hold for one `group`."""

    moment: Moment
    reach: tuple[int, int] = (0, 0)
    group: str | None = None

    def covers(self, change: Change, series: TimeSeries) -> bool:
        row, (first, last) = self.moment.row_in(series), change.interval
        if not row or row >= len(series.values):
            return False
        return first <= row <= last or -self.reach[0] <= change.position - row <= self.reach[1]


def entries_of(accept: Any) -> list[Any]:
    """From a file's name or a collection. Each entry is a dict of fields, or one plain value."""
    if isinstance(accept, str | os.PathLike):
        return _read(accept)
    if isinstance(accept, Mapping):  # the result of `detect_groups`
        accept = [change for changes in accept.values() for change in changes]
    if hasattr(accept, "to_dict") and hasattr(accept, "columns"):
        accept = accept.to_dict("records")
    if not isinstance(accept, Iterable | None):
        raise InputError(f"accept must be a file's name or a list of changes, not {accept!r}.")
    return [vars(entry) if isinstance(entry, Change) else entry for entry in accept or ()]


def accepted_in(
    entries: Sequence[Any], parts: Collection[TimeSeries], by: Sequence[str]
) -> tuple[list[Accepted], list[Any]]:
    """Those that could be read, and the plain values that name no moment of these series."""
    label, time = next((series.label_name, series.time_name) for series in parts)
    accepted, unknown = [], []
    for entry in _with_header(entries, {"label", "time", "position", label, time} - {""}):
        if not isinstance(entry, Mapping):
            moment = moment_of(entry, parts)
            accepted += [Accepted(moment)] if moment else []
            unknown += [] if moment else [entry]
            continue
        fields = {key: cell for key, cell in entry.items() if str(cell) not in ("", "None", "nan")}
        try:
            accepted.append(_of_fields(fields, label, time, by))
        except (TypeError, ValueError):
            raise InputError(
                f"accept must give positions as whole numbers, unlike {entry}."
            ) from None
    return accepted, unknown


def _of_fields(fields: dict[str, Any], label: str, time: str, by: Sequence[str]) -> Accepted:
    position = int(fields["position"]) if "position" in fields else None
    first, last = fields.get("interval") or map(fields.get, ("interval_first", "interval_last"))
    reach = 0, 0
    if position is not None and first is not None and last is not None:
        reach = position - int(first), int(last) - position
    key = fields.get("group")
    if key is None and by and set(by) <= fields.keys():
        key = [fields[name] for name in by] if by[1:] else fields[by[0]]
    name = fields.get("label", fields.get(label))
    moment = Moment(name and str(name), fields.get("time", fields.get(time)), position)
    return Accepted(moment, reach, key and group_name(tuple(key) if isinstance(key, list) else key))


def _with_header(entries: Sequence[Any], known: set[str]) -> Iterator[Any]:
    """The rows of a table go by its header, and those of a plain list by their first cell."""
    header: list[str] = []
    for entry in entries:
        if not isinstance(entry, list):
            yield entry
        elif known & set(entry):
            header = entry
        else:
            yield dict(zip(header, entry, strict=False)) if header else entry[0]


def _read(path: str | os.PathLike[str]) -> list[Any]:
    try:
        with expanded(path).open(encoding="utf-8-sig", newline="") as file:
            text = file.read(_LARGEST + 1)
        if len(text) > _LARGEST:
            raise ValueError("it is over 64 MiB long")
        if text.lstrip()[:1] in ("[", "{"):
            content = json.loads(text)
            return list(content["changes"] if isinstance(content, dict) else content)
        lines = [
            line for line in text.splitlines() if line.strip() and not line.lstrip().startswith("#")
        ]
        rows = csv.reader(lines, delimiter="\t" if lines and "\t" in lines[0] else ",")
        # A remark may follow a plain value.
        return [
            [_APOSTROPHE.sub(r"\1", cell.partition(" #")[0].strip()) for cell in row]
            for row in rows
        ]
    except (OSError, KeyError, TypeError, ValueError, RecursionError, csv.Error) as error:
        raise InputError(
            f"Cannot read the accepted changes in {path}: {getattr(error, 'strerror', error)}. "
            "Give our CSV or JSON output, or a label, a time or a position on each line."
        ) from None
