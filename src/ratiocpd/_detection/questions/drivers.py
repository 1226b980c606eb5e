"""Channels given other columns. What a regression on those leaves is searched, once the changes in
its coefficients have been found and taken out."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import moving_median
from ratiocpd._core.errors import InputError
from ratiocpd._core.series import TimeSeries
from ratiocpd._detection.analysis import Settings
from ratiocpd._detection.changes import Change
from ratiocpd._detection.describe.finding import Finding, in_noises, memory, spoken
from ratiocpd._detection.locate import locate
from ratiocpd._detection.questions.transform import (
    Transform,
    captioned,
    column_of,
    rounded,
    without,
)
from ratiocpd._detection.search import Search
from ratiocpd._evidence.kinds.coefficients import Coefficients
from ratiocpd._evidence.protocol import Span
from ratiocpd._readers.options import listed, shown

_SLOW = 15  # samples
_SLOW_COST, _STEP_COST = 2.0, 2.5  # times that of the Bayesian information criterion
_MOST_STEPS, _ROWS_A_TERM = 10, 10
_SHARE = 0.3  # of the false alarms, for the coefficients
_MOST_PHRASES, _WORTH_SAYING = 3, 0.3  # the second is a share of the largest effect

_Break = tuple[int, int, int, float]  # a position, the ends of its interval, and its evidence


class Drivers(Transform):
    def __init__(self, series: TimeSeries, names: Sequence[str], settings: Settings) -> None:
        columns = [column_of(series, name, "given") for name in names]
        self._drivers = [series.channels[i] for i in columns]
        self._x, own = series.values[:, columns], without(series, columns, "given")
        self._y, rests = own.values.astype(float), own.values.astype(float)
        self.found = list[Change]()
        self._channels = [i for i in range(len(own.channels)) if i not in own.categories]
        self._tests = len(self._channels) / _SHARE
        for channel in self._channels:
            rows, x, y = self._complete(channel, 0, len(rests))
            if len(rows) <= len(columns) + 1:
                raise InputError(
                    f"Only {len(rows)} rows have a value both in {shown(own.channels[channel])} "
                    f"and in {listed(self._drivers)}. Use more rows, or leave out an empty column."
                )
            bar = math.log(self._tests / settings.false_alarm)
            y, found = _straightened(x, y, bar, settings.min_size)
            self._y[rows, channel] = y
            rests[:, channel] = np.nan
            rests[rows, channel] = _rest(x, y, [at for at, *_ in found])
            for at, first, last, nats in found:
                interval = int(rows[first - 1]) + 1, int(rows[last])
                self.found.append(self._change(channel, int(rows[at]), interval, math.exp(-nats)))
        self._explained = own.values - rests
        self._given = f"given {', '.join(self._drivers[:_MOST_PHRASES])}"
        self._given += " and others" * (len(self._drivers) > _MOST_PHRASES)
        own = captioned(replace(own, values=rests), self._channels, self._given)
        self.searched = self.shown = own

    def weighed(self, start: int, at: int, stop: int) -> Change | None:
        changes = []
        for channel in self._channels:
            rows, x, y = self._complete(channel, start, stop)
            if len(rows) > len(self._drivers) + 1:
                test = Coefficients(x, _rest(x, y, []))
                chance = test.chance(Span(0, int(rows.searchsorted(at - start)), len(y)))
                changes.append(self._change(channel, at, (at, at), chance))
        return min(changes, key=lambda change: change.p_value, default=None)

    def restated(self, change: Change, start: int, stop: int) -> Change:
        channel, at = change.channels[0], change.position
        sides = [self._complete(channel, *ends)[1:] for ends in ((start, at), (at, stop))]
        shorter = min(len(y) for _, y in sides)
        if change.description:
            change = replace(change, description=f"{change.description}, {self._given}")
        if shorter < 2 or (change.description and shorter <= len(self._drivers) + 1):
            return change
        (old, early), (new, late) = (_fit(x, y, ()) for x, y in sides)
        pairs = list(zip(old.tolist(), new.tolist(), strict=True))
        change = replace(change, coefficients=dict(zip(self._drivers, pairs, strict=True)))
        if change.description:
            return change
        noise, findings = np.concatenate([early, late]).std(), []
        spreads = np.concatenate([x for x, _ in sides]).std(axis=0)
        where = f" in {self.names[channel]}" * (len(self.names) > 1)
        for name, (a, b), spread in zip(self._drivers, pairs, spreads, strict=True):
            subject = f"coefficient of {spoken(name)}{where}"
            effect, doubt = in_noises((b - a) * spread, noise), noise / (spread or math.inf)
            findings.append(Finding("relation", subject, a, b, effect, (doubt / shorter**0.5,) * 2))
        main, *others = sorted(findings, key=lambda finding: -finding.effect)[:_MOST_PHRASES]
        said = [main, *(other for other in others if other.effect > _WORTH_SAYING * main.effect)]
        text, effect = "; ".join(finding.phrase for finding in said), float(main.effect)
        return replace(
            change, description=text, before=main.before, after=main.after, effect=effect
        )

    def comparable(self, values: ndarray, positions: Sequence[int]) -> ndarray:
        """Each coefficient becomes a channel, whose level is what its driver's spread is worth."""
        columns, bounds = [values], [0, *positions, len(values)]
        for channel in self._channels:
            spreads = self._complete(channel, 0, len(values))[1].std(axis=0)
            columns.append(worth := np.full(self._x.shape, np.nan))
            for start, stop in pairwise(bounds):
                rows, x, y = self._complete(channel, start, stop)
                if len(rows):
                    coefficients, errors = _fit(x, y, ())
                    worth[start + rows] = coefficients * spreads + errors[:, None]
        return np.hstack(columns)

    def restored(self, values: ndarray) -> ndarray:
        return values + self._explained

    def _change(self, channel: int, at: int, interval: tuple[int, int], chance: float) -> Change:
        """Of the coefficients. It is described when it is restated."""
        p_value = rounded(min(chance * self._tests, 1))
        return Change(at, None, p_value, interval, (channel,), "relation", "")

    def _complete(self, channel: int, start: int, stop: int) -> tuple[ndarray, ndarray, ndarray]:
        x, y = self._x[start:stop], self._y[start:stop, channel]
        rows = np.flatnonzero(np.isfinite(x).all(axis=1) & np.isfinite(y))
        return rows, x[rows], y[rows]


def _straightened(x: ndarray, y: ndarray, bar: float, least: int) -> tuple[ndarray, list[_Break]]:
    """`y` without its curve against the drivers, and the changes in its coefficients.

    A slow driver that moves along a curve would look like many changes. It is taken for a curve if
    that explains `y` at less cost.
    """
    found, count = list(_changes(x, y, bar, least)), x.shape[1]
    units = (x - x.mean(axis=0)) / (x.std(axis=0) + 1e-9 * np.abs(x).max(axis=0) + 1e-300)
    bends = np.transpose([_fit(x, power, ())[1] for power in np.c_[units**2, units**3].T])
    both = np.c_[x, np.where(np.abs(bends) < 1e-6, 0, bends)]
    if len(y) < _ROWS_A_TERM * both.shape[1] or _cost(both, y, []) >= _cost(x, y, []):
        return y, found
    straight = y - both[:, count:] @ _fit(both, y, _steps(both, y))[0][count:]
    others = list(_changes(x, straight, bar, least))
    is_curved = _cost(x, straight, others, 2 * count) < _cost(x, y, found)
    return (straight, others) if is_curved else (y, found)


def _cost(x: ndarray, y: ndarray, breaks: Sequence[_Break], terms: int = 0) -> float:
    """An information criterion for a regression with these changes, and so many further terms."""
    squares = 1e-20 * (y @ y) + 1e-300
    for start, stop in pairwise([0, *(at for at, *_ in breaks), len(y)]):
        steps = _steps(x[start:stop], y[start:stop])
        squares += np.sum(_fit(x[start:stop], y[start:stop], steps)[1] ** 2)
        terms += x.shape[1] + 2 * (1 + len(steps))
    return len(y) * math.log(squares) + _SLOW_COST * terms * math.log(len(y))


def _changes(x: ndarray, y: ndarray, bar: float, least: int) -> Iterator[_Break]:
    test = Coefficients(x, _rest(x, y, []))
    search = Search([test], len(y), max(test.least, least))
    if len(y) < 2 * search.least:
        return
    (chain := search.rank()).cut(bar)
    start, stops = 0, [*(change.position for change in chain.changes[1:]), len(y)]
    for change, stop in zip(chain.changes, stops, strict=False):
        start, (first, last), _ = locate(search, start, change, stop)
        yield start, first, last, change.evidence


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
