"""The scale on which a channel's seasons add up: plain or logarithmic."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import mean
from ratiocpd._background.order import at_rank
from ratiocpd._background.seasons.chance import uniform

_LOG_EVIDENCE = 5.0  # nats


@dataclass(frozen=True)
class Scale:
    """Values in units of `size`, which keeps squares finite, and their log if there is a `knee`.

    Below the knee the log goes on as its tangent, so that zeros and negative values have one.
    """

    size: float
    knee: float = 0.0

    @property
    def is_log(self) -> bool:
        return self.knee > 0

    def forward(self, x: ndarray) -> ndarray:
        x = x / self.size
        if not self.is_log:
            return x
        return np.log(np.maximum(x, self.knee)) + np.minimum(x - self.knee, 0) / self.knee

    def back(self, y: ndarray) -> ndarray:
        if not self.is_log:
            return y * self.size
        bend = np.log(self.knee)
        return self.size * (np.exp(np.maximum(y, bend)) + self.knee * np.minimum(y - bend, 0))

    def mean_log_slope(self, y: ndarray) -> float:
        """Of the Jacobian at `y` on this scale, by which two scales' likelihoods are compared."""
        return -mean(np.maximum(y, np.log(self.knee))) if self.is_log else 0.0


def scales(x: ndarray) -> list[Scale]:
    """The plain scale, and the log scale if the values allow it: the likelier first."""
    few, least = len(x) // 100, x.min()
    low, high, largest = at_rank(x, few), at_rank(x, -1 - few), max(-least, x.max())
    size = float(max(abs(low), abs(high), largest * 1e-30) or 1)
    if least < 0 or high / 1.1 <= low or high / size < 1e-9:
        return [Scale(size)]
    positive = x[x > 0] / size
    knee = max(positive.min(), at_rank(positive, len(positive) // 100) / 4, 1e-100)
    return sorted([Scale(size), Scale(size, float(knee))], key=lambda scale: _cost(x, scale))


def log_scale(x: ndarray) -> Scale | None:
    """For a channel without a season: the log scale, if it is positive and clearly suits that."""
    best, *others = scales(x) if x.min() > 0 else [Scale(1)]
    is_clear = best.is_log and len(x) * (_cost(x, others[0]) - _cost(x, best)) > _LOG_EVIDENCE
    return best if is_clear else None


def are_small_counts(x: ndarray) -> bool:
    """Whether `x` holds whole numbers so small that their steps are much of the noise."""
    return bool(x.min() >= 0 and np.mean(x == 1) > 0.02 and np.all(x == np.rint(x)))


def blurred(counts: ndarray, ticks: ndarray, seed: int) -> ndarray:
    """Counts spread over their rounding intervals, so that even a run of zeros has a spread."""
    return counts + uniform(ticks, seed) - 0.5


def _cost(x: ndarray, scale: Scale) -> float:
    """Box and Cox's criterion, on the moves from one sample to the next."""
    y = scale.forward(x)
    return float(np.log(mean(np.abs(y[1:] - y[:-1])))) - scale.mean_log_slope(y)
