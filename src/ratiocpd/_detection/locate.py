"""Where exactly a change lies, how surely, and in which channels."""

import math
from typing import NamedTuple

import numpy as np

from ratiocpd._detection.condition import period
from ratiocpd._detection.shapes import Shapes, block_size
from ratiocpd._detection.spans import (
    AMPLITUDE,
    EXCURSION,
    SHAPE,
    Found,
    Spans,
    lags_for,
    predictors,
)
from ratiocpd._evidence.level import LAG_COST
from ratiocpd._evidence.weigh import CORRELATION, LEVEL, SPREAD

_TRAINING = 5000  # samples on either side, beyond those in question
_MOST_CHANNELS = 32


class Located(NamedTuple):
    position: int
    interval: tuple[int, int]
    aspects: dict[int, list[int]]  # each that changed, the main one first, with its channels

    @property
    def channels(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys(c for channels in self.aspects.values() for c in channels))


def locate(
    spans: Spans, start: int, found: Found, stop: int, threshold: float, factor: int = 1
) -> Located:
    """Place a change that lies between two others. It was found on means of `factor` samples."""
    at, aspect = found.position, found.aspect
    low, high = at - (at - start) // 2, at + (stop - at - 1) // 2
    if spans.least > 1:
        low, high = min(max(low, start + spans.least), at), max(min(high, stop - spans.least), at)
    offsets = np.geomspace(1, max(high - low, 2), 60).astype(int)
    profile = spans.profile(start, at, stop, np.r_[at - offsets, at, at + offsets].clip(low, high))
    here = int(np.abs(profile.splits - at).argmin())

    if aspect == EXCURSION:
        interval = max(at - 2, start + 1), min(at + 2, stop - 1)
        return Located(at, interval, {LEVEL: _behind(profile.alone[LEVEL, :, here])})

    if aspect == AMPLITUDE:
        return _amplitude(spans.x, start, at, stop)

    order = np.argsort(-profile.evidence[:, here]).tolist()
    aspects = [a for a in order if a != aspect and profile.evidence[a, here] > threshold]
    channels = {a: _behind(profile.alone[a, :, here]) for a in [aspect, *aspects] if a != SHAPE}
    blur = 0
    if aspect == SHAPE:
        blur = block_size(stop - start) * (2 if aspects else 1)
        channels = {SHAPE: sorted(Shapes(spans.x).channels(start, stop)[0]) or [0]} | channels
    elif factor == 1:  # rule out what the test rules out
        curve = profile.evidence[aspect]
        likely = profile.splits[curve >= min(curve.max() - 10, curve[here])]
        blur = 2 * int(np.abs(likely - at).max()) + 10
    blur = max(blur, 4 * factor)
    splits = np.arange(max(low, at - blur), min(high, at + blur) + 1)

    if aspect == LEVEL and factor == 1:  # its evidence is a log likelihood already
        profile = spans.profile(start, at, stop, splits[:: 1 + len(splits) // 2000])
        splits, likelihood = profile.splits, profile.evidence[LEVEL]
    else:
        involved = list(Located(at, (at, at), channels).channels[:_MOST_CHANNELS])
        first, last = max(start, splits[0] - _TRAINING), min(stop, splits[-1] + _TRAINING)
        x = spans.x[involved, first:last]
        likelihood = _two_models(x, at - first, splits - first, CORRELATION in channels)
    chances = np.cumsum(np.exp(likelihood - likelihood.max()))
    early, middle, late = splits[np.searchsorted(chances / chances[-1], [0.02, 0.5, 0.98])].tolist()
    if aspect == SHAPE:  # the autoregressions may be blind to it, so their certainty is hollow
        early, late = min(early, at - blur), max(late, at + blur)
    return Located(middle, (max(early, start + 1), min(late, stop - 1)), channels)


def _amplitude(x: np.ndarray, start: int, at: int, stop: int) -> Located:
    """It is known to within half a cycle, in the channel whose spread changes most."""
    sides = x[:, max(start, at - _TRAINING) : at], x[:, at : min(stop, at + _TRAINING)]
    before, after = (np.log(side.std(axis=1) + 1e-9) for side in sides)
    channel = int(np.abs(after - before).argmax())
    doubt = max(6, *(period(side[channel]) // 2 for side in sides))
    return Located(at, (max(at - doubt, start + 1), min(at + doubt, stop - 1)), {SPREAD: [channel]})


def _behind(evidence: np.ndarray) -> list[int]:
    """The channels that show the change alone, or else those that show it best; strongest first."""
    bar = min(4 + math.log(len(evidence)), evidence.max() / 2, evidence.max())
    return [channel for channel in np.argsort(-evidence).tolist() if evidence[channel] >= bar]


def _two_models(x: np.ndarray, at: int, splits: np.ndarray, joint: bool) -> np.ndarray:
    """The log likelihood of each split, from the density ratio of a model of either side.

    The right side's model predicts backwards in time, so neither reads across the change.
    """
    n, rows = x.shape[1], np.arange(splits[0], splits[-1])
    # Training stops short of the samples in question, or each model would claim its own.
    before, after = max(splits[0], at - at // 4), min(splits[-1], at + (n - at) // 4)
    left = _log_density(x, before, rows, joint)
    right = _log_density(x[:, ::-1], n - after, n - 1 - rows, joint)
    return np.r_[0, np.cumsum(left - right)]


def _log_density(x: np.ndarray, size: int, rows: np.ndarray, joint: bool) -> np.ndarray:
    """At `rows`, under an autoregression fitted to the first `size` samples."""
    lags = lags_for(2 * size)
    training = np.arange(lags[-1], size)
    every = np.r_[training, rows.clip(lags[-1], None)]
    errors = np.array([_errors(y, lags, every, len(training)) for y in x])
    known, errors = errors[:, : len(training)], errors[:, len(training) :]
    variance = np.mean(known**2, axis=1) + 1e-12
    # Student's t with tails as heavy as those of the errors.
    freedom = 4 + 6 / max(np.mean(known**4 / variance[:, None] ** 2) - 3, 0.1)
    variance *= 1 - 2 / freedom
    if not joint:
        scaled = errors**2 / variance[:, None] / freedom
        return -(np.log(variance).sum() + (freedom + 1) * np.log1p(scaled).sum(axis=0)) / 2
    shrinkage = len(x) / (len(x) + len(training))
    covariance = (1 - shrinkage) * known @ known.T / len(training) + shrinkage * np.diag(variance)
    scaled = np.sum(errors * np.linalg.solve(covariance, errors), axis=0) / freedom
    return -(np.linalg.slogdet(covariance)[1] + (freedom + len(x)) * np.log1p(scaled)) / 2


def _errors(y: np.ndarray, lags: np.ndarray, rows: np.ndarray, known: int) -> np.ndarray:
    """Prediction errors at `rows`, with the order and weights that suit the first `known`."""
    design = np.column_stack([np.ones(len(rows)), predictors(y, lags, rows)])
    target = y[rows]
    squares = np.linalg.qr(np.column_stack([design, target])[:known]).R[:, -1] ** 2
    left = np.cumsum(squares[::-1])[::-1][1:]  # after each number of columns
    order = 1 + int(np.argmin(known * np.log(left + 1e-12) + LAG_COST * np.arange(len(left))))
    weights = np.linalg.lstsq(design[:known, :order], target[:known])[0]
    return target - design[:, :order] @ weights
