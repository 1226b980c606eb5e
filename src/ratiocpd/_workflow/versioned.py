"""The workflow's JSON files, each of which carries the version of its format."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ratiocpd._core.errors import InputError
from ratiocpd._core.files import StrPath, write_text


def save_json(path: StrPath, version: int, **content: Any) -> None:
    write_text(path, json.dumps({"format": version} | content) + "\n")


@contextmanager
def opened_json(path: StrPath, version: int) -> Iterator[dict[str, Any]]:
    """The content, in this version or an earlier one. A failure to use it counts as damage."""
    try:
        content = json.loads(Path(path).read_bytes())
        if content.pop("format") not in range(1, version + 1):
            raise ValueError
        yield content
    except (ValueError, LookupError, TypeError, AttributeError):
        raise damaged(path) from None


def damaged(path: StrPath, files: str = "it") -> InputError:
    return InputError(f"{path} is damaged or from a newer ratiocpd. Delete {files} to rebuild it.")
