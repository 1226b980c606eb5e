"""The CPU time of each model. It differs from run to run, so it is kept apart from the tables."""

from collections.abc import Iterable

import pandas as pd

from ratiocpd._workflow.curves import CurveFacts
from ratiocpd._workflow.store import load_timing


def cpu_table(curves: Iterable[CurveFacts]) -> pd.DataFrame:
    rows = [(facts.dataset, facts.model, 1, *load_timing(facts.timing_file)) for facts in curves]
    table = pd.DataFrame(rows, columns=["dataset", "model", "curves", "windows", "seconds"])
    table = table.groupby(["dataset", "model"], sort=False, as_index=False).sum()
    return table.assign(ms_per_window=1000 * table.seconds / table.windows.where(table.windows > 0))
