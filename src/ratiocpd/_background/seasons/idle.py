"""The phases at which a channel always has one value, as a solar panel has by night."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from ratiocpd._background.periods import Cycle
from ratiocpd._background.seasons.fold import Fold
from ratiocpd._background.seasons.profile import Profile
from ratiocpd._core.clock import Clock

LEAST_ROWS = 16


@dataclass(frozen=True, eq=False)
class Idle:
    """`phases` is 1 where the channel rests at `value`, which is so for a `share` of samples."""

    phases: Profile
    value: float
    share: float

    def at(self, clock: Clock) -> ndarray:
        return self.phases.at(clock) > 0.99


def find_idle(x: ndarray, clock: Clock, cycles: Sequence[Cycle]) -> Idle | None:
    """The phases at which the channel rests at its least or greatest value, if many do."""
    for value in (x.min(), x.max()) if cycles else ():
        rests = x == value
        if not 0.05 < rests.mean() < 0.95:
            continue
        for cycle in reversed(cycles):
            fold = Fold(cycle, clock)
            phases = Profile(cycle, fold.start, 1.0 * (fold.table(rests) > 0.9))
            rows = Idle(phases, value, 0).at(clock)
            # Dry days are 0 at some phases by chance, but mostly at others.
            if rows.sum() > 0.7 * rests.sum() and np.sum(~rows) >= LEAST_ROWS:
                return Idle(phases, float(value), float(rows.mean()))
    return None
