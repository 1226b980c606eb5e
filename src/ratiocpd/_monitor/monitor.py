"""`Monitor`: takes the rows of a stream, returns alarms, and saves and loads its state.

What does the work is imported late, so that `import ratiocpd` stays quick.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from datetime import timedelta
from typing import TYPE_CHECKING, Any, Self

from ratiocpd._core.errors import InputError, check_number
from ratiocpd._core.files import StrPath
from ratiocpd._detection.questions.question import Wanted
from ratiocpd._monitor import state
from ratiocpd._monitor.alarm import Alarm
from ratiocpd._monitor.settings import Settings, band_of, period_text, silence_of, silence_text

if TYPE_CHECKING:
    from ratiocpd._monitor.batch import Batch

_SAVED = ["false_alarm_every", "min_effect", "period", "silence", "band", "by", "overall"]
_SAVED += ["direction", "min_change"]


class Monitor:
    """Raises an alarm soon after each change in a stream, in bounded memory.

    Args:
        false_alarm_every: The least mean number of rows between false alarms, from 100 up.
        min_effect: Raise no alarm for a change whose `effect` is below this.
        period: As in `detect`. By default, seasons are learnt as they come.
        silence: Raise an alarm when a channel or a group has had no value for so many rows, or for
            a duration such as "10min". By default, there is only a warning.
        band: As in `detect`. The first rows are left out while the filter settles.
        by: The column that names the series of each row, or a list of such columns.
        overall: Hold `false_alarm_every` for all groups together, and not for each.
        direction, min_change: As in `detect`. The return that ends an alarm is always reported.
    """

    def __init__(
        self,
        false_alarm_every: float = 10_000,
        min_effect: float = 0,
        period: Any = None,
        *,
        silence: Any = None,
        band: Any = None,
        by: str | Sequence[str] | None = None,
        overall: bool = False,
        direction: str | None = None,
        min_change: float | str | None = None,
    ) -> None:
        from ratiocpd._monitor.groups import Groups

        check_number("false_alarm_every", false_alarm_every, "[100, inf)")
        check_number("min_effect", min_effect, "[0, inf)")
        self.false_alarm_every, self.min_effect = false_alarm_every, min_effect
        self._period, self._silence = period_text(period), silence_of(silence)
        self._band, self._overall, self._groups = band_of(band), bool(overall), Groups()
        self._wanted = Wanted.checked(direction, min_change)
        self._by = tuple(by) if isinstance(by, list | tuple) else () if by is None else (by,)

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of the channels, if they have any."""
        return self._groups.names

    @property
    def rows(self) -> int:
        """The number of rows taken, in all groups together."""
        return self._groups.rows

    @property
    def groups(self) -> list[str | tuple[str, ...]]:
        """The groups that have come so far."""
        return [key if key[1:] else key[0] for key in self._groups.series if key]

    def update(self, chunk: Any, *, skip_seen: bool = False) -> list[Alarm]:
        """Take the next rows, and return a list with each `Alarm` that they raise.

        Alarms do not depend on how the stream is cut into chunks. A channel that goes silent gives
        a Python warning, and another when it returns.

        Args:
            chunk: A number, or rows of shape (rows,) or (rows, channels). Named columns may come in
                any order, and dates in the index serve the seasons. True and False count as 1 and
                0, but text is refused. With `by`, it is a table that has those columns.
            skip_seen: Skip the rows at or before the last time seen with this option, so that
                chunks may overlap.
        """
        from ratiocpd._monitor.batch import batch_of

        batch, said = self._matched(batch_of(chunk, self._by)), list[str]()
        alarms = self._take(self._groups.unseen(batch, True) if skip_seen else batch, said.append)
        for text in said:
            warnings.warn(text.removeprefix("Warning: "), stacklevel=2)
        return alarms

    def follow(
        self,
        file: Any,
        *,
        skip_seen: bool = False,
        strict: bool = False,
        note: Callable[[str], None] | None = None,
        **options: Any,
    ) -> Iterator[list[Alarm]]:
        """Take the rows of a file or a pipe as they arrive, and yield a list of alarms per chunk.

        Args:
            file: A path or a binary file object. Whatever is no stream of lines is read whole.
            skip_seen: As in `update`, so that a log can be fed again from its top.
            strict: Raise `InputError` at a bad line, instead of skipping it.
            note: A function that is given each note and warning. By default, only warnings show.
            options: The options of `read`.
        """
        from ratiocpd._monitor.follow import Feed

        def warn(text: str) -> None:
            if text.startswith("Warning: "):
                warnings.warn(text.removeprefix("Warning: "), stacklevel=2)

        note, options = note or warn, {"by": self._by or None} | options
        feed = Feed(self._groups, self._by, self._settings, strict, skip_seen, note)
        for batch in feed.batches(file, options):
            self._by = feed.by
            alarms = self._take(batch, note)
            if alarms:
                feed.refuse_stacked()  # The jump from one series to the next is no change.
            yield alarms

    def idle(self, seconds: float) -> list[Alarm]:
        """Say that no row at all has come for so long, and return any alarms of `silence`."""
        is_over = isinstance(self._silence, timedelta) and seconds > self._silence.total_seconds()
        return self._groups.fall_silent(self._settings) if is_over else []

    def save(self, path: StrPath) -> None:
        """Write the state as JSON. A monitor loaded from it goes on exactly as this one would."""
        with self.saving(path):
            pass

    def saving(self, path: StrPath) -> AbstractContextManager[None]:
        """Like `save`, but the file is replaced only when the `with` block has succeeded.

        Pass the latest alarms on in that block, and no crash can lose them.
        """
        from ratiocpd._monitor.series import Series

        series, silence = self._groups.series, silence_text(self._silence)
        numbers = float(self.false_alarm_every), float(self.min_effect)
        given = *numbers, self._period, silence, self._band, self._by, self._overall
        wanted = self._wanted.direction, self._wanted.least and str(self._wanted.least)
        saved = dict(zip(_SAVED, (*given, *wanted), strict=True))
        if not self._by:
            return state.saving(path, saved | series.get((), Series()).saved(), None)
        groups = ({"group": key} | one.saved() for key, one in series.items())
        return state.saving(path, saved | self._groups.saved(), groups)

    @classmethod
    def load(cls, path: StrPath, **settings: Any) -> Self:
        """Return the monitor that `save` wrote. Any `settings` replace those that it had."""
        from ratiocpd._monitor.groups import Groups

        with state.loading(path) as saved:
            own = {key: saved[key] for key in _SAVED if key in saved or key == _SAVED[0]}
            old, groups = cls(**own), Groups.of(saved)
        monitor = cls(**(own | settings))
        has_new_band = monitor._band != old._band
        if (has_new_band and groups.has_samples) or (groups.rows and monitor._by != old._by):
            raise InputError(
                f"{path} was saved with another band or other groups, so its rows cannot be "
                "compared with the new ones. Keep them as they were, or start a new state."
            )
        for series in groups.series.values() if has_new_band else ():
            series.forget_band()
        monitor._groups = groups
        return monitor

    @property
    def _settings(self) -> Settings:
        numbers = self.false_alarm_every, self.min_effect
        return Settings(*numbers, self._period, self._silence, self._band, self._wanted)

    def _take(self, batch: "Batch", note: Callable[[str], None]) -> list[Alarm]:
        if not len(batch.values):
            return []
        if isinstance(self._silence, timedelta) and batch.timing.kind not in ("date", "clock"):
            raise InputError("silence must be a number of rows, as these rows have no dates.")
        return self._groups.update(batch, self._settings, self._overall, note)

    def _matched(self, batch: "Batch") -> "Batch":
        """Columns go by their names if those are known, and otherwise by their order."""
        only, width = self._groups.series.get(()), batch.values.shape[1]
        if not (only and only.width and len(batch.values)):
            return batch
        if only.width != width:
            raise InputError(
                f"This monitor watches {only.width} channels, but the chunk has {width}. "
                "Pass shape (rows, channels); one row is [[a, b]]."
            )
        if not only.names:
            self._groups.rename(batch.channels)
        is_known = sorted(batch.channels) == sorted(only.names)
        return batch if is_known else batch._replace(channels=only.names)
