"""Channels that are watched together, because their values come in the same rows.

The tests need complete rows. So a channel that often has no value moves to a subset of its own,
with its history, and comes back once the two subsets remember nearly the same rows.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np

from ratiocpd._monitor.history import History, Rows
from ratiocpd._monitor.progress import Boundary, Detection, Progress
from ratiocpd._monitor.watch import Watch

_RECENT, _MOST_LOST = 20, 10  # A subset splits once this many recent rows are incomplete.
_SHARED = 0.95  # Subsets join if each keeps this share of its samples.
JOIN_EVERY = 256  # rows


@dataclass(eq=False)
class Subset:
    """`channels` are the stream's numbers for the columns of `history` and `recent`."""

    channels: list[int]
    history: History
    progress: Progress
    recent: Rows  # the latest rows with any value, unless all of them are complete
    _watch: Watch | None = field(default=None, init=False)

    @classmethod
    def new(cls, channels: Sequence[int]) -> Self:
        none = Rows.none(len(channels))
        return cls(list(channels), History(0, none), Progress(), none)

    @classmethod
    def of(cls, saved: dict[str, Any], rows: int, labels: Mapping[int, str]) -> Self:
        """From what was saved after this many rows, or ValueError."""
        width = saved["channels"]
        samples = Rows.of(saved, width, labels)
        recent = Rows.of(saved["recent"], width, labels) if "recent" in saved else Rows.none(width)
        history = History(int(saved["samples"]), samples)
        counters = saved["progress"] if "start" not in saved else {"start": saved["start"]}
        in_order = all(
            (np.diff(part.positions, prepend=-1, append=np.int64(rows)) > 0).all()
            for part in (samples, recent)
        )
        channels = list(map(int, saved.get("watched", range(width))))
        if not (in_order and samples.complete.all() and len(channels) == width):
            raise ValueError("its samples are damaged")
        return cls(channels, history, Progress.of(counters, history), recent)

    def saved(self) -> dict[str, Any]:
        return {
            "samples": self.history.samples,
            "progress": asdict(self.progress),
            "channels": len(self.channels),
            **self.history.rows.saved(),
            "watched": self.channels,
            "recent": self.recent.saved(),
        }

    def watch(self, period: str | None) -> Watch:
        self._watch = self._watch or Watch(self.history, self.progress, period)
        return self._watch

    def splits_at(self, rows: Rows) -> int | None:
        """The position among these next rows of its own after which too many would be lost."""
        if np.isfinite(rows.values).all():
            return None
        lost = np.r_[np.zeros(_RECENT, int), ~self.recent.complete, ~rows.complete].cumsum()
        is_over = (lost[_RECENT:] - lost[:-_RECENT])[len(self.recent.values) :] >= _MOST_LOST
        return int(rows.positions[is_over.argmax()]) if is_over.any() else None

    def add(self, rows: Rows) -> None:
        if len(self.recent.values) or not np.isfinite(rows.values).all():
            recent = self.recent.then(rows.at(slice(-_RECENT, None))).at(slice(-_RECENT, None))
            self.recent = recent.at(slice(0)) if recent.complete.all() else recent
            rows = rows.at(rows.complete)
        self._remember(rows)

    def parts(self) -> Iterator["Subset"]:
        """This subset, or if it loses too many rows, subsets that do not."""
        rest = self
        while np.sum(~rest.recent.complete) >= _MOST_LOST:
            missing = ~np.isfinite(rest.recent.values)
            leaves = (missing == missing[:, [missing.sum(axis=0).argmax()]]).all(axis=0)
            yield rest._part(np.flatnonzero(leaves).tolist())
            rest = rest._part(np.flatnonzero(~leaves).tolist())
        yield rest

    def catch_up(self) -> None:
        """After a split, take the rows since the last sample that have now become complete."""
        last = self.history.rows.positions[-1:].max(initial=-1)
        self._remember(self.recent.at(self.recent.complete & (self.recent.positions > last)))

    def joined(self, other: "Subset", now: int) -> "Subset | None":
        """One subset for both, if that loses few samples, both lately and in all."""
        subsets = self, other
        positions = [subset.history.rows.positions for subset in subsets]
        lengths = [len(some) for some in positions]
        is_held = any(subset._is_holding for subset in subsets)
        if is_held or min(lengths) < max(_SHARED * max(lengths), JOIN_EVERY):
            return None
        common, mine, theirs = np.intersect1d(*positions, assume_unique=True, return_indices=True)  # type: ignore[call-overload]
        for since in (0, now - JOIN_EVERY):
            most = max(np.sum(some >= since) for some in positions)
            if np.sum(common >= since) <= _SHARED * most:
                return None
        channels = self.channels + other.channels
        values = np.c_[self.history.rows.values[mine], other.history.rows.values[theirs]]
        rows = self.history.rows.at(mine)._replace(values=values[:, np.argsort(channels)])
        history = History(min(subset.history.oldest for subset in subsets) + len(common), rows)
        start = history.oldest + int(
            np.searchsorted(common, max(subset._start for subset in subsets))
        )
        samples, span = history.samples, max(subset.progress.span for subset in subsets)
        changes = [Boundary(start, start, "level")] * (history.oldest < start < samples)
        progress = Progress(samples, samples, span, samples, samples, changes)
        return Subset(sorted(channels), history, progress, Rows.none(len(channels)))

    @property
    def _start(self) -> int:
        """The position at which the current segment begins, as far as it is remembered."""
        history = self.history
        return history.position(min(max(self.progress.start, history.oldest), history.samples - 1))

    @property
    def _is_holding(self) -> bool:
        return bool(self.progress.held and self.progress.held.now > self.progress.looked)

    def _remember(self, rows: Rows) -> None:
        if len(rows.values):
            self.history.add(rows)

    def _part(self, columns: list[int]) -> "Subset":
        history = History(self.history.samples, self.history.rows.having(columns))
        held, changes = _narrowed(self.progress.held, columns), self.progress.changes.copy()
        progress = replace(self.progress, changes=changes, bars=[], held=held)
        channels = [self.channels[i] for i in columns]
        return Subset(channels, history, progress, self.recent.having(columns))


def joined(subsets: Sequence[Subset], now: int) -> list[Subset]:
    """As few subsets as will do."""
    result: list[Subset] = []
    for subset in subsets:
        for i, other in enumerate(result):
            if both := other.joined(subset, now):
                result[i] = both
                break
        else:
            result.append(subset)
    return result


def _narrowed(held: Detection | None, columns: list[int]) -> Detection | None:
    """A held change, which is always one of level, goes with its first channel."""
    if held is None or held.channels[0] not in columns:
        return None
    channels = [columns.index(i) for i in held.channels if i in columns]
    return replace(held, channels=channels, seen={"level": channels}, levels=[])
