"""Stopping a stream on a signal, between rows and never in the middle of the work on one."""

import signal
from typing import Any, BinaryIO, Self

from ratiocpd._cli.messages import SIGNALLED

_BLOCK = 2**14  # bytes, few enough that a signal need not wait long
_STOPS = ("SIGINT", "SIGTERM", "SIGHUP")


class Interruptible:
    """A stream whose `read` exits once a signal has come. Until then the signal is held back."""

    def __init__(self, source: BinaryIO) -> None:
        self._source: Any = source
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
        self._is_waiting = True
        try:
            self._exit_if_signalled()
            return self._source.read1(min(size, _BLOCK))
        finally:
            self._is_waiting = False

    def _receive(self, number: int, _: object) -> None:
        self._signal = number
        if self._is_waiting:
            self._exit_if_signalled()

    def _exit_if_signalled(self) -> None:
        if self._signal:
            raise SystemExit(SIGNALLED + self._signal)
