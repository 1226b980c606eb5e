"""A progress bar that shows only on a terminal, and only once the work has proved long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_PATIENCE = 1.0  # seconds


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function to call with the share of the work that is done."""
    started, bar = time.monotonic(), None
    on_terminal = sys.stderr is not None and sys.stderr.isatty()

    def show(share: float) -> None:
        nonlocal bar
        if bar is None and on_terminal and share < 1 and time.monotonic() - started > _PATIENCE:
            from rich.console import Console
            from rich.progress import Progress

            console = Console(stderr=True)
            bar = cleanup.enter_context(
                Progress(console=console, transient=True, redirect_stdout=False)
            )
            bar.add_task(label, total=1)
        if bar is not None:
            bar.update(bar.task_ids[0], completed=share)

    with ExitStack() as cleanup:
        yield show
