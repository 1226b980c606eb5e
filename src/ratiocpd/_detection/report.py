"""Around the search: the transforms before it, and the changes in the user's terms after it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ratiocpd._background.band import band_passed
from ratiocpd._core.errors import InputError
from ratiocpd._core.series import TimeSeries
from ratiocpd._detection.analysis import Settings
from ratiocpd._detection.changes import Change, Changes
from ratiocpd._detection.detect import find_changes
from ratiocpd._detection.picture import Evidence, Lines
from ratiocpd._detection.questions.angles import Angles
from ratiocpd._detection.questions.arrivals import Arrivals, are_independent
from ratiocpd._detection.questions.drivers import Drivers
from ratiocpd._detection.questions.moments import named_moment
from ratiocpd._detection.questions.question import Question
from ratiocpd._detection.questions.rates import Rates
from ratiocpd._detection.questions.selection import Selection
from ratiocpd._detection.questions.transform import Transform
from ratiocpd._detection.usable import SHORTEST
from ratiocpd._inputs.categories import with_indicators
from ratiocpd._kernels.blas import one_blas_thread

_FIRST_PASS = 0.05  # its chance of a false alarm, which is fixed so that a stricter one gives less
_SAME = 3  # rows


@one_blas_thread
def reported_changes(
    series: TimeSeries, labels: list[Any], settings: Settings, selection: Selection
) -> Changes:
    """`labels` are what the user calls the channels."""
    question, count = selection.question, np.isfinite(series.values).sum(axis=0).max(initial=0)
    if question.skip_short and count < SHORTEST:
        note = f"Skipped, as it has fewer than {SHORTEST} samples."
        return Changes([], series, [*series.notes, note], settings.false_alarm)
    answer = Answer(series, labels, question, settings, ())
    if answer.learns:
        first = settings._replace(false_alarm=_FIRST_PASS, n_changes=None, newest=False)
        if known := list(answer.search(first)):
            answer = Answer(series, labels, question, settings, known)
    if series.is_events and not settings.is_white:
        white = settings._replace(noise="independent")
        answer.search(white._replace(false_alarm=_FIRST_PASS, n_changes=None, newest=False))
        settings = white if are_independent(series, list(map(_at, answer.changes))) else settings
    found = answer.search(settings)
    changes, notes = selection.kept(answer.changes, answer.shown)
    notes = [*found.notes, *selection.notes, *notes]
    evidence = found._evidence and partial(answer.evidence, found._evidence, found.positions)
    curves = evidence, found._lines and partial(answer.drawn, found._lines), answer
    return Changes(
        list(map(answer.named, changes)), answer.shown, notes, settings.false_alarm, *curves
    )


class Answer:
    """A series through its transforms, and its changes back through them. It can be pickled.

    Attributes:
        labels: What the user calls each channel, by its name.
        changes: All that were found, with their channels as numbers.
    """

    changes: list[Change]
    _explain: Callable[[int], Change] | None = None

    def __init__(
        self,
        series: TimeSeries,
        labels: list[Any],
        question: Question,
        settings: Settings,
        known: Sequence[Change],
    ) -> None:
        self.labels = dict(zip(series.channels, labels, strict=True))
        self._transforms: list[Transform] = []
        self._searched = self.shown = series
        if series.is_events:
            self._add(Arrivals(series))
        if question.angles:
            self._add(Angles(self._searched, question.angles, list(map(_at, known))))
        if question.total is not None:
            others = question.given + question.angles
            steps = [change.position for change in known if change.kind == "level"]
            self._add(Rates(self._searched, question.total, others, steps))
        if question.given:
            self._add(Drivers(self._searched, question.given, settings))
        if question.band:
            self._searched = self.shown = band_passed(self._searched, question.band)
        for transform in self._transforms:
            transform.names = self.shown.channels
        self.learns = any(transform.learns for transform in self._transforms)

    def search(self, settings: Settings) -> Changes:
        """Returns the plain changes of the transformed series, and sets `changes`."""
        found = _plain_changes(self._searched, settings)
        plain = [replace(c, channels=tuple(dict.fromkeys(c.channels))) for c in found]
        changes = _merged([c for transform in self._transforms for c in transform.found], plain)
        if settings.n_changes is None:
            for transform in self._transforms:
                changes = transform.vetted(changes, settings)
        else:
            changes = sorted(sorted(changes, key=_p_value)[: settings.n_changes], key=_at)
        bounds = [0, *map(_at, changes), len(self.shown.values)]
        restated = map(self._restated, changes, bounds, bounds[2:])
        self.changes, self._explain = list(filter(None, restated)), found._explainer
        return found

    def named(self, change: Change) -> Change:
        series, at = self.shown, change.position
        channels = tuple(self.labels[series.channels[i]] for i in change.channels)
        label = None if series.labels is None else series.labels[at]
        time = series.time[at : at + 1].tolist()[0]
        return replace(change, time=time, channels=channels, label=label)

    def explain(self, at: Any) -> Change:
        length = len(self.shown.values)
        row = named_moment(at, [self.shown], "at").row_in(self.shown)
        if not (row and row < length):
            raise InputError("A change needs rows before and after it. Name another moment.")
        others = []
        for change in self.changes:
            first, last = change.interval
            # A change that a transform took out is no longer there to be weighed.
            is_same = last - first <= _SAME or (change.coefficients and change.kind == "relation")
            if change.position == row or (first <= row <= last and is_same):
                return self.named(change)
            others += [] if first <= row <= last else [change.position]
        if not self._explain:
            raise InputError("The series is constant or too short, so there is nothing to explain.")
        change = self._explain(row)
        start = max((other for other in others if other < row), default=0)
        stop = min((other for other in others if other > row), default=length)
        for transform in self._transforms:
            own = transform.weighed(start, row, stop)
            if own and own.p_value < min(change.p_value, _FIRST_PASS):
                change = own
        return self.named(self._restated(change, start, stop) or change)

    def evidence(self, curve: Evidence, plain: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """The curve of the search, less that of its `plain` changes which did not hold."""
        rows, values = curve()
        if not (self._transforms and plain):
            return rows, values
        edges = np.add(plain[1:], plain[:-1]) // 2
        held = edges.searchsorted(list(map(_at, self.changes)), "right")
        return rows, values * np.isin(edges.searchsorted(rows, "right"), held)

    def drawn(self, lines: Lines, channel: int) -> tuple[np.ndarray, ...]:
        own = lines(channel)
        for transform in reversed(self._transforms):
            own = transform.drawn(own, list(map(_at, self.changes)))
        return own

    def comparable(self, values: np.ndarray, positions: Sequence[int]) -> np.ndarray:
        for transform in self._transforms:
            values = transform.comparable(values, positions)
        return values

    def restored(self, values: np.ndarray) -> np.ndarray:
        for transform in reversed(self._transforms):
            values = transform.restored(values)
        return values

    def _add(self, transform: Transform) -> None:
        self._transforms.append(transform)
        self._searched, self.shown = transform.searched, transform.shown

    def _restated(self, change: Change, start: int, stop: int) -> Change | None:
        restated: Change | None = change
        for transform in self._transforms:
            restated = restated and transform.restated(restated, start, stop)
        return restated


def _plain_changes(series: TimeSeries, settings: Settings) -> Changes:
    """Newest rows that are far out of line would distort the changes before them, so those are
    then sought again without them."""
    found = find_changes(*with_indicators(series), settings)
    newest = [change for change in found if change.kind == "newest"]
    if len(newest) in (0, len(found)):
        return found
    values = series.values.astype(float)
    values[newest[0].position :] = np.nan
    try:
        earlier = with_indicators(replace(series, values=values))
        again = find_changes(*earlier, settings._replace(newest=False))
    except InputError:  # too few rows are left for any other change
        return found[-len(newest) :]
    again._changes, again.notes = (*again, *newest), found.notes
    return again


def _merged(own: list[Change], others: list[Change]) -> list[Change]:
    """In the order of time. Of two at one place, the one from a transform stays."""
    kept: list[Change] = []
    for change in sorted(own, key=_p_value):
        for i, twin in enumerate(kept):
            if abs(twin.position - change.position) <= _SAME:
                kept[i] = replace(twin, channels=twin.channels + change.channels)
                break
        else:
            kept.append(change)
    places = [(c.interval[0] - _SAME, c.interval[1] + _SAME) for c in kept]
    kept += [c for c in others if not any(first <= c.position <= last for first, last in places)]
    return sorted(kept, key=_at)


def _at(change: Change) -> int:
    return change.position


def _p_value(change: Change) -> float:
    return change.p_value
