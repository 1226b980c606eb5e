"""One look of a monitor at its latest samples."""

import math

import numpy as np

from ratiocpd._detection.artefacts import is_gap, is_rounding
from ratiocpd._detection.condition import condition
from ratiocpd._detection.describe import Description, describe
from ratiocpd._detection.detect import seen_by
from ratiocpd._detection.locate import locate
from ratiocpd._detection.sines import without_sines
from ratiocpd._detection.spans import LEAST_SPAN, SHORTEST_SEGMENT, Spans, lags_for
from ratiocpd._evidence.weigh import split_grid, weigh
from ratiocpd._kernels.outliers import tame

_THRESHOLD = 1.0  # nats beyond the charge for the search. Set on change-free series alone.


def latest_change(
    memory: np.ndarray,
    missing: np.ndarray,
    lengths: list[int],
    searched: float,
    names: tuple[str, ...],
) -> tuple[int, tuple[int, ...], Description | None] | None:
    """A change's age, channels and description, which is None if it is an artefact; or None.

    A quick test on each of the last `lengths` samples gives a lead. The whole segment, for which
    `missing` counts the samples lost before each, must confirm it. Older samples can show a sine.
    """
    n, values = len(missing), memory[-len(missing) :]
    leads = [_lead(values[-length:]) for length in lengths if length >= LEAST_SPAN]
    evidence, age = max(leads, default=(0.0, 0))
    if evidence < math.log(searched) / 2 + 3:
        return None
    spans = Spans(condition(values), searched=searched)
    found = spans.test(0, n - age, n)
    if found.evidence <= _THRESHOLD:
        return None
    older = len(memory) - n
    rest = without_sines(condition(memory), [*filter(None, [older]), older + found.position])
    if rest is not None:
        spans = Spans(condition(rest.T[older:]), searched=searched)
        found = spans.test(0, n - age, n)
        if found.evidence <= _THRESHOLD:
            return None
    located = locate(spans, 0, found, n, _THRESHOLD)
    if _is_early(spans.x[located.channels[0]], located.position):
        return None
    is_artefact = is_gap(spans.x, 0, located, n, missing) or is_rounding(values, 0, located, n)
    ticks, at = np.cumsum(missing + 1.0), located.position
    words = None if is_artefact else describe(values, ticks, 0, at, n, seen_by(located), names)
    return n - located.position, located.channels, words


def _is_early(y: np.ndarray, at: int) -> bool:
    """Whether the change is a jump too recent to split at, which the next look can place."""
    moves = np.abs(np.diff(y[at - 1 :]))
    is_recent = len(moves) - SHORTEST_SEGMENT < moves.argmax() < LEAST_SPAN
    return bool(is_recent and moves.max() > 2 * moves[0])


def _lead(values: np.ndarray) -> tuple[float, int]:
    """The most evidence at any split, and the number of samples since that split."""
    x, lags = np.array(values.T, order="C"), lags_for(len(values))
    x /= np.abs(x).max(axis=1, keepdims=True) + 1e-300
    tame(x)
    splits = split_grid(len(values), int(lags[-1]), SHORTEST_SEGMENT)
    evidence = weigh(x, lags, splits).joint.max(axis=0)
    return float(evidence.max()), len(values) - int(splits[evidence.argmax()])
