"""The odds that the end of a series has changed, which is what a monitor asks."""

import math
from collections.abc import Sequence

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.protocol import SHORTEST_SEGMENT
from ratiocpd._evidence.segmentation.channels import Channels
from ratiocpd._evidence.segmentation.conditioning import SHORT, conditioned
from ratiocpd._evidence.segmentation.prior import (
    KIND_WEIGHTS,
    bend_cost,
    log_sizes,
)
from ratiocpd._evidence.segmentation.scan import likeliest
from ratiocpd._evidence.segmentation.search import EARLY_BEND, stepped

_BLOCKS = 24  # after the change; more would cost time and add little
_STEADY, _LEAST_COUNTED = 0.2, 50  # the slowness of the noise, and samples
_SCATTER = 2.5  # times the variance that a few samples may show by chance


def latest_change(
    x: ndarray, ticks: ndarray, known: Sequence[int], start: int, age: int
) -> tuple[float, int]:
    """The log ratio for a change about `age` samples before the end of `x`, and its position.

    The ratio is summed over the positions after `start`, as in Shiryaev and Roberts' procedure.
    Both hypotheses have steps at the `known` positions.
    """
    size = -(-age // _BLOCKS)
    count = min(len(x) // size, SHORT - 1)
    first = len(x) - count * size
    rows = range(
        max((start - first) // size + 2, count - 3 * max(age, _BLOCKS // 2) // size, 3), count - 2
    )
    if not rows:
        return -math.inf, len(x) - age
    y = conditioned(x[first:].reshape(count, size).mean(axis=1, keepdims=True))
    near = min(max(count - round(age / size), rows[0]), rows[-1])
    edges = sorted({row for at in known if 0 < (row := round((at - first) / size)) < rows[0]})
    series = _with_own_noise(Channels.of(y, ticks[first::size] / size), [*edges[-1:], near])
    steady, changed = (stepped(series, steps) for steps in (edges, [*edges, near]))
    changed.take(changed.shifts.pop())
    scores = changed.scores(changed.filtered())
    bend = bend_cost(series, changed.noise_fit.slowness.max()) + EARLY_BEND
    log_kinds = np.log(KIND_WEIGHTS) - [0, bend, bend]
    shift = likeliest(scores, 0, rows, log_kinds, series)
    changed.put(shift)
    changed.fit(rounds=1)
    gain = float((changed.likelihood - steady.likelihood)[0])
    gain += float(np.nan_to_num(changed.sharpness - steady.sharpness)[0])
    errors = changed.filtered().errors[0, 1 : shift.position] * np.sign(shift.sizes.sum())
    skewness = _moment(errors, 3) - 2 * math.sqrt(6 / len(errors))
    gain = _bennett(gain, count - shift.position, skewness)
    before, after = np.split(y[0, max(edges, default=0) :], [shift.position - count])
    if _is_coarse(series) and len(before) >= _LEAST_COUNTED and np.ptp(before):
        counted = _gain_of_counts(before, after)
        gain = counted if changed.noise_fit.slowness[0] < _STEADY else min(gain, counted)
    prior = shift.log_blur + log_kinds[shift.kind] + log_sizes(1, shift.kind, series)
    return float(gain + prior + math.log(size)), first + shift.position * size


def _bennett(gain: float, count: int, skewness: float) -> float:
    """What is left of a Gaussian log ratio, if noise is skewed as counts are (Bennett, 1962)."""
    u = skewness * math.sqrt(2 * max(gain, 0) / count)
    return gain * 2 * ((1 + u) * math.log1p(u) - u) / u**2 if u > 1e-3 else gain


def _gain_of_counts(before: ndarray, after: ndarray) -> float:
    """Heavy tails would take each of a run of rare events for an outlier."""
    both, step = np.append(before, after), after.mean() - before.mean()
    gain = step**2 / both.var() / (1 / len(before) + 1 / len(after)) / 2
    # For counts, the excess kurtosis is the squared skewness. Unlike that, it also tells of a
    # rounded value that flickers both ways.
    skewness = math.sqrt(max(_moment(both, 4) - 3, 0))
    gain = _bennett(gain, len(after), skewness * (np.sign(step) * _moment(both, 3) > -skewness / 2))
    return gain - (math.log1p(2 * gain) + 1) / 2  # for the size of the step, which was fitted


def _moment(x: ndarray, order: int) -> float:
    return float(np.mean(((x - x.mean()) / (x.std() + 1e-12)) ** order))


def _is_coarse(series: Channels) -> bool:
    return bool(series.rounding[0] > series.local[0].min() / 100)


def _with_own_noise(series: Channels, starts: Sequence[int]) -> Channels:
    """The latest segments may be too short for a variance of their own, yet plainly noisier."""
    if _is_coarse(series):  # then that is how a rise in the rate of events looks
        return series
    for start, stop in zip(starts, [*starts[1:], series.length], strict=True):
        if stop - start >= SHORTEST_SEGMENT:
            own = np.diff(series.y[0, start:stop]).var() / 2 / _SCATTER
            series.local[0, start:stop] = np.maximum(series.local[0, start:stop], own)
    return series
