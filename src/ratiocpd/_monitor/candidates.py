"""At every sample, the mean of each feature's latest values against the mean of those before.

As in FOCuS (Romano and others, 2023), windows of all widths are tried, here on a geometric grid.
Each contrast is scaled by what the same contrast has shown in the stream's own past.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.steps.sums import overlap
from ratiocpd._kernels.loops import compiled, compiled_inline, larger, smaller
from ratiocpd._kernels.tails import nats
from ratiocpd._monitor.features import Features
from ratiocpd._monitor.progress import Threshold

# A ring holds the running sums of the features and of their moves. Its length is a power of two,
# and a further row has the least size of each feature's noise.
MEMORY = _FLOOR = 4096
_WIDTHS = np.unique(np.rint(1.25 ** np.arange(34)).astype(int))
_LEAST_BASE, _SCALE = 3, 768  # samples before a window, and samples that give the noise its size
_LEAST_MOVE, _ROUNDING = 0.4, 1e-6  # mean moves; a stretch that is calmer is luck, or rounding
_ERROR = 1.2  # over the root of the number of windows: the relative error of their measured size
# Scales grow by these factors, between these bounds on a channel's smoothness, on its share of
# outliers, and on the scale that the sizes of its errors have.
_SMOOTHNESS = (1.8, 3.0), (1, 2.2)
_OUTLIERS = (0.01, 0.06), (1, 1.7)
_VOLATILITY = (1.08, 1.35), (1, 1.7)
_YOUNG, _BRIEF = 100, 12  # samples
_NEAR = math.log(3)  # of the ratio of two widths
_TILES, _TRIMMED = 8, 0.8  # the second makes up for the tiles that are left out
_INFLATION = 1.1
_LEAST_SCALE = 0.5  # or a past without a move would make any move a candidate
_TREND = 6  # widths
_LEAST_WINDOWS = 30  # that have to be measured before their record means anything

_WIDTH, _BASE, _IS_LINE, _STRIDE = range(4)
_FIRST, _STOP, _LEAST, _REACH, _HAS_TREND = range(5)
# A short baseline suits wander, a long one steady noise, and a line through it a trend.
# A wide window is looked at only 8 to 16 times while it fills.
_WINDOWS = np.array(
    [
        (width, min(base, MEMORY - 1 - width), is_line, 1 << int(width // 16).bit_length())
        for width in _WIDTHS
        for base, is_line in [(2 * width + 2, 0), (16 * width + 48, 0), (16 * width + 16, 1)]
    ]
)
# The long baseline is the best where it is any good, so the others' scales are a little larger.
_BASELINE_FACTORS = 1.1, 1.0, 1.1


class Candidate(NamedTuple):
    """The features of kind number `kind` stand out in their last `width` values.

    Attributes:
        evidence: In nats, before any penalty for the number of samples.
        scores: Each feature's contrast, in standard errors.
        excess: The greatest ratio of a contrast to its record in the past, or 0 if there is none.
    """

    kind: int
    width: int
    evidence: float
    scores: ndarray
    excess: float


class Scanner:
    """Finds candidates. It is calibrated on these `segments` of the `features`, from `first` on.

    Attributes:
        count: The number of the next sample.
        calm: How many samples the contrasts were measured on.
    """

    def __init__(
        self,
        fit: Features,
        features: ndarray,
        first: int,
        segments: Sequence[tuple[int, int]],
    ) -> None:
        kinds = fit.kinds
        stops = np.cumsum([len(kind.owners) for kind in kinds])
        self._kinds = np.array(
            [(stop - len(k.owners), stop, *k[2:5]) for k, stop in zip(kinds, stops, strict=True)]
        )
        # Features of one channel go together in their tails, so they are not added up.
        self._overlaps = np.array(
            [
                overlap(features[:, a:b].T) if len({*kind.owners}) == b - a else float(b - a)
                for kind, (a, b, *_) in zip(kinds, self._kinds, strict=True)
            ]
        )
        self._ring, self._last = np.zeros((MEMORY + 1, 2, stops[-1])), features[0].copy()
        self._ring[_FLOOR, 1] = (
            _LEAST_MOVE * np.abs(np.diff(features, axis=0)).mean(axis=0) + _ROUNDING
        )
        self._scores, self._best = np.zeros(stops[-1]), np.zeros((len(kinds), 2))
        self._scales = np.ones((len(_WINDOWS), stops[-1]))
        self._thresholds = np.full((len(_WINDOWS), len(kinds)), np.inf)
        self._inflations = np.ones(self._thresholds.shape)
        self._names = np.array([kind.name for kind in kinds])
        self.count = self._first = first
        self.calm = sum(max(stop - start, 1) for start, stop in segments)
        self.skip(features)
        measured, errors = self._calibrate(segments)
        self._widen_scales(fit, np.exp(measured - 2 * errors))
        self._scales *= np.tile(_BASELINE_FACTORS, len(_WIDTHS))[:, None]
        # A scale that is a little too small hardly matters alone, but it does in a sum of many.
        ratios = np.exp(2 * measured) / self._scales**2
        for k, (a, b, *_) in enumerate(self._kinds):
            self._inflations[:, k] = _INFLATION * ratios[:, a:b].mean(axis=1).clip(1)

    def set_thresholds(self, usual: Sequence[float], others: Sequence[Threshold]) -> None:
        """The evidence that a candidate of each kind needs."""
        self._thresholds[:] = usual
        for threshold in others:
            is_near = np.abs(np.log(_WINDOWS[:, _WIDTH] / threshold.width)) < _NEAR
            self._thresholds[np.ix_(is_near, self._names == threshold.kind)] = threshold.evidence

    def skip(self, features: ndarray) -> None:
        """Take these rows without testing them."""
        self.scan(features, self.count + len(features))

    def scan(self, features: ndarray, start: int) -> int:
        """Take rows until one has a candidate, and return how many.

        The current segment began at the sample `start`.
        """
        tables = self._kinds, self._overlaps, self._inflations, self._scales, self._thresholds
        work = self._ring, self._last, self._scores, self._best
        taken = _scan(features, self.count, max(start, self._first), *tables, *work)
        self.count += taken
        return taken

    def latest(self, start: int) -> list[Candidate]:
        """Those of the last row that was taken."""
        candidates, start = [], max(start, self._first)
        for kind in self._best[:, 0].nonzero()[0].tolist():
            evidence, window = self._best[kind, 0], int(self._best[kind, 1])
            own = slice(*self._kinds[kind, :2])
            _contrasts_at(self._ring, self.count, start, window, self._kinds[kind], self._scores)
            contrasts, width = self._scores[own], int(_WINDOWS[window, _WIDTH])
            excess = np.max(np.abs(contrasts) / self._records[window, own])
            excess *= self.calm >= _LEAST_WINDOWS * width
            candidates.append(
                Candidate(kind, width, evidence, contrasts / self._scales[window, own], excess)
            )
        return candidates

    def combined(self, kind: int, weights: ndarray, first: int) -> ndarray:
        """The weighted sum of a kind's features, from the sample `first` on."""
        rows = np.arange(first, self.count + 1) % MEMORY
        return np.diff(self._ring[:, 0, slice(*self._kinds[kind, :2])][rows], axis=0) @ weights

    def _calibrate(self, segments: Sequence[tuple[int, int]]) -> tuple[ndarray, ndarray]:
        """Each width keeps the scale of the one before, or its growth, as far as its past allows.

        Returns the logs of the scales as they were measured, and their errors.
        """
        shape, span = self._scales.shape, (self._first, self.count)
        counts, squares, records = np.zeros((3, _TILES, *shape))
        for segment in segments:
            _measure(self._ring, span, segment, self._kinds, self._scores, counts, squares, records)
        windows = np.maximum(
            counts.sum(axis=0) * (_WINDOWS[:, :1] // 2 + 1) / _WINDOWS[:, :1], 1e-9
        )
        # One event that raised no alarm must not blind the watch, so the wildest tiles go.
        means, tiles = np.sort(squares / np.maximum(counts, 1), axis=0), np.sum(counts > 0, axis=0)
        is_kept = np.arange(_TILES)[:, None, None] < _TILES - tiles // 4
        measured = np.log((means * is_kept).sum(axis=0) / (tiles - tiles // 4).clip(1) + 1e-3) / 2
        measured += _TRIMMED / np.sqrt(windows + 4)
        errors = _ERROR / np.sqrt(windows)
        logs = [np.zeros(3 * shape[1])]
        for own, error in zip(*np.reshape([measured, errors], (2, len(_WIDTHS), -1)), strict=True):
            growth = np.maximum(logs[-1] - logs[max(len(logs) - 1 - _TREND, 0)] - 0.05, 0) / _TREND
            guess = np.maximum(logs[-1], np.minimum(logs[-1] + growth, own))
            logs.append(np.minimum(np.maximum(guess, own - error), own + 3 * error))
        # Heavy tails and bursts show in a record that is too high for Gaussian noise.
        usual = np.sqrt(2 * np.log(windows + 3))
        records.sort(axis=0)
        self._scales = np.maximum(np.exp(logs[1:]).reshape(shape), records[-3] / (usual + 0.3))
        self._scales = self._scales.clip(_LEAST_SCALE)
        self._records = np.maximum(records[-1], 3 * self._scales)
        return measured, errors

    def _widen_scales(self, fit: Features, least: ndarray) -> None:
        """A stream that is smooth, or has bursts or many outliers, soon outdoes its own past.

        So its noise has to change by more, and so has its level in brief windows.
        """
        sizes = least[1::3, slice(*self._kinds[1, :2])]  # against the long baseline
        by_smoothness, by_outliers = (
            np.interp(fit.smoothness, *_SMOOTHNESS),
            np.interp(fit.outliers, *_OUTLIERS),
        )
        by_volatility = np.interp(sizes.max(axis=0), *_VOLATILITY)
        brevity = np.minimum(_BRIEF / _WINDOWS[:, :1], 1) ** 0.5
        levels = np.maximum(by_volatility, by_outliers) ** brevity * by_smoothness ** min(
            _YOUNG / self.calm, 2
        )
        noises = np.maximum(np.maximum(by_volatility, by_smoothness), by_outliers**brevity)
        noises *= 1 + 1 / _WINDOWS[:, :1]  # The mean of a few sizes is skewed in any stream.
        for kind, (first, stop, *_) in zip(fit.kinds, self._kinds, strict=True):
            factors = levels if kind.has_trend else noises
            self._scales[:, first:stop] *= factors[:, [owner[0] for owner in kind.owners]]


@compiled
def _scan(
    features: ndarray,
    count: int,
    start: int,
    kinds: ndarray,
    overlaps: ndarray,
    inflations: ndarray,
    scales: ndarray,
    thresholds: ndarray,
    ring: ndarray,
    last: ndarray,
    scores: ndarray,
    best: ndarray,
) -> int:
    """`best` gets each kind's evidence and row of `_WINDOWS`, at the last row that is taken."""
    for row in range(len(features)):
        now, is_over = count + row + 1, False
        old, new = (now - 1) & (MEMORY - 1), now & (MEMORY - 1)
        for f in range(len(last)):
            ring[new, 0, f] = ring[old, 0, f] + features[row, f]
            ring[new, 1, f] = ring[old, 1, f] + abs(features[row, f] - last[f])
            last[f] = features[row, f]
        for k in range(len(kinds)):
            best[k, 0] = 0.0
        for window in range(len(_WINDOWS)):
            if now - start <= _WINDOWS[window, _WIDTH] or now & (_WINDOWS[window, _STRIDE] - 1):
                break
            slower = larger(2 * _WINDOWS[window, _STRIDE], 4)  # for the kinds other than the level
            for k in range(1 if now & (slower - 1) else len(kinds)):
                if not _contrasts(ring, now, start, window, kinds[k], scores):
                    continue
                most, total, size = 0.0, 0.0, kinds[k, _STOP] - kinds[k, _FIRST]
                for f in range(kinds[k, _FIRST], kinds[k, _STOP]):
                    square = (scores[f] / scales[window, f]) ** 2
                    most, total = larger(most, square), total + square
                threshold = thresholds[window, k]
                # This first test spares most rows the logarithms.
                if most > 2 * threshold or total > size + 2 * threshold:
                    together = nats(total / inflations[window, k] / overlaps[k], size / overlaps[k])
                    evidence = larger(most / 2 - math.log(size), together)
                    if evidence > larger(threshold, best[k, 0]):
                        best[k, 0], best[k, 1], is_over = evidence, window, True
        if is_over:
            return row + 1
    return len(features)


@compiled
def _measure(
    ring: ndarray,
    span: tuple[int, int],
    segment: tuple[int, int],
    kinds: ndarray,
    scores: ndarray,
    counts: ndarray,
    squares: ndarray,
    records: ndarray,
) -> None:
    """Add the contrasts within one segment to their number, sum of squares and largest size.

    These are kept for each of the tiles into which the `span` is cut.
    """
    (start, stop), tiles_a_sample = segment, _TILES / (span[1] - span[0] + 1)
    for window in range(len(_WINDOWS)):
        width = _WINDOWS[window, _WIDTH]
        for kind in kinds:
            for now in range(stop, start + width, -(width // 2 + 1)):
                if not _contrasts(ring, now, start, window, kind, scores):
                    break
                tile = int((now - span[0]) * tiles_a_sample)
                for f in range(kind[_FIRST], kind[_STOP]):
                    counts[tile, window, f] += 1
                    squares[tile, window, f] += scores[f] ** 2
                    records[tile, window, f] = larger(records[tile, window, f], abs(scores[f]))


@compiled
def _contrasts_at(
    ring: ndarray, now: int, start: int, window: int, kind: ndarray, scores: ndarray
) -> None:
    _contrasts(ring, now, start, window, kind, scores)


@compiled_inline
def _contrasts(
    ring: ndarray, now: int, start: int, window: int, kind: ndarray, scores: ndarray
) -> bool:
    """Fill in one kind's contrasts, in standard errors of white noise, if they have room."""
    width, is_line = _WINDOWS[window, _WIDTH], _WINDOWS[window, _IS_LINE]
    if width < kind[_LEAST] or is_line > kind[_HAS_TREND]:
        return False
    split = now - width
    room = smaller(split - start - kind[_REACH], larger(MEMORY - 1 - width, 0))
    base = smaller(room, _WINDOWS[window, _BASE]) >> is_line  # a line goes through two halves
    if base < larger(larger(_LEAST_BASE, kind[_LEAST]), width // 2):
        return False
    slope = is_line * (base + width) / (2 * base)
    latest, nearer, farther = 1 / width, (1 + slope) / base, slope / base
    error = math.sqrt(math.pi / 4 * (latest + (1 + slope) * nearer + slope * farther))
    # The size of the noise is the mean move, either lately or in this segment.
    lately = smaller(larger(_SCALE, width + base), now - 1)
    own = smaller(room, larger(_SCALE, base)) - 1
    by_lately, by_own, wrap = error / lately, error / own, MEMORY - 1
    at_now, at_split, at_half = now & wrap, split & wrap, (split - base) & wrap
    at_first, at_lately = (split - base - base * is_line) & wrap, (now - lately) & wrap
    for f in range(kind[_FIRST], kind[_STOP]):
        contrast = (ring[at_now, 0, f] - ring[at_split, 0, f]) * latest
        contrast -= (ring[at_split, 0, f] - ring[at_half, 0, f]) * nearer
        contrast += (ring[at_half, 0, f] - ring[at_first, 0, f]) * farther
        size = larger(
            (ring[at_now, 1, f] - ring[at_lately, 1, f]) * by_lately,
            (ring[at_split, 1, f] - ring[(split - own) & wrap, 1, f]) * by_own,
        )
        scores[f] = contrast / larger(size, ring[_FLOOR, 1, f] * error)
    return True
