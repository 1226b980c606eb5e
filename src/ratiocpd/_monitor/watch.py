"""Watches one subset of the channels: fits its background, and tests each candidate change."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ratiocpd._background.background import Background, fit_background
from ratiocpd._background.fitted import Fitted
from ratiocpd._background.periods import parse_period
from ratiocpd._core.clock import Clock
from ratiocpd._core.errors import InputError
from ratiocpd._detection.describe import describe
from ratiocpd._evidence.protocol import LEAST_SPAN
from ratiocpd._kernels.blas import one_blas_thread
from ratiocpd._monitor.candidates import MEMORY, Candidate, Scanner
from ratiocpd._monitor.features import LAG, Features
from ratiocpd._monitor.history import UNDATED, History, rising_dates
from ratiocpd._monitor.progress import Boundary, Detection, Progress, Threshold
from ratiocpd._monitor.verdict import Stretch, Verdict, candidate_threshold, verdict, weights_of
from ratiocpd._monitor.weekend import to_report

_LONGEST_SPAN = 100_000
_PIECE = 1024  # samples whose features are computed at a time, as an alarm makes them useless
_SETTLED = 200  # samples, from which a new kind of noise is measured without the old
# After a candidate that fell short by so many nats, the next must be stronger by this factor.
_NEXT_THRESHOLD = (1.3, 15), (1.03, 2.5)
_DESCRIBED = 500  # samples before a change, or eight times those after it


class Watch:
    """Everything that it does depends on the samples alone, and not on how they arrived."""

    _background: Background
    _clock: Clock
    _features: Features
    _scanner: Scanner
    _threshold_inputs: tuple[object, ...]  # what the scanner's thresholds were last set from

    def __init__(self, history: History, progress: Progress, period: str | None) -> None:
        self._history, self._progress, self._period = history, progress, period
        self._waiting = np.empty((0, 0))  # the features that are yet to be looked at
        if progress.fitted:
            self._fit_background()
            self._calibrate()
            self._scanner.skip(self._next_features(progress.looked))

    def check(self, times: np.ndarray) -> None:
        """Refuse a period that does not suit a stream with these next times."""
        if self._period and len(times):
            known = np.append(self._history.rows.times[-1:], times)
            if known.max() == UNDATED or self._history.samples < LEAST_SPAN:
                clock = Clock.of(known[known > UNDATED][:LEAST_SPAN].view("M8[us]"))
                if known.max() == UNDATED or clock.tick_days:
                    parse_period(self._period, clock)

    def advance(self, every: float, names: Sequence[str]) -> Iterator[Detection]:
        """Catch up with the history. `every` is the mean distance between false alarms."""
        history, state = self._history, self._progress
        while state.looked < history.samples:
            due, calibrated = max(self._due(), state.looked + 1), state.calibrated
            candidates = self._look(min(due, history.samples, state.looked + _PIECE), every)
            now = state.looked
            if candidates:
                yield from self._follow(candidates, every, names)
            if state.looked == due:
                self._refit(now)
            if state.held and state.held.now == now > calibrated:
                yield from self._outlasting(state.held, names)
        history.keep(state.span + MEMORY)

    @one_blas_thread
    def latest(self, count: int) -> np.ndarray:
        """So many of the latest samples, without their seasons."""
        return self._stretch(self._history.samples - count, self._history.samples).adjusted

    def _due(self) -> int:
        """The next fit comes when the stream has grown by a quarter, or its segment fourfold."""
        state = self._progress
        due = state.fitted + min(max(state.fitted // 4, LEAST_SPAN), MEMORY)
        if state.changes:
            age = state.calibrated - state.changes[-1].at
            due = min(due, state.calibrated + max(3 * age, LEAST_SPAN))
        return min(due, state.held.now) if state.held and state.held.now > state.calibrated else due

    def _look(self, stop: int, every: float) -> list[Candidate]:
        """Go on to this sample, or to an earlier one that has candidates."""
        state = self._progress
        if not state.fitted:
            state.looked = stop
            return []
        state.bars = [threshold for threshold in state.bars if threshold.until > state.looked]
        stop = min([stop, *(threshold.until for threshold in state.bars)])
        if self._threshold_inputs != (inputs := (every, *state.bars)):
            usual = [candidate_threshold(kind, every) for kind in self._features.kinds]
            self._scanner.set_thresholds(usual, state.bars)
            self._threshold_inputs = inputs
        features = self._next_features(stop)
        taken = self._scanner.scan(features, state.start)
        if taken < len(features):
            self._waiting = np.concatenate([features[taken:], self._waiting])
        state.looked += taken
        return self._scanner.latest(state.start)

    def _next_features(self, stop: int) -> np.ndarray:
        """Those that have not been looked at, as far as the samples before `stop` give them."""
        features, count = self._waiting, stop - LAG - self._scanner.count
        if len(features) < count:
            residual, waves = self._residual(self._scanner.count + LAG + len(features), stop)
            features = np.concatenate([features, self._features.next(residual, [*waves.values()])])
        self._waiting = features[count:].copy()
        return features[:count]

    @one_blas_thread
    def _follow(
        self, candidates: list[Candidate], every: float, names: Sequence[str]
    ) -> list[Detection]:
        """The first confirmed candidate names the change. Much weaker ones are tried last."""
        state, most = self._progress, max(candidate.evidence for candidate in candidates)
        now, first = state.looked, max(state.looked + 1 - MEMORY, self._first())
        part, edges = self._stretch(first, now), self._edges(first)
        levels = self._features.levels(part.residual.T, edges)
        stretch = Stretch(levels, part.clock.ticks, edges, max(state.start - first, 0))
        for candidate in sorted(
            candidates, key=lambda candidate: candidate.evidence < min(most / 2, 20)
        ):
            kind, weights = self._features.kinds[candidate.kind], weights_of(candidate)
            if kind.name == "level":
                feature = weights @ levels
            else:
                feature = self._scanner.combined(candidate.kind, weights, first)
            found = verdict(candidate, kind, feature, stretch, every, self._scanner.calm)
            # A channel that is stuck has no season, so its residual moves.
            if not np.ptp(part.values[stretch.start :, found.channels], axis=0).any():
                found = found._replace(shortfall=np.inf)
            if found.shortfall:
                threshold = candidate.evidence * np.interp(found.shortfall, *_NEXT_THRESHOLD)
                until = now + 2 * max(candidate.width, LEAST_SPAN)
                state.bars.append(Threshold(kind.name, candidate.width, float(threshold), until))
            elif self._may_yet_be_explained(candidate, found):
                state.bars.append(
                    Threshold(kind.name, candidate.width, candidate.evidence / 2, now)
                )
                self._refit(first + found.at)
                break
            else:
                return self._report(found, kind.name, part, stretch.start, names)
        return []

    def _report(
        self, found: Verdict, hint: str, part: Fitted, start: int, names: Sequence[str]
    ) -> list[Detection]:
        state, (at, channels, *_), stop = self._progress, found, len(part.values)
        seen, start = {hint: channels}, max(start, at - max(_DESCRIBED, 8 * (stop - at)))
        shown, now = part.shown(seen), state.looked
        words = describe(shown, part.clock.ticks, start, at, stop, seen, names)
        detection = Detection(now, now - stop + at, channels, seen, *words)
        if words.kind == "level":
            sides = (
                shown[max(start, 2 * at - stop - 8) : at, channels[1:]],
                shown[at:, channels[1:]],
            )
            others = zip(*(np.median(side, axis=0).tolist() for side in sides), strict=True)
            detection.levels = [(words.before, words.after), *others]
        fitted = Fitted(part.values, self._clock, self._background)
        detections = to_report(detection, fitted, self._history, state)
        kept = [change for change in state.changes if change.at > now - state.span - MEMORY]
        state.changes, state.bars = [*kept, Boundary(detection.at, now, words.kind)], []
        self._refit(now)
        return detections

    def _may_yet_be_explained(self, candidate: Candidate, found: Verdict) -> bool:
        """By a season that a new fit would find, or by features that are fitted anew."""
        if not candidate.kind:
            return self._is_stale()
        age = self._progress.looked - self._progress.calibrated
        return not found.is_far and age > candidate.width // 4 + LAG

    def _is_stale(self) -> bool:
        state = self._progress
        return state.looked - state.fitted > min(state.looked, state.span) // 32

    @one_blas_thread
    def _refit(self, calm: int) -> None:
        """Fit anew, with noise that is steady up to `calm`, and look at the last sample again."""
        state = self._progress
        held = state.held and state.held.now == state.looked
        if held or self._is_stale() or any(s and s.spreads for s in self._background.seasons):
            state.fitted = state.looked
            self._fit_background()
        state.calibrated, state.calm = state.looked, calm
        self._calibrate()
        state.looked -= 1

    def _fit_background(self) -> None:
        state = self._progress
        positions, times, _, values = self._history.between(state.fitted - state.span, state.fitted)
        dates = rising_dates(times)
        self._clock = Clock.of(positions if dates is None else dates)
        try:
            period, stated = self._period, parse_period(self._period, self._clock) or ()
        except InputError:  # the dates have gone wrong, which must not stop the watch
            period, stated = None, ()
        if state.fitted <= state.span:
            state.span = int(min(max([state.span, *(3 * c.length for c in stated)]), _LONGEST_SPAN))
        self._background = fit_background(values, self._clock, period, eager=True)

    def _calibrate(self) -> None:
        state, first = self._progress, self._first()
        residual, waves = self._residual(first, state.calibrated)
        lengths = [cycles[0] for cycles in self._background.cycles if cycles]
        cycle = self._clock.rows_in(min(lengths)) if waves else 0
        self._features = Features(residual, self._edges(first), waves, cycle)
        features = self._features.take_first()
        changes = [change for change in state.changes if change.at > first]
        stops = [*(change.at for change in changes), min(state.calm, state.calibrated - LAG - 1)]
        segments = list(zip([first, *(change.start for change in changes)], stops, strict=True))
        self._scanner = Scanner(self._features, features[:-1], first, segments)
        self._waiting, self._threshold_inputs = features[-1:].copy(), ()

    def _first(self) -> int:
        """The oldest sample that has features."""
        state = self._progress
        # A stream often begins with a few odd rows, which came too soon to raise an alarm.
        oldest = max(self._history.oldest, min((state.calibrated - LEAST_SPAN) // 3, LEAST_SPAN))
        settled = (c for c in state.changes if c.at + _SETTLED < state.calibrated)
        changed = [change.start for change in settled if change.kind != "level"]
        return max(state.calibrated + 1 - MEMORY, state.fitted - state.span, oldest, *changed)

    def _edges(self, first: int) -> list[int]:
        return [change.at - first for change in self._progress.changes if change.at > first]

    def _residual(self, start: int, stop: int) -> tuple[np.ndarray, dict[int, np.ndarray]]:
        """Of each of these samples by itself, and the waveform of each channel that has one."""
        if not self._background:
            values = self._history.between(start, stop).values
            return self._background.residual(values, self._clock).T, {}
        values, clock = (part := self._stretch(start, stop, False)).values, part.clock
        seasons = enumerate(self._background.seasons)
        waves = {i: season.wave(clock) for i, season in seasons if season and season.waves}
        return self._background.residual(values, clock).T, waves

    def _stretch(self, start: int, stop: int, must_rise: bool = True) -> Fitted:
        """These samples, with the background as it was last fitted."""
        positions, times, _, values = self._history.between(start, stop)
        clock = self._clock.at(positions if self._clock.days is None else times.view("M8[us]"))
        if must_rise and np.any((moves := np.diff(clock.ticks, prepend=-np.inf)) <= 0):
            moves[0] = 0  # Dates that are out of order must not turn time back.
            clock = replace(clock, ticks=clock.ticks[0] + moves.clip(0.01).cumsum())
        return Fitted(values, clock, self._background)

    def _outlasting(self, held: Detection, names: Sequence[str]) -> Iterator[Detection]:
        """Compare the latest half day with what came before the change."""
        first = max(held.now - self._progress.span, 0)
        part, at, stop = self._stretch(first, held.now), held.at - first, held.now - first
        rows = np.r_[: max(at, 0), stop - max((stop - at) // 6, 5) : stop]
        if at > 4 and (step := held.after - held.before):
            shown, ticks = part.shown(held.seen)[rows], np.arange(len(rows), dtype=float)
            words = describe(shown, ticks, 0, at, len(rows), held.seen, names)
            if words.kind == "level" and (words.after - words.before) / step > 0.5:
                yield replace(held, **words._asdict())
