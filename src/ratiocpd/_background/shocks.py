"""How rare a sudden move of a channel is, judged by the tail of its other moves (Hill, 1975)."""

import math
from typing import NamedTuple

import numpy as np

_LIGHT = 4.5  # the index of a power law that is too steep to be believed
_SLACK = 3.0  # nats that the bound on a chi-squared tail takes off again


class Shocks(NamedTuple):
    """The largest moves of each channel follow a power law, whose index is not known exactly.

    A move that is r > 1 times the channel's `unit` has -log of its chance, plus the slack, of
    `base + known * log(1 + log(r) / excess)`.
    """

    sizes: np.ndarray  # (channels, samples): each move, in units
    unit: np.ndarray
    excess: np.ndarray
    known: float
    base: float
    slack: float = _SLACK


NO_SHOCKS = Shocks(np.empty((0, 0), np.float32), np.empty(0), np.empty(0), 0.0, 0.0)


def shocks_of(errors: np.ndarray, ticks: np.ndarray) -> Shocks:
    """From prediction errors of shape (channels, samples), by Hill's estimate of the tail."""
    sizes = np.abs(errors) / np.sqrt(np.diff(ticks, prepend=ticks[0]).clip(1, None))
    n = sizes.shape[1]
    count = min(math.ceil(math.sqrt(n)) + 4, n // 2)
    tails = np.sort(np.partition(sizes, n - count - 1)[:, n - count - 1 :]) + 1e-9
    suspects = 2 + count // 4  # the very largest may be changes, and count only as large
    unit, most = tails[:, :1], tails[:, -suspects - 1, None]
    excess = np.log(np.minimum(tails[:, 1:], most) / unit).sum(axis=1) + 1e-3
    # Beyond the moves that were seen, a tail as light as a Gaussian one only gets lighter.
    excess /= 1 + np.clip(((count - suspects) / excess - _LIGHT) / 3, 0, 1)
    law = float(count - suspects), math.log(n / count)
    return Shocks((sizes / unit).astype(np.float32), unit.flatten(), excess, *law)
