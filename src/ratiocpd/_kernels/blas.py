"""Matrix products in the calling thread.

Those of a search are small. BLAS's threads would wake for each, and then spin for far longer than
it took.
"""

import threading
from contextlib import ContextDecorator
from functools import cache
from typing import Any

import numpy  # noqa: F401  # so that its BLAS is there to be found
from threadpoolctl import ThreadpoolController


class _OneThread(ContextDecorator):
    """The limit holds for the whole process, so it is lifted when the last caller has left."""

    def __init__(self) -> None:
        self._lock, self._callers = threading.Lock(), 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._callers:
                self._limit = _libraries().limit(limits=1)
            self._callers += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers:
                self._limit.restore_original_limits()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


one_blas_thread = _OneThread()
