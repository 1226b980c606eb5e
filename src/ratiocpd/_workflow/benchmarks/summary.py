"""The benchmarks' tables as people read them. docs/benchmarks.md quotes these."""

import re

import pandas as pd

from ratiocpd._workflow.benchmarks.tools import BUILT_IN, NOTHING


def best_peers(collections: pd.DataFrame) -> pd.DataFrame:
    """The row of the best other tool, indexed by collection. A tie goes to the earlier tool.

    The best has the highest covering or, if no change is marked, the fewest series with a change.
    """
    peers = collections[~collections.tool.isin(BUILT_IN)]
    merit = peers.covering.where(peers.marked > 0, -peers.with_a_change)
    return peers.loc[merit.groupby(peers.collection, sort=False).idxmax()].set_index("collection")


def summary_tables(
    collections: pd.DataFrame, false_alarms: pd.DataFrame, power: pd.DataFrame
) -> dict[str, str]:
    """Markdown tables by their titles. One that would have no rows is left out."""
    detectors = collections[collections.tool != NOTHING]
    labelled, steady = collections[collections.marked > 0], detectors[detectors.marked == 0]
    alarms = false_alarms.assign(share=false_alarms.with_a_change / false_alarms.series)
    power = power.assign(share=power.found / power.series)
    is_jump = power.change.astype(str).str.startswith("jump")
    peers = collections[~collections.tool.isin(BUILT_IN)].fillna({"setting": ""})
    tools = ["collection", "series"], "tool"
    tables = {
        "Covering": (labelled, *tools, "covering", "{:.3f}"),
        "F1": (labelled, *tools, "f1", "{:.3f}"),
        "Share of change-free series with a change": (steady, *tools, "with_a_change", "{:.0%}"),
        "Best settings": (peers, *tools, "setting", "{}"),
        "CPU seconds": (detectors, *tools, "seconds", "{:.1f}"),
        "False alarms, by length": (alarms, ["kind"], "length", "share", "{:.1%}"),
        "Changes found": (power[~is_jump], ["kind"], "change", "share", "{:.0%}"),
        "Jumps found in wander": (power[is_jump], ["kind"], "change", "share", "{:.0%}"),
    }
    return {title: _pivoted(*parts) for title, parts in tables.items() if len(parts[0])}


def intervals_sentence(power: pd.DataFrame) -> str:
    cells = power[power.alone >= power.series / 5]
    if cells.empty:
        return ""
    shares = cells.in_interval / cells.alone
    return (
        f"Where exactly one change is found, its interval holds the true place in "
        f"{shares.mean():.0%} of the series on average, and in 90% or more in "
        f"{(shares >= 0.9).sum()} of {len(shares)} cells. The lowest is {shares.min():.0%}."
    )


def _pivoted(table: pd.DataFrame, keys: list[str], across: str, value: str, style: str) -> str:
    columns = list(table[across].unique())
    lines = [[*keys, *columns], ["---"] * (len(keys) + len(columns))]
    for key, part in table.groupby(keys, sort=False):
        cells = dict(zip(part[across], map(style.format, part[value]), strict=True))
        lines.append([*key, *(cells.get(column, "") for column in columns)])
    escaped = ([re.sub(r"\b_|_\b", r"\\_", str(cell)) for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in escaped)
