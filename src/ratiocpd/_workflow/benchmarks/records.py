"""The file that a job of the benchmarks writes."""

from collections.abc import Iterable, Iterator
from typing import Any

from ratiocpd._workflow.versioned import opened_json, save_json

Record = dict[str, Any]
_FORMAT = 2  # in format 1, a tool had one setting, and its records do not name it


def save_records(records: Iterable[Record], path: str) -> None:
    save_json(path, _FORMAT, records=list(records))


def load_records(paths: Iterable[str]) -> Iterator[Record]:
    for path in paths:
        with opened_json(path, _FORMAT) as stored:
            yield from stored["records"]
