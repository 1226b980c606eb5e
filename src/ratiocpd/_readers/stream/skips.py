"""Lines that cannot be read: they are counted and reported, and too many end the stream."""

from collections.abc import Callable
from dataclasses import dataclass

from ratiocpd._core.errors import InputError

_MOST_IN_A_ROW = 1000


class BadLineError(InputError):
    """A fault of one line, which says nothing about the next."""


class NotLinesError(InputError):
    """The input is no stream of lines, but `read` may take it. No row has been given out."""

    @classmethod
    def of(cls, what: str) -> "NotLinesError":
        return cls(
            f"The input is {what}, but a stream needs a line of text for each sample. "
            "Use ratiocpd detect, or write it as CSV or JSON lines."
        )


@dataclass
class Skips:
    is_strict: bool
    note: Callable[[str], None]
    count: int = 0
    _run: int = 0  # how many have come since the last good line
    _first: str = ""  # the fault of the first of those

    def add(self, fault: str, is_confined: bool = False) -> None:
        """A fault that is confined to one group never stops the others."""
        if self.is_strict:
            raise InputError(fault)
        self._first = self._first if self._run else fault
        self.count, self._run = self.count + 1, self._run + 1
        if self._run >= _MOST_IN_A_ROW and not is_confined:
            raise self.error()
        if self.count <= 3 or _is_round(self.count) or _is_round(self._run):
            self.note(f"Warning: skipped a bad line ({self.count:,} so far). {fault}")

    def end_run(self) -> None:
        self._run = 0

    def error(self) -> InputError:
        if self._run < 2:
            return InputError(self._first)
        return InputError(f"None of the last {self._run:,} lines could be read. {self._first}")

    def outnumber(self, rows: int) -> bool:
        """Whether the input ends in more bad lines than it had good ones."""
        return self._run > max(rows, 2) or (self._run > 0 and not rows)


def _is_round(count: int) -> bool:
    return count >= 10 and str(count).rstrip("0") == "1"
