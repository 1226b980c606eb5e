"""The segmentation of some channels, in means over blocks of one or more samples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import running_sums
from ratiocpd._evidence.protocol import SHORTEST_SEGMENT, Place, place_of
from ratiocpd._evidence.segmentation.channels import Channels
from ratiocpd._evidence.segmentation.resolution import block_size
from ratiocpd._evidence.segmentation.search import segment, steady_hypothesis
from ratiocpd._evidence.segmentation.transitions import Transition, transitions
from ratiocpd._evidence.segmentation.trend import Trend, integrated

_LEAK = 0.2  # of a beat's typical swing, which may stay in a mean over about one beat
_SHARP = 6  # samples in the interval of a step


class Options(NamedTuple):
    """Those of `steady_hypothesis` and `segment`."""

    is_white: bool = False
    reach: int | None = None
    wanted: int = 0


class Blocks:
    """Of these `channels` of `y`, which has the shape (d, T).

    Attributes:
        found: The transitions, in the rows and channels of `y`.
    """

    def __init__(
        self, y: ndarray, ticks: ndarray, channels: list[int], options: Options, beat: int = 0
    ) -> None:
        self.channels, self._y, self._beat = channels, y[channels], beat
        self.size = size = beat or block_size(self._y)
        self._means = means = self._y
        if size > 1:
            blocks = self._y[:, : len(ticks) // size * size].reshape(len(channels), -1, size)
            counts = np.isfinite(blocks).sum(axis=2)
            self._means = means = np.nansum(blocks, axis=2) / np.where(counts, counts, np.nan)
        series = Channels.of(means, ticks[::size][: means.shape[1]] / size)
        if beat:
            swings = np.nanmedian(np.abs(blocks - means[..., None]), axis=(1, 2))
            series = series._replace(rounding=(_LEAK * swings) ** 2 + 1e-10)
        reach = options.reach and max(options.reach // size, SHORTEST_SEGMENT + 1)
        self.fit = segment(steady_hypothesis(series, options.is_white), reach, options.wanted)
        self._steps, bends = np.moveaxis(self.fit.changed.sizes(), 2, 0)
        self._shifted = integrated(self._steps, bends, series.elapsed)[0]
        self._in_blocks = list(transitions(self.fit.changed.shifts, means, self._shifted))
        self.found = list(map(self._in_rows, self._in_blocks))

    def explained(self, has_steps: bool) -> dict[int, ndarray]:
        """The sharp steps or the curve of each channel that has them, unless it has a beat."""
        fits = self.fit.curves if self.size == 1 else np.zeros((len(self.channels), 1))
        if has_steps and self.fit.log_odds > 0 and not self._beat:
            # A step that is taken out at the wrong row would leave a brief event.
            sharp = [s.position for s in self.fit.changed.shifts if np.ptp(s.interval) <= _SHARP]
            rows = {block: self.size * block for block in sharp}
            for (start, stop, *_), placed in zip(self._in_blocks, self.found, strict=True):
                if self.size > 1 and stop - start <= 1:
                    rows |= dict.fromkeys(rows.keys() & {start, stop}, placed.start)
            rows = dict(sorted(rows.items(), key=lambda pair: pair[1]))
            lengths = np.diff([0, *rows.values(), self._y.shape[1]])
            fits = running_sums(self._steps[:, list(rows)]).repeat(lengths, axis=1)
        return {channel: fit for channel, fit in zip(self.channels, fits, strict=True) if fit.any()}

    def trend(self, channel: int, own: dict[int, int], positions: Sequence[int]) -> Trend:
        """With changes at these positions. Those in `own` are the transitions of those numbers."""
        count, size = self._means.shape[1], self.size
        spans = {at: self._in_blocks[i][:2] for at, i in own.items()}
        others = {at: min(max(round(at / size), 1), count - 1) for at in positions if at not in own}
        hypothesis = self.fit.changed if own or self.fit.log_odds > 0 else self.fit.steady
        fit = Trend.of(
            hypothesis, self.channels.index(channel), [*spans.values()], [*others.values()]
        )
        if size == 1:
            return fit
        # Each row takes the nearest block that lies wholly on its side of every change.
        pairs = [spans.get(at) or (others[at],) * 2 for at in positions]
        edges, length = np.array(pairs, int).reshape(-1, 2), self._y.shape[1]
        starts = np.union1d(np.arange(0, length, size), positions).astype(int)  # of equal rows
        sides, lengths = np.searchsorted(positions, starts, "right"), np.diff(starts, append=length)
        firsts, lasts = np.array([[0, *edges[:, 1]], [*edges[:, 0] - 1, count - 1]])[:, sides]
        block, doubts = (starts // size).clip(firsts, lasts), np.zeros((2, length))
        doubts[:, list(positions)] = fit.doubts[:, edges[:, 1]] + [[1e-12], [0]]
        level, slope = np.repeat([fit.level[block], fit.slope[block] / size], lengths, axis=1)
        return Trend(level, slope, doubts, fit.wanders)

    def _in_rows(self, found: Transition) -> Transition:
        channels = [self.channels[i] for i in found.channels]
        if self.size == 1:
            return found._replace(channels=channels)
        place = self._placed(found)
        return Transition(place.position, place.position, place, found.evidence, channels)

    def _placed(self, found: Transition) -> Place:
        """To the sample, by the likelihood of a step between the two fitted levels."""
        middle, first, last = (self.size * block for block in found.place)
        first, last = max(first - self.size, 1), min(last + self.size, self._y.shape[1] - 1)
        shifted, near = (
            self._shifted[found.channels],
            slice(max(found.start - 8, 0), found.stop + 8),
        )
        rest = np.nan_to_num(self._means[found.channels, near] - shifted[:, near])
        before, after = shifted[:, [found.start - 1]], shifted[:, [found.stop]]
        variances = self.size * rest.var(axis=1, keepdims=True) + 1e-18  # of one sample
        if np.sum((after - before) ** 2 / variances) * self.size < 4:  # as for a bend
            return Place(middle, first, last)
        halfway = (before + after) / 2 + rest.mean(axis=1, keepdims=True)
        logs = (self._y[found.channels, first - 1 : last] - halfway) * (before - after) / variances
        place = place_of(np.arange(first, last + 1), np.nansum(logs, axis=0).cumsum())
        return place._replace(first=first, last=last) if self._beat else place
