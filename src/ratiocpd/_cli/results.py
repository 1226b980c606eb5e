"""Results on standard output, as a table, CSV or JSON, and then the plot."""

import csv
import json
import math
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ratiocpd._cli import markdown
from ratiocpd._cli.inputs import channels_of, name_of
from ratiocpd._cli.messages import Note, with_flags
from ratiocpd._cli.options import Format
from ratiocpd._core.series import TimeSeries
from ratiocpd._core.text import aligned, exact_times, has_times, inert, readable_times
from ratiocpd._detection.changes import FLAT_COLUMNS, Changes
from ratiocpd._detection.events import EVENT_COLUMNS, event_records, event_table
from ratiocpd._detection.questions.moments import Moment, named_moment
from ratiocpd._plots import save_chart

if TYPE_CHECKING:
    from ratiocpd._plots.chart import Chart, Charts

FORMAT_VERSION = 1
SCORE_COLUMNS = "position", "time", "score"
NO_CHANGE, NO_EVENT = "No change found.", "No event found."
NAMED = "These moments were named, not found. Only a small p-value speaks for a change there."


def report_changes(
    changes: Changes, file: str, output: Format, plot: Path | None, note: Note, events: bool
) -> None:
    for text in changes.notes:
        note(text)
    records = event_records(changes) if events else []
    if events and changes and not records:
        note(without_events(len(changes)))
    with then_plotting(changes._chart, file, plot, note):
        if output == Format.JSON:
            result = {
                "changes": change_records(changes),
                **({"events": records} if events else {}),
                "false_alarm": changes._false_alarm,
                "notes": list(map(with_flags, changes.notes)),
            }
            print_json(result, [changes._series], file)
        elif events and output == Format.CSV:
            print_csv(EVENT_COLUMNS, map(event_cells, records))
        elif events:
            print(laid_out(event_table(changes), output) if records else NO_EVENT)
        elif output == Format.CSV:
            print_csv([*FLAT_COLUMNS, *changes._further], (r.values() for r in changes._flat()))
        elif output == Format.MARKDOWN and changes:
            print(markdown.table(markdown.change_columns(changes)))
        else:
            print(aligned(changes._table()) if changes else NO_CHANGE)


def explained(changes: Changes, moments: Sequence[str | Moment]) -> Changes:
    """In place of those that were found, the changes at these moments."""
    moments = moments_in([changes._series], moments)
    named = {change.position: change for change in map(changes.explain, moments)}
    in_order, curves = [named[at] for at in sorted(named)], (changes._evidence, changes._lines)
    return Changes(
        in_order, changes._series, [*changes.notes, NAMED], changes._false_alarm, *curves
    )


def moments_in(parts: Collection[TimeSeries], texts: Sequence[str | Moment]) -> list[Moment]:
    return [named_moment(text, parts, "--explain") for text in texts]


def report_scores(
    series: TimeSeries,
    scores: pd.Series,
    model: str,
    file: str,
    output: Format,
    plot: Path | None,
    note: Note,
) -> None:
    def chart(title: str) -> "Chart":
        from ratiocpd._plots.chart import scores_chart

        return scores_chart(series, scores.index.to_numpy(), scores.to_numpy(), model, title)

    with then_plotting(chart, file, plot, note):
        if output == Format.JSON:
            records = score_records(series, scores)
            print_json({"scores": records, "model": model, "notes": series.notes}, [series], file)
        elif output == Format.CSV:
            print_csv(SCORE_COLUMNS, (row.values() for row in score_records(series, scores)))
        else:
            print(laid_out(score_table(series, scores), output))


@contextmanager
def then_plotting(
    chart: Callable[[str], "Chart | Charts"], file: str, plot: Path | None, note: Note
) -> Iterator[None]:
    """Save the plot after the printing. A closed pipe does not cost it."""
    try:
        yield
        sys.stdout.flush()
    finally:
        if plot:
            save_chart(chart(Path(name_of(file)).name), plot)
            note(f"Saved the plot as {plot}.")


def change_records(changes: Changes) -> list[dict[str, Any]]:
    timed = zip(changes, exact_times(changes._series.time, changes.positions), strict=True)
    records = [asdict(change) | {"time": time} for change, time in timed]
    for record in records:
        for name in ("group", "label", "coefficients"):
            if record[name] is None:
                del record[name]
    return records


def event_cells(record: dict[str, Any]) -> Iterable[Any]:
    return (record | {"channels": "|".join(map(str, record["channels"]))}).values()


def without_events(count: int) -> str:
    found = "1 change, but no" if count == 1 else f"{count:,} changes, but no"
    return f"Found {found} departure with a return. Leave out --events to list the changes."


def score_records(series: TimeSeries, scores: pd.Series) -> list[dict[str, Any]]:
    positions = scores.index.tolist()
    values = [score if math.isfinite(score) else None for score in scores.tolist()]
    rows = zip(positions, exact_times(series.time, positions), values, strict=True)
    return [dict(zip(SCORE_COLUMNS, row, strict=True)) for row in rows]


def score_table(series: TimeSeries, scores: pd.Series) -> dict[str, list[str]]:
    positions = scores.index.tolist()
    table = {"position": list(map(str, positions))}
    if has_times(series.time):
        table["time"] = readable_times(series.time, positions)
    return table | {"score": [f"{score: .4f}" for score in scores]}


def laid_out(table: dict[str, list[str]], output: Format) -> str:
    if output == Format.MARKDOWN and table:
        return markdown.table({name: [c.strip() for c in cells] for name, cells in table.items()})
    return aligned(table)


def print_json(result: dict[str, Any], parts: Sequence[TimeSeries], file: str, **more: Any) -> None:
    about = {
        "file": file,
        "rows": sum(len(series.values) for series in parts),
        "time": parts[0].time_name if has_times(parts[0].time) else None,
        "channels": channels_of(parts),
        **more,
    }
    print(json.dumps(result | {"input": about, "format_version": FORMAT_VERSION}, allow_nan=False))


def print_csv(names: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(names)
    writer.writerows(map(inert, row) for row in rows)
