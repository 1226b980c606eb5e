"""Writing files so that a killed process leaves no partial one under the final name."""

import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

StrPath = str | os.PathLike[str]


def expanded(path: StrPath) -> Path:
    """With a leading ~ replaced, if that user exists. `Path.expanduser` raises otherwise."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


@contextmanager
def atomic(path: StrPath) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, and rename it to `path` on success.

    A symbolic link is followed, and a file that exists keeps its permissions and its owner.
    """
    final = Path(os.path.realpath(path))
    final.parent.mkdir(parents=True, exist_ok=True)
    scratch = final.with_name(f".partial-{os.getpid()}-{Path(path).name}")
    try:
        if old := final.stat() if final.is_file() else None:
            scratch.touch(0o600)  # Nobody else may open it before it has those permissions.
        yield scratch
        if old:
            with suppress(AttributeError, OSError):  # not on Windows, and not for every user
                os.chown(scratch, old.st_uid, old.st_gid)
            with suppress(OSError):  # some file systems have no permissions
                scratch.chmod(stat.S_IMODE(old.st_mode))
        scratch.replace(final)
    except OSError as error:
        if error.errno and not error.filename:  # a failed write does not name its file
            error.filename = str(path)
        raise
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: StrPath, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def sweep(path: StrPath) -> None:
    """Remove the scratch files that killed processes left while they wrote `path`."""
    name = re.escape(Path(path).name)
    for scratch in Path(os.path.realpath(path)).parent.glob(".partial-*"):
        match = re.fullmatch(rf"\.partial-(\d{{1,9}})-{name}", scratch.name)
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
