"""A step or a bend, measured at the change itself."""

import math
from typing import NamedTuple

import numpy as np

from ratiocpd._detection.describe.finding import TINY, Finding, Sides, in_noises, memory

# Of the columns: constant, step, slope, bend.
_MODELS = [0, 1], [0, 1, 2], [0, 2, 3], [0, 1, 2, 3]
_PRICE = 10  # of a column, in twice the log likelihood
_CLEAR = 4  # standard errors


class Level(NamedTuple):
    finding: Finding
    is_clear: bool  # even if no test of level saw it
    wanders: bool  # so that a side has no one level


def level(sides: Sides) -> Level:
    (first, step, slope, bend), rest, independent = _fit(sides)
    unit, noise, parts = sides.unit, float(rest.std()), sides.split(rest)
    errors = [float(part.std()) / math.sqrt(len(part) * independent) for part in parts]
    width, scatter = _best_width(parts, noise)
    subject = sides.subject("level")
    if width:
        left, right = sides.split(sides.y)
        before, after = float(left[-width:].mean()), float(right[:width].mean())
        if abs(after - before) > 3 * scatter:
            effect = in_noises(after - before, _scatter(parts, 1))
            jump = Finding("level", subject, before * unit, after * unit, effect)
            return Level(jump, abs(after - before) > _CLEAR * scatter, True)

    reach = float(min(-sides.time[0], sides.time[-1]))
    parting = abs(bend) * reach / 2  # the mean distance between the old line and the new
    if parting > abs(step):
        doubts = 3 * errors[0] / reach * unit, 3 * errors[1] / reach * unit
        numbers = slope * unit, (slope + bend) * unit, in_noises(parting, noise)
        finding = Finding("slope", sides.subject("slope"), *numbers, doubts, " per sample")
    else:
        numbers = first * unit, (first + step) * unit, in_noises(step, noise)
        finding = Finding("level", subject, *numbers, (errors[0] * unit, errors[1] * unit))
    is_clear = not width and max(parting, abs(step)) > _CLEAR * math.hypot(*errors) + TINY
    return Level(finding, is_clear, bool(width))


def _fit(sides: Sides) -> tuple[list[float], np.ndarray, float]:
    """The plainest model's weights, what it leaves, and the share of that which is independent."""
    span = float(np.abs(sides.time).max()) or 1.0
    time, mean = sides.time / span, sides.y.mean()
    is_after, y = np.arange(len(time)) >= sides.at, sides.y - mean
    design = np.array([np.ones(len(y)), is_after, time, time * is_after])
    trust = _trust(sides)
    gram, moments = (design * trust) @ design.T + TINY * np.eye(4), design @ (y * trust)
    weights = np.zeros((len(_MODELS), 4))
    for row, columns in zip(weights, _MODELS, strict=True):
        row[columns] = np.linalg.solve(gram[columns][:, columns], moments[columns])
    rests = y - weights @ design
    echo = max(memory(rests[-1] * np.sqrt(trust)), 0)
    independent = max((1 - echo) / (1 + echo), min(20 / len(y), 1))
    squares = rests**2 @ trust + 1e-16 * (y @ y) + TINY**3
    costs = independent * len(y) * np.log(squares) + [_PRICE * len(model) for model in _MODELS]
    best = costs.argmin()
    scaled = weights[best] / [1, 1, span, span] + [mean, 0, 0, 0]
    return scaled.tolist(), rests[best], independent


def _trust(sides: Sides) -> np.ndarray:
    """Each sample's weight, so that the noise of a loud side is not taken for a trend."""
    rests = sides.detrended()
    lengths = list(map(len, rests))
    variances = np.array([rest.var() if min(lengths) >= 10 else 1 for rest in rests]) + TINY**2
    return np.repeat((variances.max() / variances).clip(max=1e4), lengths)


def _best_width(parts: tuple[np.ndarray, ...], noise: float) -> tuple[int, float]:
    """How many samples beside the change tell a wandering level best, and with what error.

    The width is 0 if the level does not wander: longer means then tell it better, or well enough.
    """
    widest = max(map(len, parts)) // 4
    if widest < 4 or (slow := _scatter(parts, widest)) < 0.5 * noise:
        return 0, 0.0
    scatter, width = min((_scatter(parts, 4**k), 4**k) for k in range(int(math.log(widest, 4))))
    return (width, scatter) if scatter < slow / 2 else (0, 0.0)


def _scatter(parts: tuple[np.ndarray, ...], width: int) -> float:
    """The typical difference between the means of two neighbouring runs of samples."""
    sums = (np.concatenate([[0], part.cumsum()]) for part in parts if len(part) >= 2 * width)
    gaps = np.concatenate([s[2 * width :] - 2 * s[width:-width] + s[: -2 * width] for s in sums])
    return math.sqrt(gaps @ gaps / len(gaps)) / width
