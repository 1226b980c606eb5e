"""Results on standard output, as a table, CSV or JSON, and then the plot."""

import csv
import json
import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from ratiocpd._cli.inputs import name_of
from ratiocpd._cli.messages import Note
from ratiocpd._cli.options import Format
from ratiocpd._detection.changes import FLAT_COLUMNS, Changes
from ratiocpd._plots import save_chart
from ratiocpd._series import TimeSeries
from ratiocpd._text import aligned, exact_times, has_times, inert, readable_times

FORMAT_VERSION = 1


def report_changes(
    changes: Changes, file: str, output: Format, plot: Path | None, note: Note
) -> None:
    for text in changes.notes:
        note(text)
    try:
        _print_changes(changes, file, output)
        sys.stdout.flush()
    finally:  # a closed pipe does not cost the plot
        if plot:
            save_chart(changes._chart(Path(name_of(file)).name), plot)
            note(f"Saved the plot as {plot}.")


def report_scores(
    series: TimeSeries,
    scores: pd.Series,
    model: str,
    file: str,
    output: Format,
    plot: Path | None,
    note: Note,
) -> None:
    try:
        _print_scores(series, scores, model, file, output)
        sys.stdout.flush()
    finally:
        if plot:
            from ratiocpd._plots.chart import scores_chart

            curve = scores.index.to_numpy(), scores.to_numpy()
            save_chart(scores_chart(series, *curve, model, Path(name_of(file)).name), plot)
            note(f"Saved the plot as {plot}.")


def _print_changes(changes: Changes, file: str, output: Format) -> None:
    if output == Format.JSON:
        timed = zip(changes, exact_times(changes._series.time, changes.positions), strict=True)
        records = [asdict(change) | {"time": time} for change, time in timed]
        result = {"changes": records, "false_alarm": changes._false_alarm, "notes": changes.notes}
        _print_json(result, changes._series, file)
    elif output == Format.CSV:
        _print_csv(FLAT_COLUMNS, (row.values() for row in changes._flat()))
    else:
        print(aligned(changes._table()) if changes else "No change found.")


def _print_scores(
    series: TimeSeries, scores: pd.Series, model: str, file: str, output: Format
) -> None:
    positions = scores.index.tolist()
    if output == Format.TABLE:
        table = {"position": list(map(str, positions))}
        if has_times(series.time):
            table["time"] = readable_times(series.time, positions)
        print(aligned(table | {"score": [f"{score: .4f}" for score in scores]}))
        return
    names = "position", "time", "score"
    values = [score if math.isfinite(score) else None for score in scores.tolist()]
    rows = zip(positions, exact_times(series.time, positions), values, strict=True)
    if output == Format.CSV:
        _print_csv(names, rows)
    else:
        records = [dict(zip(names, row, strict=True)) for row in rows]
        _print_json({"scores": records, "model": model, "notes": series.notes}, series, file)


def _print_json(result: dict[str, Any], series: TimeSeries, file: str) -> None:
    about = {
        "file": file,
        "rows": len(series.values),
        "time": series.time_name if has_times(series.time) else None,
        "channels": series.channels,
    }
    print(json.dumps(result | {"input": about, "format_version": FORMAT_VERSION}, allow_nan=False))


def _print_csv(names: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(names)
    writer.writerows(map(inert, row) for row in rows)
