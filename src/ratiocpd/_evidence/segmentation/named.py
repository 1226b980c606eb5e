"""The evidence for a step at one row that is named in advance."""

import math
from collections.abc import Sequence

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.segmentation.channels import Channels
from ratiocpd._evidence.segmentation.search import stepped

_SIDE = 2000  # rows


def step_score(y: ndarray, ticks: ndarray, known: Sequence[int], at: int) -> float:
    """Its size in standard errors, in one conditioned channel that has these other steps."""
    first, stop = max(at - _SIDE, 0), min(at + _SIDE, len(y))
    series = Channels.of(y[None, first:stop], ticks[first:stop])
    steps = [other - first for other in known if first < other < stop]
    steady, changed = stepped(series, steps), stepped(series, [*steps, at - first])
    changed.take(changed.shifts.pop())
    score, _, information, *_ = changed.scores(changed.filtered())[0, :, at - first]
    square = score**2 / max(information, 1e-300)
    # That takes the noise for known. The likelihoods also weigh wander in place of the step.
    gain = max(float((changed.likelihood - steady.likelihood)[0]), 0)
    return math.sqrt(min(square, 2 * gain + 1 + np.log(max(square, 1))))
