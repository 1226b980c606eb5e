"""Steps in the level and bends in the trend, from the best account of the whole series."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import conditioned, moves_of, moving_mean, moving_median
from ratiocpd._background.unrest import beat_of
from ratiocpd._evidence.marks import Mark, Marks
from ratiocpd._evidence.protocol import CHARGES, Place
from ratiocpd._evidence.segmentation.account import Account, Smoothed
from ratiocpd._evidence.segmentation.channels import Channels
from ratiocpd._evidence.segmentation.search import are_plain_steps, given, segment
from ratiocpd._evidence.segmentation.trend import Trend, in_units
from ratiocpd._evidence.segmentation.transitions import Transition, transitions
from ratiocpd._evidence.segmentation.spectra import P

_LEAK = 0.15  # of a beat's deviation, which may stay in a mean over about one beat


class Levels:
    """Of `values` of shape (T, d) without seasons, with NaN where a cell is missing.

    Args:
        is_white: Take the levels for flat and the noise for independent.
        reach: Compare at most this many samples on either side of a change.
        wanted: Mark at least this many changes, however weak.

    Attributes:
        y: The conditioned values, of shape (d, T).
        found: The transitions, in time order.
    """

    def __init__(
        self,
        values: ndarray,
        ticks: ndarray,
        is_white: bool = False,
        reach: int | None = None,
        wanted: int = 1,
    ) -> None:
        self.y, self._values, self._ticks = conditioned(values), values, ticks
        beats = np.zeros(len(self.y), int) if is_white else _beats(self.y, ticks)
        self._plain, beating = np.flatnonzero(beats == 0), np.flatnonzero(beats)
        self.found: list[Transition] = []
        self._steps = np.zeros((0, len(ticks)))
        if len(self._plain):
            series = Channels.of(self.y[self._plain], ticks, is_white)
            self._segmentation = fit = segment(series, is_white, reach, wanted)
            self._steps = fit.changed.shifted()
            for one in transitions(fit.changed.shifts, series.y, self._steps):
                self.found.append(one._replace(channels=self._plain[one.channels].tolist()))
            self._doubt_brief_events()
        if len(beating):
            self.found += self._between_beats(beating, int(np.median(beats[beating])), reach)
        self.found = sorted(t._replace(evidence=t.evidence + P["off"]) for t in self.found)

    def _doubt_brief_events(self) -> None:
        """Outliers come in runs, so an event that is no deeper than they are must last longer."""

        @cache
        def outliers(channel: int) -> ndarray:
            x = self._values[:, channel]
            x = x[np.isfinite(x)] / np.nanmax(np.abs(x))
            away = x - moving_median(x, 5)
            room = 3 * moving_mean(np.abs(moves_of(x)), 161)
            return np.sort(away[np.abs(away) > P["room"] * room])

        for i, (first, second) in enumerate(pairwise(self.found)):
            start, stop, channel = first.place.position, second.place.position, first.channels[0]
            x = self._values[:, channel] / np.nanmax(np.abs(self._values[:, channel]))
            if stop - start > 30:
                continue
            parts = x[max(first.start - 5, 0) : first.start], x[start:stop], x[second.stop : second.stop + 5]
            before, inside, after = (np.median(np.nan_to_num(part)) for part in parts)
            if (inside - before) * (inside - after) > 0:
                depth = P["depth"] * min(inside - before, inside - after, key=abs)
                if (count := np.count_nonzero(outliers(channel) / depth > 1)) > 1:
                    most = (stop - start - 1) * P["run"] - math.log(count - 1) - P["off"]
                    is_back = abs(after - before) < abs(depth) / 2
                    for j in (i, i + 1) if is_back else (i + (abs(inside - after) < abs(inside - before)),):
                        self.found[j] = self.found[j]._replace(evidence=min(self.found[j].evidence, most))

    @property
    def test(self) -> Marks:
        return Marks("level", (Mark(t.place, t.evidence, t.channels) for t in self.found))

    @cached_property
    def rest(self) -> ndarray:
        """The values without the changes, for the other kinds to look at. Shape (d, T)."""
        if not len(self._plain) or self._segmentation.margin < 0:
            return self._values.T
        rest = self._values.T / np.nanmax(np.abs(self._values), axis=0)[:, None]
        for channel, steps in zip(self._plain, self._steps, strict=True):
            rows = np.isfinite(rest[channel])
            rest[channel] -= steps * _unit(rest[channel, rows], self.y[channel, rows])
        return rest

    @property
    def explanation(self) -> str:
        """What the best account without a change takes a plainly moving level for, or ""."""
        return self._segmentation.steady.explanation() if len(self._plain) else ""

    def around(self, position: int) -> Transition | None:
        """The transition that lies at this position."""
        return self._by_position.get(position)

    def smoothed(self, channel: int, positions: Sequence[int]) -> Smoothed:
        """The fit with only these changes. Any that is no transition of its own may be a step."""
        own = [t for t in map(self.around, positions) if t and channel in t.channels]
        if channel not in self._plain:
            account = Account(Channels.of(self.y[[channel]], self._ticks, True), [], True)
            return account.smoothed(0, [], positions)
        account = self._segmentation.changed if own else self._segmentation.likeliest
        others = sorted(set(positions) - {t.place.position for t in own})
        spans = [(t.start, t.stop) for t in own]
        return account.smoothed(int(np.searchsorted(self._plain, channel)), spans, others)

    @cached_property
    def _by_position(self) -> dict[int, Transition]:
        return {t.place.position: t for t in sorted(self.found, key=lambda t: t.evidence)}

    def _between_beats(self, channels: ndarray, beat: int, reach: int | None) -> Iterator[Transition]:
        """The edges of a heartbeat or a stride are no changes, so whole beats are averaged."""
        y, count = self.y[channels], len(self._ticks) // beat
        blocks = y[:, : count * beat].reshape(len(y), count, beat)
        known = np.isfinite(blocks).sum(axis=2)
        means = np.where(known > beat / 2, np.nansum(blocks, axis=2) / known.clip(1), np.nan)
        swing = np.nanmedian(np.abs(blocks - means[..., None]), axis=(1, 2))
        series = Channels.of(means, self._ticks[::beat][:count] / beat)
        series = series._replace(rounding=(P["leak"] * swing) ** 2 + 1e-10)
        changed = segment(series, False, reach and max(reach // beat, 4), 0).changed
        level = changed.shifted()
        for one in transitions(changed.shifts, means, level):
            before, after = level[one.channels[0], [one.start - 1, one.stop]]
            near, first, last = (beat * block for block in one.place)
            side = y[one.channels[0], near - beat : near + beat]
            side = np.nan_to_num(side - np.nanmean(means[one.channels[0], one.start - 2 : one.stop + 2]))
            at = near - beat + 1 + int(np.argmin(np.cumsum(side * (after - before))))
            place = Place(at, min(first - beat // 2, at), max(last + beat // 2, at))
            yield Transition(at, at, place, one.evidence, channels[one.channels].tolist())


def trend_with(x: ndarray, ticks: ndarray, start: int, at: int, stop: int) -> Trend:
    """One channel's level in the rows `start:stop`, given that it has one change, at row `at`."""
    y = conditioned(x[start:stop, None])
    account = given(Channels.of(y, ticks[start:stop]), at - start)
    trend = in_units(account.smoothed(0, [(at - start, at - start)], []), y[0], x[start:stop], False)
    return Trend(*(np.pad(part, (start, 0)) for part in trend[:3]), *trend[3:])


def _unit(x: ndarray, y: ndarray) -> float:
    """Of the conditioned `y`, in units of `x`. Most samples were not tamed, so a median is exact."""
    order = y.argsort()[:: 1 + len(y) // 1000]
    rises, runs = (z[order[len(order) // 2 :]][: len(order) // 2] - z[order[: len(order) // 2]] for z in (x, y))
    return float(np.median(rises[runs > 0] / runs[runs > 0])) if runs.any() else 0.0


def _beats(y: ndarray, ticks: ndarray) -> ndarray:
    """The samples in each channel's beat, or in that of most others. Plain steps have none."""
    known = np.isfinite(y)
    beats = np.array([beat_of(channel[rows]) for channel, rows in zip(y, known, strict=True)])
    beats[beats == 0] = np.quantile(beats, 0.5, method="higher")
    for i in np.flatnonzero(beats):
        beats[i] *= not are_plain_steps(Channels.of(y[[i]][:, known[i]], ticks[known[i]]))
    return beats
