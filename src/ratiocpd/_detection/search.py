"""The search collects candidates of any kind, and then removes the weakest in turn.

Candidates come from seeded intervals (Kovács and others, 2023). The order of removal does not
depend on any threshold, so a stricter one never leaves more.
"""

import bisect
import math
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise, repeat
from typing import Any

import numpy as np
from numpy import ndarray

from ratiocpd._core.threads import each
from ratiocpd._detection.chain import Chain, Found
from ratiocpd._evidence.changepoints import Changepoints
from ratiocpd._evidence.protocol import LEAST_SPAN, SHORTEST_SEGMENT, Evidence, Span, Spans

_SURE, _SHARP = 12.0, 4  # the nats and the interval with which a change point needs no other test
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
        self._changepoints: list[Found] = []
        self._sure: dict[int, Found] = {}
        for i, test in enumerate(tests):
            for (at, first, last), evidence, _ in test if isinstance(test, Changepoints) else ():
                if evidence > 0:
                    self._changepoints.append(Found(evidence, at, i))
                if evidence > _SURE and last - first <= _SHARP:
                    self._sure[at] = self._changepoints[-1]
        # The search asks many questions twice, a whole round apart.
        self._found: dict[Span, Found] = {}
        self._hints: dict[tuple[int, int], Found] = {}

    def with_first(self, test: Evidence) -> "Search":
        """The same, with another test in place of the first."""
        return Search([test, *self.tests[1:]], self.length, self.least, self._reach)

    def rank(self, advance: Callable[[], None] = lambda: None) -> Chain:
        """Every change with any evidence. `advance` is called once for each test, and once more."""
        candidates: list[Found] = []
        for test in self.tests:
            candidates += self._candidates(test)
            advance()
        positions = self._with(self._with([], self._changepoints), candidates)
        seen: list[list[int]] = []
        # A false candidate may have stood in the way of a true one, so the gaps are searched again.
        while len(seen) < _ROUNDS and positions not in seen[1:]:
            seen.append(positions)
            gaps = list(pairwise([0, *positions, self.length]))
            chain = self.chain(self._with(positions, self._partners(gaps)))
            positions = [change.position for change in chain.changes]
        advance()
        return chain

    def chain(self, positions: Iterable[int]) -> Chain:
        """Those of these candidates that have any evidence."""
        spaced = self._with([], (Found(0, position, 0) for position in positions))
        bounds = [0, *spaced, self.length]
        frames = (self.frame(span) for span in map(Span, bounds, spaced, bounds[2:]))
        self._fetch(((start, stop) for start, at, stop in frames if at not in self._sure))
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
        if bar is not None:
            return self._best(Spans(np.array([start]), np.array([stop]), np.array([bar])))[0]
        self._fetch([(start, stop)])
        return self._hints[start, stop]

    def _fetch(self, spans: Iterable[tuple[int, int]]) -> None:
        """Find the hints of these spans in one go, as a call costs more than a span."""
        if new := list(set(spans).difference(self._hints)):
            starts, stops = np.array(new).T.copy()
            found = self._best(Spans(starts, stops, self._bar(stops - starts)))
            self._hints.update(zip(new, found, strict=True))

    def _best(self, spans: Spans) -> list[Found]:
        answers = each(lambda test: test.best(spans, self.least), self.tests)
        rows = (zip(e.tolist(), at.tolist(), repeat(i)) for i, (e, at) in enumerate(answers))
        return [Found(*max(own)) for own in zip(*rows, strict=True)]

    def _bar(self, length: Any) -> Any:
        """Candidates pay only half of the multiple-testing penalty, so that weak ones reach the
        pruning step."""
        return np.log((length + 1e-9) / self.length) / 2

    def _candidates(self, test: Evidence) -> list[Found]:
        """Splits of half-overlapping spans of every scale, shortest first, each in its own span.

        A change is best seen in a span that holds no other.
        """
        lengths = [min(self.length, 2 * self._reach)]
        while lengths[-1] >= 2 * test.shortest:
            lengths.append(lengths[-1] // 2)
        taken: list[int] = []
        candidates = []
        for length in reversed(lengths):
            count = 1 + math.ceil(2 * (self.length - length) / length)
            starts = np.arange(count) * (self.length - length) // max(count - 1, 1)
            if taken:
                inside = np.searchsorted(taken, [starts + 1, starts + length])
                starts = starts[inside[0] == inside[1]]
            bar = self._bar(length)
            spans = Spans(starts, starts + length, np.full(len(starts), bar))
            evidence, positions = self._shared(test, spans)
            for i in sorted((evidence > bar).nonzero()[0].tolist(), key=lambda i: -evidence[i]):
                place = bisect.bisect(taken, starts[i])
                if place == bisect.bisect_left(taken, starts[i] + length):
                    taken.insert(place, int(positions[i]))
                    candidates.append(Found(float(evidence[i]), int(positions[i]), 0))
        return candidates

    def _shared(self, test: Evidence, spans: Spans) -> tuple[ndarray, ndarray]:
        """One test's best splits, from several threads if the series is long."""
        if (tasks := min(len(spans.starts) // 2, self.length // _SHARE, _MOST_TASKS)) < 2:
            return test.best(spans, self.least)
        shares = map(Spans, *(np.array_split(column, tasks) for column in spans))
        evidence, positions = zip(*each(test.best, shares, repeat(self.least)), strict=True)
        return np.concatenate(evidence), np.concatenate(positions)

    def _partners(self, gaps: list[tuple[int, int]]) -> Iterator[Found]:
        """Search the spans that begin or end at a candidate, as for the other end of an event."""
        while gaps:
            tried = {gap: list(self._from_the_ends(*gap)) for gap in gaps}
            self._fetch(span for own in tried.values() for pair in own for span in pair)
            gaps = []
            for (start, stop), pairs in tried.items():
                for first, last in pairs:
                    candidate = max(self._hints[first], self._hints[last])
                    if candidate.evidence > -math.inf and candidate.evidence > self._bar(
                        first[1] - start
                    ):
                        yield candidate
                        gaps += [(start, candidate.position), (candidate.position, stop)]
                        break

    def _from_the_ends(self, start: int, stop: int) -> Iterator[tuple[tuple[int, int], ...]]:
        """Ever longer spans at both ends of a gap."""
        longest = min(stop - start, 2 * self._reach)
        for length in *(LEAST_SPAN << i for i in range((longest // 24).bit_length())), longest:
            yield (start, start + length), (stop - length, stop)

    def _with(self, positions: list[int], candidates: Iterable[Found]) -> list[int]:
        """Add the candidates that there is room for, strongest first."""
        bounds = [0, *positions, self.length]
        for candidate in sorted(candidates, reverse=True):
            i = bisect.bisect(bounds, candidate.position, 1, len(bounds) - 1)
            if (
                min(candidate.position - bounds[i - 1], bounds[i] - candidate.position)
                >= self.least
            ):
                bounds.insert(i, candidate.position)
        return bounds[1:-1]
