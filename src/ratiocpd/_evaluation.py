"""How well a score matches the true changes."""

from collections.abc import Sequence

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
