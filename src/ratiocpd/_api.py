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
    """Slide two adjacent windows along a series, and score how much they differ.

    This is the paper's Algorithm 3. The model sees each window as a set of lag vectors, which are
    short runs of consecutive samples. It learns from a random half of them, and the other half
    gives the score.

    Args:
        x: A series, as in `detect`. A row with a missing value is skipped, with a warning.
        model: A model's name, an object from `ratiocpd.models`, a scikit-learn classifier, an
            import path, or "file.py:Class".
        window: The number of lag vectors in each window (the paper's n). The default is 500. If the
            series is too short for that, it is about an eighth of the series, with a warning.
        lags: The number of samples in a lag vector (the paper's k).
        step: The number of samples from one score to the next.
        repeats: The number of random splits that each score averages over (the paper's m).
        seed: The seed of the splits and the models.
        n_jobs: The number of threads, or -1 for all cores. The scores do not depend on it.
        band: As in `detect`.

    Returns:
        A pandas Series, indexed by the position of the newest sample that each score uses, or by
        its label for pandas input. The first is at `2 * window + lags - 2`, and a change at `t`
        raises the scores from `t` to `t + 2 * window`. There is no score where the windows would
        span a gap in time, or a run of `window` missing rows.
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
        x: At least 8 rows in time order, with a column for each channel. It can be a list, an array
            of shape (rows,) or (rows, channels), a pandas, Polars, Arrow, xarray, ObsPy or Astropy
            object, or the result of `read`. Missing values are skipped, with a note.
        false_alarm: The chance of reporting a change in a series that has none.
        window: Compare at most this many samples on either side of a change. By default, stretches
            of every length are compared. Setting `window` or `model` turns off the tests for a new
            shape of waveform and for a series that keeps switching between two behaviours.
        min_size: The fewest samples between two changes, which is never below 3. A shorter event is
            left out altogether.
        n_changes: Return this many of the strongest changes, whatever their p-values.
        model: Look only near the peaks of this model's `score`. The p-values still come from the
            usual tests.
        seed: The seed of `model`. Nothing else is random.
        n_jobs: The number of threads that share the channels of a long series, or -1 for all
            cores. The result does not depend on it.
        period: The length of a season, in samples or as a duration such as "7D", or a list of
            lengths. By default, seasons are found automatically, and "none" turns that off.
        min_effect: Leave out the changes whose `effect` is below this. It acts after `n_changes`.
        noise: "auto" learns the noise from the series. "independent" assumes flat levels in
            independent noise, with no season unless `period` states one.
        band: Keep only the frequencies between these two. They are in hertz if the series has
            dates or durations, and otherwise in cycles per unit of its index.
        direction: "up" or "down" leaves out the changes that go the other way.
        min_change: Leave out smaller changes. It is in the data's units, or a text such as "5%".
        since: Leave out the changes before this label, time or position.
        label: The column that names each row, such as a commit. Here and below, a column goes by
            its name, or in an array by its number from 0.
        accept: Leave out these known changes. Give an earlier result or its frame, a list of
            labels, times or positions, or the name of a file that holds either.
        newest: Also report the last one or two rows, if they are far out of line.
        given: A column or a list of columns. Only changes that these do not explain are found.
        total: The column out of which the other channels count successes.
        angle: A column or a list of columns that hold degrees.
        skip_short: Let a series of under 8 rows pass with a note.

    Returns:
        The `Changes`. Their notes count what the options left out.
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
    """Find the changes in each of many series. The other arguments are those of `detect`.

    Args:
        x: A long table with `by`, a Series or DataFrame with a MultiIndex, an xarray object, an
            ObsPy stream, a pandas groupby, a dict of series, or the result of `read` with `by`. For
            a series in each column of a DataFrame, pass `dict(frame)`.
        by: The column or index level that names the series of each row, or a list of them. By
            default, these are the levels or dimensions that are not the time. For ObsPy, it can be
            "network", "station", "location", "channel" or "id".
        false_alarm: The chance of reporting a change in a group that has none.
        overall: Make `false_alarm` the chance of a false change in any group at all.
        time: The column with the time. By default, it is the index if that holds times, and
            otherwise the first column of dates or one with a name such as "time" or "year".
        n_jobs: The most processes that share the groups, or -1 for all cores. The result does not
            depend on it.

    Returns:
        The `GroupChanges`. A position counts the rows of its own group, in time order.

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
    """Find where the scores rise to a threshold, which is the paper's rule for an alarm.

    Args:
        scores: One curve of shape (rows,), such as the result of `score`.
        threshold: The least score that raises an alarm.

    Returns:
        A list with the index label of the first score in each run at or above the threshold.
    """
    from ratiocpd._inputs.convert import as_numbers

    check_number("threshold", threshold, "(-inf, inf)")
    series = as_numbers(scores)
    if len(series.channels) != 1:
        raise InputError("scores must be one curve, such as the result of ratiocpd.score.")
    above = (series.values[:, 0] >= threshold).astype(int)
    return series.time[np.diff(above, prepend=0) == 1].tolist()
