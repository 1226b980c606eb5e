"""The filter after the search: which of the changes count."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from ratiocpd._core.series import TimeSeries
from ratiocpd._core.text import group_name, printable
from ratiocpd._detection.changes import Change
from ratiocpd._detection.questions.accepted import Accepted, accepted_in
from ratiocpd._detection.questions.angles import turn
from ratiocpd._detection.questions.moments import Moment, named_moment
from ratiocpd._detection.questions.question import SIZELESS, Question
from ratiocpd._detection.usable import SHORTEST
from ratiocpd._readers.options import listed

_SIDE = 200  # rows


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
        first = (self.since and self.since.row_in(series)) or 0
        spans = zip(changes, bounds, bounds[2:], strict=False)
        reasons = [self._reason(*span, series, first) for span in spans]
        for i in (one.covered(changes, series) for one in self.accepted if changes):
            if i is not None and not reasons[i]:
                reasons[i] = "that you have accepted"
        counts = Counter(filter(None, reasons)).items()
        notes = [f"Left out {n:,} change{'s' * (n > 1)} {reason}." for reason, n in counts]
        return [c for c, reason in zip(changes, reasons, strict=True) if not reason], notes

    def _reason(self, change: Change, start: int, stop: int, series: TimeSeries, first: int) -> str:
        question, wanted = self.question, self.question.wanted
        if change.position < first:
            return f"from before {question.since}"
        if wanted.is_choosy and change.kind in SIZELESS:
            return "of a kind that has no size or direction"
        if wanted.is_choosy:
            moves = [m for m in self._moves(change, start, stop, series) if wanted.has_sign(m[0])]
            if not moves:
                return f"that did not go {wanted.direction}"
            if not any(wanted.has_size(*move) for move in moves):
                return f"of less than {wanted.least}"
        if (change.effect or 0) < question.min_effect:
            return f"with an effect below {question.min_effect:g}"
        return ""

    def _moves(
        self, change: Change, start: int, stop: int, series: TimeSeries
    ) -> Iterator[tuple[float, float]]:
        """How far the change went in each channel, and what that is a share of."""
        at, before, after = change.position, change.before or 0.0, change.after or 0.0
        values = series.values
        sides = values[max(start, at - _SIDE) : at], values[at : min(stop, at + _SIDE)]
        channels = change.channels if change.kind in ("level", "newest") else change.channels[:1]
        for i, channel in enumerate(channels):
            known = (side[np.isfinite(side[:, channel]), channel] for side in sides)
            old, new = (float(np.median(x)) if len(x) else 0.0 for x in known)
            if i:
                yield new - old, old
            elif change.kind == "slope":  # as far as the new slope has led by the next change
                yield (after - before) * (stop - at), old
            elif change.kind == "variance":  # Noise that grows matters little beside a large level.
                yield after - before, max(before, abs(old))
            elif series.channels[channel] in self.question.angles:
                yield float(turn(after - before)), before
            else:
                yield after - before, before
