"""How long after a change a score passes a threshold, against how often it does so without one."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from ratiocpd._workflow.curves import Curve

_RATES = (0, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)
_COLUMNS = ["dataset", "model", "threshold", "false_alarm_rate", "changes", "detected"]
_COLUMNS += ["delay", "capped_delay"]


def delays(curves: Iterable[Curve]) -> pd.DataFrame:
    """Rows for each dataset and model, whose series share each threshold.

    An alarm is a score above the threshold. It is false at a position with label 0.
    """
    cells = defaultdict(list)
    for curve in curves:
        if np.isfinite(curve.scores).all():
            cells[curve.facts.dataset, curve.facts.model].append(curve)
    rows = [(*cell, *row) for cell, own in cells.items() for row in _rows(own)]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _rows(curves: list[Curve]) -> Iterator[tuple[float, ...]]:
    quiet = np.sort(np.concatenate([curve.scores[~curve.truth] for curve in curves]))[::-1]
    if not len(quiet):
        return
    thresholds = np.unique(quiet[[int(rate * len(quiet)) for rate in _RATES]])[::-1]
    waits = np.array([wait for curve in curves for wait in _waits(curve, thresholds)])
    longest = 2 * curves[0].facts.window
    for threshold, own in zip(thresholds, waits.T, strict=False):
        found = own[np.isfinite(own)]
        delay, rate = found.mean() if len(found) else math.nan, np.mean(quiet > threshold)
        yield threshold, rate, len(own), len(found) / len(own), delay, own.clip(max=longest).mean()


def _waits(curve: Curve, thresholds: np.ndarray) -> Iterator[np.ndarray]:
    """For each change, the samples until each threshold is passed, or infinity.

    The alarm must come within two windows, and before the next change.
    """
    for change, following in pairwise([*sorted(curve.changes), math.inf]):
        stop = min(change + 2 * curve.facts.window, following)
        rows = slice(*np.searchsorted(curve.positions, [change, stop]))
        waits = curve.positions[rows] - change
        if len(waits) and waits[0] < curve.facts.step:  # or no score stood by when it came
            highest = np.maximum.accumulate(curve.scores[rows])
            yield np.append(waits, math.inf)[highest.searchsorted(thresholds, "right")]
