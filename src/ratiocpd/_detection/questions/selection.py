"""The filter after the search: which of the changes count."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from ratiocpd._core.series import TimeSeries
from ratiocpd._core.text import group_name, printable
from ratiocpd._detection.changes import Change
from ratiocpd._detection.describe.finding import Finding, in_noises, spoken
from ratiocpd._detection.questions.accepted import Accepted, accepted_in
from ratiocpd._detection.questions.angles import turn
from ratiocpd._detection.questions.moments import Moment, named_moment
from ratiocpd._detection.questions.question import SIZELESS, Question, Wanted, to_front
from ratiocpd._detection.usable import SHORTEST
from ratiocpd._readers.options import listed

_SIDE = 200  # rows
_CIRCLE = 360


class _Move(NamedTuple):
    """How far a change went in one channel, what that is a share of, and that channel's level."""

    step: float
    base: float
    level: Finding

    def is_in(self, wanted: Wanted) -> bool:
        return wanted.has_sign(self.step) and wanted.has_size(self.step, self.base)


class Selection(NamedTuple):
    """A question with its moments found in the data. `notes` are about the whole of the data."""

    question: Question
    since: Moment | None
    accepted: Sequence[Accepted]
    notes: tuple[str, ...]

    @classmethod
    def of(cls, question: Question, parts: Collection[TimeSeries], by: Sequence[str] = ()) -> Self:
        parts, least = [s for s in parts if len(s.values)], SHORTEST if question.skip_short else 1
        if not any(len(series.values) >= least for series in parts):
            return cls(question, None, (), ())
        since = None if question.since is None else named_moment(question.since, parts, "since")
        accepted, unknown = accepted_in(question.accept, parts, by)
        note = f"Found no row for the accepted {listed(list(map(str, unknown)))}."
        return cls(question, since, accepted, (note,) if unknown else ())

    def for_group(self, key: Any) -> "Selection":
        name = printable(group_name(key)).strip()
        own = [one for one in self.accepted if one.group in (None, name)]
        return self._replace(question=self.question._replace(accept=()), accepted=own, notes=())

    def kept(self, changes: Sequence[Change], series: TimeSeries) -> tuple[list[Change], list[str]]:
        """Those that count, and notes that count the others. Channels go by their numbers."""
        bounds = [0, *(change.position for change in changes), len(series.values)]
        first, wanted = (self.since and self.since.row_in(series)) or 0, self.question.wanted
        spans = zip(changes, bounds, bounds[2:], strict=False)
        moves = [list(self._moves(*span, series)) if wanted.is_choosy else [] for span in spans]
        changes = [_led_by_wanted(*pair, wanted) for pair in zip(changes, moves, strict=True)]
        reasons = [self._reason(*pair, first) for pair in zip(changes, moves, strict=True)]
        for i in (one.covered(changes, series) for one in self.accepted if changes):
            if i is not None and not reasons[i]:
                reasons[i] = "that you have accepted"
        counts = Counter(filter(None, reasons)).items()
        notes = [f"Left out {n:,} change{'s' * (n > 1)} {reason}." for reason, n in counts]
        return [c for c, reason in zip(changes, reasons, strict=True) if not reason], notes

    def _reason(self, change: Change, moves: list[_Move], first: int) -> str:
        question, wanted = self.question, self.question.wanted
        if change.interval[1] < first:
            return f"from before {question.since}"
        if wanted.is_choosy and change.kind in SIZELESS:
            return "of a kind that has no size or direction"
        if wanted.is_choosy and not any(wanted.has_sign(move.step) for move in moves):
            return f"that did not go {wanted.direction}"
        if wanted.is_choosy and not any(move.is_in(wanted) for move in moves):
            return f"of less than {wanted.least}"
        if (change.effect or 0) < question.min_effect:
            return f"with an effect below {question.min_effect:g}"
        return ""

    def _moves(self, change: Change, start: int, stop: int, series: TimeSeries) -> Iterator[_Move]:
        at, values = change.position, series.values
        sides = values[max(start, at - _SIDE) : at], values[at : min(stop, at + _SIDE)]
        channels = change.channels if change.kind in ("level", "newest") else change.channels[:1]
        for i, channel in enumerate(channels):
            own = _level(
                change.kind, series.channels[channel], [side[:, channel] for side in sides]
            )
            before, after = (
                (own.before, own.after) if i else (change.before or 0, change.after or 0)
            )
            if change.kind == "slope":  # as far as the new slope has led by the next change
                yield _Move((after - before) * (stop - at), own.before, own)
            elif change.kind == "variance":  # Noise that grows matters little beside a large level.
                yield _Move(after - before, max(before, abs(own.before)), own)
            elif series.channels[channel] in self.question.angles:
                yield _Move(float(turn(after - before)), _CIRCLE, own)
            else:
                yield _Move(after - before, before, own)


def _level(kind: str, name: str, sides: list[np.ndarray]) -> Finding:
    known = [x[np.isfinite(x)] for x in sides]
    old, new = (float(np.median(x)) if len(x) else 0.0 for x in known)
    noise = float(known[0].std()) if len(known[0]) else 0.0
    quantity = "newest value" if kind == "newest" else "level"
    subject = f"{quantity} of {spoken(name)}"
    return Finding(kind, subject, old, new, in_noises(new - old, noise), (noise, noise))


def _led_by_wanted(change: Change, moves: list[_Move], wanted: Wanted) -> Change:
    """The channel for which a change counts comes first, in its numbers and in its words."""
    if not (i := next((i for i, move in enumerate(moves) if move.is_in(wanted)), 0)):
        return change
    level, phrases = moves[i].level, change.description.split("; ")
    own = [phrase for phrase in phrases if phrase.startswith(f"{level.subject} ")] or [level.phrase]
    return replace(
        change,
        channels=tuple(to_front(change.channels, i)),
        description="; ".join(dict.fromkeys(own + phrases)),
        before=level.before,
        after=level.after,
        effect=level.effect,
    )
