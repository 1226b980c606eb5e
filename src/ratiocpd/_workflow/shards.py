"""Scoring one share of a series' blocks, and joining the shares."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ratiocpd._core.errors import InputError
from ratiocpd._core.files import StrPath
from ratiocpd._core.series import TimeSeries, split_at_gaps
from ratiocpd._workflow.store import load_scores, load_series, save_scores
from ratiocpd.models._base import Model
from ratiocpd.models._scoring import score_positions
from ratiocpd.models._windows import BLOCK_SIZE, Windows

_WARM: set[type] = set()  # the models whose imports and compiling are over, which are not timed


def share(positions: np.ndarray, shard: int, shards: int) -> np.ndarray:
    """The positions of shard number 1 to `shards`: whole blocks, as evenly as they divide."""
    blocks = -(-len(positions) // BLOCK_SIZE)
    start, stop = (BLOCK_SIZE * (blocks * edge // shards) for edge in (shard - 1, shard))
    return positions[start:stop]


def cut_at_gaps(series: TimeSeries, window: int) -> TimeSeries:
    """As `score` cuts it. The time of one of the user's files is the row, so it shows the gaps."""
    time = series.time
    if not len(time) or time[-1] - time[0] < len(time):
        return series
    return replace(series, segments=split_at_gaps(series.segments, time, window))


def positions_of(series: TimeSeries, windows: Windows) -> np.ndarray:
    return windows.positions(len(series.values), cut_at_gaps(series, windows.window).segments)


def _positions(series: TimeSeries, windows: Windows) -> np.ndarray:
    """None of a series that is too short. The tables say so."""
    try:
        return positions_of(series, windows)
    except InputError:
        return np.empty(0, int)


def score_shard(
    series_file: StrPath,
    model: Model,
    windows: Windows,
    seed: int,
    shard: int,
    shards: int,
    target: StrPath,
) -> tuple[int, float]:
    """Returns the number of windows, and the CPU seconds that they took."""
    series = load_series(series_file)
    positions = share(_positions(series, windows), shard, shards)
    if type(model) not in _WARM and len(positions):
        score_positions(series.values, positions[:1], model, windows, seed)
        _WARM.add(type(model))
    start = time.process_time()
    scores = score_positions(series.values, positions, model, windows, seed)
    seconds = time.process_time() - start
    save_scores(positions, scores, target)
    return len(positions), seconds


def load_curve(
    series_file: StrPath, score_files: Sequence[StrPath], windows: Windows
) -> tuple[np.ndarray, np.ndarray]:
    """Positions and scores from one file or several, which must hold each window exactly once."""
    series = load_series(series_file)
    expected = _positions(series, windows)
    positions, scores = map(np.concatenate, zip(*map(load_scores, score_files), strict=True))
    if not np.array_equal(positions, expected):
        missing = len(np.setdiff1d(expected, positions))
        extra = len(positions) - (len(expected) - missing)
        raise InputError(
            f"The scores of {series_file} have {missing} windows missing and {extra} doubled or "
            f"out of place. Delete them to rebuild them: {', '.join(map(str, score_files))}"
        )
    return positions, scores
