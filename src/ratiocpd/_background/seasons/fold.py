"""The samples of a clock, sorted by their phase in a cycle."""

import numpy as np
from numpy import ndarray

from ratiocpd._background.periods import Cycle
from ratiocpd._background.seasons.phases import bin_medians, interpolate, sort_into_bins
from ratiocpd._core.clock import Clock

_LEAST_BINS = 256  # for a period that is not whole


class Fold:
    """A cycle of about `rows` rows in `size` bins. A table has a value for each bin.

    The bins that are `filled` have `counts` samples, whose mean places are the `nodes`.
    """

    def __init__(self, cycle: Cycle, clock: Clock) -> None:
        self.place, slots = cycle.phase(clock), cycle.slots(clock)
        self.cycle, self.clock, self.start = cycle, clock, float(self.place[0])
        self.is_whole = slots is not None and slots <= 8 * len(clock)
        finest = min(max(_LEAST_BINS, 4 * int(cycle.length)), len(clock) // 2)
        self.size = slots if slots and self.is_whole else max(finest, 2)
        self.bins = np.empty(len(clock), np.intp)
        counts, sums = np.zeros(self.size, np.intp), np.zeros(self.size)
        sort_into_bins(self.place, self.bins, counts, sums)
        self._starts, self.filled = counts.cumsum() - counts, counts.nonzero()[0]
        self.counts = counts[self.filled].astype(float)
        self.nodes = self.filled if self.is_whole else sums[self.filled] / self.counts
        self.harmonics = max(min(int(cycle.length / 2 + 0.01), self.size // 2), 1)
        self.rows = min(clock.rows_in(cycle.length), int(0.6 * len(clock)))

    def read(self, table: ndarray) -> ndarray:
        """A table's value at each sample."""
        return table[self.bins] if self.is_whole else read(table, self.place)

    def at_nodes(self, table: ndarray) -> ndarray:
        return table[self.filled] if self.is_whole else read(table, self.nodes)

    def means(self, x: ndarray) -> ndarray:
        """Of each filled bin."""
        return np.bincount(self.bins, x, self.size)[self.filled] / self.counts

    def table(self, x: ndarray) -> ndarray:
        """The mean at each phase."""
        return self.spread_out(self.means(x))

    def medians(self, x: ndarray) -> ndarray:
        """The median at each phase."""
        medians = np.empty(self.size)
        bin_medians(x, self.bins, self._starts.copy(), np.empty(len(x)), medians)
        return self.spread_out(medians[self.filled])

    def spread_out(self, values: ndarray, used: ndarray | slice = slice(None)) -> ndarray:
        """A table from values at the filled bins, or at the `used` ones among them."""
        nodes, values = self.nodes[used], values[used]
        if self.is_whole and len(values) == self.size:
            return values
        nodes = np.concatenate([[nodes[-1] - self.size], nodes, [nodes[0] + self.size]])
        values = np.concatenate([values[-1:], values, values[:1]])
        return np.interp(np.arange(float(self.size)), nodes, values)


def read(table: ndarray, place: ndarray) -> ndarray:
    """A circular table between its entries."""
    values = np.empty(len(place))
    interpolate(table, place, values)
    return values
