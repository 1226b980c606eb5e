"""The background and the tests of `detect`, applied to a stream as it grows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ratiocpd._background.background import fit_background
from ratiocpd._background.clock import Clock
from ratiocpd._background.condition import coarsen
from ratiocpd._background.fitted import Fitted
from ratiocpd._background.periods import parse_period
from ratiocpd._background.prepared import Prepared
from ratiocpd._detection.describe import describe
from ratiocpd._detection.locate import locate
from ratiocpd._detection.search import Search
from ratiocpd._detection.stream.history import UNDATED, History
from ratiocpd._detection.stream.leads import WINDOWS, age_charge, next_lead
from ratiocpd._detection.stream.progress import STRIDE, Progress, Sighting
from ratiocpd._detection.stream.weekend import told
from ratiocpd._errors import InputError
from ratiocpd._evidence.protocol import LEAST_SIDE, LEAST_SPAN, Span, scale_charge
from ratiocpd._evidence.registry import tests_of
from ratiocpd._evidence.steps import Levels
from ratiocpd._kernels.blas import one_blas_thread

# In nats, for plain noise and for any other. benchmarks/monitor.py shows their false alarms.
_THRESHOLD, _WARY_THRESHOLD = 0.5, 1.9
_LEAD = -1.3
_LONGEST_SPAN = 100_000
_TESTED = WINDOWS[-1]


class Watch:
    """Everything that it does depends on the samples alone, and not on how they arrived."""

    def __init__(self, history: History, progress: Progress, period: Any) -> None:
        self._history, self._progress, self._period = history, progress, period
        self._fitted: Fitted | None = None
        self._rest, self._first = np.empty((0, 0)), 0  # the residual, from this sample on

    def check(self, times: np.ndarray) -> None:
        """Refuse a period that does not suit a stream with these next times."""
        if self._period and len(times):
            known = np.append(self._history.times[-1:], times)
            clock = Clock.of(known[known > UNDATED][:LEAST_SPAN].view("M8[us]"))
            if known.max() == UNDATED or (clock.tick_days and self._history.samples < LEAST_SPAN):
                parse_period(self._period, clock)

    def advance(self, searched: float, names: Sequence[str]) -> Iterator[Sighting]:
        """Catch up with the history. `searched` is the mean distance between false alarms."""
        history, state = self._history, self._progress
        if self._fitted is None and state.fitted:
            self._fit(state.fitted)
        while state.looked + STRIDE <= history.samples:
            due = max(self._due(), state.looked + STRIDE)
            stop = min(due, history.samples)
            state.looked, evidence, lead = self._next_lead(stop, searched)
            now = state.looked
            if now == due or (lead and now - state.fitted > min(now, state.span) // 32):
                self._fit(now)
            if (now == due or lead) and (found := self._test(lead, searched, names)):
                assert self._fitted
                yield from told(found, self._fitted, self._history, state)
                # The first few samples after the change may belong before it, and raise it again.
                state.start, state.doubted = found.at + (now - found.at) // 4, _LEAD - 1
            elif lead:
                state.doubted, state.doubted_until = evidence, now + max(now - lead, 16) * 2 // 3
            if state.held and state.held.now == now:
                yield from self._outlasting(state.held, names)
        history.keep(state.span + _TESTED + STRIDE)

    def _due(self) -> int:
        """When the full tests run next without a lead: once the stream has grown by a quarter."""
        state = self._progress
        due = state.fitted + min(max(state.fitted // 4, LEAST_SPAN), _TESTED) // STRIDE * STRIDE
        return min(due, state.held.now) if state.held and state.held.now > state.looked else due

    def _fit(self, now: int) -> None:
        history, state = self._history, self._progress
        rows = history.rows(now - state.span, now)
        dates, values = history.dates(rows), history.values[rows]
        clock = Clock.of(history.positions[rows] if dates is None else dates)
        try:
            period, stated = self._period, parse_period(self._period, clock) or ()
        except InputError:  # the dates have gone wrong, which must not stop the watch
            period, stated = None, ()
        if now <= state.span:
            state.span = int(min(max([state.span, *(3 * c.length for c in stated)]), _LONGEST_SPAN))
        self._fitted = Fitted(values, clock, fit_background(values, clock, period, eager=True))
        state.fitted, self._first = now, max(now - _TESTED, history.oldest)
        self._rest = np.empty((values.shape[1], 0))

    def _stretch(self, start: int, stop: int) -> Fitted:
        """These samples, with the background as it was last fitted."""
        assert self._fitted
        history, clock = self._history, self._fitted.clock
        rows = history.rows(start, stop)
        time = history.positions[rows] if clock.days is None else history.times[rows].view("M8[us]")
        return Fitted(history.values[rows], clock.at(time), self._fitted.background)

    def _next_lead(self, stop: int, searched: float) -> tuple[int, float, int]:
        """The look that has a lead, its evidence and its sample; or the last look and 0."""
        state, first, stop = self._progress, self._first, stop - stop % STRIDE
        if not self._fitted:
            return stop, 0.0, 0
        if first + self._rest.shape[1] < stop:
            new = self._stretch(first + self._rest.shape[1], stop)
            rest = new.background.residual(new.values, new.clock)  # of each sample by itself
            self._rest = np.concatenate([self._rest, rest.T], axis=1)
        rows = state.looked - first, state.start - first, first
        bar = _LEAD, state.doubted + 1, state.doubted_until - first
        rest = np.ascontiguousarray(self._rest[:, : stop - first])
        now, evidence, lead = next_lead(rest, *rows, bar, searched)
        return (first + now, evidence, first + lead) if now else (stop, 0.0, 0)

    @one_blas_thread
    def _test(self, lead: int, searched: float, names: Sequence[str]) -> Sighting | None:
        """The full tests. Samples from before the segment help to tell the noise."""
        state, now = self._progress, self._progress.looked
        first = max(min(now - 2048, state.start), now - _TESTED, self._history.oldest)
        start, stop = max(state.start - first, 0), now - first
        if stop - start < LEAST_SPAN:
            return None
        part = _in_order(self._stretch(first, now))
        waves = part.background.waves(part.values, part.clock)
        series = Prepared(part.residual, part.clock.ticks, waves, searched)
        owners = [(channel,) for channel in range(len(series.x))]
        level = Levels("level", series, series.x, series.errors, owners)
        search = Search([level, *tests_of(series, series, whole=False)], series.length, LEAST_SIDE)
        at = lead - first if lead else search.hint(start, stop).position
        if at <= start:
            return None
        found = search.between(Span(start, at, stop))
        # The scales that a monitor tries do not grow with `searched`.
        evidence = found.evidence + scale_charge(searched) - age_charge(stop - found.position)
        is_level = search.tests[found.test].name == "level"
        is_wary = _is_young(self._fitted) or _wanders(series, is_level)
        if evidence <= (_WARY_THRESHOLD if is_wary else _THRESHOLD):
            return None
        at, _, seen = located = locate(search, start, found, stop)
        words = describe(part.shown(seen), part.clock.ticks, start, at, stop, seen, names)
        return Sighting(now, first + at, list(located.channels), seen, *words)

    def _outlasting(self, held: Sighting, names: Sequence[str]) -> Iterator[Sighting]:
        """Compare the latest half day with what came before the change."""
        first = max(held.now - self._progress.span, self._history.oldest)
        part, at, stop = self._stretch(first, held.now), held.at - first, held.now - first
        rows = np.r_[:at, stop - max((stop - at) // 6, 5) : stop]
        shown, ticks = part.shown(held.seen)[rows], np.arange(len(rows), dtype=float)
        if at > 4:
            words = describe(shown, ticks, 0, at, len(rows), held.seen, names)
            if words.effect > held.effect / 2:
                yield replace(held, **words._asdict())


def _is_young(fitted: Fitted | None) -> bool:
    """Whether a season rests on so few cycles that its errors could pass for a change."""
    assert fitted
    return any(fitted.clock.span < 8 * max(cycles) for cycles in fitted.background.cycles if cycles)


def _wanders(series: Prepared, in_level: bool) -> bool:
    """Whether the size of the errors, or if asked the level, varies far more than by chance."""
    width = min(64, series.length // 8)
    level, spread = (
        np.max(width * coarsen(rows, width).var(axis=1) / (rows.var(axis=1) + 1e-12))
        for rows in (series.x, np.sqrt(np.abs(series.errors)))
    )
    return bool((in_level and level > 5) or spread > 2)


def _in_order(part: Fitted) -> Fitted:
    """Dates that are out of order must not turn time back."""
    ticks = part.clock.ticks
    if (np.diff(ticks) > 0).all():
        return part
    rising = ticks[0] + np.cumsum(np.diff(ticks, prepend=ticks[0]).clip(0.01))
    return replace(part, clock=replace(part.clock, ticks=rising))
