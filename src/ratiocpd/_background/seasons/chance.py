"""Random numbers that depend only on the time, and so not on how a stream is divided."""

import numpy as np
from numpy import ndarray


def uniform(ticks: ndarray, seed: int) -> ndarray:
    """One number in [0, 1) for each tick."""
    bits = (ticks + 0.0).view(np.uint64) + np.uint64(seed + 1)
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(factor)
    return (bits >> np.uint64(11)) / 2.0**53


def normal(ticks: ndarray, seed: int) -> ndarray:
    """One standard normal number for each tick."""
    radius, angle = uniform(ticks, 2 * seed + 2**20), uniform(ticks, 2 * seed + 2**20 + 1)
    return np.sqrt(-2 * np.log1p(-radius)) * np.cos(2 * np.pi * angle)
