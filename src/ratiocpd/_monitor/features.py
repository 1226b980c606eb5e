"""The features of `detect`, computed from each sample and its past alone.

An outlier can be told from a step only two samples later, so the features lag by that much.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._background.order import median
from ratiocpd._background.prepared import autoregression, prediction_errors, squashed
from ratiocpd._background.seasons.chance import normal
from ratiocpd._evidence import features
from ratiocpd._kernels.loops import compiled
from ratiocpd._kernels.outliers import LIMIT, tame_forwards

LAG = 2
_SCALES = features.SWING_SCALES[:2]
_PAST = features.swing_widths(_SCALES[-1])[1]  # the samples on which a feature may depend
_JOINT, _LATEST = 16, 256  # samples
_ALL_PAIRS = 8  # channels
_LEAST_SIZES, _LEAST_PRODUCTS = 6, 18  # samples
_SIGN_LIKE = 0.3  # Errors are bounded tightly, or a loud stretch would pass for a correlation.
_COARSE, _DITHER = 0.3, 0.4  # the share of ties from which noise is added, and its size in moves
_SHOCK = 3.7  # mean errors, which is 3 deviations of Gaussian noise
_SWING_PENALTY = 2.0
_UNTAMED = (1.7, 2.2), (1, 3)  # between these smoothnesses, the limit grows by this factor
_LARGEST = 1e12  # moves; the sums of larger samples would lose the small ones


class Kind(NamedTuple):
    """Some features that are tested together.

    Attributes:
        name: The kind of change that they show, which is the hint for its description.
        owners: The channels behind each feature.
        least: The fewest samples over which one is averaged.
        reach: How many values after a change are disturbed by it.
        has_trend: Whether the features may ride on a line.
        penalty: The nats that it needs beyond others of its name.
    """

    name: str
    owners: Sequence[tuple[int, ...]]
    least: int = 1
    reach: int = 0
    has_trend: bool = False
    penalty: float = 0.0


class Features:
    """Fitted to a `residual` of shape (d, T), with the known changes at the rows `edges`.

    `waves` has the waveform of each channel with a season, and `cycle` the rows in the shortest.

    Attributes:
        kinds: What the features are, in their order. The plainest come first.
        smoothness: Each channel's mean move over its mean prediction error.
        outliers: The share of each channel's samples that were tamed, or that are shocks.
    """

    def __init__(
        self, residual: ndarray, edges: Sequence[int], waves: Mapping[int, ndarray], cycle: int
    ) -> None:
        x, self._centre, self._unit = _joined(residual, edges)
        self.smoothness = np.array([_smoothness(row[-2 * _LATEST :]) for row in x])
        # To clip a smooth channel would make an error far larger than its own.
        self._limits = LIMIT * np.interp(self.smoothness, *_UNTAMED)
        self._moves = np.array([_usual_move(row[: 5 * 32]) for row in x])
        self._untamed = np.repeat(np.median(x[:, :3], axis=1, keepdims=True), LAG, axis=1)
        untamed, x = x[:, :-LAG], self._tamed(x)
        (width, length), self.outliers = x.shape, (np.sum(x != untamed, axis=1) - 2) / x.shape[1]
        time = np.arange(length) - (length - 1) / 2
        self._slopes = (x @ time / (time @ time))[:, None]
        ties = np.mean(x[:, 1:] == x[:, :-1], axis=1)
        self._coarse, self._count = np.flatnonzero((ties > _COARSE) & (ties < 1)).tolist(), 0
        y = self._steadied(x)
        taps, constants = zip(*map(autoregression, y), strict=True)
        self._order = max(map(len, taps)) - 1
        self._swings = [_swing_taps(scale) for scale in _SCALES if 64 * scale <= length]
        filters = [*taps, *(swing for swing in self._swings for _ in y)]
        self._taps = np.array([np.append(own, np.zeros(_PAST - len(own))) for own in filters])
        self._constants = np.append(constants, np.zeros(len(filters) - width))
        recent = max(length - _LATEST, min(max(edges, default=0), length - _JOINT), 0)
        sizes = np.abs(self._filtered(_padded(y, _PAST))[:width, _PAST:])
        self._sizes = _SIGN_LIKE * sizes[:, recent:].mean(axis=1, keepdims=True)
        shocks = np.sum(sizes > _SHOCK * sizes.mean(axis=1, keepdims=True), axis=1)
        self.outliers = np.maximum(self.outliers, (shocks - 2) / length)
        self._lags, self._pairs = features.lag_count(width, length), _pairs(y)
        self._fits = (
            [fit for fit in features.regressions(y) if fit.is_close(y)] if width > 1 else []
        )
        self._seasonal = list(waves)
        forms = np.array([*waves.values()]).reshape(len(waves), length + LAG)
        self._patterns = np.abs(_with_slopes(forms)).mean(axis=1, keepdims=True)
        self._past, self._forms = _padded(x[:, :1], _PAST - 1), forms[:, :1].copy()
        self.kinds = list(self._kinds(cycle))
        self._first = [self._of(x, forms)]

    def take_first(self) -> ndarray:
        """The features of that residual, of shape (T - LAG, features). They are given only once."""
        return self._first.pop()

    def next(self, residual: ndarray, waves: Sequence[ndarray]) -> ndarray:
        """A row of features for each of these further samples."""
        x = _in_units(residual / 4 - self._centre, self._unit)
        return self._of(self._tamed(x), np.array(waves))

    def levels(self, residual: ndarray, edges: Sequence[int]) -> ndarray:
        """A residual in the units of the features, without its known steps."""
        x, _, unit = _joined(residual, edges)
        return x * _in_units(unit, self._unit)

    def _kinds(self, cycle: int) -> Iterator[Kind]:
        each, order = [(channel,) for channel in range(len(self._unit))], self._order
        yield Kind("level", each, has_trend=True)
        yield Kind("spread", each, _LEAST_SIZES, order)
        for taps in self._swings:
            yield Kind("spread", each, max(len(taps) // 2, 8), len(taps), penalty=_SWING_PENALTY)
        if self._fits:
            yield Kind("relation", [fit[:2] for fit in self._fits], 3, has_trend=True)
        yield Kind("dynamics", each * self._lags, _LEAST_PRODUCTS, order + self._lags)
        if self._pairs:
            yield Kind("relation", self._pairs, _LEAST_PRODUCTS, order)
        if self._seasonal:
            owners = [(channel,) for channel in self._seasonal] * 2
            yield Kind("season", owners, max(cycle, _LEAST_PRODUCTS), order)

    def _of(self, new: ndarray, forms: ndarray) -> ndarray:
        x = np.concatenate([self._past, self._steadied(new)], axis=1)
        self._count += new.shape[1]
        self._past, errors = x[:, -_PAST:].copy(), self._filtered(x)
        bounded = squashed(errors[: len(x)], self._sizes)
        parts = [x, features.root_sizes(errors)]
        parts += [fit.rest(x)[None] for fit in self._fits]
        parts.append(features.lag_products(bounded, self._lags))
        if self._pairs:
            parts.append(features.pair_products(bounded, self._pairs))
        result = np.concatenate(parts)[:, _PAST:]
        result[: len(new)] = new
        if self._seasonal:
            forms = np.concatenate([self._forms, forms], axis=1)
            self._forms = forms[:, -LAG - 1 :].copy()
            patterns = squashed(_with_slopes(forms[:, :-LAG]), self._patterns)
            result = np.concatenate([result, patterns * bounded[self._seasonal * 2, _PAST:]])
        return np.ascontiguousarray(result.T)

    def _steadied(self, new: ndarray) -> ndarray:
        """A trend would pass for a change of noise, and so would the runs of a coarse channel."""
        time = np.arange(self._count, self._count + new.shape[1], dtype=float)
        x = new - self._slopes * time
        for channel in self._coarse:
            x[channel] += _DITHER * normal(time, channel)
        return x

    def _tamed(self, new: ndarray) -> ndarray:
        x = np.concatenate([self._untamed, new], axis=1)
        self._untamed, tamed = x[:, -2 * LAG :].copy(), np.empty_like(x)
        tame_forwards(x, self._limits, self._moves, tamed)
        return tamed[:, LAG:-LAG]

    def _filtered(self, x: ndarray) -> ndarray:
        """The prediction errors of each channel, and then its swings at each scale."""
        result = np.empty((len(self._taps), x.shape[1]))
        _filter(x, self._taps, self._constants, result)
        return result


@compiled
def _filter(x: ndarray, taps: ndarray, constants: ndarray, result: ndarray) -> None:
    for row in range(len(taps)):
        y, own = x[row % len(x)], result[row]
        for t in range(len(y)):
            own[t] = -constants[row]
        for lag in range(taps.shape[1]):
            for t in range(len(y) - lag if taps[row, lag] else 0):
                own[t + lag] += taps[row, lag] * y[t]


def _joined(residual: ndarray, edges: Sequence[int]) -> tuple[ndarray, ndarray, ndarray]:
    """The segments moved to meet the last one, in mean moves; then its zero, and that unit.

    Those two are quartered, so that no difference overflows.
    """
    parts = [part for part in np.split(residual / 4, edges, axis=1) if part.size]
    centre = np.median(parts[-1][:, :_JOINT], axis=1, keepdims=True)
    parts[-1] = parts[-1] - centre
    for i in reversed(range(len(parts) - 1)):
        parts[i] = parts[i] - np.median(parts[i][:, -_JOINT:], axis=1, keepdims=True)
        parts[i] += np.median(parts[i + 1][:, :_JOINT], axis=1, keepdims=True)
    x = np.concatenate(parts, axis=1)
    unit = np.array([[_usual_move(row)] for row in x])
    unit = np.where(unit > 0, unit, np.where(centre, np.abs(centre) / 1000, 1))
    return _in_units(x, unit), centre, unit


def _in_units(x: ndarray, unit: ndarray) -> ndarray:
    return x / np.maximum(unit, np.abs(x) / _LARGEST)


def _usual_move(y: ndarray) -> float:
    """About the mean size of the moves that are not 0, whatever the outliers."""
    moves = np.abs(np.diff(y))
    return 1.2 * median(moves[moves > 0]) if moves.any() else 0.0


def _smoothness(y: ndarray) -> float:
    moves, errors = np.diff(y), prediction_errors(y / (np.abs(y).max() or 1.0))[0]
    return float(
        np.abs(moves - moves.mean()).mean() / (np.abs(errors).mean() * np.abs(y).max() + 1e-6)
    )


def _padded(x: ndarray, count: int) -> ndarray:
    return np.concatenate([np.repeat(x[:, :1], count, axis=1), x], axis=1)


def _swing_taps(scale: int) -> ndarray:
    quick, slow = features.swing_widths(scale)
    return (np.arange(slow) < quick) / quick - 1 / slow


def _with_slopes(forms: ndarray) -> ndarray:
    """What is left of a season when its size has changed, and when its timing has."""
    return np.concatenate([forms[:, 1:], np.diff(forms)])


def _pairs(x: ndarray) -> list[tuple[int, ...]]:
    """All pairs of a few channels. Of many, each with the next and with the one most like it."""
    if len(x) <= _ALL_PAIRS:
        return list(combinations(range(len(x)), 2))
    signs = np.sign(np.diff(x))
    likeness = np.abs(signs @ signs.T) * (1 - np.eye(len(x))) - np.eye(len(x))
    pairs = [*pairwise(range(len(x))), *enumerate(likeness.argmax(axis=1).tolist())]
    return sorted({tuple(sorted(pair)) for pair in pairs})
