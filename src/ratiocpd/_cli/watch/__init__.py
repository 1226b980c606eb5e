"""`ratiocpd monitor`: monitors on a stream, with their times and their state on disk."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from ratiocpd._cli.inputs import standard_input
from ratiocpd._cli.messages import Note, announce_compiling
from ratiocpd._cli.watch.absence import Absences
from ratiocpd._cli.watch.groups import Groups
from ratiocpd._cli.watch.interrupts import Interruptible
from ratiocpd._cli.watch.outlet import Outlet
from ratiocpd._detection.monitor import Monitor, loading
from ratiocpd._errors import InputError
from ratiocpd._readers.options import Options, fix, listed, shown
from ratiocpd._readers.stream.records import JsonLines
from ratiocpd._readers.stream.rows import Chunk, Stream
from ratiocpd._readers.stream.stacking import StackedError
from ratiocpd._readers.table import counted

# In bytes. Groups are quicker if each gets many rows at a time.
_BLOCK, _BLOCK_OF_GROUPS = 2**16, 2**20


class Settings(NamedTuple):
    """None keeps what the state holds."""

    false_alarm_every: float | None
    min_effect: float | None
    period: list[str] | None
    is_overall: bool | None
    is_strict: bool


def watch(
    file: str, reading: dict[str, Any], settings: Settings, state: Path | None, note: Note
) -> None:
    options, groups = Options.checked(**reading), _resumed(state, settings, note)
    period = Monitor(period=settings.period or None)._period
    stream = Stream(options, settings.is_strict, note, groups.channels, groups.orders)
    outlet, absences = Outlet(groups, state), Absences()
    announce_compiling(note)
    with ExitStack() as stack:
        source = standard_input(note) if file == "-" else stack.enter_context(Path(file).open("rb"))
        block = _BLOCK_OF_GROUPS if options.keys else _BLOCK
        bytes_in: Any = stack.enter_context(Interruptible(source, block, outlet.attend))
        outlet.flush()  # a path that cannot be written fails now, not after a month
        try:
            for count, chunk in enumerate(stream.chunks(bytes_in)):
                if not count:
                    _begin(groups, stream, chunk, period, state, note)
                _take(groups, stream, chunk, outlet, state, note)
                for text in absences.news(chunk) if groups.by else ():
                    note(text)
        except StackedError:
            outlet.print_alarms()
            raise
        except (InputError, OSError, SystemExit):  # These come between rows, so the state is whole.
            _end(groups, stream, outlet, state, note)
            raise
        _end(groups, stream, outlet, state, note)


def _resumed(state: Path | None, settings: Settings, note: Note) -> Groups:
    groups = Groups()
    if state and state.exists():
        with loading(state) as saved:
            groups = Groups.of(saved)
    if settings.false_alarm_every is not None:
        groups.model.false_alarm_every = Monitor(settings.false_alarm_every).false_alarm_every
    if settings.min_effect is not None:
        groups.model.min_effect = Monitor(min_effect=settings.min_effect).min_effect
    if settings.is_overall is not None:
        groups.is_overall = settings.is_overall
    if groups.series:
        note(f"Resumed from {state} {_extent(groups)}.")
    return groups


def _begin(
    groups: Groups, stream: Stream, first: Chunk, period: str | None, state: Path | None, note: Note
) -> None:
    """Say what is watched, and see that it suits the state and the period."""
    plan, times = stream.plan, stream.plan.times
    by = tuple(plan.names[i] for i in plan.keys)
    each = f" for each {listed(by)}" if by else ""
    note(
        f"Watching {listed(first.channels)}{each}, {'with' if times else 'without'} a time column."
    )
    if groups.series and by != groups.by:
        how = f"with --by {listed(groups.by)}" if groups.by else "without --by"
        raise InputError(f"{state} was saved {how}. Run it that way, or change --state.")
    groups.by = by
    _match_channels(groups, first.channels, stream, note)

    advice = ""
    if not times:
        advice = fix("time", "the time column")
    elif not times.kind:
        advice = fix("time_format", "the pattern of the times")
    elif len(times.orders) > 1:
        advice = fix("date_order", " or ".join(f'"{order}"' for order in times.orders))
        note(f"The order of day and month is not yet clear, so seasons follow the rows. {advice}")
    if state and not (times and times.kind):
        note(f"Without times to compare, every row counts as new. Feed each once, or: {advice}")
    if period and "D" in period and not (times and times.kind == "date" and not advice):
        raise InputError(
            f"A period that is a duration needs dates. {advice or 'Give --period in samples.'}"
        )
    groups.model._period = period or groups.model._period


def _match_channels(groups: Groups, channels: tuple[str, ...], stream: Stream, note: Note) -> None:
    saved = groups.channels
    shared, known = set(saved) & set(channels), f"The saved state is of {listed(saved)}"
    # Channels may be added, and a record need not have every key.
    is_open = isinstance(stream.records, JsonLines) and not stream.plan.options.columns
    if not saved and groups.series.keys() == {()}:  # saved from arrays, which have no names
        saved = ("",) * groups.series[()].monitor._width
        known = f"The saved state has {counted(len(saved), 'channel')}"
    elif not saved or is_open or shared == set(saved):
        return
    if len(channels) != len(saved) or shared or groups.by:
        raise InputError(f"{known}. Choose those with --column, or change --state.")
    note(f"{known}. Took these for the same channels.")
    groups.series[()].monitor._names = channels


def _take(
    groups: Groups, stream: Stream, chunk: Chunk, outlet: Outlet, state: Path | None, note: Note
) -> None:
    times, old, taken = stream.plan.times, groups.old, groups.taken
    alarms = groups.update(chunk, times if state and times and times.kind else None, note)
    if groups.old and not old:
        name = shown(stream.plan.names[stream.plan.time[0]])
        note(f"Skipping rows whose {name} is at or before the last time seen.")
    if alarms:
        stream.refuse_stacked()  # The jump from one series to the next is no change.
    outlet.add(alarms, groups.taken > taken)


def _end(groups: Groups, stream: Stream, outlet: Outlet, state: Path | None, note: Note) -> None:
    outlet.flush()
    counts = [
        (groups.old, f"{counted(groups.old, 'row')} at or before the last time seen"),
        (groups.empty, f"{counted(groups.empty, 'row')} for a missing value"),
        (stream.skips.count, counted(stream.skips.count, "bad line")),
    ]
    skipped = " and ".join(text for count, text in counts if count)
    saved = f" Saved {state}, which resumes {_extent(groups)}." if state else ""
    note(f"Read {counted(stream.count, 'row')}{skipped and ', and skipped '}{skipped}.{saved}")


def _extent(groups: Groups) -> str:
    if groups.by:
        return f"with {counted(groups.rows, 'row')} in {counted(len(groups.series), 'group')}"
    return f"at position {groups.rows}"
