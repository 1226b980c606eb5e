"""Text channels. A series holds their categories as codes, and the searches see indicators."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ratiocpd._core.series import Share, TimeSeries
from ratiocpd._readers.cells.words import TRUTH

_MOST_INDICATORS = 8  # of one channel
_MOST_DRAWN = 2


def with_indicators(series: TimeSeries) -> tuple[TimeSeries, list[int]]:
    """The series with columns of 0 and 1 for each text channel, and each column's channel."""
    if not series.categories:
        return series, list(range(len(series.channels)))
    return _joined(series, [_indicators(series, i) for i in range(len(series.channels))])


def with_running_shares(series: TimeSeries) -> tuple[TimeSeries, list[int]]:
    """The same to look at: the running shares of the categories that move most."""
    if not series.categories:
        return series, list(range(len(series.channels)))
    groups = [_indicators(series, i) for i in range(len(series.channels))]
    width = max(len(series.values) // 20, 1)
    for i in series.categories:
        shares = pd.DataFrame(groups[i]).rolling(width, center=True, min_periods=1).mean()
        moving = sorted(groups[i], key=lambda name: -shares[name].std())[:_MOST_DRAWN]
        groups[i] = {name: shares[name].to_numpy() for name in moving}
    return _joined(series, groups)


def _indicators(series: TimeSeries, column: int) -> dict[str, np.ndarray]:
    name, codes = series.channels[column], series.values[:, column]
    categories = series.categories.get(column, ())
    if len(categories) < 2 or np.isnan(codes).all() or np.nanmin(codes) == np.nanmax(codes):
        return {name: codes}
    texts = [text if categories == TRUTH else repr(text) for text in categories[:_MOST_INDICATORS]]
    if len(categories) > _MOST_INDICATORS:
        texts[-1], codes = "the rarer values", np.minimum(codes, _MOST_INDICATORS - 1)
    indicators: dict[str, np.ndarray] = {}
    # Of two categories, one says it all.
    for code in range(len(texts) == 2, len(texts)):
        share = Share(f"share of {texts[code]} in {name}")
        share.column = column
        indicators[share] = np.where(np.isnan(codes), np.nan, codes == code)
    return indicators


def _joined(
    series: TimeSeries, groups: list[dict[str, np.ndarray]]
) -> tuple[TimeSeries, list[int]]:
    values = np.column_stack([column for group in groups for column in group.values()])
    names = tuple(name for group in groups for name in group)
    owners = [i for i, group in enumerate(groups) for _ in group]
    return replace(series, values=values, channels=names, categories={}), owners
