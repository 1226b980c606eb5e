"""From the jobs' records to the tables of the benchmarks."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from ratiocpd._datasets.cases import Case, load_cases
from ratiocpd._datasets.evaluation import covering, f1, matches
from ratiocpd._workflow.benchmarks.records import Record

SCORES = ["covering", "f1", "rand_index", "recall", "false_changes"]
_SERIES = ["collection", "series", "tool", "rows", "marked", "found", *SCORES, "seconds"]
_SERIES += ["version", "note", "setting"]
_RUN = ["collection", "tool", "setting"]


def by_series(
    records: Iterable[Record], collections: Sequence[tuple[str, str, int | None]]
) -> pd.DataFrame:
    """A row for each record. `collections` gives each one's name, file and margin."""
    runs: dict[tuple[str, str], list[Record]] = defaultdict(list)
    for record in records:
        runs[record["collection"], record["series"]].append({"setting": ""} | record)
    rows = [
        run | _measured(case, run["found"], margin)
        for name, path, margin in collections
        for case in load_cases(path)
        for run in runs[name, case.name]
    ]
    return pd.DataFrame(rows, columns=_SERIES)


def best_settings(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of `by_series` that come from each tool's best setting for their collection.

    That has the highest covering. If no change is marked, the fewest series with a change come
    first. A refused series earns nothing here, or else refusing would be a way to avoid alarms.
    """
    is_steady = table.groupby("collection").marked.transform("max") == 0
    merits = pd.DataFrame({"quiet": is_steady & (table.found == 0), "covering": table.covering})
    earned = merits.astype(float).mul(table.note == "", axis=0)
    means = earned.groupby([table[key] for key in _RUN], sort=False).mean()
    winners = means.sort_values(list(means), ascending=False).groupby(level=_RUN[:2]).head(1)
    return table[pd.MultiIndex.from_frame(table[_RUN]).isin(winners.index)]


def by_collection(table: pd.DataFrame) -> pd.DataFrame:
    """For each tool and setting: means over the series, but the sum of their CPU times."""
    table = table.assign(with_a_change=table.found > 0, refused=table.note != "")
    means = {name: (name, "mean") for name in ["marked", "found", *SCORES, "with_a_change"]}
    sums = {name: (name, "sum") for name in ("seconds", "refused")}
    groups = table.groupby(_RUN, sort=False, as_index=False)
    totals = groups.agg(series=("series", "size"), **means, **sums, version=("version", "first"))
    return totals[[*totals.columns.drop("setting"), "setting"]]


def counts(records: Iterable[Record], columns: list[str]) -> pd.DataFrame:
    """The shards of the trials, added up. The first two columns name a cell."""
    table = pd.DataFrame(list(records), columns=columns)
    return table.groupby(columns[:2], sort=False, as_index=False).sum()


def _measured(case: Case, found: list[int], margin: int | None) -> Record:
    length = len(case.values)
    margin = length // 100 if margin is None else margin
    rows = np.arange(length)
    segments = np.digitize(rows, found)
    rand = [adjusted_rand_score(np.digitize(rows, sorted(at)), segments) for at in case.truth]
    recalls = [matches(at, found, margin) / len(set(at)) for at in case.truth if at]
    return {
        "rows": length,
        "marked": np.mean(list(map(len, case.truth))),
        "found": len(found),
        "covering": covering(case.truth, found, length),
        "f1": f1(case.truth, found, margin),
        "rand_index": np.mean(rand),
        "recall": np.mean(recalls) if recalls else np.nan,
        "false_changes": len(found) - matches(set().union(*case.truth), found, margin),
    }
