"""What goes to standard error, and how each way of ending becomes an exit code."""

import os
import re
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

import typer

from ratiocpd._core.caches import house_other_caches, kept_code_folder
from ratiocpd._core.errors import InputError
from ratiocpd._core.text import printable

Note = Callable[[str], None]

FAILED, CHANGED = 1, 3
SIGNALLED = 128  # plus the signal's number, as in a shell
_SIGPIPE = 13
_REMEMBERED = 200  # notes that are not said again; a monitor may run for months
_COMPILING = "Compiling the code that this run needs, which can take a minute."
_KEPT = "It is kept, but other data or options may need more."
_NOT_KEPT = "No folder can keep it for the next run. Set NUMBA_CACHE_DIR to a writable one."

# The library's messages name keywords. Each of these patterns finds one in its group.
_KEYWORD = re.compile(
    r"(?<!\S)(false_alarm_every|false_alarm|min_size|n_changes|n_jobs|min_change)(?:=|(?=[ .,]))"
    r"|(?<!\S)(window|lags)="
    r"|^(window|lags|step|repeats|seed|band|silence|since|given|total|angle|accept)(?= must)"
    r"|(?<=^Unknown )(date_order|decimal)"
)
_CHOICE = re.compile(r'(?<!\S)(noise|period)="([a-z]+)"')
_ADVICE = re.compile(r"\b(Set|Leave out) (?:columns|[a-z_]+)((?: to .*?)?) \((--[a-z-]+)\)")
_SPELLED_OUT = re.compile(r"""\b([Ss]et) by to (?:'.*?'|".*?"|\[.*?\]) \((--by .*?)\)(?= to |\.)""")


@contextmanager
def reporting(quiet: bool = False) -> Iterator[Note]:
    """Yield a function for notes. Warnings become notes, and bad input an error of one line."""
    house_other_caches()  # or those libraries complain on standard error
    said: deque[str] = deque(maxlen=_REMEMBERED)

    def note(text: str) -> None:
        if not quiet and text not in said:
            said.append(text)
            _say(with_flags(text))

    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: note(str(message))
            yield note
    except InputError as error:
        _fail(with_flags(str(error)))
    except MemoryError:
        _fail("Out of memory. Split the series, or choose fewer channels with --column.")
    except OSError as error:
        _drop_output()
        if isinstance(error, BrokenPipeError):
            raise typer.Exit(SIGNALLED + _SIGPIPE) from None
        _fail(f"{error.filename or 'Input or output failed'}: {error.strerror or error}.")


def with_flags(message: str) -> str:
    def flag(match: re.Match[str]) -> str:
        keyword = match[match.lastindex or 0]
        return "--" + keyword.replace("_", "-") + " " * match[0].endswith("=")

    message = _CHOICE.sub(r"--\1 \2", _SPELLED_OUT.sub(r"\1 \2", message))
    return _KEYWORD.sub(flag, _ADVICE.sub(r"\1 \3\2", message))


def announce_compiling(note: Note) -> None:
    """Say so if Numba finds nothing in its cache."""
    from numba.core import event

    class Announcer(event.Listener):
        said = False

        def on_start(self, started: event.Event) -> None:
            function = started.data["dispatcher"].py_func
            if not self.said and str(function.__module__).startswith("ratiocpd."):
                self.said = True
                note(f"{_COMPILING} {_KEPT if kept_code_folder() else _NOT_KEPT}")

        def on_end(self, _: event.Event) -> None:
            pass

    event.register("numba:compile", Announcer())


def _fail(message: str) -> NoReturn:
    _say(f"Error: {message}")
    raise typer.Exit(FAILED)


def _say(text: str) -> None:
    if sys.stderr:
        with suppress(OSError):
            print(printable(text), file=sys.stderr, flush=True)


def _drop_output() -> None:
    """Python flushes standard output at exit, and would fail there a second time."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
