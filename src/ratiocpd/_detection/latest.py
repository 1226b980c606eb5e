"""One look of a monitor at its latest samples."""

import math

import numpy as np

from ratiocpd._detection.artefacts import is_gap
from ratiocpd._detection.condition import condition
from ratiocpd._detection.describe import Words, describe
from ratiocpd._detection.locate import locate
from ratiocpd._detection.spans import LEAST_SPAN, SHORTEST_SEGMENT, Spans, lags_for
from ratiocpd._evidence.outliers import tame
from ratiocpd._evidence.weigh import split_grid, weigh


def latest_change(
    values: np.ndarray, missing: np.ndarray, lengths: list[int], searched: float, threshold: float
) -> tuple[int, tuple[int, ...], Words] | None:
    """A change's row, channels and words, which are empty if a gap explains it; or None.

    A quick test on each of the last `lengths` samples gives a lead. All samples must confirm it.
    """
    n = len(values)
    leads = [_lead(values[-length:]) for length in lengths if length >= LEAST_SPAN]
    evidence, age = max(leads, default=(0.0, 0))
    if evidence < math.log(searched) / 2 + 3:
        return None
    spans = Spans(condition(values), searched=searched)
    found = spans.test(0, n - age, n)
    if found.evidence <= threshold:
        return None
    located = locate(spans, 0, found, n, threshold)
    words = ("", "") if is_gap(spans.x, 0, located, n, missing) else describe(values, 0, located, n)
    return located.position, located.channels, words


def _lead(values: np.ndarray) -> tuple[float, int]:
    """The most evidence at any split, and the number of samples since that split."""
    x, lags = np.array(values.T, order="C"), lags_for(len(values))
    x /= np.abs(x).max(axis=1, keepdims=True) + 1e-300
    tame(x)
    splits = split_grid(len(values), int(lags[-1]), SHORTEST_SEGMENT)
    evidence = weigh(x, lags, splits).joint.max(axis=0)
    return float(evidence.max()), len(values) - int(splits[evidence.argmax()])
