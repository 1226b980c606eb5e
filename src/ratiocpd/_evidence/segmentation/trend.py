"""A channel's fitted level, in the data's units. Descriptions and plots both show it."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.segmentation.account import Smoothed
from ratiocpd._kernels.outliers import tame


class Trend(NamedTuple):
    """Each array has a value for every row.

    Attributes:
        slope: Per typical step of time, and as a rate of growth if `is_log`.
        doubt: The standard error of a step at that row, if the fit has one there.
        wanders: Whether the level moves by chance, so that a segment has no one level.
    """

    level: ndarray
    slope: ndarray
    doubt: ndarray
    is_log: bool
    wanders: bool


def in_units(fit: Smoothed, y: ndarray, values: ndarray, is_log: bool) -> Trend:
    """`fit` is that of the conditioned `y`, and `values` are the data without their seasons.

    Ranks and roots have no unit, so each stretch between steps is moved to the mean of its data.
    """
    rows = np.flatnonzero(np.isfinite(y))
    unit = np.abs(values[rows]).max() or 1.0
    x = values[rows] / unit
    if len(x) >= 5:
        tame(x[None])
    is_log = bool(is_log and x.min() > 0)
    z = np.log(x) if is_log else x
    scale, stretch = z.std() / (y[rows].std() or 1.0), np.cumsum(fit.doubt > 0)

    def means(parts: ndarray) -> ndarray:
        counts = np.bincount(stretch[rows], minlength=stretch[-1] + 1)
        return (np.bincount(stretch[rows], parts, len(counts)) / counts.clip(1))[stretch]

    level, slope, doubt = (scale * part for part in (fit.level, fit.slope, fit.doubt))
    level += means(z - level[rows])
    if not is_log:
        return Trend(unit * level, unit * slope, unit * doubt, False, fit.wanders)
    level = np.exp(level)
    level *= unit * (1 + means(x / level[rows] - 1))
    return Trend(level, np.expm1(slope), level * doubt, True, fit.wanders)
