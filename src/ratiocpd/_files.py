"""Writing files so that a killed process leaves no partial one under the final name."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

StrPath = str | os.PathLike[str]


def expanded(path: StrPath) -> Path:
    """With a leading ~ replaced, if that user exists. `Path.expanduser` raises otherwise."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


@contextmanager
def atomic(path: StrPath) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, and rename it to `path` on success."""
    final = Path(path)
    final.parent.mkdir(parents=True, exist_ok=True)
    scratch = final.with_name(f".partial-{os.getpid()}-{final.name}")
    try:
        yield scratch
        scratch.replace(final)
    except OSError as error:
        if error.errno and not error.filename:  # a failed write does not name its file
            error.filename = str(final)
        raise
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: StrPath, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def sweep(path: StrPath) -> None:
    """Remove the scratch files that killed processes left while they wrote `path`."""
    final = Path(path)
    for scratch in final.parent.glob(".partial-*"):
        match = re.fullmatch(rf"\.partial-(\d{{1,9}})-{re.escape(final.name)}", scratch.name)
        if match and not _is_running(int(match[1])):
            with suppress(OSError):
                scratch.unlink()


def _is_running(process: int) -> bool:
    if os.name != "posix":  # Windows has no harmless signal, but keeps an open file from removal.
        return False
    try:
        os.kill(process, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return True
