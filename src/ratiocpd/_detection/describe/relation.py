"""A change between two channels: in their correlation, or a shift of one against the other."""

import math

import numpy as np

from ratiocpd._detection.describe.finding import TINY, Finding, Sides, in_noises

_MOST_KNOTS = 12


def relation(first: Sides, second: Sides) -> Finding:
    return max(_correlation(first, second), _shift(first, second), key=lambda f: f.effect)


def _correlation(first: Sides, second: Sides) -> Finding:
    before, after = (
        float(a @ b / math.sqrt((a @ a) * (b @ b) + TINY**4))
        for a, b in zip(first.detrended(), second.detrended(), strict=True)
    )
    effect = abs(math.atanh(0.9999 * after) - math.atanh(0.9999 * before))
    subject = f"{first.subject('correlation')} with {second.name}"
    return Finding("correlation", subject, before, after, effect, (1, 1))


def _shift(first: Sides, second: Sides) -> Finding:
    """The first channel is a broken line in the second, and a step. Both levels are averages
    over the same values of the second channel."""
    y, driver = first.y - first.y.mean(), second.y
    count = min(_MOST_KNOTS, 1 + len(y) // 30)
    knots = np.sort(driver)[np.arange(count) * len(y) // count]
    design = np.vstack([np.arange(len(y)) >= first.at, (driver - knots[:, None]).clip(0)])
    design -= design.mean(axis=1, keepdims=True)
    design[1:] /= design[1].std() + TINY
    weights = np.linalg.solve(design @ design.T + 1e-6 * np.eye(count + 1), design @ y)
    step, noise = float(weights[0]), float((y - weights @ design).std())
    before = float(first.y.mean() + step * design[0, 0])
    numbers = before * first.unit, (before + step) * first.unit, in_noises(step, noise)
    doubt = noise * first.unit
    subject = f"{first.subject('level')} at the same {second.name}"
    return Finding("relation", subject, *numbers, (doubt, doubt))
