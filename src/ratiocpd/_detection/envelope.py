"""Changes in the size of a cycle. An autoregression predicts it equally well at any size."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ratiocpd._detection.condition import condition, period
from ratiocpd._detection.search import search
from ratiocpd._detection.spans import AMPLITUDE, LEAST_SPAN, Found, Spans, position_of
from ratiocpd._evidence.weigh import LEVEL

_LEAST_STEP = 0.15  # in the log of the size; the beat against the sampling rate makes less


def amplitudes(
    spans: Spans, start: int, stop: int, threshold: float
) -> Iterator[tuple[Found, int]]:
    """The steps in the spread of each cycle, each with the number of samples that it may blur."""
    charge = 1 + float(np.log(spans.x.size / (stop - start)))
    for y in spans.x[:, start:stop]:
        cycle = period(y[:40_000])
        width = cycle and cycle * -(-12 // cycle)
        if not width or len(y) < LEAST_SPAN * width:
            continue
        sizes = np.log(y[: len(y) // width * width].reshape(-1, width).std(axis=1) + 1e-6)
        coarse = Spans(condition(sizes[:, None]), -(-spans.least // width) + 1)
        found = search(coarse, 0, len(sizes), threshold + charge)
        bounds = [0, *map(position_of, found), len(sizes)]
        near = [np.median(sizes[a:b]) for a, b in pairwise(bounds)]
        for change, step in zip(found, np.diff(near), strict=True):
            if change.aspect == LEVEL and abs(step) > _LEAST_STEP:
                at = start + _seam(y, change.position * width, width)
                yield Found(change.evidence - charge, at, AMPLITUDE), max(3 * width, spans.least)


def _seam(y: np.ndarray, near: int, width: int) -> int:
    """Where samples stop being like those two cycles earlier, and start being like later ones."""
    rows = np.arange(near - width, near + width)
    excess = (y[rows] - y[rows - 2 * width]) ** 2 - (y[rows] - y[rows + 2 * width]) ** 2
    return int(rows[np.r_[0, excess[:-1]].cumsum().argmin()])
