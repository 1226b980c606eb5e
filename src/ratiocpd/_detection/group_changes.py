"""The result of `detect_groups`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any

from ratiocpd._core.digest import failure_lines, named, note_lines
from ratiocpd._core.files import StrPath
from ratiocpd._core.text import aligned, group_name, html_report, printable
from ratiocpd._detection import picture
from ratiocpd._detection.changes import FLAT_COLUMNS, MOST_SHOWN, Changes, plotted

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ratiocpd._detection.incidents import Incident
    from ratiocpd._plots.chart import Charts

Table = dict[str, list[str]]  # columns of text for people
GROUP_COLUMNS = [*FLAT_COLUMNS, "group"]
_INCIDENT_COLUMNS = ["time", "label", "position", "groups", "p_value"]
_MOST_INCIDENTS = 8  # that notes name


class GroupChanges(Mapping[Any, Changes]):
    """The result of `detect_groups`, which maps each group's key to its `Changes`.

    With several columns in `by`, a key is a tuple.

    Attributes:
        errors: A dict with the reason for each group that could not be searched.
        by: The names of the columns or levels that tell the groups apart.
        notes: What was left out or assumed for all groups. Each `Changes` has its own notes too.
    """

    def __init__(
        self,
        found: dict[Any, Changes],
        errors: dict[Any, str],
        by: Sequence[str],
        notes: Sequence[str],
        false_alarm: float,
        overall: bool,
    ) -> None:
        self._found, self._false_alarm, self._overall = found, false_alarm, overall
        self.errors, self.by, self.notes = errors, tuple(by), tuple(notes)

    def to_frame(self) -> "pd.DataFrame":
        """Return `Changes.to_frame` of all groups as one DataFrame, with a column `group`."""
        return self._stacked(Changes.to_frame)

    def events(self) -> "pd.DataFrame":
        """Return `Changes.events` of all groups as one DataFrame, with a column `group`."""
        return self._stacked(Changes.events)

    def incidents(self) -> "pd.DataFrame":
        """Return a DataFrame with a row for each moment at which one group or more changed.

        It has the `time`, `label` and `position` of the most sharply placed change, the `groups`,
        and the least `p_value` among them.
        """
        import pandas as pd

        return pd.DataFrame(self._incident_records(), columns=_INCIDENT_COLUMNS)

    def plot(self, path: StrPath | None = None, ax: Any = None) -> "Figure":
        """Draw the groups, the strongest first. The arguments are those of `Changes.plot`."""
        return plotted(self._chart(), path, ax)

    def __getitem__(self, key: Any) -> Changes:
        if key in self.errors:
            raise KeyError(f"The group {key!r} could not be searched: {self.errors[key]}")
        return self._found[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)

    def __repr__(self) -> str:
        table = self._table(MOST_SHOWN)
        return "\n".join([self._summary(), *([aligned(table)] if table else []), *self._remarks()])

    def _repr_html_(self) -> str:
        return html_report(self._summary(), self._table(MOST_SHOWN), self._remarks())

    def _chart(self, title: str = "") -> "Charts":
        names = _distinct_names([*self, *self.errors])
        pieces = {names[key]: changes._pieces() for key, changes in self.items()}
        errors = {names[key]: reason for key, reason in self.errors.items()}
        return picture.chart_of_groups(pieces, errors, title)

    @cached_property
    def _incidents(self) -> "list[Incident]":
        from ratiocpd._detection.incidents import incidents_of

        return incidents_of(self)

    def _incident_records(self) -> list[dict[str, Any]]:
        records = []
        for incident in self._incidents:
            changes = [self[key][i] for key, i in incident]
            place = changes[0].time, changes[0].label, changes[0].position
            cells = *place, [key for key, _ in incident], min(c.p_value for c in changes)
            records.append(dict(zip(_INCIDENT_COLUMNS, cells, strict=True)))
        return records

    def _incident_notes(self) -> list[str]:
        """The largest that several groups share."""
        shared = sorted((one for one in self._incidents if one[1:]), key=len, reverse=True)
        notes = []
        for incident in shared[:_MOST_INCIDENTS]:
            key, i = incident[0]
            table, names = self[key][i : i + 1]._table(), named([key for key, _ in incident])
            (place,) = table.get("label") or table.get("time") or [""]
            place = place or f"position {table['position'][0]}"
            notes.append(f"{names} changed in one incident, at {place}.")
        return notes

    @property
    def _further(self) -> list[str]:
        return list({name: 0 for changes in self.values() for name in changes._further})

    def _changed(self) -> dict[Any, Changes]:
        return {key: changes for key, changes in self.items() if changes}

    def _stacked(self, frame_of: Callable[[Changes], "pd.DataFrame"]) -> "pd.DataFrame":
        import pandas as pd

        changed = self._changed() or dict(islice(self.items(), 1))
        own = {key: frame_of(changes) for key, changes in changed.items()}
        frames = [frame.assign(group=[key] * len(frame)) for key, frame in own.items()]
        # An empty frame would have a say in the types of the columns.
        frame = pd.concat([f for f in frames if len(f)] or frames[:1], ignore_index=True)
        return frame[sorted(frame, key=self._further.__contains__)]

    def _flat(self) -> list[dict[str, Any]]:
        """Each change as the cells of a row of a file, under `GROUP_COLUMNS` and `_further`."""
        blank, changed = dict.fromkeys([*GROUP_COLUMNS, *self._further]), self._changed().items()
        return [blank | row | {"group": group_name(key)} for key, c in changed for row in c._flat()]

    def _summary(self) -> str:
        count, groups = sum(map(len, self.values())), f"{len(self):,} group{'s' * (len(self) > 1)}"
        if count:
            found = f"{count:,} change{'s' * (count > 1)} in {len(self._changed()):,} of {groups}"
        else:
            found = f"No change in {groups}"
        return found + (f", and {len(self.errors):,} more failed" if self.errors else "")

    def _remarks(self) -> list[str]:
        hidden = sum(map(len, self.values())) - MOST_SHOWN
        more = [f"... and {hidden:,} more, in to_frame()"] if hidden > 0 else []
        notes = [f"Note: {note}" for note in self._all_notes("each group's notes")]
        return list(map(printable, more + failure_lines(self.errors, "errors") + notes))

    def _all_notes(self, where: str) -> list[str]:
        said = (
            (key, text) for key, c in self.items() for text in c.notes if text not in self.notes
        )
        return [*self.notes, *note_lines(said, where), *self._incident_notes()]

    def _table(self, most: int | None = None) -> Table:
        return joined_table(((key, c._table()) for key, c in self._changed().items()), most)


def joined_table(tables: Iterable[tuple[Any, Table]], most: int | None = None) -> Table:
    """The groups' tables below each other. A column that only some have is blank in the rest."""
    rows = (
        {"group": printable(group_name(key), 120), **dict(zip(table, cells, strict=True))}
        for key, table in tables
        for cells in zip(*table.values(), strict=True)
    )
    shown = list(islice(rows, most))
    names = dict.fromkeys(name for row in sorted(shown, key=len, reverse=True) for name in row)
    return {name: [row.get(name, "") for row in shown] for name in names}


def _distinct_names(keys: list[Any]) -> dict[Any, str]:
    """Keys such as 7 and "7" have the same name."""
    names = {key: group_name(key) for key in keys}
    return names if len(set(names.values())) == len(keys) else {key: repr(key) for key in keys}
