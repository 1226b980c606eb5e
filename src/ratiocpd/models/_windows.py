"""Where window pairs lie, how they are grouped into blocks, and how each is split."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ratiocpd._core.errors import InputError, check_integer

# Shards, threads and PyTorch batches all take whole blocks, so scores do not depend on them.
BLOCK_SIZE = 64


@dataclass(frozen=True)
class Windows:
    """The settings of Algorithm 3: n, k, the step and m."""

    window: int = 500
    lags: int = 10
    step: int = 10
    repeats: int = 1

    @property
    def span(self) -> int:
        """How many samples one score looks at."""
        return 2 * self.window + self.lags - 1

    def validate(self) -> None:
        check_integer("window", self.window, least=4)
        for name in ("lags", "step", "repeats"):
            check_integer(name, getattr(self, name), least=1)

    def positions(self, length: int, segments: Sequence[int] = (0,)) -> np.ndarray:
        """The newest sample of every window pair that lies within one segment."""
        bounds = list(pairwise([*segments, length]))
        longest = max(stop - start for start, stop in bounds)
        if longest < self.span:
            found = "the series has" if len(bounds) == 1 else "its longest gap-free stretch has"
            fits = (longest - self.lags + 1) // 2
            fix = f"Use a window of at most {fits}." if fits >= 4 else "Use a longer series."
            raise InputError(
                f"window={self.window} with lags={self.lags} needs at least {self.span} samples, "
                f"but {found} {longest}. {fix}"
            )
        return np.concatenate([np.arange(a + self.span - 1, b, self.step) for a, b in bounds])


@dataclass(frozen=True)
class Split:
    """One window pair in random halves, each of shape (rows, lags * channels).

    A half is copied out only when it is asked for, so a block of splits takes little memory.
    """

    rows: np.ndarray
    orders: tuple[np.ndarray, np.ndarray]  # the reference and the test rows' numbers, shuffled
    rng: np.random.Generator

    @property
    def reference(self) -> np.ndarray:
        return self.rows[self.orders[0][: len(self.rows) // 4]]

    @property
    def test(self) -> np.ndarray:
        return self.rows[self.orders[1][: len(self.rows) // 4]]

    @property
    def held_reference(self) -> np.ndarray:
        return self.rows[self.orders[0][len(self.rows) // 4 :]]

    @property
    def held_test(self) -> np.ndarray:
        return self.rows[self.orders[1][len(self.rows) // 4 :]]

    @property
    def held(self) -> np.ndarray:
        """The held-out reference rows, and then as many test rows."""
        return self.rows[np.concatenate([order[len(self.rows) // 4 :] for order in self.orders])]

    def mirrors(self, other: "Split") -> bool:
        return self.orders[0] is other.orders[1]

    def swapped(self) -> "Split":
        return Split(self.rows, self.orders[::-1], self.rng)


@dataclass(frozen=True)
class Block:
    """Up to `BLOCK_SIZE` consecutive window pairs of `values`, an array of shape (T, d)."""

    values: np.ndarray
    positions: np.ndarray
    windows: Windows
    seed: int
    repeat: int

    def samples(self, position: int) -> np.ndarray:
        """The samples behind one score, oldest first: shape (span, d)."""
        return np.asarray(self.values[position - self.windows.span + 1 : position + 1])

    def splits(self) -> Iterator[Split]:
        size = self.windows.window
        for position in self.positions.tolist():
            rng = np.random.default_rng([self.seed, position, self.repeat])
            rows = lag_vectors(self.samples(position), self.windows.lags)
            yield Split(rows, (rng.permutation(size), size + rng.permutation(size)), rng)


def lag_vectors(values: np.ndarray, lags: int) -> np.ndarray:
    """Row i holds samples i + lags - 1 down to i: the paper's X(t), newest first."""
    newest_first = values[::-1].ravel()  # in which each row is one stretch
    channels, size = values.shape[1], values.itemsize
    shape, strides = (len(values) - lags + 1, lags * channels), (channels * size, size)
    rows = np.ndarray(shape, values.dtype, newest_first, strides=strides)[::-1]
    rows.flags.writeable = False
    return rows
