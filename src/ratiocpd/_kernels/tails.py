"""The scale on which tests with different degrees of freedom are compared."""

import math

from ratiocpd._kernels.vectors import compiled


@compiled
def nats(chi: float, freedom: float) -> float:
    """Chernoff's bound on a chi-squared tail. Its slack matches the cost of trying near splits."""
    return (chi - freedom - freedom * math.log(chi / freedom)) / 2 if chi > freedom else 0.0
