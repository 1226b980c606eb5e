"""From a file or a pipe to batches: as a stream of lines, or else whole, as `read` has it."""

import io
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from datetime import timedelta
from typing import Any

import numpy as np

from ratiocpd._core.errors import InputError
from ratiocpd._core.files import expanded
from ratiocpd._core.series import Groups
from ratiocpd._monitor import groups
from ratiocpd._monitor.batch import Batch, batches_of
from ratiocpd._monitor.history import UNDATED
from ratiocpd._monitor.series import Note
from ratiocpd._monitor.settings import Settings
from ratiocpd._readers import read
from ratiocpd._readers.containers.source import binary
from ratiocpd._readers.options import Options, fix, listed
from ratiocpd._readers.stream.records import JsonLines
from ratiocpd._readers.stream.rows import Chunk, Stream
from ratiocpd._readers.stream.skips import NotLinesError
from ratiocpd._readers.stream.stacking import StackedError
from ratiocpd._readers.table import counted


class Feed:
    """Checks that an input suits the monitor, and counts what is skipped.

    Attributes:
        by: The columns that name the groups.
    """

    def __init__(
        self,
        known: groups.Groups,
        by: tuple[str, ...],
        settings: Settings,
        is_strict: bool,
        skips_seen: bool,
        note: Note,
    ) -> None:
        self._known, self.by, self._settings = known, by, settings
        self._is_strict, self._skips_seen, self._note = is_strict, skips_seen, note
        self._stream: Stream | None = None
        self._read = self._old = self._empty = 0

    def batches(self, file: Any, options: dict[str, Any]) -> Iterator[Batch]:
        """The rows that are to be taken."""
        with ExitStack() as stack:
            if isinstance(file, str | os.PathLike):
                file = stack.enter_context(expanded(file).open("rb"))
            try:
                for batch in self._streamed_or_whole(binary(file), options):
                    new = self._known.unseen(batch) if self._skips_seen else batch
                    if len(new.values) < len(batch.values) and not self._old:
                        self._note("Skipping rows at or before the last time seen.")
                    self._read += len(batch.values)
                    self._old += len(batch.values) - len(new.values)
                    self._empty += int(np.sum(~np.isfinite(new.values).any(axis=1)))
                    yield new
            except StackedError:
                raise
            except (InputError, OSError, SystemExit):
                self._sum_up()
                raise
        self._sum_up()

    def refuse_stacked(self) -> None:
        if self._stream:
            self._stream.refuse_stacked()

    def _streamed_or_whole(self, file: Any, given: dict[str, Any]) -> Iterator[Batch]:
        options, source = Options.checked(**given), _Rewindable(file)
        known, said = self._known, list[str]()  # Its warnings hold only if it is a stream.
        stream = Stream(options, self._is_strict, said.append, known.names, known.orders)
        chunks = stream.chunks(source)  # type: ignore[arg-type]
        try:
            first = None if options.sheet is not None else next(chunks)
            is_whole = first is None or (_is_file(file) and _runs_backwards(first))
            whole = read(source.rewound(), **given) if is_whole else None
        except NotLinesError:
            whole = read(source.rewound(), **given)
        except InputError as error:
            if self._is_strict or not _is_file(file):
                raise
            try:  # A file can be looked at as a whole, which may settle what one row cannot.
                whole = read(source.rewound(), **given)
            except InputError:
                raise error from None
        if whole is not None:
            yield from self._replayed(whole)
            return
        source.forget()
        self._stream, stream.skips.note = stream, self._note
        for text in said:
            self._note(text)
        assert first
        self._begin_stream(stream, batch := _batch_of(first, stream))
        yield batch
        yield from (_batch_of(chunk, stream) for chunk in chunks)

    def _replayed(self, whole: Any) -> Iterator[Batch]:
        errors = whole.errors.items() if isinstance(whole, Groups) else ()
        for text in [*whole.notes, *(f"Warning: left out the group {k!r}. {e}" for k, e in errors)]:
            self._note(text)
        if any(
            s.is_events for s in (whole.series.values() if isinstance(whole, Groups) else [whole])
        ):
            self._note("Alarms describe the time between events, which rises when the rate falls.")
        for count, batch in enumerate(batches_of(whole)):
            if not count:
                self._begin(batch, whole.by if isinstance(whole, Groups) else (), "", False)
            yield batch

    def _begin_stream(self, stream: Stream, first: Batch) -> None:
        plan, times, advice = stream.plan, stream.plan.times, ""
        if times and not times.kind:
            advice = fix("time_format", "the pattern of the times")
        elif times and len(times.orders) > 1:
            advice = fix("date_order", " or ".join(f'"{order}"' for order in times.orders))
            self._note(
                f"The order of day and month is not yet clear, so seasons follow the rows. {advice}"
            )
        # Channels may be added, and a record need not have every key.
        is_open = isinstance(stream.records, JsonLines) and not plan.options.columns
        self._begin(first, tuple(plan.names[i] for i in plan.keys), advice, is_open)

    def _begin(self, first: Batch, by: tuple[str, ...], advice: str, is_open: bool) -> None:
        """Say what is watched, and see that it suits the monitor. `advice` is about the times."""
        kind, has_times = first.timing.kind, first.timing.kind or first.labels[0] is not None
        each = f" for each {listed(by)}" if by else ""
        timed = "with" if has_times else "without"
        self._note(f"Watching {listed(first.channels)}{each}, {timed} a time column.")
        if self._known.rows and by != self.by:
            how = f"with --by {listed(self.by)}" if self.by else "without --by"
            raise InputError(f"The state was saved {how}. Run it that way, or start a new state.")
        self.by, advice = by, advice if has_times else fix("time", "the time column")
        if not is_open:
            self._match_channels(first.channels)
        if self._skips_seen and not kind:
            self._note(
                f"Without times to compare, every row counts as new. Feed each once, or: {advice}"
            )
        period, silence = self._settings.period, self._settings.silence
        if period and "D" in period and (kind != "date" or advice):
            advice = advice or "Give the period in samples."
            raise InputError(f"A period that is a duration needs dates. {advice}")
        if advice and kind and (self._settings.band or isinstance(silence, timedelta)):
            raise InputError(
                f"A band, or a silence that is a duration, needs clear dates. {advice}"
            )

    def _match_channels(self, channels: tuple[str, ...]) -> None:
        saved, only = self._known.names, self._known.series.get(())
        shared, known = set(saved) & set(channels), f"The saved state is of {listed(saved)}"
        if only and only.width and not saved:  # saved from arrays, which have no names
            saved, known = (
                ("",) * only.width,
                f"The saved state has {counted(only.width, 'channel')}",
            )
        elif shared == set(saved):
            return
        if len(channels) != len(saved) or shared or self.by:
            raise InputError(f"{known}. Choose those with --column, or start a new state.")
        self._note(f"{known}. Took these for the same channels.")
        self._known.rename(channels)

    def _sum_up(self) -> None:
        bad = self._stream.skips.count if self._stream else 0
        counts = [
            (self._old, f"{counted(self._old, 'row')} at or before the last time seen"),
            (self._empty, f"{counted(self._empty, 'row')} for a missing value"),
            (bad, counted(bad, "bad line")),
        ]
        skipped = " and ".join(text for count, text in counts if count)
        if self._read:
            self._note(f"Read {counted(self._read, 'row')}{skipped and ', and skipped '}{skipped}.")


class _Rewindable(io.RawIOBase):
    """Keeps the bytes that were read from a file, until it is told to forget them."""

    def __init__(self, file: Any) -> None:
        self._read = getattr(file, "read1", file.read)
        self._kept: list[bytes] | None = []
        self._again = io.BytesIO()

    def read(self, size: int = -1) -> bytes:
        data = self._again.read(size) or self._read(size)
        if self._kept is not None:
            self._kept.append(data)
        return data

    def forget(self) -> None:
        self._kept = None

    def rewound(self) -> Any:
        if self._kept is not None:
            self._again, self._kept = io.BytesIO(b"".join(self._kept)), None
        return self


def _is_file(file: Any) -> bool:
    """Whether it has an end, unlike a pipe."""
    with suppress(AttributeError, OSError, ValueError):
        return isinstance(file, io.BytesIO) or stat.S_ISREG(os.fstat(file.fileno()).st_mode)
    return False


def _runs_backwards(chunk: Chunk) -> bool:
    moves = [np.diff(times) for times in chunk.stamps.readings.values()]
    return bool(moves) and all(np.sum(own < 0) > 2 * np.sum(own > 0) + 2 for own in moves)


def _batch_of(chunk: Chunk, stream: Stream) -> Batch:
    wall, labels = chunk.stamps.wall, np.empty(len(chunk.values), object)
    labels[:] = chunk.times
    dates = np.where(np.isnan(wall), UNDATED, np.nan_to_num(wall).astype(np.int64))
    batch = Batch(chunk.values, chunk.channels, labels, dates, chunk.stamps.readings)
    keys = chunk.groups if stream.plan.keys else ()
    return batch._replace(timing=stream.plan.times or batch.timing, keys=keys)
