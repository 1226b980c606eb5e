"""Channels that are watched together, because their values come in the same rows.

The tests need complete rows. So a channel that often has no value leaves for a lane of its own,
with its history, and comes back once the two lanes remember nearly the same rows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from ratiocpd._detection.stream.history import UNDATED, History
from ratiocpd._detection.stream.progress import STRIDE, Progress, Sighting

if TYPE_CHECKING:
    from ratiocpd._detection.stream.watch import Watch

_RECENT, _MOST_LOST = 20, 10  # A lane splits once this many of its recent rows are incomplete.
_SHARED = 0.95  # Lanes join if each keeps this share of its samples.
JOIN_EVERY = 256  # rows


class Rows(NamedTuple):
    """Rows of a stream, with NaN where a value is missing."""

    positions: np.ndarray
    times: np.ndarray
    values: np.ndarray

    @classmethod
    def none(cls, channels: int) -> Self:
        return cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, channels)))

    @classmethod
    def of(cls, saved: dict[str, Any], channels: int) -> Self:
        positions = np.array(saved["positions"], np.int64).ravel()
        times = np.array(saved.get("dates") or [UNDATED] * len(positions), np.int64)
        values = np.array(saved["values"], float).reshape(len(positions), channels)
        return cls(positions, times.reshape(positions.shape), values)

    def saved(self) -> dict[str, Any]:
        known = np.isfinite(self.values)
        return {
            "positions": self.positions.tolist(),
            "dates": self.times.tolist() if np.any(self.times > UNDATED) else None,
            "values": (self.values if known.all() else np.where(known, self.values, None)).tolist(),  # type: ignore[call-overload]
        }

    def at(self, rows: np.ndarray | slice) -> "Rows":
        return Rows(self.positions[rows], self.times[rows], self.values[rows])

    def having(self, channels: Sequence[int]) -> "Rows":
        """These channels, in the rows where any of them has a value."""
        values = self.values[:, channels]
        return self._replace(values=values).at(np.isfinite(values).any(axis=1))

    def then(self, later: "Rows") -> "Rows":
        return Rows(*map(np.concatenate, zip(self, later, strict=True)))

    @property
    def complete(self) -> np.ndarray:
        return np.isfinite(self.values).all(axis=1)


@dataclass(eq=False)
class Lane:
    """`channels` are the stream's numbers for the columns of `history` and `recent`."""

    channels: list[int]
    history: History
    progress: Progress
    recent: Rows  # the latest rows with any value, complete or not
    _watch: "Watch | None" = field(default=None, init=False)

    @classmethod
    def new(cls, channels: Sequence[int]) -> Self:
        none = Rows.none(len(channels))
        return cls(list(channels), History(0, *none), Progress(), none)

    @classmethod
    def of(cls, saved: dict[str, Any], rows: int) -> Self:
        """From what was saved after this many rows, or ValueError."""
        width = saved["channels"]
        samples = Rows.of(saved, width)
        recent = Rows.of(saved["recent"], width) if "recent" in saved else Rows.none(width)
        history = History(int(saved["samples"]), *samples)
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
            **self._samples.saved(),
            "watched": self.channels,
            "recent": self.recent.saved(),
        }

    def watch(self, period: Any) -> "Watch":
        from ratiocpd._detection.stream.watch import Watch

        self._watch = self._watch or Watch(self.history, self.progress, period)
        return self._watch

    def splits_at(self, rows: Rows) -> int | None:
        """The position among these next rows of its own after which too many would be lost."""
        if rows.complete.all():
            return None
        lost = np.r_[np.zeros(_RECENT, int), ~self.recent.complete, ~rows.complete].cumsum()
        is_over = (lost[_RECENT:] - lost[:-_RECENT])[len(self.recent.values) :] >= _MOST_LOST
        return int(rows.positions[is_over.argmax()]) if is_over.any() else None

    def add(self, rows: Rows) -> None:
        self.recent = self.recent.then(rows.at(slice(-_RECENT, None))).at(slice(-_RECENT, None))
        self._remember(rows.at(rows.complete))

    def parts(self) -> Iterator["Lane"]:
        """This lane, or if it loses too many rows, lanes that do not."""
        rest = self
        while np.sum(~rest.recent.complete) >= _MOST_LOST:
            missing = ~np.isfinite(rest.recent.values)
            leaves = (missing == missing[:, [missing.sum(axis=0).argmax()]]).all(axis=0)
            yield rest._part(np.flatnonzero(leaves).tolist())
            rest = rest._part(np.flatnonzero(~leaves).tolist())
        yield rest

    def catch_up(self) -> None:
        """After a split, take the rows since the last sample that have now become complete."""
        last = self.history.positions[-1:].max(initial=-1)
        self._remember(self.recent.at(self.recent.complete & (self.recent.positions > last)))

    def joined(self, other: "Lane", now: int) -> "Lane | None":
        """One lane for both, if that loses few samples, both lately and in all."""
        lanes = self, other
        positions = [lane.history.positions for lane in lanes]
        lengths = [len(some) for some in positions]
        is_held = any(lane._is_holding for lane in lanes)
        if is_held or min(lengths) < max(_SHARED * max(lengths), JOIN_EVERY):
            return None
        common, mine, theirs = np.intersect1d(*positions, assume_unique=True, return_indices=True)  # type: ignore[call-overload]
        for since in (0, now - JOIN_EVERY):
            most = max(np.sum(some >= since) for some in positions)
            if np.sum(common >= since) <= _SHARED * most:
                return None
        channels = self.channels + other.channels
        values = np.c_[self.history.values[mine], other.history.values[theirs]]
        oldest = min(lane.history.oldest for lane in lanes)
        samples = oldest + len(common)
        history = History(
            samples, common, self.history.times[mine], values[:, np.argsort(channels)]
        )
        start = oldest + int(np.searchsorted(common, max(lane._start for lane in lanes)))
        looked, span = samples - samples % STRIDE, max(lane.progress.span for lane in lanes)
        progress = Progress(min(start, looked), looked, looked, span)
        return Lane(sorted(channels), history, progress, Rows.none(len(channels)))

    @property
    def _samples(self) -> Rows:
        return Rows(self.history.positions, self.history.times, self.history.values)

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
            self.history.add(*rows)

    def _part(self, columns: list[int]) -> "Lane":
        history = replace(self.history, values=self.history.values[:, columns])
        progress = replace(self.progress, held=_narrowed(self.progress.held, columns))
        channels = [self.channels[i] for i in columns]
        return Lane(channels, history, progress, self.recent.having(columns))


def _narrowed(held: Sighting | None, columns: list[int]) -> Sighting | None:
    """A held change, which is always one of level, goes with its first channel."""
    if held is None or held.channels[0] not in columns:
        return None
    channels = [columns.index(i) for i in held.channels if i in columns]
    return replace(held, channels=channels, seen={"level": channels})
