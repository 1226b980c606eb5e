"""The library's functions. They check their arguments and import the heavy code late."""

import os
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from ratiocpd._detection.changes import Changes
from ratiocpd._errors import InputError, check_integer, check_number
from ratiocpd._progress import progress_bar
from ratiocpd._scoring import score_positions
from ratiocpd._windows import Windows
from ratiocpd.models._registry import resolve

if TYPE_CHECKING:
    import pandas as pd


def score(
    x: Any,
    model: Any = "gbdt",
    window: int = 500,
    lags: int = 10,
    step: int = 10,
    repeats: int = 1,
    seed: int = 0,
    n_jobs: int = 1,
) -> "pd.Series":
    """Score how much the latest window differs from the one before it (the paper's Algorithm 3).

    Args:
        x: A list, an array of shape (T,) or (T, d), a Series or a DataFrame. Rows with a missing
            value are skipped with a warning; no pair spans `window` or more of them in a row.
        model: A model's name, an object from `ratiocpd.models`, or a scikit-learn classifier.
        window: Lag vectors in each of the two windows (the paper's n).
        lags: Samples in a lag vector (k).
        step: Samples from one score to the next.
        repeats: Random splits averaged into each score (m).
        seed: Seeds the splits and the models.
        n_jobs: Threads, or -1 for one a core. Scores do not depend on it.

    Returns:
        Scores indexed by the position of the newest sample that each uses (its label, for pandas
        input). A change at t raises the scores from t to t + 2 * window.
    """
    import pandas as pd

    from ratiocpd._categories import with_indicators
    from ratiocpd._inputs import as_series, segments_of, usable_rows

    windows = Windows(window, lags, step, repeats)
    windows.validate()
    check_integer("seed", seed, least=0)
    scorer, threads = resolve(model), thread_count(n_jobs)
    series, _ = with_indicators(as_series(x))
    rows, note = usable_rows(series)
    if note:
        warnings.warn(note, stacklevel=2)
    positions = windows.positions(len(rows), segments_of(series, rows, window))
    values = series.values[rows] if note else series.values
    with progress_bar("Scoring") as progress:
        scores = score_positions(values, positions, scorer, windows, seed, threads, progress)
    return pd.Series(scores, index=series.time[rows[positions]], name="score")


def detect(
    x: Any,
    false_alarm: float = 0.05,
    *,
    window: int | None = None,
    min_size: int | None = None,
    n_changes: int | None = None,
    model: Any = None,
    seed: int = 0,
    n_jobs: int = 1,
    period: Any = None,
    min_effect: float = 0,
) -> Changes:
    """Find where a series changes its level, slope, variance, correlation, frequency or shape.

    Args:
        x: A list, an array of shape (T,) or (T, d), a Series, a DataFrame, or the result of
            `read`. Rows with a missing value are skipped with a note. In a column of text, or of
            True and False, it is the shares of the categories that can change.
        false_alarm: The chance of reporting a change in a series that has none.
        window: Compare at most this many samples on either side of a change. By default, every
            scale is tried.
        min_size: The shortest segment. It is never below 5 samples.
        n_changes: Return this many, those with the most evidence, whatever their p-values.
        model: Look only near the peaks of this model's `score`. Their p-values come from the same
            tests as without it.
        seed: Seeds `model`. Nothing else is random.
        n_jobs: Threads, or -1 for one a core. The result does not depend on it.
        period: The length of a season, in samples or as a duration such as "7D", or a list of
            them. "none" allows for no season. By default, seasons are found.
        min_effect: Leave out the changes whose `effect` is below this.
    """
    from ratiocpd._background.periods import check_period
    from ratiocpd._detection.analysis import Settings
    from ratiocpd._detection.report import reported_changes
    from ratiocpd._inputs import as_series, channel_labels

    check_number("false_alarm", false_alarm, "(0, 1)")
    check_number("min_effect", min_effect, "[0, inf)")
    check_period(period)
    optional = ("window", window, 8), ("min_size", min_size, 1), ("n_changes", n_changes, 0)
    for name, value, least in optional:
        if value is not None:
            check_integer(name, value, least)
    if window and min_size and min_size > window:
        raise InputError(f"min_size={min_size} does not fit in window={window}. Lower it.")
    check_integer("seed", seed, least=0)
    scorer, threads = None if model is None else resolve(model), thread_count(n_jobs)
    series = as_series(x)
    options = false_alarm, window, min_size or 1, n_changes, scorer, seed, threads
    with progress_bar("Finding changes") as progress:
        settings = Settings(*options, progress, period)
        return reported_changes(series, channel_labels(x, series), settings, min_effect)


def alarms(scores: Any, threshold: float) -> list[Any]:
    """Where `score >= threshold` starts to hold: the paper's rule for an alarm.

    Returns the index label of the first score of each run at or above the threshold. On dependent
    data the scores are well above 0 without a change, so choose it on a change-free stretch.
    """
    from ratiocpd._inputs import as_numbers

    check_number("threshold", threshold, "(-inf, inf)")
    series = as_numbers(scores)
    if len(series.channels) != 1:
        raise InputError("scores must be one curve, such as the result of ratiocpd.score.")
    above = (series.values[:, 0] >= threshold).astype(int)
    return series.time[np.diff(above, prepend=0) == 1].tolist()


def thread_count(n_jobs: int) -> int:
    if n_jobs == -1:
        return os.cpu_count() or 1
    check_integer("n_jobs (or -1 for all cores)", n_jobs, least=1)
    return n_jobs
