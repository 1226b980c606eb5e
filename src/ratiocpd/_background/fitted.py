"""A series together with its background."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratiocpd._background.background import Background
from ratiocpd._background.clock import Clock
from ratiocpd._background.prepared import Prepared


@dataclass(frozen=True, eq=False)
class Fitted:
    """`steps` are the changes of level that were known when the seasons were fitted."""

    values: np.ndarray
    clock: Clock
    background: Background
    steps: tuple[int, ...] = ()

    @cached_property
    def residual(self) -> np.ndarray:
        residual = self.background.residual(self.values, self.clock, self.steps)
        for channel, rows, value in self.background.stuck(self.values, self.clock):
            residual[rows, channel] = value
        return residual

    def shown(self, kinds: Iterable[str]) -> np.ndarray:
        """The values on which to describe a change of these kinds, of which the first counts."""
        return (
            self.values if not self.background or next(iter(kinds)) == "season" else self._adjusted
        )

    def prepared(self, searched: float = 0) -> Prepared:
        waves = self.background.waves(self.values, self.clock)
        return Prepared(self.residual, self.clock.ticks, waves, searched)

    @cached_property
    def _adjusted(self) -> np.ndarray:
        adjusted = self.background.adjusted(self.values, self.clock)
        for channel, rows, _ in self.background.stuck(self.values, self.clock):
            adjusted[rows, channel] = self.values[rows, channel]
        return adjusted.clip(self.values.min(axis=0), self.values.max(axis=0))
