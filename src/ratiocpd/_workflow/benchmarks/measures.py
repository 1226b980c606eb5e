"""From the jobs' records to the four tables of the benchmarks."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from ratiocpd._datasets.cases import Case, load_cases
from ratiocpd._evaluation import covering, f1, matches
from ratiocpd._workflow.benchmarks.records import Record

SCORES = ["covering", "f1", "rand_index", "recall", "false_changes"]
_SERIES = ["collection", "series", "tool", "rows", "marked", "found", *SCORES, "seconds"]
_SERIES += ["version", "note"]


def by_series(
    records: Iterable[Record], collections: Sequence[tuple[str, str, int | None]]
) -> pd.DataFrame:
    """`collections` gives each one's name, file and margin."""
    runs = {(r["collection"], r["series"], r["tool"]): r for r in records}
    tools = dict.fromkeys(tool for *_, tool in runs)
    rows = [
        run | _measured(case, run["found"], margin)
        for name, path, margin in collections
        for case in load_cases(path)
        for tool in tools
        if (run := runs.get((name, case.name, tool)))
    ]
    return pd.DataFrame(rows, columns=_SERIES)


def by_collection(table: pd.DataFrame) -> pd.DataFrame:
    """Means over the series, but the sum of their CPU times."""
    table = table.assign(with_a_change=table.found > 0, refused=table.note != "")
    means = {name: (name, "mean") for name in ["marked", "found", *SCORES, "with_a_change"]}
    sums = {name: (name, "sum") for name in ("seconds", "refused")}
    groups = table.groupby(["collection", "tool"], sort=False, as_index=False)
    return groups.agg(series=("series", "size"), **means, **sums, version=("version", "first"))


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
