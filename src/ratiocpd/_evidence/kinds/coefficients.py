"""A change in the slopes of a regression, by Wald's test at the likeliest split (Andrews, 1993).

Each side has its own intercept, as steps are left to the likelihood of the levels.
"""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.protocol import PENALTIES, Place, Span, Spans, place_of
from ratiocpd._kernels.tails import nats

_SPLITS, _MOST_CELLS = 64, 2**22  # that are tried in a span, and held at a time
_FREEDOM = 2.0  # for each row that counts
_RIDGE = 1e-6  # so that a driver which is constant on one side tells nothing there


class Coefficients:
    """Of `y` on the drivers `x`, which have the shape (T, drivers) and no missing value."""

    name = "relation"

    def __init__(self, x: ndarray, y: ndarray) -> None:
        table = np.c_[x, y] - np.c_[x, y].mean(axis=0)
        table /= np.abs(table).max(axis=0) + 1e-300
        # The errors are whitened, or wander in them would pass for a slope in slow drivers.
        errors = table[:, -1]
        memory = max(errors[1:] @ errors[:-1] / (errors @ errors + 1e-300), 0)
        table = np.r_[table[:1] * math.sqrt(1 - memory**2), table[1:] - memory * table[:-1]]
        self._table = np.c_[np.ones(len(y)), table / (table.std(axis=0) + 1e-12)]
        products = self._table[:, :, None] * self._table[:, None]
        self._sums = np.concatenate([np.zeros_like(products[:1]), products.cumsum(axis=0)])
        self._count, self.least = x.shape[1], 8 + 3 * x.shape[1]
        self.shortest = 4 * self.least

    def best(self, spans: Spans, least: int) -> tuple[ndarray, ndarray]:
        (starts, stops, _), least = spans, max(least, self.least)
        evidence, positions = np.full(len(starts), -math.inf), starts.copy()
        roomy, cells = np.flatnonzero(stops - starts >= 2 * least), _SPLITS * self._sums[0].size
        for lot in np.array_split(roomy, 1 + len(roomy) * cells // _MOST_CELLS):
            start, stop = starts[lot], stops[lot]
            splits = np.linspace(start + least, stop - least, _SPLITS).astype(int)
            walds = self._wald(start, splits, stop)
            positions[lot] = at = splits[walds.argmax(axis=0), np.arange(len(lot))]
            sides = np.minimum(at - start, stop - at)
            evidence[lot] = list(map(self._evidence, walds.max(axis=0), sides))
        return evidence, positions

    def at(self, span: Span) -> float:
        if (side := min(span.at - span.start, span.stop - span.at)) < self.least:
            return -math.inf
        (old, early, before), (new, late, after) = self._robust(*span[:2]), self._robust(*span[1:])
        robust = (new - old) @ np.linalg.solve(early + late, new - old)
        wald = min(float(self._wald(*map(np.array, span))), robust)
        return self._evidence(wald, side, min(before, after))

    def chance(self, span: Span) -> float:
        """The p-value of a change at a row that was named in advance."""
        places = len(self._table) / max(min(span.at - span.start, span.stop - span.at), 1)
        return math.exp(-max(self.at(span) + math.log(places) + PENALTIES["coefficients"], 0))

    def channels(self, span: Span) -> list[int]:
        return [0]

    def place(self, span: Span, low: int, high: int) -> Place:
        splits = np.arange(max(low, span.at - 500), min(high, span.at + 500) + 1)
        start, stop = np.array(span.start), np.array(span.stop)
        squares = self._fits(start, splits)[2] + self._fits(splits, stop)[2]
        return place_of(splits, (span.start - span.stop) / 2 * np.log(squares))

    def _evidence(self, wald: float, side: int, freedom: float = math.inf) -> float:
        freedom = min(2 * (side - self._count - 1), freedom)  # The noise itself is in doubt.
        tempered = freedom * math.log1p(wald / freedom)
        places = len(self._table) / side
        return nats(tempered, float(self._count)) - math.log(places) - PENALTIES["coefficients"]

    def _wald(self, start: ndarray, at: ndarray, stop: ndarray) -> ndarray:
        """Each side has its own variance, but no less than that of both."""
        (old, early, left), (new, late, right) = self._fits(start, at), self._fits(at, stop)
        before, after = at - start - self._count - 1, stop - at - self._count - 1
        pooled = (left + right) / (before + after)
        variances = (np.maximum(v, pooled)[..., None, None] for v in (left / before, right / after))
        doubt = early * next(variances) + late * next(variances)
        return np.vecdot(new - old, np.linalg.solve(doubt, (new - old)[..., None])[..., 0])

    def _fits(self, start: ndarray, stop: ndarray) -> tuple[ndarray, ndarray, ndarray]:
        """The slopes, their covariance for errors of size 1, and the sum of the squared errors."""
        sums = self._sums[stop] - self._sums[start]
        sums = sums[..., 1:, 1:] - sums[..., 1:, :1] * sums[..., :1, 1:] / sums[..., :1, :1]
        inverse = np.linalg.inv(sums[..., :-1, :-1] + _RIDGE * np.eye(self._count))
        slopes = (inverse @ sums[..., :-1, -1:])[..., 0]
        squares = sums[..., -1, -1] - np.vecdot(slopes, sums[..., :-1, -1])
        return slopes, inverse, np.maximum(squares, 1e-9)

    def _robust(self, start: int, stop: int) -> tuple[ndarray, ndarray, float]:
        """The slopes, a covariance that holds if the errors vary in size or have memory, and the
        degrees of freedom of that. They are few if a few rows decide the slopes."""
        slopes, inverse, _ = self._fits(np.array(start), np.array(stop))
        table = self._table[start:stop, 1:] - self._table[start:stop, 1:].mean(axis=0)
        x, errors = table[:, :-1], table[:, -1] - table[:, :-1] @ slopes
        scores = x * (errors / (1 - np.vecdot(x @ inverse, x)).clip(0.1))[:, None]
        width = max(len(x) // 20, 1)
        sums = np.add.reduceat(scores, np.arange(0, len(x), width))
        inflation = np.max((sums**2).sum(axis=0) / ((scores**2).sum(axis=0) + 1e-300)) / 1.5
        covariance = inverse @ (scores.T @ scores * max(inflation, 1)) @ inverse + 1e-9 * inverse
        rows = (x**2).sum(axis=0) ** 2 / ((x**4).sum(axis=0) + 1e-300)
        return slopes, covariance, max(_FREEDOM * float(np.median(rows)), 1)
