"""A series together with its background."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy import ndarray

from ratiocpd._background.background import Background
from ratiocpd._core.clock import Clock


@dataclass(frozen=True, eq=False)
class Fitted:
    """`values` have the shape (T, d), with NaN where a cell is missing.

    Attributes:
        steps: The changes of level that were known when the seasons were fitted.
        frozen: Which cells repeat a value that was not measured, if any do.
    """

    values: ndarray
    clock: Clock
    background: Background
    steps: tuple[int, ...] = ()
    frozen: ndarray | None = None

    @cached_property
    def residual(self) -> ndarray:
        """Without seasons, on the working scale. Frozen cells count as missing."""
        values = self.values if self.frozen is None else np.where(self.frozen, np.nan, self.values)
        residual = self.background.residual(values, self.clock, self.steps)
        for channel, rows, value in self.background.stuck(values, self.clock):
            residual[rows, channel] = value
        return residual

    @cached_property
    def adjusted(self) -> ndarray:
        """Without seasons, in the data's units."""
        if not self.background:
            return self.values
        adjusted = self.background.adjusted(self.values, self.clock)
        adjusted = adjusted.clip(np.nanmin(self.values, axis=0), np.nanmax(self.values, axis=0))
        return np.where(self._is_still, self.values, adjusted)

    def shown(self, kinds: Iterable[str]) -> ndarray:
        """The values on which to describe a change of these kinds, of which the first counts."""
        return self.values if next(iter(kinds)) == "season" else self.adjusted

    def seasonal_lines(self, channel: int, level: ndarray) -> tuple[ndarray, ...]:
        """This level with the channel's seasons, and its data without them, if it has any."""
        season = self.background.seasons[channel]
        if not (season and (season.waves or season.idle)):
            return ()
        expected = np.where(self._is_still[:, channel], level, season.restored(level, self.clock))
        is_idle = season.idle.at(self.clock) if season.idle else False
        return expected, np.where(is_idle, np.nan, self.adjusted[:, channel])

    @cached_property
    def _is_still(self) -> ndarray:
        """The cells that have no season, as in an outage."""
        cells = np.zeros(self.values.shape, bool) if self.frozen is None else self.frozen.copy()
        for channel, rows, _ in self.background.stuck(self.values, self.clock):
            cells[rows, channel] = True
        return cells
