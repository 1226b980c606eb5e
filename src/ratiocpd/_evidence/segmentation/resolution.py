"""How many samples to average before a series is segmented.

The edges of a heartbeat or a stride are no changes, so such a series is averaged over whole beats.
A very large series is averaged to save time, as far as its shortest segment allows.
"""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import moving_mean, moving_median, variance
from ratiocpd._background.order import median
from ratiocpd._background.rhythm import beat_of
from ratiocpd._core.threads import each
from ratiocpd._evidence.protocol import SHORTEST_SEGMENT
from ratiocpd._evidence.segmentation.channels import Channels
from ratiocpd._evidence.segmentation.conditioning import SHORT, deviation
from ratiocpd._evidence.segmentation.partition import partitions

_LARGE = 100_000  # values
_LEAST_BLOCKS, _MOST_BLOCKS, _BLOCKS_A_SEGMENT = 2**12, 2**16, 32
_SWING = 1.5  # deviations of the noise, by which a beat moves a typical sample
_MOST_STEPS = 3.5  # in a beat; more make a waveform
_SMOOTH, _SMOOTH_BLOCKS = 0.36, 100  # noise below this share of a typical move makes a curve


def beats_of(y: ndarray, ticks: ndarray) -> ndarray:
    """The samples in each channel's beat, or in that of most others. Plain steps have none."""
    channels = each(lambda channel: channel[np.isfinite(channel)][:_LARGE], y)
    beats = np.array(each(_beat, channels))
    beats[beats == 0] = sorted(beats)[len(beats) // 2]
    for i in np.flatnonzero(beats):
        own = channels[i]
        steps = _plain_steps(own, Channels.of(own[None], ticks[: len(own)]).local[0])
        beats[i] *= not 0 < len(steps) * beats[i] < _MOST_STEPS * len(own) and 8 * beats[i] <= len(
            own
        )
    return beats


def block_size(y: ndarray) -> int:
    """For channels without a beat."""
    size = y.shape[1] // max(_LEAST_BLOCKS // len(y), 512) if y.size > _LARGE else 1
    return max(min(size, *each(_widest_block, y)), 1) if size > 1 else 1


def _widest_block(channel: ndarray) -> int:
    own = channel[np.isfinite(channel)]
    steps = _plain_steps(own, np.full(len(own), variance(np.diff(own)) / 2 + 1e-10))
    return min(steps) // _BLOCKS_A_SEGMENT if steps else len(own) // _MOST_BLOCKS


def _beat(y: ndarray) -> int:
    """Or, for a long and smooth channel, a block in which it is smooth no longer."""
    noise, moves = deviation(y), np.diff(y)
    for form in y, y - moving_mean(y, max(len(y) // 10, 1)):  # wander may hide it
        beat = beat_of(form)
        # Bursts that leave most samples alone are events, even if they recur.
        if beat and median(np.abs(y - moving_median(y, beat | 1))) > _SWING * noise:
            return beat
    is_smooth = len(y) >= SHORT and noise < _SMOOTH * median(np.abs(moves - median(moves)))
    return len(y) // _SMOOTH_BLOCKS if is_smooth else 0


def _plain_steps(y: ndarray, local: ndarray) -> list[int]:
    """The lengths of flat segments that leave noise with little memory, if there are such."""
    least = 1 if len(y) <= _LARGE else SHORTEST_SEGMENT  # which is quicker
    (changes,) = partitions(y[None], 1 / local[None], [6 * math.log(len(y))], least)
    if not len(changes):
        return [len(y)]
    starts, lengths = np.r_[0, changes], np.diff(np.r_[0, changes, len(y)])
    rest = (y - np.repeat(np.add.reduceat(y, starts) / lengths, lengths)) / np.sqrt(local)
    # Steps can follow any curve, but then each segment slopes.
    time = np.arange(len(y)) - np.repeat(starts + (lengths - 1) / 2, lengths)
    leans, left = np.add.reduceat(rest * time, starts) ** 2 * 12 / lengths**3.0, np.mean(rest**2)
    is_plain = np.median(lengths) >= 6 and left < 3 and leans.mean() < 2.5 * left
    return lengths.tolist() if is_plain else []
