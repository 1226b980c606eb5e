"""The library's functions. They check their arguments and import the heavy code late."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from ratiocpd._core.errors import InputError, check_integer, check_number
from ratiocpd._core.parallel import thread_count
from ratiocpd._core.progress import progress_bar
from ratiocpd._detection.changes import Changes
from ratiocpd._detection.group_changes import GroupChanges
from ratiocpd.models._loading import resolve
from ratiocpd.models._scoring import score_positions
from ratiocpd.models._windows import Windows

if TYPE_CHECKING:
    import pandas as pd

_SCORE_EACH = "Score each one alone, or find the changes in all with ratiocpd.{call}."


def score(
    x: Any,
    model: Any = "gbdt",
    window: int | None = None,
    lags: int = 10,
    step: int = 10,
    repeats: int = 1,
    seed: int = 0,
    n_jobs: int = 1,
    *,
    band: Any = None,
) -> "pd.Series":
    """Score how much the latest window differs from the one before it (the paper's Algorithm 3).

    Args:
        x: A list, an array of shape (T,) or (T, d), or a pandas, Polars, Arrow or xarray object.
            Rows with a missing value are skipped with a warning; no pair spans `window` or more
            of them in a row.
        model: A model's name, an object from `ratiocpd.models`, or a scikit-learn classifier.
            Text may also be an import path, or "file.py:Class".
        window: Lag vectors in each of the two windows (the paper's n). By default it is 500,
            or less, with a warning, if the series is too short for that.
        lags: Samples in a lag vector (k).
        step: Samples from one score to the next.
        repeats: Random splits averaged into each score (m).
        seed: Seeds the splits and the models.
        n_jobs: Threads, or -1 for one a core. Scores do not depend on it.
        band: As in `detect`.

    Returns:
        Scores indexed by the position of the newest sample that each uses (its label, for pandas
        input). A change at t raises the scores from t to t + 2 * window.
    """
    import pandas as pd

    from ratiocpd._background.band import band_passed, checked_band
    from ratiocpd._inputs.categories import with_indicators
    from ratiocpd._inputs.convert import (
        as_series,
        fitting_window,
        segments_of,
        unstacked,
        usable_rows,
    )

    windows = Windows(Windows.window if window is None else window, lags, step, repeats)
    windows.validate()
    check_integer("seed", seed, least=0)
    scorer, threads = resolve(model), thread_count(n_jobs)
    series = band_passed(as_series(unstacked(x, _SCORE_EACH)), checked_band(band))
    series, _ = with_indicators(series)
    rows, note = usable_rows(series)
    if note:
        warnings.warn(note, stacklevel=2)
    if window is None and (fitted := fitting_window(series, rows, windows)) != windows:
        windows = fitted
        note = f"Using window={fitted.window}, as the series is too short for {Windows.window}."
        warnings.warn(note, stacklevel=2)
    positions = windows.positions(len(rows), segments_of(series, rows, windows.window))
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
    noise: str = "auto",
    band: Any = None,
    direction: str | None = None,
    min_change: float | str | None = None,
    since: Any = None,
    label: Any = None,
    accept: Any = None,
    newest: bool = False,
    given: Any = None,
    total: Any = None,
    angle: Any = None,
    skip_short: bool = False,
) -> Changes:
    """Find where a series changes its level, slope, variance, correlation, frequency or shape.

    Args:
        x: A list, an array of shape (T,) or (T, d), a pandas, Polars, Arrow or xarray object,
            or the result of `read`. Missing values are skipped with a note. In a column of text,
            or of True and False, it is the shares of the categories that can change.
        false_alarm: The chance of reporting a change in a series that has none.
        window: Compare at most this many samples on either side of a change. By default, every
            scale is tried.
        min_size: The shortest segment, which is never below 3 samples. Shorter events are left out.
        n_changes: Return this many, those with the most evidence, whatever their p-values.
        model: Look only near the peaks of this model's `score`. Their p-values come from the same
            tests as without it.
        seed: Seeds `model`. Nothing else is random.
        n_jobs: Threads, or -1 for one a core. The result does not depend on it.
        period: The length of a season, in samples or as a duration such as "7D", or a list of
            them. "none" allows for no season. By default, seasons are found.
        min_effect: Leave out the changes whose `effect` is below this.
        noise: "independent" states the textbook assumption: flat levels in independent noise,
            with no wander, and no season unless `period` states one. "auto" learns the noise.
        band: Two frequencies. A causal filter first removes those below and above them. They are in
            hertz if the series has dates, and otherwise in cycles per unit of its index.
        direction: "up" or "down" leaves out the changes that go the other way.
        min_change: Leave out smaller changes. It is in the data's units, or a text such as "5%".
        since: Leave out the changes before this time, position or label.
        label: The column that names each row, such as a commit. It fills `Change.label`.
        accept: Leave out these known changes: an earlier result, a list of times, positions or
            labels, or the name of a file that holds either.
        newest: Also report the last one or two rows, if they are far out of line.
        given: A column or a list of columns. Only changes that these do not explain are found.
        total: The column out of which the other channels count successes.
        angle: A column or a list of columns that hold degrees.
        skip_short: Let a series that is too short pass with a note.
    """
    arguments = locals().copy()
    from ratiocpd._detection.arguments import checked
    from ratiocpd._detection.questions.selection import Selection
    from ratiocpd._detection.report import reported_changes
    from ratiocpd._inputs.convert import as_series, channel_labels, unstacked

    with progress_bar("Finding changes") as progress:
        settings, question = checked(arguments, progress)
        x = unstacked(x, "Use ratiocpd.{call}.", label, question.columns)
        series = as_series(x, label)
        selection = Selection.of(question, [series])
        return reported_changes(series, channel_labels(x, series), settings, selection)


def detect_groups(
    x: Any,
    by: Any = None,
    false_alarm: float = 0.05,
    *,
    overall: bool = False,
    time: Any = None,
    window: int | None = None,
    min_size: int | None = None,
    n_changes: int | None = None,
    model: Any = None,
    seed: int = 0,
    n_jobs: int = 1,
    period: Any = None,
    min_effect: float = 0,
    noise: str = "auto",
    band: Any = None,
    direction: str | None = None,
    min_change: float | str | None = None,
    since: Any = None,
    label: Any = None,
    accept: Any = None,
    newest: bool = False,
    given: Any = None,
    total: Any = None,
    angle: Any = None,
    skip_short: bool = False,
) -> GroupChanges:
    """Find the changes in each of many series. The arguments not named here are those of `detect`.

    Args:
        x: A long table with `by`, a Series or DataFrame with a MultiIndex, an xarray object, a
            pandas groupby, a dict of series, or the result of `read` with `by`.
        by: The column or index level that names the series of each row, or a list of them. By
            default, these are the levels or dimensions that are not the time.
        false_alarm: The chance of reporting a change in a group that has none.
        overall: Make `false_alarm` the chance of a false change in any group at all. The p-values
            are then multiplied by the number of groups.
        time: The column with the time. By default, it is the index if that holds times, and
            otherwise a column of dates or one with a name such as "time" or "year".
        n_jobs: The most processes, or -1 for as many as the cores allow and the work repays. The
            result does not depend on it.

    Returns:
        A mapping from each group's key to its `Changes`, whose positions count that group's rows.
        A group that cannot be searched is in `errors` instead.

    Raises:
        InputError: An argument is wrong, or no group at all can be searched.
    """
    arguments = locals().copy()
    from ratiocpd._detection.arguments import checked
    from ratiocpd._detection.groups import find_in_groups
    from ratiocpd._inputs.groups import as_groups

    with progress_bar("Finding changes") as progress:
        settings, question = checked(arguments, progress)
        groups, labels = as_groups(x, by, time, label, question.columns)
        return find_in_groups(groups, labels, settings, question, bool(overall), n_jobs == -1)


def alarms(scores: Any, threshold: float) -> list[Any]:
    """Where `score >= threshold` starts to hold: the paper's rule for an alarm.

    Returns the index label of the first score of each run at or above the threshold. On dependent
    data the scores are well above 0 without a change, so choose it on a change-free stretch.
    """
    from ratiocpd._inputs.convert import as_numbers

    check_number("threshold", threshold, "(-inf, inf)")
    series = as_numbers(scores)
    if len(series.channels) != 1:
        raise InputError("scores must be one curve, such as the result of ratiocpd.score.")
    above = (series.values[:, 0] >= threshold).astype(int)
    return series.time[np.diff(above, prepend=0) == 1].tolist()
