"""The file that holds the state of a monitor."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ratiocpd._core.errors import InputError
from ratiocpd._core.files import StrPath, atomic, sweep

_KEY, _FORMAT = "ratiocpd_monitor_format", 4


@contextmanager
def loading(path: StrPath) -> Iterator[dict[str, Any]]:
    """Yield a saved state, and turn what goes wrong in its use into an error that names it."""
    try:
        state = json.loads(Path(path).read_text(encoding="utf-8"))
        if (version := state[_KEY]) not in range(1, _FORMAT + 1):
            raise ValueError(f"it has format {version!r}, which needs a newer ratiocpd")
        yield state
    except KeyError as error:
        raise InputError(f"{path} is not a saved monitor: it has no {error}.") from None
    except (
        AttributeError,
        IndexError,
        OSError,
        OverflowError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(f"Cannot load a monitor from {path}: {str(error).rstrip('.')}.") from None


@contextmanager
def saving(
    path: StrPath, state: dict[str, Any], groups: Iterable[dict[str, Any]] | None
) -> Iterator[None]:
    """Write a state now, and put it in the place of the old one if the block succeeds.

    The groups are written one at a time, as all of them at once would double the memory.
    """
    with ExitStack() as stack:
        try:
            sweep(path)
            with stack.enter_context(atomic(path)).open("w", encoding="utf-8") as file:
                file.write(json.dumps({_KEY: _FORMAT} | state).removesuffix("}"))
                if groups is not None:
                    file.write(', "groups": [')
                    for i, group in enumerate(groups):
                        file.write(", " * (i > 0) + json.dumps(group))
                    file.write("]")
                file.write("}\n")
                file.flush()
                os.fsync(file.fileno())  # or a power cut could leave an empty file
        except OSError as error:
            raise _unwritable(path, error) from None
        yield
        try:
            stack.close()
        except OSError as error:
            raise _unwritable(path, error) from None


def _unwritable(path: StrPath, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror}. Save the state somewhere else.")
