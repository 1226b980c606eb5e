"""A change between two channels: in their correlation, or in the curve of one against the other."""

import math

import numpy as np

from ratiocpd._detection.describe.finding import TINY, Finding, Sides, in_noises

_MOST_KNOTS = 12


def relation(first: Sides, second: Sides) -> Finding:
    plain = max(_correlation(first, second), _shift(first, second), key=lambda f: f.effect)
    curve = _curve(first, second)
    return curve if curve.effect > 1.5 * plain.effect else plain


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


def _curve(first: Sides, second: Sides) -> Finding:
    """The first channel is a cubic in the second on either side. They are compared where both
    sides have values of the second. The numbers are the slopes of the nearest lines."""
    sides = slice(first.at), slice(first.at, None)
    driver = (second.y - second.y.mean()) / (second.y.std() + TINY)
    lows, highs = zip(*(np.quantile(driver[side], [0.05, 0.95]) for side in sides), strict=True)
    grid, curves, noise = np.linspace(max(lows), min(highs), 20), [], 0.0
    subject = f"{first.subject('gain')} against {second.name}"
    if np.ptp(grid) < 0.5 or grid[0] > grid[-1] or min(first.at, len(driver) - first.at) < 20:
        return Finding("relation", subject, 0, 0, 0)
    for side in sides:
        powers = np.vander(driver[side], 4)
        weights = np.linalg.lstsq(powers, first.y[side])[0]
        curves.append(np.polyval(weights, grid))
        noise += float((first.y[side] - powers @ weights).std()) / 2
    slopes, gap = np.polyfit(grid, np.transpose(curves), 1)[0], float(np.std(curves[1] - curves[0]))
    before, after = (slopes * first.unit / second.unit / (second.y.std() + TINY)).tolist()
    is_straight = bool(abs(slopes[1] - slopes[0]) * grid.std() > 0.7 * gap)
    subject = subject if is_straight else f"{first.subject('curve')} against {second.name}"
    return Finding(
        "relation", subject, before, after, in_noises(gap, noise), has_numbers=is_straight
    )
