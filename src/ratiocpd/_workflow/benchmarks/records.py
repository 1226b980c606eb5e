"""The file that a job of the benchmarks writes."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ratiocpd._core.errors import InputError
from ratiocpd._core.files import write_text

Record = dict[str, Any]
_FORMAT = 2  # in format 1, a tool had one setting, and its records do not name it


def save_records(records: Iterable[Record], path: str) -> None:
    write_text(path, json.dumps({"format": _FORMAT, "records": list(records)}) + "\n")


def load_records(paths: Iterable[str]) -> Iterator[Record]:
    for path in paths:
        try:
            stored = json.loads(Path(path).read_bytes())
            if stored["format"] not in (1, _FORMAT):
                raise ValueError
            yield from stored["records"]
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{path} is damaged or from a newer ratiocpd. Delete it to rebuild it."
            ) from None
