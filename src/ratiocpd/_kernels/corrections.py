"""What a test must allow for: sides with unequal variances, and features that are correlated."""

import math

import numpy as np

from ratiocpd._kernels.loops import compiled_inline, larger


@compiled_inline
def welch_excess(before: float, after: float, pooled: float, share: float) -> float:
    """Welch's variance of a difference of two means over the pooled one, and at least 1.

    It takes the variances of the two sides and of both, and the share of the samples in the first.
    Without it, a few wild samples on the short side would pass for a step.
    """
    return larger(((1 - share) * before + share * after) / pooled, 1.0)


def largest_eigenvalue(products: np.ndarray) -> float:
    """Of the correlations of rows with these inner products, by power iteration. At least 1."""
    lengths = np.sqrt(products.diagonal()) + 1e-100
    correlations = products / lengths / lengths[:, None]
    vector = np.linalg.matrix_power(correlations, 11) @ (1 / np.arange(1.0, len(products) + 1))
    return max(math.hypot(*correlations @ vector) / (math.hypot(*vector) + 1e-300), 1.0)
