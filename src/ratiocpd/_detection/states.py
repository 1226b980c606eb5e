"""Which segments are alike, so that a series which returns to an earlier state reads as such."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._kernels.outliers import tame

_LAGS, _MOST_PAIRED, _MOST_ROWS = (1, 2, 4, 8, 16), 8, 5000
_ERRORS = 3.5  # standard errors that are put down to chance
# Beyond chance, alike segments may differ by this share of the changes that lead to them, and at
# most by this effect.
_NEAR, _NEAREST = 0.2, 1.0


class _Summary(NamedTuple):
    """Of each channel. Levels and slopes are in the data's units, and `moments` are effects."""

    length: int
    levels: ndarray
    slopes: ndarray
    noises: ndarray
    inflations: ndarray  # of the variance of a mean, by the memory of the noise
    moments: ndarray


def states_of(values: ndarray, positions: Sequence[int]) -> list[int]:
    """For values of shape (T, d) without seasons. Neighbours are never alike."""
    units = np.nan_to_num(np.abs(values), posinf=0).max(axis=0, initial=1e-300)
    summaries = [_summary(part / units) for part in np.split(values, positions)]
    states, examples = [0], [0]  # the longest segment of each state stands for it
    for i, own in enumerate(summaries[1:], 1):
        edge = _distance(summaries[i - 1], own)
        others = [state for state in range(len(examples)) if state != states[-1]]
        distances = {state: _distance(summaries[examples[state]], own) for state in others}
        state = min(others, key=distances.__getitem__, default=None)
        if state is None or distances[state] > min(_NEAR * edge, _NEAREST):
            state = len(examples)
            examples.append(i)
        examples[state] = max(examples[state], i, key=lambda j: summaries[j].length)
        states.append(state)
    return states


def _summary(values: ndarray) -> _Summary:
    x = values[max(len(values) - _MOST_ROWS, 0) // 2 :][:_MOST_ROWS].T
    known, time = np.isfinite(x), np.arange(x.shape[1]) - (x.shape[1] - 1) / 2
    middles = [np.median(row[own]) if own.any() else 0.0 for row, own in zip(x, known, strict=True)]
    tame(x := np.ascontiguousarray(np.where(known, x, np.array(middles)[:, None])))
    levels, slopes = x.mean(axis=1), x @ time / (time @ time or 1)
    rests = x - levels[:, None] - slopes[:, None] * time
    noises = rests.std(axis=1) + 1e-9
    rests /= noises[:, None] * math.sqrt(len(time))
    echoes = np.array([np.vecdot(rests[:, lag:], rests[:, :-lag]) for lag in _LAGS]).clip(-1, 1)
    paired = rests[:_MOST_PAIRED]
    pairs = np.arctanh(0.99 * (paired @ paired.T)[np.triu_indices(len(paired), 1)])
    moments = np.r_[math.sqrt(2) * np.log(noises), np.arcsin(echoes).ravel(), pairs]
    inflations = ((1 + echoes[0]) / (1.001 - echoes[0])).clip(1, len(time))
    return _Summary(len(time), levels, slopes, noises, inflations, moments)


def _distance(a: _Summary, b: _Summary) -> float:
    """The largest effect by which two segments differ beyond chance."""
    noises, shorter = np.sqrt((a.noises**2 + b.noises**2) / 2), min(a.length, b.length)
    errors = np.sqrt(a.inflations / a.length + b.inflations / b.length)
    levels = np.abs(a.levels - b.levels) / noises - _ERRORS * errors
    slopes = np.abs(a.slopes - b.slopes) * shorter / math.sqrt(12) / noises - _ERRORS * errors
    # Heavy tails and memory make a moment less sure than Gaussian theory has it.
    inflation = np.max([a.inflations, b.inflations])
    error = 1.3 * math.sqrt(1 / a.length + 1 / b.length) * inflation**0.25
    moments = np.abs(a.moments - b.moments) - _ERRORS * error
    return float(max(levels.max(), slopes.max(), moments.max(), 0))
