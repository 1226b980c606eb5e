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
from ratiocpd._detection.picture import Lines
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
_COEFFICIENTS_SHARE = 0.3  # of the false alarms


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
        steps = [c.position for c in answer.search(first) if c.kind == "level"]
        answer = Answer(series, labels, question, settings, steps) if steps else answer
    if series.is_events and not settings.is_white:
        white = settings._replace(noise="independent")
        lax = white._replace(false_alarm=_FIRST_PASS, n_changes=None)
        settings = white if are_independent(series, answer.search(lax).positions) else settings
    found = answer.search(settings)
    changes, notes = selection.kept(answer.changes, answer.shown)
    notes = [*found.notes, *selection.notes, *notes]
    curves = found._evidence, found._lines and partial(answer.drawn, found._lines), answer
    return Changes(
        list(map(answer.named, changes)), answer.shown, notes, settings.false_alarm, *curves
    )


class Answer:
    """A series through its transforms, and its changes back through them. It can be pickled.

    Attributes:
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
        steps: Sequence[int],
    ) -> None:
        self._labels = dict(zip(series.channels, labels, strict=True))
        self._transforms: list[Transform] = []
        self._searched = self.shown = series
        if series.is_events:
            self._add(Arrivals(series))
        if question.angles:
            self._add(Angles(self._searched, question.angles))
        if question.total is not None:
            others = question.given + question.angles
            self._add(Rates(self._searched, question.total, others, steps))
        if question.given:
            share = _COEFFICIENTS_SHARE * settings.false_alarm
            self._add(Drivers(self._searched, question.given, share))
        if question.band:
            self._searched = self.shown = band_passed(self._searched, question.band)
        for transform in self._transforms:
            transform.names = self.shown.channels
        self.learns = any(transform.learns for transform in self._transforms)

    def search(self, settings: Settings) -> Changes:
        """Returns the plain changes of the transformed series, and sets `changes`."""
        found = find_changes(*with_indicators(self._searched), settings)
        own = [change for transform in self._transforms for change in transform.found]
        own = [replace(c, p_value=min(c.p_value / _COEFFICIENTS_SHARE, 1)) for c in own]
        changes = _merged(
            own, [replace(c, channels=tuple(dict.fromkeys(c.channels))) for c in found]
        )
        if settings.n_changes is not None:
            changes = sorted(
                sorted(changes, key=lambda c: c.p_value)[: settings.n_changes], key=_at
            )
        bounds = [0, *map(_at, changes), len(self.shown.values)]
        retold = map(self._retold, changes, bounds, bounds[2:])
        self.changes, self._explain = list(filter(None, retold)), found._explainer
        return found

    def named(self, change: Change) -> Change:
        series, at = self.shown, change.position
        channels = tuple(self._labels[series.channels[i]] for i in change.channels)
        label = None if series.labels is None else series.labels[at]
        time = series.time[at : at + 1].tolist()[0]
        return replace(change, time=time, channels=channels, label=label)

    def explain(self, at: Any) -> Change:
        row, length = (
            named_moment(at, [self.shown], "at").row_in(self.shown),
            len(self.shown.values),
        )
        if not (row and row < length):
            raise InputError(
                f"A change at {at} needs rows before and after it. Name another moment."
            )
        for change in self.changes:
            if (
                change.position == row
                or change.interval[0] <= row <= change.interval[1] <= change.interval[0] + _SAME
            ):
                return self.named(change)
        if not self._explain:
            raise InputError("The series is constant or too short, so there is nothing to explain.")
        change = self._explain(row)
        others = [c.position for c in self.changes if not c.interval[0] <= row <= c.interval[1]]
        start = max((other for other in others if other < change.position), default=0)
        stop = min((other for other in others if other > change.position), default=length)
        return self.named(self._retold(change, start, stop) or change)

    def drawn(self, lines: Lines, channel: int) -> tuple[np.ndarray, ...]:
        own = lines(channel)
        for transform in reversed(self._transforms):
            own = tuple(map(transform.drawn, own))
        return own

    def restored(self, values: np.ndarray) -> np.ndarray:
        for transform in reversed(self._transforms):
            values = transform.restored(values)
        return values

    def _add(self, transform: Transform) -> None:
        self._transforms.append(transform)
        self._searched, self.shown = transform.searched, transform.shown

    def _retold(self, change: Change, start: int, stop: int) -> Change | None:
        retold: Change | None = change
        for transform in self._transforms:
            retold = retold and transform.retold(retold, start, stop)
        return retold


def _merged(own: list[Change], others: list[Change]) -> list[Change]:
    """In the order of time. Of two at one place, the one from a transform stays."""
    kept: list[Change] = []
    for change in sorted(own, key=lambda change: change.p_value):
        twins = [
            i for i, other in enumerate(kept) if abs(other.position - change.position) <= _SAME
        ]
        if twins:
            kept[twins[0]] = replace(
                kept[twins[0]], channels=kept[twins[0]].channels + change.channels
            )
        else:
            kept.append(change)
    places = [(c.interval[0] - _SAME, c.interval[1] + _SAME) for c in kept]
    kept += [c for c in others if not any(first <= c.position <= last for first, last in places)]
    return sorted(kept, key=_at)


def _at(change: Change) -> int:
    return change.position
