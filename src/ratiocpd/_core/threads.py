"""Threads for the parts of one search. NumPy and the kernels let them run side by side."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

_POOL: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Within this, `each` uses so many threads, the caller's among them."""
    pool = None
    if count > 1:
        pool = ThreadPoolExecutor(count - 1, initializer=lambda: _POOL.set(pool))
    token = _POOL.set(pool)
    try:
        yield
    finally:
        _POOL.reset(token)
        if pool:
            pool.shutdown(cancel_futures=True)


def each(function: Callable[..., T], *columns: Iterable[Any]) -> list[T]:
    """Like `list(map(...))`. The caller does what no other thread has begun, so calls may nest."""
    if not (pool := _POOL.get()):
        return list(map(function, *columns))
    calls = list(zip(*columns, strict=False))
    futures = {i: pool.submit(function, *calls[i]) for i in range(len(calls) - 1, 0, -1)}
    own = {i: function(*call) for i, call in enumerate(calls) if not i or futures[i].cancel()}
    return [own[i] if i in own else futures[i].result() for i in range(len(calls))]
