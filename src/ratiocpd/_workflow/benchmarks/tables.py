"""The last job of the benchmarks, which writes their tables and their figure."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from ratiocpd._core.files import write_text
from ratiocpd._core.machine import describe_machine
from ratiocpd._core.text import inert
from ratiocpd._workflow.benchmarks import measures
from ratiocpd._workflow.benchmarks.figure import draw_comparison
from ratiocpd._workflow.benchmarks.records import load_records
from ratiocpd._workflow.benchmarks.summary import intervals_sentence, summary_tables
from ratiocpd._workflow.benchmarks.tools import NOTHING
from ratiocpd._workflow.tsv import read_tsv

_FALSE_ALARMS = ["kind", "length", "series", "with_a_change"]
_POWER = ["kind", "change", "series", "found", "alone", "in_interval"]


def write_tables(
    inputs: Mapping[str, Sequence[str]],
    collections: Sequence[tuple[str, str, int | None]],
    left_out: str,
    folder: Path,
    figure: str,
) -> str:
    """`inputs` has the files of each stage. Returns the summary."""
    runs = measures.by_series(load_records(inputs["runs"]), collections)
    best = measures.best_settings(runs)
    tables = {
        "by_series": best.assign(series=best.series.map(inert)),
        "by_setting": measures.by_collection(runs),
        "by_collection": measures.by_collection(best),
        "false_alarms": measures.counts(load_records(inputs["false_alarms"]), _FALSE_ALARMS),
        "power": measures.counts(load_records(inputs["power"]), _POWER),
    }
    for name, table in tables.items():
        text = table.to_csv(sep="\t", index=False, float_format="%.6g", lineterminator="\n")
        write_text(folder / f"{name}.tsv", text)
    # Read back, so that the summary rounds the same numbers as anyone who quotes the files.
    totals, alarms, power = (
        read_tsv(folder / f"{name}.tsv") for name in ("by_collection", "false_alarms", "power")
    )
    draw_comparison(totals, figure)
    parts = [f"## {t}\n\n{table}" for t, table in summary_tables(totals, alarms, power).items()]
    parts += [intervals_sentence(power), "## Notes", *_notes(totals), left_out]
    summary = "\n\n".join(filter(None, parts)) + "\n"
    write_text(folder / "summary.md", summary)
    return summary


def _notes(totals: pd.DataFrame) -> list[str]:
    tools = totals[totals.tool != NOTHING]
    versions = dict.fromkeys(f", {row.tool} {row.version}" for row in tools.itertuples())
    return [f"{describe_machine()}{''.join(versions)}."] + [
        f"{row.tool} refused {row.refused} of {row.series} series of {row.collection}, which "
        "count as series in which it found nothing. by_series.tsv gives its reasons."
        for row in totals[totals.refused > 0].itertuples()
    ]
