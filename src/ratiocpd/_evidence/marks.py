"""Evidence from a kind of change that finds its own positions, whatever their neighbours."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ratiocpd._evidence.protocol import Place, Span, Spans

_NEAR = 5  # samples


class Mark(NamedTuple):
    place: Place
    evidence: float
    channels: list[int]


class Marks:
    """A test that gives each mark's evidence to the change nearest to it."""

    shortest = 2**62  # no span is too long, as the search starts from all marks

    def __init__(self, name: str, marks: Iterable[Mark]) -> None:
        self.name, self._marks = name, sorted(marks)
        self._positions = np.array([mark.place.position for mark in self._marks])
        self._evidence = np.array([mark.evidence for mark in self._marks])
        self._own = set(self._positions.tolist())

    def __iter__(self) -> Iterator[Mark]:
        return iter(self._marks)

    def best(self, spans: Spans, least: int) -> tuple[np.ndarray, np.ndarray]:
        starts, stops, _ = spans
        evidence, positions = np.full(len(starts), -math.inf), starts.copy()
        firsts = self._positions.searchsorted(starts + least)
        ends = self._positions.searchsorted(stops - least, "right")
        for i in (firsts < ends).nonzero()[0]:
            best = firsts[i] + self._evidence[firsts[i] : ends[i]].argmax()
            evidence[i], positions[i] = self._evidence[best], self._positions[best]
        return evidence, positions

    def at(self, span: Span) -> float:
        if not self._marks:
            return -math.inf
        mark = self._nearest(span)
        before, away, after = (abs(row - mark.place.position) for row in span)
        is_its_own = away <= _NEAR and away < min(before, after)
        # A neighbour inside its interval is the same change, which another test has placed.
        is_taken = any(
            mark.place.first <= row <= mark.place.last and row not in self._own
            for row in (span.start, span.stop)
        )
        return mark.evidence if is_its_own and not is_taken else -math.inf

    def channels(self, span: Span) -> list[int]:
        return self._nearest(span).channels if self._marks else [0]

    def place(self, span: Span, low: int, high: int) -> Place:
        return self._nearest(span).place

    def _nearest(self, span: Span) -> Mark:
        i = int(self._positions.searchsorted(span.at))
        near = self._marks[max(i - 1, 0) : i + 1]
        return min(near, key=lambda mark: abs(mark.place.position - span.at))
