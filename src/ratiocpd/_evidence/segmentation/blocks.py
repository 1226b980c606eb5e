"""The segmentation of some channels, in means over blocks of one or more samples.

The edges of a heartbeat or a stride are no changes, so such a series is averaged over whole beats.
A very long series is averaged to save time, as far as its shortest segment allows.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import moving_mean, moving_median, variance
from ratiocpd._background.order import median
from ratiocpd._background.unrest import beat_of
from ratiocpd._evidence.protocol import SHORTEST_SEGMENT, Place, place_of
from ratiocpd._evidence.segmentation.channels import Channels
from ratiocpd._evidence.segmentation.conditioning import SHORT, deviation
from ratiocpd._evidence.segmentation.partition import partitions
from ratiocpd._evidence.segmentation.search import segment, steady_account
from ratiocpd._evidence.segmentation.transitions import Transition, transitions
from ratiocpd._evidence.segmentation.trend import Trend, integrated

_LEAK = 0.2  # of a beat's typical swing, which may stay in a mean over about one beat
_LONG, _LEAST_BLOCKS, _MOST_BLOCKS = 100_000, 2**12, 2**16
_BLOCKS_A_SEGMENT = 32
_SMOOTH, _SMOOTH_BLOCKS = 0.6, 100
_SHARP = 6  # samples in the interval of a step
_SWING = 1.5  # deviations of the noise, by which a beat moves a typical sample
_MOST_STEPS = 3.5  # in a beat; more make a waveform


class Options(NamedTuple):
    """Those of `steady_account` and `segment`."""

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
        self.size = size = beat or _block_size(self._y)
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
        self.fit = segment(steady_account(series, options.is_white), reach, options.wanted)
        self._steps, bends = np.moveaxis(self.fit.changed.sizes(), 2, 0)
        self._shifted = integrated(self._steps, bends, series.elapsed)[0]
        self._in_blocks = list(transitions(self.fit.changed.shifts, means, self._shifted))
        self.found = list(map(self._in_rows, self._in_blocks))

    def explained(self) -> dict[int, ndarray]:
        """The sharp steps or the curve of each channel that has them, if the blocks are samples."""
        fits = self.fit.curves
        if self.fit.log_odds > 0:
            # A step that is taken out at the wrong row would leave a brief event.
            blurred = [s.position for s in self.fit.changed.shifts if np.ptp(s.interval) > _SHARP]
            fits = np.where(
                np.isin(np.arange(self._steps.shape[1]), blurred), 0, self._steps
            ).cumsum(1)
        pairs = zip(self.channels, fits, strict=True)
        return {channel: fit for channel, fit in pairs if self.size == 1 and fit.any()}

    def trend(self, channel: int, own: dict[int, int], positions: Sequence[int]) -> Trend:
        """With changes at these positions. Those in `own` are the transitions of those numbers."""
        count, size = self._means.shape[1], self.size
        spans = {at: self._in_blocks[i][:2] for at, i in own.items()}
        others = {at: min(max(round(at / size), 1), count - 1) for at in positions if at not in own}
        account = self.fit.changed if own or self.fit.log_odds > 0 else self.fit.steady
        fit = Trend.of(account, self.channels.index(channel), [*spans.values()], [*others.values()])
        if size == 1:
            return fit
        # Each row takes the nearest block that lies wholly on its side of every change.
        edges = np.array([spans.get(at) or (others[at],) * 2 for at in positions], int).reshape(
            -1, 2
        )
        rows, doubts = np.arange(self._y.shape[1]), np.zeros((2, self._y.shape[1]))
        lengths = np.diff([0, *positions, len(rows)])
        firsts, lasts = np.repeat(
            [[0, *edges[:, 1]], [*edges[:, 0] - 1, count - 1]], lengths, axis=1
        )
        block = (rows // size).clip(firsts, lasts)
        doubts[:, list(positions)] = fit.doubts[:, edges[:, 1]] + [[1e-12], [0]]
        return Trend(fit.level[block], fit.slope[block] / size, doubts, fit.wanders)

    def _in_rows(self, found: Transition) -> Transition:
        channels, size = [self.channels[i] for i in found.channels], self.size
        if size == 1:
            return found._replace(channels=channels)
        middle, first, last = (size * block for block in found.place)
        first, last = max(first - size, 1), min(last + size, self._y.shape[1] - 1)
        before, after = self._shifted[found.channels[0], [found.start - 1, found.stop]]
        y, means = self._y[found.channels[0]], self._means[found.channels[0]]
        rest = np.nan_to_num(means - self._shifted[found.channels[0]])[
            max(found.start - 8, 0) : found.stop + 8
        ]
        if abs(after - before) * math.sqrt(size) < 2 * (
            noise := math.sqrt(size) * rest.std() + 1e-9
        ):
            place = Place(middle, first, last)  # a bend, or a step that single rows cannot place
        else:
            halfway = (before + after) / 2 + rest.mean()
            logs = np.cumsum(np.nan_to_num(y[first - 1 : last] - halfway)) * (before - after)
            place = place_of(np.arange(first, last + 1), logs / noise**2)
            place = place._replace(first=first, last=last) if self._beat else place
        return Transition(place.position, place.position, place, found.evidence, channels)


def beats_of(y: ndarray, ticks: ndarray) -> ndarray:
    """The samples in each channel's beat, or in that of most others. Plain steps have none."""
    beats = np.array([_beat(channel[np.isfinite(channel)]) for channel in y])
    beats[beats == 0] = np.quantile(beats, 0.5, method="higher")
    for i in np.flatnonzero(beats):
        own = y[i, np.isfinite(y[i])][:_LONG]
        steps = _plain_steps(own, Channels.of(own[None], ticks[: len(own)]).local[0])
        beats[i] *= not 0 < len(steps) * beats[i] < _MOST_STEPS * len(own)
    return beats


def _beat(y: ndarray) -> int:
    """Or, for a long and smooth channel, as many samples as its slow swings allow."""
    y, length = y[:_LONG], len(y)
    noise = deviation(y)
    for form in y, y - moving_mean(y, max(length // 10, 1)):  # wander may hide it
        # Bursts that leave most samples alone are events, even if they recur.
        if (beat := beat_of(form)) and median(
            np.abs(y - moving_median(y, beat | 1))
        ) > _SWING * noise:
            return beat
    moves = np.diff(y)
    is_smooth = length >= SHORT and 1.65 * noise < _SMOOTH * median(np.abs(moves - median(moves)))
    return len(y) // _SMOOTH_BLOCKS if is_smooth else 0


def _block_size(y: ndarray) -> int:
    size = y.shape[1] // _LEAST_BLOCKS if y.shape[1] > _LONG else 1
    for channel in y if size > 1 else ():
        own = channel[np.isfinite(channel)]
        steps = _plain_steps(own, np.full(len(own), variance(np.diff(own)) / 2 + 1e-10))
        size = min(size, min(steps) // _BLOCKS_A_SEGMENT if steps else len(own) // _MOST_BLOCKS)
    return max(size, 1)


def _plain_steps(y: ndarray, local: ndarray) -> list[int]:
    """The lengths of flat segments that leave noise with little memory, if there are such."""
    (changes,) = partitions(y[None], 1 / local[None], [6 * math.log(len(y))], SHORTEST_SEGMENT)
    if not len(changes):
        return [len(y)]
    starts, lengths = np.r_[0, changes], np.diff(np.r_[0, changes, len(y)])
    rest = (y - np.repeat(np.add.reduceat(y, starts) / lengths, lengths)) / np.sqrt(local)
    # Steps can follow any curve, but then each segment slopes.
    time = np.arange(len(y)) - np.repeat(starts + (lengths - 1) / 2, lengths)
    leans, left = np.add.reduceat(rest * time, starts) ** 2 * 12 / lengths**3.0, np.mean(rest**2)
    is_plain = np.median(lengths) >= 6 and left < 3 and leans.mean() < 2.5 * left
    return lengths.tolist() if is_plain else []
