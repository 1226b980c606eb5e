"""The scale on which a channel's seasons add up: plain or logarithmic."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray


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

    def log_slope(self, x: ndarray) -> ndarray:
        """The log of the Jacobian, by which the likelihoods of two scales can be compared."""
        return -np.log(np.maximum(x / self.size, self.knee)) if self.is_log else np.zeros(len(x))


def scales(x: ndarray) -> list[Scale]:
    """The plain scale, then the log scale if the values allow it and it would differ."""
    ordered = np.sort(x)
    low, high = ordered[len(x) // 100], ordered[-1 - len(x) // 100]
    largest = max(-ordered[0], ordered[-1])
    size = float(max(abs(low), abs(high), largest * 1e-30) or 1)
    if low < 0 or high / 1.1 <= low or high / size < 1e-9:
        return [Scale(size)]
    positive = ordered[np.searchsorted(ordered, 0, side="right") :] / size
    knee = max(positive[0], positive[len(positive) // 100] / 4, 1e-9)
    return [Scale(size), Scale(size, float(knee))]
