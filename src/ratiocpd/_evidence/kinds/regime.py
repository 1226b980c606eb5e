"""Short regimes that alternate. No turn stands out alone, but together they teach both regimes."""

import math
from collections.abc import Iterator

import numpy as np

from ratiocpd._background.condition import moving_mean
from ratiocpd._background.order import median
from ratiocpd._background.prepared import Prepared
from ratiocpd._evidence.changepoints import Changepoint, Changepoints
from ratiocpd._evidence.protocol import PENALTIES, Evidence, place_of
from ratiocpd._evidence.switching import PAST, Regimes, steady_likelihood, two_regimes

_LEAST_STAY = 15  # samples, in three of four stays. Briefer ones are bursts.
_LEAST_TURNS = 8
_SURE = 0.95  # the mean chance of the likelier regime
LONGEST, _CHANNELS = 20_000, 8


def regime(series: Prepared) -> Iterator[Evidence]:
    """The phases of a heartbeat or a stride are no regimes, so there must be no rhythm."""
    x = series.x
    if not (_LEAST_TURNS * _LEAST_STAY < series.length <= LONGEST and len(x) <= _CHANNELS):
        return
    if median(series.rhythms) > _LEAST_STAY / 2:
        return
    features = _features(series)
    strengths, patterns = np.linalg.eigh(features @ features.T * _LEAST_STAY / series.length)
    by_chance = (1 + math.sqrt(_LEAST_STAY * len(features) / series.length)) ** 2 + 0.3
    if strengths[-1] < by_chance:  # nothing moves together, so the fit would be wasted
        return
    guesses = (pattern @ features > 0 for pattern in patterns.T[-2:])
    fits = [two_regimes(x, guess) for guess in guesses if np.diff(guess).sum() >= _LEAST_TURNS]
    if not fits:
        return
    fit = max(fits, key=lambda fit: fit.likelihood)
    turns = np.flatnonzero(np.diff(fit.chances > 0.5)) + 1
    is_sure = np.maximum(fit.chances, 1 - fit.chances).mean() > _SURE
    lasts = len(turns) >= _LEAST_TURNS and np.quantile(np.diff(turns), 0.25) >= _LEAST_STAY
    if is_sure and lasts and not any(_sets(y[PAST:], fit.chances > 0.5, turns) for y in x):
        gaps = features[:, PAST:] @ (fit.chances - fit.chances.mean())
        sizes = np.sum(gaps.reshape(-1, len(x)) ** 2, axis=0)
        channels = [int(i) for i in np.argsort(-sizes) if sizes[i] > sizes.max() / 3]
        most = fit.likelihood - steady_likelihood(x) - PENALTIES["regime"]
        yield Changepoints("regime", _points(fit, turns + PAST, most, channels))


def _points(
    fit: Regimes, turns: np.ndarray, most: float, channels: list[int]
) -> Iterator[Changepoint]:
    """A turn has the evidence of the weaker stay beside it, and no more than the regimes have."""
    sums = np.cumsum(np.pad(fit.ratios, (PAST + 1, 0)))
    for start, turn, stop in zip([0, *turns], turns, [*turns[1:], len(sums) - 1], strict=False):
        before, after = np.diff(sums[[start, turn, stop]])
        splits = np.arange((start + turn) // 2, (turn + stop) // 2 + 1)
        place = place_of(splits, sums[splits] * np.sign(before - after))
        yield Changepoint(place, min(abs(before), abs(after), most), channels)


def _features(series: Prepared) -> np.ndarray:
    """Local means of each channel's level, spread and dependence, in units of their own noise."""
    errors = series.bounded
    sizes = np.sqrt(np.abs(series.errors))
    features = np.concatenate(
        [errors, sizes, *(errors * np.roll(errors, lag, 1) for lag in (1, 2))]
    )
    features -= features.mean(axis=1, keepdims=True)
    return moving_mean(features / (features.std(axis=1, keepdims=True) + 1e-9), _LEAST_STAY)


def _sets(y: np.ndarray, is_second: np.ndarray, turns: np.ndarray) -> bool:
    """Whether the regime only says if a channel, which never jumps, is high or low."""
    gap = y[is_second].mean() - y[~is_second].mean()
    is_high = y * gap > np.quantile(y * gap, 1 - is_second.mean())
    jumps = np.abs(y[(turns + 1).clip(max=len(y) - 1)] - y[(turns - 2).clip(0)])
    return bool(np.mean(is_high == is_second) > 0.82 and np.median(jumps) < 0.7 * abs(gap))
