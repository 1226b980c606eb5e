"""Changes at one moment in several groups, which are likely to have one cause."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ratiocpd._core.clock import as_index
from ratiocpd._core.series import TimeSeries
from ratiocpd._core.text import has_times
from ratiocpd._detection.changes import Changes

Incident = list[tuple[Any, int]]  # each change by its group and its number there, the surest first


def incidents_of(found: Mapping[Any, Changes]) -> list[Incident]:
    """In the order of time. A change joins a surer one whose moment its interval holds."""
    changed, order = {key: own for key, own in found.items() if own}, dict[str, int]()
    members, spans = [], []
    for key, changes in sorted(changed.items(), key=lambda item: -len(item[1]._series.values)):
        moments = _moments(changes._series, order)
        for i, change in enumerate(changes):
            first, last = change.interval
            members.append((key, i))
            ends = moments[[max(first - 1, 0), change.position, last]]
            spans.append((*ends, last - first, change.p_value))
    after, at, last, widths, p_values = np.reshape(spans, (-1, 5)).T
    ranked, is_free, incidents = np.lexsort((p_values, widths)), np.ones(len(at), bool), []
    for i in (i for i in ranked.tolist() if is_free[i]):
        near = ranked[(is_free & (after < at[i]) & (at[i] <= last))[ranked]].tolist()
        own = {members[j][0]: j for j in reversed([i, *near])}
        is_free[list(own.values())] = False
        rest = sorted((j for j in own.values() if j != i), key=lambda j: (p_values[j], j))
        incidents.append((at[i], [members[j] for j in (i, *rest)]))
    return [incident for _, incident in sorted(incidents, key=lambda pair: pair[0])]


def _moments(series: TimeSeries, order: dict[str, int]) -> np.ndarray:
    """On a scale that all groups share. Labels are numbered in `order` as they first come."""
    index = as_index(series.time)
    if has_times(index) and index.dtype.kind in "iufmM":
        return np.asarray(index.as_unit("us").asi8 if index.dtype.kind in "mM" else index, float)
    names = list(map(str, index)) if series.labels is None and has_times(index) else series.labels
    if names is None:
        return np.arange(len(index), dtype=float)
    return np.array([order.setdefault(name, len(order)) for name in names], float)
