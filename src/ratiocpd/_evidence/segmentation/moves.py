"""The local moves that improve an account: a change is placed anew, removed or added."""

import math
from itertools import pairwise

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.loops import compiled, larger
from ratiocpd._evidence.segmentation.account import Account
from ratiocpd._evidence.segmentation.kalman import CURVE
from ratiocpd._evidence.segmentation.prior import (
    BEND,
    BOTH,
    KIND_WEIGHTS,
    SIZE_COST,
    STEP,
    Shift,
    log_choice,
    log_subsets,
)
from ratiocpd._evidence.segmentation.spectra import P

LEAST = 3  # samples in a first or last segment
_CLUSTERED = 0.03  # the odds of a change that follows another, times the samples between them
_TAIL = 0.015  # a little under 2.5%, as the likelihood takes what it estimated for known
_NEAR = 8


class Moves:
    """Changes are weighed between their neighbours, under the noise of the whole account."""

    def __init__(self, account: Account, reach: int | None) -> None:
        self.account, self.length = account, account.series.length
        self._reach = reach or self.length
        shifts = account.shifts
        self._extra = account.series.untidy * P["temper"]
        self._rate = (max(len(shifts), 1) - 0.5) / self.length
        counts = np.bincount([shift.kind for shift in shifts], minlength=3)
        weights = KIND_WEIGHTS + counts * (len(shifts) - 1) / max(len(shifts), 1) / 2
        self._log_kinds = np.log(weights / weights.sum())[: 1 if account.is_white else 3]
        bends = sum((shift.variances[:, 1] for shift in shifts), account.lines)
        self._slopes = bends + account.noise[:, CURVE] * account.series.local.sum(axis=1)
        # A bend ties the two sides of a change together, so more of them is looked at.
        self._sides = 2 if self._slopes.any() else 1

    def sweep(self, keep: int = 0) -> None:
        """Place each change anew, and drop those without evidence, alone or as a pair."""
        account, shifts, i = self.account, self.account.shifts, 0
        while i < len(shifts):
            old = shifts.pop(i)
            account.take(old)
            new = self._best(i, old.position)
            if new is None or (new.evidence < (P["keep"] + self._extra + P["bendcost"] * (new.kind > 0) if shifts else -2) and len(shifts) >= keep):
                continue
            account.put(new)
            shifts.insert(i, new)
            if i and (pair := self._pair(i - 1)) < P["keep"] + 2 * self._extra and len(shifts) - 2 >= keep:
                account.take(shifts.pop(i))
                account.take(shifts.pop(i - 1))
                i -= 1
                continue
            for j in (i - 1, i) if i else ():
                shifts[j] = shifts[j]._replace(evidence=min(shifts[j].evidence, pair))
            i += 1

    def grow(self, bar: float = -2) -> int:
        """Add the best change of each segment if it may have evidence, and refit the lines."""
        account = self.account
        errors, _, gains = account.filtered(0, self.length)
        scores = account.scores(0, errors, gains)
        bounds, added = [0, *(shift.position for shift in account.shifts), self.length], []
        ratios = _ratios(scores)
        for start, stop in pairwise(bounds):
            rows = slice(max(start + 1, LEAST), min(stop, self.length - LEAST + 1))
            if rows.start < rows.stop:
                shift = self._likeliest(scores[..., rows], ratios[..., rows], rows.start)
                if (evidence := shift.evidence + self._log_odds(shift, start)) > bar:
                    added.append(shift._replace(evidence=evidence))
        for shift in added:
            account.put(shift)
        account.shifts = sorted(account.shifts + added, key=lambda shift: shift.position)
        return len(added)

    def _rows(self, first: int, last: int, low: int, high: int) -> tuple[int, int]:
        """The rows on which changes from `low` to `high` are weighed, between two others."""
        shifts, first, last = self.account.shifts, first - self._sides + 1, last + self._sides - 1
        start = shifts[first].position if first >= 0 else 0
        stop = shifts[last].position if last < len(shifts) else self.length
        return max(start, low - self._reach), min(stop, high + self._reach)

    def _best(self, i: int, near: int) -> Shift | None:
        """The best change that could become number `i`."""
        account, shifts = self.account, self.account.shifts
        start, stop = self._rows(i - 1, i, near, near)
        before = shifts[i - 1].position if i else 0
        low = max(before + 1, start + 1, LEAST)
        high = min(shifts[i].position if i < len(shifts) else stop, stop, self.length - LEAST + 1)
        if low >= high:
            return None
        errors, logs, gains = account.filtered(start, stop, self._slopes)
        scores = account.scores(start, errors, gains)[..., low - start : high - start]
        ratios = _ratios(scores)

        def weighed(first: int, last: int) -> Shift:
            rows = slice(first - low, last - low)
            shift = self._likeliest(scores[..., rows], ratios[..., rows], first)
            moved = np.flatnonzero(shift.variances.any(axis=1))
            account.put(shift)
            gain = self._densities(start, stop, moved) - account.log_densities(errors, logs, moved)
            account.take(shift)
            gain = min(account.series.pooled(gain), shift.evidence)
            return shift._replace(evidence=gain + self._log_odds(shift, before))

        best = weighed(low, high)
        # The scores are Gaussian, so an outlier may have lured it away from a better place.
        if abs(best.position - near) > _NEAR and account.tails.any() and low <= near < high:
            nearby = weighed(max(near - _NEAR, low), min(near + _NEAR + 1, high))
            return max(best, nearby, key=lambda shift: shift.evidence)
        return best

    def _pair(self, i: int) -> float:
        """The evidence for changes `i` and `i + 1` together, if they are a departure and a return."""
        account, (first, second) = self.account, self.account.shifts[i : i + 2]
        if np.vdot(first.sizes, second.sizes) >= 0 or min(first.evidence, second.evidence) > 40:
            return math.inf
        start, stop = self._rows(i - 1, i + 2, first.position, second.position)
        moved = np.flatnonzero((first.variances + second.variances).any(axis=1))
        gain = self._densities(start, stop, moved)
        account.take(first)
        account.take(second)
        gain -= self._densities(start, stop, moved)
        account.put(first)
        account.put(second)
        odds = self._log_odds(first, 0) + self._log_odds(second, first.position)
        return account.series.pooled(gain) + odds

    def _densities(self, start: int, stop: int, channels: ndarray) -> ndarray:
        errors, logs, _ = self.account.filtered(start, stop, self._slopes, channels)
        return self.account.log_densities(errors, logs, channels)

    def _log_odds(self, shift: Shift, before: int) -> float:
        """The prior odds of a change that comes next after one at `before`."""
        rate = self._rate + (_CLUSTERED / (shift.position - before) if before else 0)
        return math.log(rate) + self._log_kinds[shift.kind] + log_choice(shift) + shift.log_blur

    def _likeliest(self, scores: ndarray, ratios: ndarray, first: int) -> Shift:
        """Of any kind, at the rows from `first` on. Its evidence is the Gaussian log ratio."""
        width, best, most = len(scores), None, -math.inf
        totals = ratios[0] if width == 1 else _totals(ratios)
        for kind, at in enumerate(totals.argmax(axis=1)[: len(self._log_kinds)].tolist()):
            moved, gain, strength = self._moved(ratios[:, kind, at], 1 + (kind == BOTH))
            blur = 1.5 * (kind == BEND)
            value = gain + self._log_kinds[kind] + log_subsets(width)[len(moved) - 1] + blur
            if value - SIZE_COST * (kind == BOTH) > most or best is None:
                most, best = value - SIZE_COST * (kind == BOTH), (kind, moved, gain, strength)
        kind, moved, gain, strength = best
        profile = totals[kind] if width == 1 else ratios[moved, kind].sum(axis=0)
        if len(moved) > 1:
            profile *= self.account.series.pooled(_only(ratios[:, kind, profile.argmax()], moved)) / (profile.max() + 1e-9)
        at, low, high, log_blur = _posterior(profile)
        sizes, doubts = _estimates(scores[moved, :, at], kind)
        shift = Shift(first + at, kind, np.zeros((width, 2)), np.zeros((width, 2)), log_blur, gain, (first + low, first + high), _only(ratios[:, kind, at] + 1e-9, moved))
        shift.sizes[moved] = sizes
        shift.variances[moved] = sizes**2 if len(moved) == 1 and kind != BOTH else np.maximum(strength * doubts, sizes**2 * (sizes**2 > 16 * doubts)) if kind != BOTH else sizes**2 + doubts
        return shift

    def _moved(self, ratios: ndarray, terms: int) -> tuple[ndarray, float, float]:
        """The channels that share a change, their log ratio with the sizes integrated out, and the
        variance of the sizes in squared standard errors."""
        if len(ratios) == 1:
            mean = max(2 * float(ratios[0]) / terms, 1.5)
            return _FIRST, float(ratios[0]) * (1 - 1 / mean) - terms * math.log(mean) / 2, mean - 1
        order, counts = np.argsort(-ratios), np.arange(1, len(ratios) + 1)
        sums = ratios[order].cumsum()
        means = np.maximum(2 * sums / counts / terms, 1 + 0.5 / counts)
        gains = sums * (1 - 1 / means) - terms * counts * np.log(means) / 2
        count = int(np.argmax(gains + log_subsets(len(ratios))))
        moved = order[: count + 1]
        share = self.account.series.pooled(_only(ratios, moved)) / (sums[count] + 1e-9)
        return moved, gains[count] * share, means[count] - 1


_FIRST = np.zeros(1, int)


def _only(values: ndarray, kept: ndarray) -> ndarray:
    result = np.zeros(len(values))
    result[kept] = values[kept]
    return result


def _totals(ratios: ndarray) -> ndarray:
    """A quick measure of the channels together: of a few, or of all."""
    width = len(ratios)
    sums = ratios.sum(axis=0)
    means = np.maximum(sums / (np.array([[0.5], [0.5], [1]]) * width), 1)
    dense = sums * (1 - 1 / means) - sums / means * np.log(means)
    return np.maximum(dense, np.maximum(ratios - math.log(width) - 1, 0).sum(axis=0))


def _ratios(scores: ndarray) -> ndarray:
    """Shape (d, 3, rows): the log likelihood ratio of each kind of change, at its best size."""
    ratios = np.empty((len(scores), 3, scores.shape[2]))
    _fill_ratios(scores, ratios)
    return ratios


@compiled
def _fill_ratios(scores: ndarray, ratios: ndarray) -> None:
    for c in range(len(scores)):
        for t in range(scores.shape[2]):
            step, bend = scores[c, 0, t], scores[c, 1, t]
            steps, bends = larger(scores[c, 2, t], 1e-12), larger(scores[c, 4, t], 1e-12)
            lean = scores[c, 3, t] / steps
            rest, left = bend - lean * step, larger(bends - lean * scores[c, 3, t], 1e-6 * bends)
            ratios[c, STEP, t] = step * step / steps / 2
            ratios[c, BEND, t] = bend * bend / bends / 2
            ratios[c, BOTH, t] = ratios[c, STEP, t] + rest * rest / left / 2


def _estimates(scores: ndarray, kind: int) -> tuple[ndarray, ndarray]:
    """The step and the bend of each channel by generalised least squares, and their variances."""
    information = np.maximum(scores[:, 2::2], 1e-12)
    if kind != BOTH:
        doubts = (np.arange(2) == kind) / information
        return scores[:, :2] * doubts, doubts
    cross = scores[:, 3:4]
    determinant = information.prod(axis=1, keepdims=True)
    determinant = np.maximum(determinant - cross**2, 1e-6 * determinant)
    sizes = (information[:, ::-1] * scores[:, :2] - cross * scores[:, 1::-1]) / determinant
    return sizes, information[:, ::-1] / determinant


@compiled
def _posterior(profile: ndarray) -> tuple[int, int, int, float]:
    """Of a position with this log likelihood: the median, the tails, and the log of the sum over
    all positions in units of the median's."""
    top, total = -math.inf, 0.0
    for log in profile:
        top = larger(top, log)
    for log in profile:
        total += math.exp(log - top) if log > top - 15 else 0.0
    below, low, middle, high = 0.0, 0, 0, 0
    for t in range(len(profile)):
        if profile[t] > top - 15:
            low = t if below <= _TAIL * total else low
            middle = t if below <= total / 2 else middle
            high = t if below < (1 - _TAIL) * total else high
            below += math.exp(profile[t] - top)
    return middle, low, high, math.log(total) + top - profile[middle]
