"""Steps in the level and bends in the trend, from the best hypotheses of the whole series."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy import ndarray

from ratiocpd._core.threads import each
from ratiocpd._evidence.changepoints import Changepoint, Changepoints
from ratiocpd._evidence.segmentation.blocks import Blocks, Options
from ratiocpd._evidence.segmentation.channels import Channels
from ratiocpd._evidence.segmentation.conditioning import conditioned, deviation
from ratiocpd._evidence.segmentation.kalman import CURVE, DRIFT
from ratiocpd._evidence.segmentation.outliers import doubted
from ratiocpd._evidence.segmentation.partition import partitions
from ratiocpd._evidence.segmentation.resolution import beats_of
from ratiocpd._evidence.segmentation.search import hypothesis_with
from ratiocpd._evidence.segmentation.transitions import Transition
from ratiocpd._evidence.segmentation.trend import Trend

_MOST_ALONE = 10  # channels
_EVEN_ODDS = 3.0  # nats of evidence, so that even odds have a p-value of 0.05
_EDGE, _BEYOND_DOUBT = 7, 100.0  # samples, and nats
_SETTLED = 10.0  # log odds, with which the joint hypothesis has surely found its changes
_SAMPLED = 100_000  # rows
_SAME = 3  # samples between two intervals of one change


class Levels:
    """Of `values` of shape (T, d) without seasons, with NaN where a cell is missing.

    The channels are segmented together, and those that move also each alone, as their changes
    may have nothing to do with each other.

    Attributes:
        y: The conditioned values, of shape (d, T).
        found: The transitions by their positions, each with its evidence in nats.
    """

    def __init__(self, values: ndarray, ticks: ndarray, options: Options) -> None:
        self.y, self._values = conditioned(values), values
        self._ticks, self._options = ticks, options
        beats = np.zeros(len(self.y), int) if options.is_white else beats_of(self.y, ticks)
        self._parts: list[Blocks] = []
        self.found: dict[int, Transition] = {}
        self._sources: dict[int, tuple[Blocks, int]] = {}
        for some in filter(np.any, (beats == 0, beats > 0)):
            channels, beat = np.flatnonzero(some).tolist(), int(np.median(beats[some]))
            self._parts.append(Blocks(self.y, ticks, channels, options, beat))
        together = len(self._parts)
        moving, penalty = _moving(self._parts[0]) if np.sum(beats == 0) > 1 else ([], 0.0)
        self._parts += each(
            lambda i: Blocks(self.y, ticks, [i], options._replace(wanted=0)), moving
        )
        self._gather([0.0] * together + [penalty] * len(moving))

    @property
    def test(self) -> Changepoints:
        return Changepoints(
            "level", (Changepoint(t.place, t.evidence, t.channels) for t in self.found.values())
        )

    @cached_property
    def explained(self) -> dict[int, ndarray]:
        """The steps or the curve of each channel that has them."""
        sure = {self._sources[at][0] for at, t in self.found.items() if t.evidence > _EVEN_ODDS / 2}
        return {c: fit for p in self._parts for c, fit in p.explained(p in sure).items()}

    @cached_property
    def rest(self) -> ndarray:
        """The values without those, for the other kinds to look at."""
        rest = self._values.copy("K") if self.explained else self._values

        def take_out(channel: int, fit: ndarray) -> None:
            own, rows = rest[:, channel], np.isfinite(self.y[channel])
            own /= np.nanmax(np.abs(own))
            x, y = own[rows][:_SAMPLED], self.y[channel, rows][:_SAMPLED]
            if deviation(x) < 1e-12 < deviation(y):  # or rounding errors would have a shape
                own[:] = self.y[channel]
            own -= fit * _unit(own[rows], self.y[channel, rows])

        each(take_out, self.explained, self.explained.values())
        return rest

    @property
    def explanation(self) -> str:
        """What the best hypothesis without a change takes a plainly moving level for, or ""."""
        steady = self._parts[0].fit.steady
        if not (steady.lines.any() or steady.noise_fit.spectrum.any()):
            return ""
        penalty = len(steady.lines) + 4 * math.log(steady.series.y.size)
        if not len(next(partitions(*steady.series.winsorised(), [penalty], 3))):
            return ""
        if self._parts[0].fit.curves.any():
            return "a smooth curve"
        is_line = steady.lines.any() and not steady.noise[:, [DRIFT, CURVE]].any()
        return "a straight line" if is_line else "drift"

    @property
    def drifts(self) -> bool:
        """Whether the best hypothesis leaves wander under noise, which might be more steps."""
        fit, size = self._parts[0].fit, self._parts[0].size
        return bool(size == 1 and fit.log_odds > 0 and fit.changed.noise_fit.is_hidden.all())

    def confirm_between(self, changes: Sequence[int]) -> bool:
        """Weigh the transitions again within the pieces that changes of other kinds leave, as each
        piece has a noise of its own. Returns whether there was any to weigh."""
        is_any = False
        for start, stop in pairwise([0, *changes, len(self._ticks)]) if changes else ():
            inside = [
                t
                for at, t in self.found.items()
                if start + _EDGE < at < stop - _EDGE and 0 < t.evidence < _BEYOND_DOUBT
            ]
            values = self._values[start:stop, sorted({c for t in inside for c in t.channels})]
            if inside and np.isfinite(values).sum(axis=0).min() > _EDGE:
                own, is_any = Levels(values, self._ticks[start:stop], self._options).found, True
                for t in inside:
                    near = range(t.place.first - start - _EDGE, t.place.last - start + _EDGE)
                    best = max((o.evidence for at, o in own.items() if at in near), default=-1)
                    self.found[t.place.position] = t._replace(evidence=min(t.evidence, best))
        return is_any

    def trend(self, channel: int, positions: Sequence[int]) -> Trend:
        """The fit with only these changes. Any that is no transition of its own may be a step."""
        own: dict[Blocks, dict[int, int]] = {p: {} for p in self._parts if channel in p.channels}
        for at in positions:
            part, i = self._sources.get(at, (None, 0))
            if part in own and channel in part.found[i].channels:
                own[part][at] = i
        part = max(own, key=lambda part: len(own[part]))
        return part.trend(channel, own[part], positions)

    def _gather(self, penalties: list[float]) -> None:
        """Take the transitions of all parts, strongest first. Some parts show the same change."""
        candidates = []
        for part, penalty in zip(self._parts, penalties, strict=True):
            own = [t._replace(evidence=t.evidence - penalty + _EVEN_ODDS) for t in part.found]
            candidates += [(t, part, i) for i, t in enumerate(doubted(own, self._values))]
        taken = np.zeros(len(self._values), int)  # the position of the change that each row is near
        for new, part, i in sorted(candidates, key=lambda candidate: -candidate[0].evidence):
            at, first, last = new.place
            near = np.unique(taken[max(first - _SAME, 0) : last + _SAME + 1]).tolist()
            twins = [t for t in near if t and (t == at or self._sources[t][0] is not part)]
            if not twins:
                self.found[at], self._sources[at], taken[at] = new, (part, i), at
            elif new.evidence > _EVEN_ODDS:
                old = self.found[twin := min(twins, key=lambda twin: abs(twin - at))]
                channels = list(dict.fromkeys(old.channels + new.channels))
                self.found[twin] = old._replace(channels=channels)


def _moving(part: Blocks) -> tuple[list[int], float]:
    """The channels that are not white noise, the cleanest first, and the nats for choosing one."""
    steady = part.fit.steady
    best = part.fit.changed if part.fit.log_odds > _SETTLED else steady
    moves = (best.noise_fit.spectrum > 0) | (best.lines > 0) | best.is_white
    order = np.flatnonzero(moves)[steady.series.local[moves].mean(axis=1).argsort()]
    distinct = 1 / np.sum(steady.series.alike**8, axis=1)  # near copies count as one
    penalty = math.log(distinct[moves].sum() * distinct.sum()) / 2 if len(order) else 0.0
    return [part.channels[i] for i in order[:_MOST_ALONE]], penalty


def trend_with(x: ndarray, ticks: ndarray, start: int, at: int, stop: int) -> Trend:
    """One channel's level up to row `stop`, given that it has one change after `start`, at `at`."""
    y, split = conditioned(x[start:stop, None]), at - start
    hypothesis = hypothesis_with(Channels.of(y, ticks[start:stop]), split)
    trend = Trend.of(hypothesis, 0, [(split, split)], []).in_units(y[0], x[start:stop], False)
    level, slope, doubts = (np.insert(part, [0] * start, 0, axis=-1) for part in trend[:3])
    return Trend(level, slope, doubts, trend.wanders)


def _unit(x: ndarray, y: ndarray) -> float:
    """Of the conditioned `y`, in units of `x`. A median ignores the samples that were tamed."""
    x, y = x[:: 1 + len(x) // _SAMPLED], y[:: 1 + len(y) // _SAMPLED]
    order = y.argsort()[:: 1 + len(y) // 1000]
    low, high = order[: len(order) // 2], order[-(len(order) // 2) :]
    rises, runs = x[high] - x[low], y[high] - y[low]
    return float(np.median(rises[runs > 0] / runs[runs > 0])) if runs.any() else 0.0
