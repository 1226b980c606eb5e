"""`ratiocpd monitor`: a `Monitor` between a stream, standard output and a file for its state."""

import gc
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ratiocpd import Monitor
from ratiocpd._cli.alarm_writer import AlarmWriter
from ratiocpd._cli.inputs import standard_input
from ratiocpd._cli.interrupts import Interruptible
from ratiocpd._cli.messages import Note, announce_compiling
from ratiocpd._core.errors import InputError
from ratiocpd._core.files import expanded
from ratiocpd._readers.stream.stacking import StackedError
from ratiocpd._readers.table import counted

# In bytes. Groups are quicker if each gets many rows at a time.
_BLOCK, _BLOCK_OF_GROUPS = 2**16, 2**20
_USUAL_THRESHOLD = 700  # of Python's garbage collector


def watch(
    file: str,
    reading: dict[str, Any],
    settings: dict[str, Any],
    is_strict: bool,
    state: Path | None,
    note: Note,
) -> None:
    """`settings` are those that were given, and replace what the state holds."""
    if sys.stdout is None:
        raise InputError("Standard output is closed, so alarms would be lost. Send it to a file.")
    Monitor(**settings)  # a bad setting is no fault of the state
    monitor = Monitor.load(state, **settings) if state and state.exists() else Monitor(**settings)
    if monitor.rows:
        note(f"Resumed from {state} {_extent(monitor)}.")
    writer = AlarmWriter(monitor, state)
    announce_compiling(note)
    gc.freeze()  # The imports are done, and this run may last for months.
    gc.set_threshold(_USUAL_THRESHOLD)
    with ExitStack() as stack:
        source = (
            standard_input(note) if file == "-" else stack.enter_context(expanded(file).open("rb"))
        )
        block = _BLOCK_OF_GROUPS if reading.get("by") else _BLOCK
        bytes_in = stack.enter_context(Interruptible(source, block, writer.poll))
        writer.flush()  # a path that cannot be written fails now, not after a month
        options: dict[str, Any] = {"by": None, "skip_seen": bool(state), "strict": is_strict}
        try:
            for alarms in monitor.follow(bytes_in, note=note, **(options | reading)):
                writer.add(alarms)
                bytes_in.exit_if_signalled()
        except StackedError:
            writer.print_alarms()
            raise
        except (InputError, OSError, SystemExit):  # These come between rows, so the state is whole.
            _end(monitor, writer, state, note)
            raise
        _end(monitor, writer, state, note)


def _end(monitor: Monitor, writer: AlarmWriter, state: Path | None, note: Note) -> None:
    writer.flush()
    if state:
        note(f"Saved {state}, which resumes {_extent(monitor)}.")


def _extent(monitor: Monitor) -> str:
    if monitor.groups:
        return f"with {counted(monitor.rows, 'row')} in {counted(len(monitor.groups), 'group')}"
    return f"at position {monitor.rows}"
