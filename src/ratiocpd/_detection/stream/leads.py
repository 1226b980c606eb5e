"""Quick looks at the latest samples, which say when the full tests are worth their cost."""

import math
from functools import lru_cache

import numpy as np
from numpy import ndarray

from ratiocpd._background.noise import BLOCKS, STEADY, Noise, log_prior, noise_tables
from ratiocpd._background.shocks import NO_SHOCKS
from ratiocpd._detection.stream.progress import STRIDE
from ratiocpd._evidence.loops import compiled, compiled_part, larger
from ratiocpd._evidence.protocol import LEAST_SIDE, LEAST_SPAN
from ratiocpd._evidence.steps.sums import Sums, running
from ratiocpd._evidence.steps.windows import find_splits
from ratiocpd._kernels.outliers import tame_channel

# Each window is looked at 16 times while it fills, so that each costs the same per sample.
WINDOWS = (64, 256, 1024, 4096)
_TEXTURE_CHARGE = 1.5


@compiled
def age_charge(age: int) -> float:
    """In nats. False alarms are better spent on young changes, for which delay matters most."""
    return 0.6 * math.log(age / 100)


def next_lead(
    rest: ndarray,
    looked: int,
    start: int,
    phase: int,
    bar: tuple[float, float, int],
    searched: float,
) -> tuple[int, float, int]:
    """The first look after row `looked` with a lead: its row, the evidence and the lead's row.

    Without one, the row is 0. The segment began at row `start`, and row 0 is the sample `phase`.
    `bar` holds the least evidence, a higher one, and the row up to which the higher one holds.
    """
    room = min(rest.shape[1], WINDOWS[-1]) + 1
    level, texture = (
        table._replace(features=np.empty((len(table.priors), room)))
        for table in _tables(len(rest), float(searched))
    )
    work = np.empty((4, room)), np.empty(3 * len(rest)), np.empty((2, 1), np.int64), np.empty(1)
    return _next_lead(rest, looked, start, phase, bar, (level, texture), noise_tables(), work)


@lru_cache(16)
def _tables(channels: int, searched: float) -> tuple[Sums, Sums]:
    """For the channels' levels and for their textures, as yet without features."""

    def table(count: int, time: ndarray) -> Sums:
        priors = np.array([[log_prior(1 << octave, searched) for octave in range(6)]] * count)
        priors[:, :, 1:] -= STEADY * (not len(time))
        return Sums(
            features=np.empty((count, 0)),
            time=time,
            shocks=NO_SHOCKS,
            priors=priors,
            unrest=np.ones(count),
            searched=searched,
            beats=np.zeros(count),
            freedom=2.0,
            are_sizes=not len(time),
            overlap=1.0,
        )

    time = running(np.arange(float(WINDOWS[-1]))[None])[0]
    return table(channels, time), table(3 * channels - 1, np.empty(0))


@compiled
def _next_lead(
    rest: ndarray,
    looked: int,
    start: int,
    phase: int,
    bar: tuple[float, float, int],
    tables: tuple[Sums, Sums],
    noise: Noise,
    work: tuple[ndarray, ndarray, ndarray, ndarray],
) -> tuple[int, float, int]:
    rows, ratios, places, found = work  # room for `_fill` and for `find_splits`
    starts, positions = places[0], places[1]
    for now in range(looked + STRIDE, rest.shape[1] + 1, STRIDE):
        most, lead = larger(bar[0], bar[1]) if now < bar[2] else bar[0], 0
        for window in WINDOWS:
            first = larger(now - window, larger(start, 0))
            n = now - first
            if (now + phase) % (window // 16) or n < LEAST_SPAN:
                break
            _fill(rest, first, n, rows, tables[0].features, tables[1].features)
            starts[0] = n % -(-n // BLOCKS)  # or the latest samples would be left over
            evidence, at = -math.inf, 0
            for kind in range(2):
                sums, charge = tables[kind], kind * _TEXTURE_CHARGE
                least, own = most + age_charge(window // 8) + charge, ratios[: len(sums.features)]
                length = n - starts[0]
                find_splits(sums, noise, starts, length, LEAST_SIDE, least, found, positions, own)
                if found[0] - charge >= evidence:
                    evidence, at = found[0] - charge, positions[0]
            evidence -= age_charge(n - at)
            if evidence > most:
                most, lead = evidence, first + at
            if n < window:
                break
        if lead:
            return now, most, lead
    return 0, 0.0, 0


@compiled_part
def _fill(
    rest: ndarray, first: int, n: int, work: ndarray, levels: ndarray, textures: ndarray
) -> None:
    """The running sums of `n` tamed samples of each channel, and of their textures.

    Those are the sizes of prediction errors, and their products with the past and a neighbour.
    """
    channels = len(rest)
    for i in range(channels):
        y, sizes, errors, others = work[0][:n], work[1], work[2 + i % 2], work[3 - i % 2]
        x, largest, mean = rest[i][first:], 1e-300, 0.0
        for t in range(n):
            largest = larger(largest, abs(x[t]))
        for t in range(n):
            y[t] = x[t] / largest
        tame_channel(y, sizes, errors)
        for t in range(n):
            mean += y[t]
        mean /= n
        for t in range(n):
            y[t] -= mean
        _errors(y, errors, sizes)
        level = spread = echo = pair = 0.0
        for t in range(n + 1):
            levels[i, t], textures[i, t], textures[channels + i, t] = level, spread, echo
            if i > 0:
                textures[2 * channels + i - 1, t] = pair
            if t < n:
                level += y[t]
                spread += sizes[t]
                echo += errors[t] * errors[t - 1] if t > 1 else 0.0
                pair += errors[t] * others[t] if i > 0 else 0.0


@compiled_part
def _errors(y: ndarray, errors: ndarray, sizes: ndarray) -> None:
    """What the sample before leaves of each, between -1 and 1, and the root of its size."""
    n, products, squares, size = len(y), 0.0, 1e-300, 0.0
    for t in range(n - 1):
        products += y[t + 1] * y[t]
        squares += y[t] * y[t]
    echo = products / squares
    for t in range(n - 1):
        errors[t + 1] = y[t + 1] - echo * y[t]
        size += abs(errors[t + 1])
    errors[0] = errors[1]
    size = (size + abs(errors[0])) / n + 1e-300
    for t in range(n):
        sizes[t] = math.sqrt(abs(errors[t]) * (1 / size))
        errors[t] /= abs(errors[t]) + 3 * size
