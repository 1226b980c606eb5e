"""Tests that need complete rows, on a series with missing cells."""

import math
from collections.abc import Sequence

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.kinds.relation import relation
from ratiocpd._evidence.protocol import LEAST_SPAN, Evidence, Place, Span, Spans
from ratiocpd._evidence.registry import KINDS, Kind

_COMPLETE = 0.9  # of each channel's rows; if so many are complete, the others are not missed


def complete_parts(known: ndarray) -> list[tuple[ndarray, ndarray, Sequence[Kind]]]:
    """Rows and channels without a missing cell, and the kinds of change to seek in them.

    `known` has the shape (d, T). If the complete rows are not nearly all, each set of channels
    with the same rows is tested by itself, and only the relations need the complete ones.
    """
    complete, every = known.all(axis=0), np.arange(len(known))
    parts = [(complete, every, KINDS)]
    if complete.sum() < _COMPLETE * known.sum(axis=1).max():
        patterns = {rows.tobytes(): rows for rows in known}.values()
        parts = [(rows, every[(known == rows).all(axis=1)], KINDS) for rows in patterns]
        parts.append((complete, every, [relation]))
    return [
        (np.flatnonzero(rows), some, kinds)
        for rows, some, kinds in parts
        if rows.sum() >= LEAST_SPAN
    ]


class Subset:
    """A test of some `rows` and `channels`, in the positions of the whole series."""

    def __init__(self, test: Evidence, rows: ndarray, channels: ndarray, penalty: float) -> None:
        self._test, self._rows, self._channels, self._penalty = test, rows, channels, penalty
        self.name, self.shortest = test.name, test.shortest

    def best(self, spans: Spans, least: int) -> tuple[ndarray, ndarray]:
        (starts, stops, bars), find = spans, self._rows.searchsorted
        own = Spans(find(starts), find(stops), bars + self._penalty)
        evidence, at = self._test.best(own, least)
        at = self._rows[at.clip(0, len(self._rows) - 1)]
        is_inside = (starts + least <= at) & (at <= stops - least)
        return np.where(is_inside, evidence - self._penalty, -math.inf), at

    def at(self, span: Span) -> float:
        start, at, stop = own = self._own(span)
        return self._test.at(own) - self._penalty if start < at < stop else -math.inf

    def channels(self, span: Span) -> list[int]:
        return self._channels[self._test.channels(self._own(span))].tolist()

    def place(self, span: Span, low: int, high: int) -> Place:
        own, (low, high) = self._own(span), self._rows.searchsorted([low, high + 1]).tolist()
        low, high = min(max(low, own.start + 2), own.at), max(min(high - 1, own.stop - 2), own.at)
        at, first, last = np.clip(self._test.place(own, low, high), 1, len(self._rows) - 1)
        return Place(int(self._rows[at]), int(self._rows[first - 1]) + 1, int(self._rows[last]))

    def _own(self, span: Span) -> Span:
        return Span(*self._rows.searchsorted(span).tolist())
