"""Calls in worker processes. They need no main guard, and they never outlive this process."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any

from ratiocpd._core.errors import check_integer


def in_processes(
    function: Callable[..., Any], calls: Sequence[tuple[Any, ...]], workers: int
) -> Generator[Any, None, None]:
    """`function(*call)` for each call, in order. With one worker, this process does the work."""
    done = 0
    if workers > 1:
        from joblib import Parallel, delayed

        # Arrays go as copies: to Numba, a read-only memory map is another type to compile for.
        start = {"initializer": _serve, "initargs": (os.getpid(),), "max_nbytes": None}
        pool = Parallel(workers, return_as="generator", **start)
        results = pool(delayed(function)(*call) for call in calls)
        try:
            for result in results:
                done += 1
                yield result
        except BrokenExecutor:
            message = "A worker process died, perhaps for lack of memory. Going on without workers."
            warnings.warn(message, stacklevel=2)
        finally:
            with warnings.catch_warnings(action="ignore"):  # about the calls that are dropped
                results.close()
    yield from (function(*call) for call in calls[done:])


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, which ends its workers. If it is killed instead, end too."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.getppid() == parent or os.name == "posix":  # on Windows, a launcher may stand between
        threading.Thread(target=watch, daemon=True).start()


def thread_count(n_jobs: int) -> int:
    if n_jobs == -1:
        from joblib import cpu_count  # it knows a container's share of the cores

        return cpu_count()
    check_integer("n_jobs (or -1 for all cores)", n_jobs, least=1)
    return n_jobs
