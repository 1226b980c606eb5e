"""Successes out of a total. Each row's rate is weighed by how well its total pins it down."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy import ndarray

from ratiocpd._core.errors import InputError
from ratiocpd._core.series import TimeSeries
from ratiocpd._detection.changes import Change
from ratiocpd._detection.describe.finding import Finding
from ratiocpd._detection.questions.transform import Transform, captioned, column_of, without
from ratiocpd._readers.options import shown

_WILDEST = 9.0  # squared standard errors; a larger move may be a change
_SIDE = 5000  # rows
_MANY = 10  # a total out of which nobody counts only fractions of one


class Rates(Transform):
    """`positions` are the changes that are known. The channels `others` are no successes."""

    learns = True

    def __init__(
        self, series: TimeSeries, name: str, others: Sequence[str], positions: Sequence[int]
    ) -> None:
        column = column_of(series, name, "total")
        totals, own = series.values[:, column], without(series, [column], "total")
        skipped = {*own.categories, *(column_of(own, other, "given") for other in others)}
        rates, evened = own.values.astype(float), own.values.astype(float)
        self._rates: dict[str, tuple[ndarray, ndarray]] = {}  # with their weights
        channels = [i for i in range(len(own.channels)) if i not in skipped]
        if not channels:
            raise InputError(
                f"No column is left to count successes out of {shown(name)}. "
                "A column cannot also be an angle or a driver."
            )
        for channel in channels:
            _check(x := rates[:, channel], totals, own.channels[channel], name)
            x /= np.where(totals > 0, totals, np.nan)
            weights = _weights(x, totals)
            evened[:, channel] = _evened(x, weights, positions)
            self._rates[own.channels[channel]] = np.nan_to_num(x), weights
        own = captioned(own, channels, f"out of {series.channels[column]}")
        self.searched, self.shown = replace(own, values=evened), replace(own, values=rates)

    def restated(self, change: Change, start: int, stop: int) -> Change:
        channel, at = change.channels[0], change.position
        if self.names[channel] not in self._rates or change.kind not in ("level", "newest"):
            return change
        rates, weights = self._rates[self.names[channel]]
        sides = slice(max(start, at - _SIDE), at), slice(at, min(stop, at + _SIDE))
        old, new = (rates[side] @ weights[side] / (weights[side].sum() or 1) for side in sides)
        assert change.before is not None and change.after is not None
        if (new - old) * (change.after - change.before) <= 0:  # a step against a trend
            old, new = change.before, change.after
        who = self.subject(channel, "rate")
        finding = Finding("level", who, old, new, 0, percents=(100 * old, 100 * new))
        return replace(change, description=finding.phrase, before=float(old), after=float(new))


def _check(successes: ndarray, totals: ndarray, name: str, total: str) -> None:
    if len(wrong := np.flatnonzero((successes < 0) | (successes > totals))):
        row = wrong[0]
        raise InputError(
            f"{shown(name)} is {successes[row]:g} at position {row}, so it cannot count successes "
            f"out of {shown(total)}, which is {totals[row]:g}. "
            "Leave that column out, or name another total."
        )
    known = np.isfinite(successes + totals)
    are_counts = np.all(totals[known] % 1 == 0) and np.any(totals > _MANY)
    if are_counts and np.any(successes[known] % 1) and successes[known].max() <= 1:
        raise InputError(
            f"{shown(name)} seems to hold rates already, and not counts out of {shown(total)}. "
            "Multiply it by that column, or leave it out."
        )


def _weights(rates: ndarray, totals: ndarray) -> ndarray:
    """One over the binomial variance plus any further scatter in the moves (Williams, 1982)."""
    weights, rows = np.zeros(len(rates)), np.isfinite(rates)
    rates, totals = rates[rows], totals[rows]
    share = (rates @ totals + 0.5) / (totals.sum() + 1)
    binomial, squares = share * (1 - share) / totals, np.diff(rates) ** 2
    extra = 0.0
    for extra in [0.0, *binomial.min(initial=1) * 1.3 ** np.arange(-10, 100)]:
        expected = binomial[1:] + binomial[:-1] + 2 * extra
        if np.minimum(squares / expected, _WILDEST).sum() <= len(squares):
            break
    weights[rows] = 1 / (binomial + extra)
    return weights


def _evened(rates: ndarray, weights: ndarray, positions: Sequence[int]) -> ndarray:
    """Each rate's distance from that of its segment, scaled so that all have one variance."""
    evened, usual = rates.copy(), weights[weights > 0].sum() / max(np.count_nonzero(weights), 1)
    for start, stop in pairwise([0, *positions, len(rates)]):
        if (own := weights[start:stop]).any():
            level = np.nan_to_num(rates[start:stop]) @ own / own.sum()
            evened[start:stop] = level + (rates[start:stop] - level) * np.sqrt(own / usual)
    return evened
