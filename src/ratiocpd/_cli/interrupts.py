"""Stopping a stream on a signal, between rows and never in the middle of the work on one."""

import select
import signal
from collections.abc import Callable
from typing import Any, BinaryIO, Self

from ratiocpd._cli.messages import SIGNALLED

_STOPS = ("SIGINT", "SIGTERM", "SIGHUP")


class Interruptible:
    """A stream whose `read` exits once a signal has come. Until then the signal is held back.

    Args:
        block: The most bytes to read at once, few enough that a signal need not wait long.
        poll: Called while no input comes. It returns the seconds until it is next due, if any.
    """

    def __init__(self, source: BinaryIO, block: int, poll: Callable[[], float | None]) -> None:
        self._source: Any = source
        self._block, self._poll = block, poll
        self._signal, self._is_waiting = 0, False

    def __enter__(self) -> Self:
        numbers = [number for number in signal.Signals if number.name in _STOPS]
        # What nohup has set to be ignored stays so.
        heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
        self._handlers = {number: signal.signal(number, self._receive) for number in heeded}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def read(self, size: int) -> bytes:
        while (patience := self._poll()) and self._waiting(self._is_ready, patience) is False:
            pass
        size = min(size, self._block)
        data = more = self._waiting(self._source.read1, size)
        while more and len(data) < size and self._is_ready(0) and not self._source.isatty():
            data += (more := self._source.read1(size - len(data)))
        return data

    def fileno(self) -> int:
        return self._source.fileno()

    def _is_ready(self, patience: float) -> bool | None:
        """None for a source that cannot tell, such as a pipe on Windows."""
        try:
            return bool(select.select([self._source], [], [], patience)[0])
        except (OSError, ValueError):
            return None

    def _waiting(self, wait: Callable[[Any], Any], argument: float) -> Any:
        self._is_waiting = True
        try:
            self.exit_if_signalled()
            return wait(argument)
        finally:
            self._is_waiting = False

    def _receive(self, number: int, _: object) -> None:
        self._signal = number
        if self._is_waiting:
            self.exit_if_signalled()

    def exit_if_signalled(self) -> None:
        if self._signal:
            raise SystemExit(SIGNALLED + self._signal)
