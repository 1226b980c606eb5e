"""The search for changes: collect leads at every scale, then remove those that fail a test."""

import bisect
import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from ratiocpd._detection.condition import memory
from ratiocpd._detection.spans import LEAST_SPAN, SHORTEST_SEGMENT, Found, Spans, position_of
from ratiocpd._evidence.weigh import LEVEL

Mapper = Callable[..., Iterator[Any]]  # `map`, or a thread pool's

_LENIENCY = 3.0  # how much less evidence a lead needs than a change
_GUARD = 16
_JUMP = 5.0  # mean moves


def search(
    spans: Spans,
    start: int,
    stop: int,
    threshold: float,
    mapper: Mapper = map,
    advance: Callable[[float], None] = lambda share: None,
) -> list[Found]:
    """The changes between `start` and `stop`. `advance` is told of each share of work done."""
    leads = _seeded_leads(spans, start, stop, threshold - _LENIENCY, mapper, advance)
    leads = _with_jumps(spans, [start, *leads, stop])
    found: list[Found] = []
    for _ in range(2):  # again, since a false lead may have stood in the way of a true one
        leads = _with_partners(spans, [start, *leads, stop], threshold - _LENIENCY)
        if len(leads) > len(found):
            found = prune(spans, start, leads, stop, threshold)
        leads = [change.position for change in found]
    return _with_hidden(spans, start, found, stop, threshold + _LENIENCY)


def _with_hidden(
    spans: Spans, start: int, found: list[Found], stop: int, threshold: float
) -> list[Found]:
    """Test each segment without its ends, where the first samples of a violent change can lie."""
    hidden = []
    for first, last in pairwise([start, *map(position_of, found), stop]):
        first, last = first + _GUARD * (first > start), last - _GUARD * (last < stop)
        if (
            found
            and last - first <= 2 * spans.side
            and (hint := spans.hint(first, last)).evidence > threshold
        ):
            change = spans.test(first, hint.position, last)
            if change.evidence > threshold:
                hidden.append(change)
    return sorted(found + hidden, key=position_of)


def _seeded_leads(
    spans: Spans,
    start: int,
    stop: int,
    threshold: float,
    mapper: Mapper,
    advance: Callable[[float], None],
) -> list[int]:
    """Splits of half-overlapping spans of every scale, shortest first, each in a span of its own.

    A change is best seen in a span that holds no other.
    """
    lengths = [min(stop - start, 2 * spans.side)]
    # Between changes of shape, the shortest spans would see little but the shape's own corners.
    while lengths[-1] >= (40 if stop - start == spans.length else 160):
        lengths.append(lengths[-1] // 2)
    leads: list[int] = []

    def is_free(first: int, length: int) -> bool:
        return bisect.bisect_right(leads, first) == bisect.bisect_left(leads, first + length)

    def hints(firsts: list[int], length: int) -> list[tuple[Found, int]]:
        every = ((spans.hint(first, first + length), first) for first in firsts)
        return [hint for hint in every if hint[0].evidence > threshold]

    for length in reversed(lengths):
        count = 1 + math.ceil(2 * (stop - start - length) / length)
        firsts = np.linspace(start, stop - length, count).round().astype(int).tolist()
        firsts = [first for first in firsts if is_free(first, length)]
        size = 1 + 50_000 // length
        batches = [firsts[i : i + size] for i in range(0, len(firsts), size)] or [[]]
        strong = []
        for batch in mapper(hints, batches, [length] * len(batches)):
            strong += batch
            advance(1 / len(lengths) / len(batches))
        for hint, first in sorted(strong, reverse=True):
            if is_free(first, length):
                bisect.insort(leads, hint.position)
    return leads


def _with_jumps(spans: Spans, bounds: list[int]) -> list[int]:
    """Add the rare, large jumps. A single split barely sees a short event in mid-span."""
    start, stop = bounds[0], bounds[-1]
    sizes = np.zeros(stop - start - 1)
    for y in spans.x:
        moves = np.abs(np.diff(y[start:stop]))
        sizes = np.maximum(sizes, moves / (moves.mean() + 1e-9))
    jumps, least = np.flatnonzero(sizes > _JUMP), max(spans.least, SHORTEST_SEGMENT)
    for jump in jumps[np.argsort(-sizes[jumps])][: (stop - start) // 50].tolist():
        position = start + 1 + jump
        i = bisect.bisect(bounds, position)
        if min(position - bounds[i - 1], bounds[i] - position) >= least:
            bounds.insert(i, position)
    return bounds[1:-1]


def _with_partners(spans: Spans, bounds: list[int], threshold: float) -> list[int]:
    """Add leads from spans that begin or end at one: the other end of a short event."""
    leads, pending = bounds[1:-1], list(pairwise(bounds))
    while pending:
        start, stop = pending.pop()
        longest = min(stop - start, 2 * spans.side)
        doubling = (LEAST_SPAN << i for i in range((longest // LEAST_SPAN).bit_length()))
        for length in [*doubling, longest]:
            hint = max(spans.hint(first, first + length) for first in {start, stop - length})
            if hint.evidence > threshold:
                leads.append(hint.position)
                pending += [(start, hint.position), (hint.position, stop)]
                break
    return sorted(leads)


def prune(
    spans: Spans, start: int, leads: Iterable[int], stop: int, threshold: float
) -> list[Found]:
    """Test each lead between its neighbours, and remove the weakest until all that remain pass."""
    chain = _Chain(spans, [start, *leads, stop])
    for lead in 2 * list(chain.inner()):
        chain.retest(lead)
    carried = set()
    while (link := chain.weakest()) and chain.found[link].evidence <= threshold:
        if chain.carries_neighbours(link, threshold):
            carried.add(chain.update(link, chain.found[link]._replace(evidence=threshold + 1e-9)))
        else:
            chain.remove(link)
    found = [chain.found[link] for link in chain.inner()]
    # So that this adds no false alarm, most changes must stand on their own.
    if 2 * len(carried.intersection(found)) > len(found) - 2 and carried.intersection(found):
        return prune(spans, start, [c.position for c in found if c not in carried], stop, threshold)
    return found


class _Chain:
    """Changes as a linked list between two fixed ends, with a queue of the weakest."""

    def __init__(self, spans: Spans, positions: list[int]) -> None:
        self._spans, self._last = spans, len(positions) - 1
        self.found = [Found(math.inf, position, 0) for position in positions]
        self._before = list(range(-1, self._last))
        self._after = list(range(1, self._last + 2))
        self._queue: list[tuple[Found, int]] = []

    def inner(self) -> Iterator[int]:
        link = 0
        while (link := self._after[link]) != self._last:
            yield link

    def weakest(self) -> int | None:
        while self._queue:
            found, link = heapq.heappop(self._queue)
            if found is self.found[link]:  # otherwise it has been tested again since
                return link
        return None

    def update(self, link: int, found: Found) -> Found:
        self.found[link] = found
        heapq.heappush(self._queue, (found, link))
        return found

    def retest(self, link: int) -> None:
        if 0 < link < self._last:
            self.update(link, self._test(self._before[link], link, self._after[link]))

    def remove(self, link: int) -> None:
        before, after = self._before[link], self._after[link]
        self._after[before], self._before[after] = after, before
        self.found[link] = Found(math.inf, 0, 0)  # the queue may hold it twice
        self.retest(before)
        self.retest(after)

    def carries_neighbours(self, link: int, threshold: float) -> bool:
        """Whether this is a slightly weak step in plain noise, which each neighbour needs.

        Removing one such step from a row of them would bring down all the others.
        """
        found, before, after = self.found[link], self._before[link], self._after[link]
        if found.aspect != LEVEL or found.evidence < threshold - 3 * _LENIENCY:
            return False
        edges = self.found[before].position, found.position, self.found[after].position
        if max(memory(y[a:b]) for y in self._spans.x for a, b in pairwise(edges)) > 0.4:
            return False
        without = (self._before[before], before, after), (before, after, self._after[after])
        return all(
            self._test(*links).evidence
            < min(self.found[links[1]].evidence - 1, threshold + _LENIENCY)
            for links in without
            if 0 < links[1] < self._last
        )

    def _test(self, *links: int) -> Found:
        return self._spans.test(*(self.found[link].position for link in links))
