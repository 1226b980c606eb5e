"""How much the size of the noise varies in bursts while nothing changes."""

import math

import numpy as np

from ratiocpd._background.condition import mean, moving_mean
from ratiocpd._background.order import at_rank

_WIDTHS = (8, 32)
_ROWS = 200_000


def overdispersion(errors: np.ndarray) -> float:
    """How many times more the size of the noise differs between neighbouring runs of samples than
    it would by chance. A few true changes do not count, and nor does the doubt in the estimate."""
    sizes = np.sqrt(np.abs(errors[:_ROWS]))
    sizes /= moving_mean(sizes, 4 * _WIDTHS[-1] + 1) + 1e-9
    most, by_chance = 1.0, mean(np.diff(sizes) ** 2) + 1e-24
    for width in (width for width in _WIDTHS if 8 * width <= len(sizes)):
        means = moving_mean(sizes, width)
        gaps, rank = (means[width:] - means[:-width]) ** 2, int(0.68 * (len(sizes) - width))
        variance = at_rank(gaps, rank)  # 68% lie within one standard deviation
        doubt = math.exp(3 * math.sqrt(width / len(sizes)))
        most = max(most, variance * width / by_chance / doubt)
    return most
