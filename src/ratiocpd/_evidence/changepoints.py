"""Evidence from a kind of change that finds its own positions, whatever their neighbours."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ratiocpd._evidence.protocol import Place, Span, Spans

_NEAR = 5  # samples


class Changepoint(NamedTuple):
    place: Place
    evidence: float
    channels: list[int]


class Changepoints:
    """A test that gives each point's evidence to the change nearest to it."""

    shortest = 2**62  # no span is too long, as the search starts from all points

    def __init__(self, name: str, points: Iterable[Changepoint]) -> None:
        self.name, self._points = name, sorted(points)
        self._positions = np.array([point.place.position for point in self._points])
        self._evidence = np.array([point.evidence for point in self._points])
        self._own = set(self._positions.tolist())

    def __iter__(self) -> Iterator[Changepoint]:
        return iter(self._points)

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
        if not self._points:
            return -math.inf
        point = self._nearest(span)
        before, away, after = (abs(row - point.place.position) for row in span)
        is_its_own = away <= _NEAR and away < min(before, after)
        # A neighbour inside its interval is the same change, which another test has placed.
        is_taken = any(
            point.place.first <= row <= point.place.last and row not in self._own
            for row in (span.start, span.stop)
        )
        return point.evidence if is_its_own and not is_taken else -math.inf

    def channels(self, span: Span) -> list[int]:
        return self._nearest(span).channels if self._points else [0]

    def place(self, span: Span, low: int, high: int) -> Place:
        return self._nearest(span).place

    def _nearest(self, span: Span) -> Changepoint:
        i = int(self._positions.searchsorted(span.at))
        near = self._points[max(i - 1, 0) : i + 1]
        return min(near, key=lambda point: abs(point.place.position - span.at))
