"""Candidates from the peaks of a model's score, for `detect(model=...)`."""

from collections.abc import Callable

import numpy as np

from ratiocpd.models._base import Model
from ratiocpd.models._scoring import score_positions
from ratiocpd.models._windows import Windows


def peaks(
    x: np.ndarray,
    model: Model,
    window: int | None,
    seed: int,
    n_jobs: int,
    progress: Callable[[float], None] | None,
) -> list[int]:
    """Where the two windows meet when the score is at its highest within half a window."""
    from scipy.signal import find_peaks

    length = x.shape[1]
    window = window or min(max(length // 10, 6), 500)
    windows = Windows(window, lags=min(max(window // 10, 1), 10), step=max(window // 10, 1))
    windows.validate()
    positions = windows.positions(length)
    scores = score_positions(x.T, positions, model, windows, seed, n_jobs, progress)
    found, _ = find_peaks(
        np.r_[-np.inf, scores, -np.inf], distance=max(window // 2 // windows.step, 1)
    )
    return (positions[found - 1] - window + 1 - windows.lags // 2).tolist()
