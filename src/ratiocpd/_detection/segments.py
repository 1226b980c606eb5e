"""The stretches between changes, with their statistics."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ratiocpd._core.series import TimeSeries


def segment_table(series: TimeSeries, positions: Sequence[int], labels: np.ndarray) -> pd.DataFrame:
    starts, stops = np.array([0, *positions]), np.array([*positions, len(labels)])
    bounds = {"start": starts, "stop": stops, "length": stops - starts}
    times = {"first_time": series.time[starts], "last_time": series.time[stops - 1]}
    table = pd.concat([pd.DataFrame(bounds | times), *_statistics(series, labels)], axis=1)
    return table.rename_axis("segment")


def _statistics(series: TimeSeries, labels: np.ndarray) -> Iterator[pd.DataFrame]:
    for i, (name, values) in enumerate(zip(series.channels, series.values.T, strict=True)):
        column = pd.Series(np.where(np.isfinite(values), values, np.nan))
        if categories := series.categories.get(i):
            counts = column.groupby(labels).value_counts(normalize=True).reset_index(level=1)
            top = counts[~counts.index.duplicated()]
            commonest = [categories[int(code)] for code in top.iloc[:, 0]]
            table = pd.DataFrame({"commonest": commonest, "share": top.iloc[:, 1]})
        else:
            table = column.groupby(labels).agg(["mean", "std", "min", "median", "max"])
        yield table.add_suffix(f"_{name}") if len(series.channels) > 1 else table
