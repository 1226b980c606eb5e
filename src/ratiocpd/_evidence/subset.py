"""Tests that need complete rows, on a series with missing cells."""

import math
from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.protocol import LEAST_SPAN, Evidence, Place, Span

_COMPLETE = 0.9  # of each channel's rows; if so many are complete, the others are not missed


def complete_parts(known: ndarray) -> Iterator[tuple[ndarray, ndarray]]:
    """Rows and channels that have no missing cell, given which cells of shape (d, T) are known.

    These are the complete rows, and if that loses many, each set of channels with the same rows.
    """
    complete = known.all(axis=0)
    parts = {complete.tobytes(): (complete, np.arange(len(known)))}
    for rows in known[known.sum(axis=1) * _COMPLETE > complete.sum()]:
        if rows.tobytes() not in parts:
            parts[rows.tobytes()] = rows, np.flatnonzero((known == rows).all(axis=1))
    for rows, channels in parts.values():
        if rows.sum() >= LEAST_SPAN:
            yield np.flatnonzero(rows), channels


class Subset:
    """A test of some `rows` and `channels`, in the positions of the whole series."""

    def __init__(self, test: Evidence, rows: ndarray, channels: ndarray, penalty: float) -> None:
        self._test, self._rows, self._channels, self._penalty = test, rows, channels, penalty
        self.name, self.shortest = test.name, test.shortest

    def best(self, starts: ndarray, length: int, least: int, bar: float) -> tuple[ndarray, ndarray]:
        firsts, stops = self._rows.searchsorted([starts, starts + length])
        # Spans hold different numbers of rows, but a test takes one length for all.
        common = int(np.max(stops - firsts, initial=0))
        if common < LEAST_SPAN:
            return np.full(len(starts), -math.inf), starts
        firsts = np.minimum(firsts, len(self._rows) - common)
        evidence, at = self._test.best(firsts, common, least, bar + self._penalty)
        at = self._rows[at.clip(0, len(self._rows) - 1)]
        is_inside = (starts + least <= at) & (at <= starts + length - least)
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
