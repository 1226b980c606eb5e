"""The search, which knows nothing of the kinds: collect leads, then remove the weakest in turn.

The order of removal does not depend on any threshold. So a stricter one never leaves more.
"""

import bisect
import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from ratiocpd._detection.chain import Chain, Found
from ratiocpd._evidence.marks import Marks
from ratiocpd._evidence.protocol import LEAST_SPAN, SHORTEST_SEGMENT, Evidence, Mapper, Span

_SURE, _SHARP = 12.0, 4  # the nats and the interval with which a mark needs no other test
_ROUNDS = 3
_SHARE, _MOST_TASKS = 20_000, 8  # the fewest samples that are worth a thread, and the most threads
_RIVAL = 3.0  # nats by which a rough look at another position may fall short and still be weighed


class Search:
    """Of a series of this length, for segments of `least` samples or more.

    At most `reach` samples are compared on either side of a change.
    """

    def __init__(
        self, tests: list[Evidence], length: int, least: int = 1, reach: int | None = None
    ) -> None:
        self.tests, self.length = tests, length
        self.least, self._reach = max(least, SHORTEST_SEGMENT), reach or length
        self._marks: list[Found] = []
        self._sure: dict[int, Found] = {}
        for i, test in enumerate(tests):
            for (at, first, last), evidence, _ in test if isinstance(test, Marks) else ():
                if evidence > 0:
                    self._marks.append(Found(evidence, at, i))
                if evidence > _SURE and last - first <= _SHARP:
                    self._sure[at] = self._marks[-1]
        # The search asks many questions twice, a whole round apart.
        self._found: dict[Span, Found] = {}
        self._hints: dict[tuple[int, int, float], Found] = {}

    def with_first(self, test: Evidence) -> "Search":
        """The same, with another test in place of the first."""
        return Search([test, *self.tests[1:]], self.length, self.least, self._reach)

    def rank(self, mapper: Mapper = map, advance: Callable[[], None] = lambda: None) -> Chain:
        """Every change with any evidence. `advance` is called once for each test, and once more."""
        leads: list[Found] = []
        for test in self.tests:
            leads += self._leads(test, mapper)
            advance()
        positions = self._with(self._with([], self._marks), leads)
        seen: list[list[int]] = []
        # A false lead may have stood in the way of a true one, so the gaps are searched again.
        while len(seen) < _ROUNDS and positions not in seen[1:]:
            seen.append(positions)
            gaps = pairwise([0, *positions, self.length])
            chain = self.chain(self._with(positions, (p for g in gaps for p in self._partners(*g))))
            positions = [change.position for change in chain.changes]
        advance()
        return chain

    def chain(self, positions: Iterable[int]) -> Chain:
        """Those of these leads that have any evidence."""
        spaced = self._with([], (Found(0, position, 0) for position in positions))
        chain = Chain(self.between, spaced, self.length)
        chain.cut(0)
        return chain

    def frame(self, span: Span) -> Span:
        """The part of a span that is compared. More of the long side would add little."""
        start, at, stop = span
        side = min(32 * min(at - start, stop - at) + 200, self._reach)
        return Span(max(start, at - side), at, min(stop, at + side))

    def between(self, span: Span) -> Found:
        """The best change between two neighbours: the one at hand, or a better one."""
        if span.at in self._sure:
            return self._sure[span.at]
        if (span := self.frame(span)) in self._found:
            return self._found[span]
        found = max(Found(test.at(span), span.at, i) for i, test in enumerate(self.tests))
        rival = self.hint(span.start, span.stop)
        if rival.position != span.at and rival.evidence > found.evidence - _RIVAL:
            evidence = self.tests[rival.test].at(span._replace(at=rival.position))
            found = max(found, rival._replace(evidence=evidence))
        self._found[span] = found
        return found

    def hint(self, start: int, stop: int, bar: float | None = None) -> Found:
        """A rough best split."""
        bar = self._bar(stop - start) if bar is None else bar
        if (question := (start, stop, bar)) not in self._hints:
            answers = (t.best(np.array([start]), stop - start, self.least, bar) for t in self.tests)
            best = max((e.item(), at.item(), i) for i, (e, at) in enumerate(answers))
            self._hints[question] = Found(*best)
        return self._hints[question]

    def _bar(self, length: int) -> float:
        """A lead is let off half the charge for the places at which its span might have lain."""
        return -math.log(self.length / length) / 2

    def _leads(self, test: Evidence, mapper: Mapper) -> list[Found]:
        """Splits of half-overlapping spans of every scale, shortest first, each in its own span.

        A change is best seen in a span that holds no other.
        """
        lengths = [min(self.length, 2 * self._reach)]
        while lengths[-1] >= 2 * test.shortest:
            lengths.append(lengths[-1] // 2)
        taken: list[int] = []
        leads = []
        for length in reversed(lengths):
            count = 1 + math.ceil(2 * (self.length - length) / length)
            starts = np.arange(count) * (self.length - length) // max(count - 1, 1)
            inside = np.searchsorted(taken, starts + length) - np.searchsorted(
                taken, starts, "right"
            )
            starts, bar = starts[inside == 0], self._bar(length)
            evidence, positions = self._best(test, starts, length, bar, mapper)
            for i in np.argsort(-evidence, kind="stable")[: np.sum(evidence > bar)]:
                place = bisect.bisect(taken, starts[i])
                if place == bisect.bisect_left(taken, starts[i] + length):
                    taken.insert(place, int(positions[i]))
                    leads.append(Found(float(evidence[i]), int(positions[i]), 0))
        return leads

    def _best(
        self, test: Evidence, starts: np.ndarray, length: int, bar: float, mapper: Mapper
    ) -> tuple[np.ndarray, np.ndarray]:
        best = partial(test.best, length=length, least=self.least, bar=bar)
        if (tasks := min(len(starts) // 2, self.length // _SHARE, _MOST_TASKS)) < 2:
            return best(starts)
        evidence, positions = zip(*mapper(best, np.array_split(starts, tasks)), strict=True)
        return np.concatenate(evidence), np.concatenate(positions)

    def _partners(self, start: int, stop: int) -> Iterator[Found]:
        """Leads from spans that begin or end at a lead, such as the other end of a short event."""
        gaps = [(start, stop)]
        while gaps:
            start, stop = gaps.pop()
            longest = min(stop - start, 2 * self._reach)
            doubling = (LEAST_SPAN << i for i in range((longest // 24).bit_length()))
            for length in [*doubling, longest]:
                lead = max(self.hint(first, first + length) for first in {start, stop - length})
                if lead.evidence > self._bar(length):
                    yield lead
                    gaps += [(start, lead.position), (lead.position, stop)]
                    break

    def _with(self, positions: list[int], leads: Iterable[Found]) -> list[int]:
        """Add the leads that there is room for, strongest first."""
        bounds = [0, *positions, self.length]
        for lead in sorted(leads, reverse=True):
            i = bisect.bisect(bounds, lead.position, 1, len(bounds) - 1)
            if min(lead.position - bounds[i - 1], bounds[i] - lead.position) >= self.least:
                bounds.insert(i, lead.position)
        return bounds[1:-1]
