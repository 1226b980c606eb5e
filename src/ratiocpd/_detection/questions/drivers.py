"""Channels given other columns. What a regression on those leaves is searched, once the changes in
its coefficients have been found and taken out."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import moving_median
from ratiocpd._core.series import TimeSeries
from ratiocpd._detection.changes import Change
from ratiocpd._detection.describe.finding import Finding, in_noises, memory
from ratiocpd._detection.locate import locate
from ratiocpd._detection.questions.transform import Transform, column_of, without
from ratiocpd._detection.search import Search
from ratiocpd._evidence.kinds.coefficients import Coefficients

_SLOW = 15  # samples
_SLOW_COST, _STEP_COST = 2.0, 2.5  # times that of the Bayesian information criterion
_MOST_STEPS = 10
_MOST_PHRASES, _WORTH_SAYING = 3, 0.3  # the second is a share of the largest effect


class Drivers(Transform):
    def __init__(self, series: TimeSeries, names: Sequence[str], false_alarm: float) -> None:
        columns = [column_of(series, name, "given") for name in names]
        self._drivers = [series.channels[i] for i in columns]
        self._x, own = series.values[:, columns], without(series, columns, "given")
        self._y, rests, self.found = own.values, own.values.astype(float), list[Change]()
        channels = [i for i in range(len(own.channels)) if i not in own.categories]
        for channel in channels:
            rows, x, y = self._complete(channel, 0, len(rests))
            rests[:, channel] = np.nan
            if len(rows) > len(columns) + 1:
                found = list(_changes(x, y, -math.log(false_alarm / len(channels))))
                rests[rows, channel] = _rest(x, y, [place[0] for place, _ in found])
                for (at, first, last), nats in found:
                    p_value = float(f"{math.exp(-nats) * len(channels):.6g}")
                    place = (
                        int(rows[at]),
                        None,
                        p_value,
                        (int(rows[first - 1]) + 1, int(rows[last])),
                    )
                    self.found.append(Change(*place, (channel,), "relation", ""))
        self._explained = self._y - rests
        self.searched = self.shown = replace(own, values=rests)

    def retold(self, change: Change, start: int, stop: int) -> Change:
        channel, at = change.channels[0], change.position
        sides = [self._complete(channel, *ends)[1:] for ends in ((start, at), (at, stop))]
        if min(len(y) for _, y in sides) < 2:
            return change
        old, new = (_fit(x, y, ())[0] for x, y in sides)
        coefficients = dict(
            zip(self._drivers, zip(old.tolist(), new.tolist(), strict=True), strict=True)
        )
        if change.description:
            text = f"{change.description}, given {', '.join(self._drivers[:_MOST_PHRASES])}"
            more = " and others" * (len(self._drivers) > _MOST_PHRASES)
            return replace(change, description=text + more, coefficients=coefficients)
        noise = np.concatenate([_fit(x, y, ())[1] for x, y in sides]).std()
        spreads = np.concatenate([x for x, _ in sides]).std(axis=0)
        doubts = noise / (spreads + 1e-300) / math.sqrt(min(len(y) for _, y in sides))
        where = f" in {self.names[channel]}" * (len(self.names) > 1)
        findings = [
            Finding(
                "relation",
                f"coefficient of {name}{where}",
                a,
                b,
                in_noises((b - a) * spread, noise),
                (doubt, doubt),
            )
            for (name, (a, b)), spread, doubt in zip(
                coefficients.items(), spreads, doubts, strict=True
            )
        ]
        main, *others = sorted(findings, key=lambda finding: -finding.effect)[:_MOST_PHRASES]
        said = [main, *(other for other in others if other.effect > _WORTH_SAYING * main.effect)]
        return replace(
            change,
            description="; ".join(finding.phrase for finding in said),
            before=main.before,
            after=main.after,
            effect=float(main.effect),
            coefficients=coefficients,
        )

    def restored(self, values: ndarray) -> ndarray:
        return values + self._explained

    def _complete(self, channel: int, start: int, stop: int) -> tuple[ndarray, ndarray, ndarray]:
        x, y = self._x[start:stop], self._y[start:stop, channel]
        rows = np.flatnonzero(np.isfinite(x).all(axis=1) & np.isfinite(y))
        return rows, x[rows], y[rows]


def _changes(x: ndarray, y: ndarray, bar: float) -> Iterator[tuple[tuple[int, int, int], float]]:
    """The position and interval of each change in the coefficients, and its evidence."""
    test = Coefficients(x, _rest(x, y, []))
    search = Search([test], len(y), test.least)
    if len(y) < 2 * test.least:
        return
    (chain := search.rank()).cut(bar)
    start, found = 0, chain.changes
    for change, stop in zip(
        found, [*(other.position for other in found[1:]), len(y)], strict=False
    ):
        start, interval, _ = locate(search, start, change, stop)
        yield (start, *interval), change.evidence


def _rest(x: ndarray, y: ndarray, breaks: list[int]) -> ndarray:
    """What the drivers leave, around the mean of `y`, with its steps but none at `breaks`."""
    parts, level = [], 0.0
    for start, stop in pairwise([0, *breaks, len(y)]):
        drivers = _with_slow_parts(x[start:stop], y[start:stop])
        inner = _steps(drivers, y[start:stop])
        rest = y[start:stop] - drivers @ _fit(drivers, y[start:stop], inner)[0]
        pieces = np.split(rest, inner)
        parts.append(rest - pieces[0].mean() + level)
        level += pieces[-1].mean() - pieces[0].mean()
    rest = np.concatenate(parts)
    rest -= rest.mean()
    return np.where(np.abs(rest) < 1e-10 * np.abs(y).max(), 0, rest) + y.mean()


def _steps(x: ndarray, y: ndarray) -> list[int]:
    """The plain steps in what the drivers leave. A slow driver would otherwise absorb them."""
    steps, n = list[int](), len(y)
    while len(steps) < _MOST_STEPS and n > 2 * (x.shape[1] + len(steps) + 4):
        design = np.c_[x - x.mean(axis=0), np.arange(n)[:, None] >= [0, *steps]]
        basis = np.linalg.qr(design)[0]
        errors = y - basis @ (y @ basis)
        # Of a step after each row, the part that the design lacks (Frisch and Waugh, 1933).
        lengths = np.arange(1, n + 1) - np.sum(basis.cumsum(axis=0) ** 2, axis=1)
        gains = np.where(lengths > 2, errors.cumsum() ** 2 / lengths.clip(2), 0)
        left = _fit(x, y, more := sorted([*steps, int(gains.argmax()) + 1]))[1]
        echo = max(memory(left / (np.abs(left).max() or 1)), 0)
        if gains.max() * (1 - echo) / (1 + echo) <= _STEP_COST * math.log(n) * left.var():
            break
        steps = more
    return steps


def _with_slow_parts(x: ndarray, y: ndarray) -> ndarray:
    """A reference station or a control group has noise of its own, which would weaken its
    coefficient. Its running median then gets a coefficient too."""
    both = np.c_[x, np.transpose([moving_median(column, _SLOW) for column in x.T])]
    plain, with_slow = (_fit(own, y, ())[1].var() + 1e-300 for own in (x, both))
    cost = _SLOW_COST * x.shape[1] * math.log(len(y))
    return both if len(y) * math.log(plain / with_slow) > cost and len(y) > 4 * both.shape[1] else x


def _fit(x: ndarray, y: ndarray, steps: Sequence[int]) -> tuple[ndarray, ndarray]:
    """The coefficients and the errors of least squares, with an intercept between any two steps."""
    table = np.concatenate(
        [part - part.mean(axis=0) for part in np.split(np.c_[x, y], steps) if len(part)]
    )
    units = np.abs(table[:, :-1]).max(axis=0) + 1e-9 * np.abs(x).max(axis=0) + 1e-300
    coefficients = np.linalg.lstsq(table[:, :-1] / units, table[:, -1], 1e-6)[0] / units
    return coefficients, table[:, -1] - table[:, :-1] @ coefficients
