"""The results of `--by`: one table for all groups, and a few notes however many they are."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ratiocpd._cli import markdown, results
from ratiocpd._cli.messages import Note, reporting, with_flags
from ratiocpd._cli.options import Format
from ratiocpd._core.digest import all_failed, failure_lines, note_lines
from ratiocpd._core.errors import InputError
from ratiocpd._core.series import Groups, TimeSeries
from ratiocpd._core.text import exact_times, group_name
from ratiocpd._detection.changes import Changes
from ratiocpd._detection.events import EVENT_COLUMNS, event_records, event_table
from ratiocpd._detection.group_changes import GROUP_COLUMNS, GroupChanges, joined_table
from ratiocpd._detection.incidents import Incident

_IN_FULL = "the output of --format json"


def report_changes(
    found: GroupChanges, file: str, output: Format, plot: Path | None, note: Note, events: bool
) -> None:
    for text in [*found._all_notes(_IN_FULL), f"{found._summary()}."]:
        note(text)
    if not found._overall and found._incidents and len(found) * found._false_alarm >= 1:
        note(
            f"By chance, up to about {len(found) * found._false_alarm:,.0f} of this many groups "
            "may show a false change. Give --overall to guard against that."
        )
    changed = found._changed()
    records = [(key, r) for key, c in changed.items() if events for r in event_records(c)]
    if events and changed and not records:
        note(results.without_events(sum(map(len, changed.values()))))
    _name_failures(found.errors)
    with results.then_plotting(found._chart, file, plot, note):
        if output == Format.JSON:
            result = {
                "changes": [r for c in changed.values() for r in results.change_records(c)],
                **({"events": [r | {"group": key} for key, r in records]} if events else {}),
                "false_alarm": found._false_alarm,
                "overall": found._overall,
                "notes": found.notes,
                "groups": [_about(key, c._series, c.notes) for key, c in found.items()],
                "errors": _error_records(found.errors),
                "incidents": _incident_records(found),
            }
            results.print_json(result, [c._series for c in found.values()], file, by=found.by)
        elif events and output == Format.CSV:
            rows: Any = ([*results.event_cells(r), group_name(key)] for key, r in records)
            results.print_csv([*EVENT_COLUMNS, "group"], rows)
        elif events:
            table = joined_table((key, event_table(c)) for key, c in changed.items())
            print(results.laid_out(table, output) or results.NO_EVENT)
        elif output == Format.CSV:
            rows = (row.values() for row in found._flat())
            results.print_csv([*GROUP_COLUMNS, *found._further], rows)
        elif output == Format.MARKDOWN and found._incidents:
            print(markdown.incident_table(found, found._incidents))
        else:
            print(results.laid_out(found._table(), output) or results.NO_CHANGE)


class _Named(GroupChanges):
    """Changes at moments that the user named. As each group has them, they make no incident."""

    @cached_property
    def _incidents(self) -> list[Incident]:
        return []

    def _summary(self) -> str:
        return f"Weighed the named moments in {len(self._changed()):,} of {len(self):,} groups"


def explained(found: GroupChanges, texts: Sequence[str]) -> GroupChanges:
    """In place of the changes that were found, those at these moments."""
    moments = results.moments_in([changes._series for changes in found.values()], texts)
    named = {}
    for key, changes in found.items():
        own, notes = {}, list(changes.notes)
        for text, moment in zip(texts, moments, strict=True):
            try:
                change = changes.explain(moment)
                own[change.position] = replace(change, group=key)
            except InputError as error:
                notes.append(f"Could not weigh {text}. {error}")
        curves = changes._false_alarm, changes._evidence, changes._lines
        named[key] = Changes([own[at] for at in sorted(own)], changes._series, notes, *curves)
    notes = [*found.notes, results.NAMED]
    return _Named(named, found.errors, found.by, notes, found._false_alarm, found._overall)


def report_scores(
    groups: Groups,
    scores_of: Callable[[TimeSeries], pd.Series],
    model: str,
    file: str,
    output: Format,
    note: Note,
) -> dict[Any, str]:
    """Score each group and print the scores. Returns why the other groups have none."""
    scored, notes, errors = {}, {}, dict(groups.errors)
    for key, series in groups.series.items():
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            try:
                scored[key] = series, scores_of(series)
                notes[key] = [*series.notes, *dict.fromkeys(str(w.message) for w in caught)]
            except InputError as error:
                errors[key] = str(error)
    if not scored:
        raise all_failed(errors)
    for text in note_lines(((key, text) for key in notes for text in notes[key]), _IN_FULL):
        note(text)
    _name_failures(errors)
    records = ((key, row) for key in scored for row in results.score_records(*scored[key]))
    if output == Format.JSON:
        result = {
            "scores": [row | {"group": key} for key, row in records],
            "model": model,
            "notes": groups.notes,
            "groups": [_about(key, groups.series[key], notes[key]) for key in scored],
            "errors": _error_records(errors),
        }
        results.print_json(result, [groups.series[key] for key in scored], file, by=groups.by)
    elif output == Format.CSV:
        rows = ([*row.values(), group_name(key)] for key, row in records)
        results.print_csv([*results.SCORE_COLUMNS, "group"], rows)
    else:
        table = joined_table((key, results.score_table(*scored[key])) for key in scored)
        print(results.laid_out(table, output))
    return errors


def _incident_records(found: GroupChanges) -> list[dict[str, Any]]:
    records = found._incident_records()
    for record in records:
        times = found[record["groups"][0]]._series.time
        (record["time"],) = exact_times(times, [record["position"]])
    return records


def _name_failures(errors: dict[Any, str]) -> None:
    with reporting(quiet=False) as say:  # they are errors, which --quiet keeps
        for line in failure_lines(errors, _IN_FULL):
            say(line)


def _about(key: Any, series: TimeSeries, notes: Any) -> dict[str, Any]:
    return {"group": key, "rows": len(series.values), "notes": list(map(with_flags, notes))}


def _error_records(errors: dict[Any, str]) -> list[dict[str, Any]]:
    return [{"group": key, "error": with_flags(reason)} for key, reason in errors.items()]
