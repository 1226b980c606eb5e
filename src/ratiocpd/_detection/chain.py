"""Changes in a row, each weighed between its two neighbours, from which the weakest is removed."""

import heapq
import math
from collections.abc import Callable
from typing import NamedTuple

from ratiocpd._evidence.protocol import Span


class Found(NamedTuple):
    """A change, with the number of the test that has the most evidence for it."""

    evidence: float
    position: int
    test: int


class Chain:
    """A linked list between two fixed ends. `weigh` may move a change between its neighbours."""

    def __init__(self, weigh: Callable[[Span], Found], positions: list[int], length: int) -> None:
        self._weigh, self._last, self._count = weigh, len(positions) + 1, len(positions)
        self._found = [Found(math.inf, at, 0) for at in (0, *positions, length)]
        self._before, self._after = list(range(-1, self._last)), list(range(1, self._last + 2))
        self._queue: list[tuple[Found, int]] = []
        for link in 2 * list(range(self._last)):  # twice, as the next one may have moved since
            self._retest(link)

    @property
    def changes(self) -> list[Found]:
        return [found for found in self._found if found.evidence < math.inf]

    def cut(self, threshold: float, keep: int = 0) -> None:
        """Remove the weakest until all have more evidence than this, or only `keep` are left."""
        while self._count > keep and self._queue[0][0].evidence <= threshold:
            found, link = heapq.heappop(self._queue)
            if found is self._found[link]:  # otherwise it has been weighed again since
                before, after = self._before[link], self._after[link]
                self._after[before], self._before[after] = after, before
                self._found[link], self._count = Found(math.inf, 0, 0), self._count - 1
                self._retest(before)
                self._retest(after)

    def _retest(self, link: int) -> None:
        if 0 < link < self._last:
            links = self._before[link], link, self._after[link]
            self._found[link] = self._weigh(Span(*(self._found[i].position for i in links)))
            heapq.heappush(self._queue, (self._found[link], link))
