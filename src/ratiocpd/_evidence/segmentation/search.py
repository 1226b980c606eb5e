"""The search for the best account, and each change's evidence against the accounts without it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.segmentation.account import Account, _LINE_COST
from ratiocpd._evidence.segmentation.channels import Channels
from ratiocpd._evidence.segmentation.moves import LEAST, Moves
from ratiocpd._evidence.segmentation.partition import partitions
from ratiocpd._evidence.segmentation.prior import BEND, BOTH, STEP, Shift, log_prior
from ratiocpd._evidence.segmentation.spectra import P

_PENALTIES = (0.7, 1.2, 3, 10, 60)  # times that of the Bayesian information criterion
_ROUNDS = 4


class Segmentation(NamedTuple):
    """`changed` is the best account with a change, if there is one, and `steady` that without."""

    steady: Account
    changed: Account
    margin: float

    @property
    def likeliest(self) -> Account:
        return self.changed if self.margin > 0 else self.steady


def segment(series: Channels, is_white: bool = False, reach: int | None = None, wanted: int = 0) -> Segmentation:
    steady = _steady(series, is_white)

    # Wander in one of many calm channels is as much of a choice as a change in it.
    calm = math.log1p(max(np.sum(steady._fit.spectrum < 25), 0)) if len(series.y) > 1 else 0

    def odds(account: Account) -> float:
        gains = account.likelihood - steady.likelihood
        return series.pooled(gains) + log_prior(account.shifts, series.length) + calm - series.untidy * max(len(account.shifts) - 1, 0) + P["wbonus"] * (account._fit.spectrum[0] > 25)

    rivals, most = [], 0.0
    starts = [Account(series, [], is_white, steady)]
    if steady.lines.any():  # a line may stand in for a step
        starts.append(Account(series, [], is_white))
        starts[-1].fit()
    for sloping in (False, True)[: 2 - is_white]:
        proposals = [_proposed(series, at, BOTH if sloping else STEP, is_white) for at in _proposals(series, sloping)]
        if proposals:
            for allow in (0, P["allow"] + series.untidy)[sloping:]:
                start = max(proposals, key=lambda a: odds(a) + allow * len(a.shifts))
                starts += [start] * (start not in starts)
    for account in sorted(starts, key=lambda a: -odds(a) if a.shifts else 0):
        if not account.shifts or odds(account) + 10 + 4 * len(account.shifts) > most:
            _improve(account, reach)
            if account.shifts:
                rivals.append((odds(account), account))
                most = max(most, rivals[-1][0])
    margin, best = max(rivals, key=lambda rival: rival[0], default=(-math.inf, starts[0]))
    for i, shift in enumerate(best.shifts):
        without = [value for value, rival in rivals if not _has(rival, best.shifts, i)]
        against = np.logaddexp(P["bonf"] * math.log(2 * len(best.shifts) - 1) - shift.evidence, max([0, *without]) - margin)
        best.shifts[i] = shift._replace(evidence=-float(against))
    while len(best.shifts) < wanted:
        known = {shift.position for shift in best.shifts}
        if not Moves(best, reach).grow(-math.inf):
            break
        best.shifts = [s if s.position in known else s._replace(evidence=s.evidence / 100 - 5) for s in best.shifts]
    return Segmentation(steady, best, margin)


def given(series: Channels, position: int) -> Account:
    """The best account with one change, at this position."""
    accounts = [_proposed(series, np.array([position]), kind, False) for kind in (STEP, BEND, BOTH)]
    _choose_lines(accounts[STEP])
    return max(accounts, key=lambda a: a.likelihood.sum() + log_prior(a.shifts, series.length))


def are_plain_steps(series: Channels) -> bool:
    """Whether steps between flat levels leave noise with little memory, in a single channel."""
    y = series.y[0]
    positions = next(partitions(series.y, 1 / series.local, [6 * math.log(len(y))], 3))
    bounds = np.r_[0, positions, len(y)]
    lengths = np.diff(bounds)
    rest = (y - np.repeat(np.add.reduceat(y, bounds[:-1]) / lengths, lengths)) / np.sqrt(series.local[0])
    if not len(positions):
        return True
    if np.median(lengths) < 6 or np.mean(rest**2) > 3:
        return False
    # Steps can follow any curve, but then each segment slopes the way that the curve goes.
    means = np.add.reduceat(y, bounds[:-1]) / lengths
    time = (np.arange(len(y)) - np.repeat((bounds[:-1] + bounds[1:] - 1) / 2, lengths)) / np.repeat(lengths**1.5, lengths)
    leans = np.add.reduceat(rest * time, bounds[:-1]) ** 2 * 12
    return bool(np.mean(leans) < P["lean"] * np.mean(rest**2))


def _has(rival: Account, shifts: list[Shift], i: int) -> bool:
    """Whether it has a change that is nearer to this one than to its neighbours."""
    at = shifts[i].position
    low = (shifts[i - 1].position + at) / 2 if i else 0
    high = (shifts[i + 1].position + at) / 2 if i + 1 < len(shifts) else math.inf
    return any(low <= shift.position <= high for shift in rival.shifts)


def _steady(series: Channels, is_white: bool) -> Account:
    """The best account without a change: in each channel, with a line or without."""
    flat = Account(series, [], is_white)
    flat.fit()
    if not is_white:
        _choose_lines(flat)
    return flat


def _choose_lines(account: Account) -> None:
    """Try each channel the other way: with a line if it has none, and without if it has."""
    other = Account(account.series, account.shifts, False)
    other.set_lines(np.where(account.lines > 0, 0, 1e4 / account.series.elapsed.sum() ** 2))
    _resize(other)
    other.fit()
    is_better = other.likelihood > account.likelihood
    if is_better.any():
        account.set_lines(np.where(is_better, other.lines, account.lines))
        fit = type(other._fit)(*(np.where(is_better, a, b) for a, b in zip(other._fit, account._fit)))
        account._use(fit)
        account.tails = np.where(is_better, other.tails, account.tails)
        account.likelihood = np.maximum(other.likelihood, account.likelihood)


def _proposals(series: Channels, sloping: bool) -> Iterator[ndarray]:
    y, weights = series.winsorised()
    terms = len(y) * (1 + sloping)
    log = math.log(series.length)
    penalties = [terms - 1 + factor * (math.sqrt(4 * (terms - 1) * log) + 2 * log) for factor in _PENALTIES]
    seen = {0}
    for positions in partitions(y, weights, penalties, 5 if sloping else 1, sloping):
        positions = positions[(positions >= LEAST) & (positions <= series.length - LEAST)]
        if len(positions) not in seen:
            seen.add(len(positions))
            yield positions


def _proposed(series: Channels, positions: ndarray, kind: int, is_white: bool) -> Account:
    width = len(series.y)
    variances = np.tile([100.0 * (kind != BEND), kind != STEP], (width, 1))
    shifts = [Shift(at, kind, variances, variances) for at in positions.tolist()]
    account = Account(series, shifts, is_white)
    account.set_lines(np.full(width, 1.0 * (kind != STEP)))
    _resize(account)
    account.fit(2)
    return account


def _resize(account: Account) -> None:
    """Give each change and line the variance that suits its size."""
    errors, _, gains = account.filtered(0, account.series.length)
    scores = account.scores(0, errors, gains)
    sizes = account._jumps * scores[:, :2].swapaxes(1, 2)
    for i, shift in enumerate(account.shifts):
        own = sizes[:, shift.position]
        account.shifts[i] = shift._replace(sizes=own, variances=own**2)
        account.put(account.shifts[i])
    account.set_lines(sizes[:, 0, 1] ** 2)


def _improve(account: Account, reach: int | None) -> None:
    earlier = None
    for turn in range(_ROUNDS):
        if turn or not account.shifts:
            if not Moves(account, reach).grow() and not account.shifts:
                return
            if earlier is None:
                account.fit()
        Moves(account, reach).sweep()
        positions = [(shift.position, shift.kind) for shift in account.shifts]
        if not positions:
            return
        if positions == earlier:
            break
        earlier = positions
        account.fit()
        if not account.is_white and turn < 2:
            _choose_lines(account)
    account.fit()
