"""How well a score matches the true changes."""

from collections.abc import Collection, Sequence

import numpy as np


def labels(positions: np.ndarray, changes: Sequence[int], window: int) -> np.ndarray:
    """True where a change t has t <= position < t + 2 * window."""
    ordered = np.sort(changes)
    entered = np.searchsorted(ordered, positions, side="right")
    left = np.searchsorted(ordered + 2 * window, positions, side="right")
    return entered > left


def roc_auc(truth: np.ndarray, scores: np.ndarray) -> tuple[float, str]:
    """The ROC AUC and "", or NaN and the reason why it is undefined."""
    from sklearn.metrics import roc_auc_score

    if not truth.any():
        return np.nan, "no change among the scored positions"
    if truth.all():
        return np.nan, "every scored position follows a change"
    if not np.isfinite(scores).all():
        return np.nan, "some scores are not finite"
    return float(roc_auc_score(truth, scores)), ""


def covering(annotations: Sequence[Sequence[int]], found: Sequence[int], length: int) -> float:
    """Each true segment's best Jaccard overlap with a found one, averaged over the samples and
    then over the annotators."""
    ours = np.unique([0, *found, length])
    totals = []
    for changes in annotations:
        theirs = np.unique([0, *changes, length])[:, None]
        shared = np.minimum(theirs[1:], ours[1:]) - np.maximum(theirs[:-1], ours[:-1])
        joint = np.maximum(theirs[1:], ours[1:]) - np.minimum(theirs[:-1], ours[:-1])
        totals.append(np.diff(theirs[:, 0]) @ (shared / joint).max(axis=1))
    return float(np.mean(totals) / length)


def f1(annotations: Sequence[Sequence[int]], found: Sequence[int], margin: int = 5) -> float:
    """The F1 score of van den Burg and Williams, in which 0 counts as a change in every set."""
    ours, sets = {0, *found}, [{0, *changes} for changes in annotations]
    precision = matches(set().union(*sets), ours, margin) / len(ours)
    recall = np.mean([matches(theirs, ours, margin) / len(theirs) for theirs in sets])
    return float(2 * precision * recall / (precision + recall))


def matches(true: Collection[int], found: Collection[int], margin: int) -> int:
    """How many true changes have a found one of their own within `margin` samples."""
    free = set(found)
    for change in sorted(true):
        near = [(abs(at - change), at) for at in free if abs(at - change) <= margin]
        if near:
            free.remove(min(near)[1])
    return len(set(found)) - len(free)
