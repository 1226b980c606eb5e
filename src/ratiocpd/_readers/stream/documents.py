"""Input that is one document, which would be misread line by line."""

import json
import re
from collections.abc import Iterator

from ratiocpd._readers.containers.ipac import is_ipac
from ratiocpd._readers.containers.json import syntax
from ratiocpd._readers.containers.json.frame import from_records
from ratiocpd._readers.containers.json.search import fields, tables
from ratiocpd._readers.layout.rows import HEAD
from ratiocpd._readers.stream.arrivals import Batch
from ratiocpd._readers.stream.skips import NotLinesError

_IPAC_KEYWORD = re.compile(r"\\(?: |$|[\w-]+ *=)")
_IPAC_HEADER = 4  # lines at most
_JSON = "one JSON document"


def only_lines(batches: Iterator[Batch]) -> Iterator[Batch]:
    """Raise NotLinesError for a document. The first lines are held back only while in doubt."""
    held, head = list[Batch](), list[str]()
    for batch in batches:
        held.append(batch)
        head += (line for line in batch[0][:HEAD] if line.strip())
        if not _is_in_doubt(head, is_over=False) or len(head) >= HEAD:
            break
    else:
        _is_in_doubt(head, is_over=True)
    yield from held
    del held
    yield from batches


def _is_in_doubt(head: list[str], is_over: bool) -> bool:
    """Whether only further lines can tell that this is no document. If it is one, raise."""
    text = "\n".join(line for line in head if not _IPAC_KEYWORD.match(line))
    lines = text[syntax.BETWEEN.match(text).end() :].splitlines()
    if not lines or lines[0].startswith("/*"):
        return True
    if lines[0].startswith("|"):
        if is_ipac(lines[: _IPAC_HEADER + 1]):
            raise NotLinesError.of("an IPAC table")
        return len(lines) <= _IPAC_HEADER
    if syntax.STATEMENT.match(lines[0]):  # A title, as "range = [0, 9]" is, has a table below it.
        is_script = syntax.is_script("\n".join(lines))
        if is_script and (is_over or len(text) > syntax.ENOUGH):
            raise NotLinesError.of(_JSON)
        return is_script
    if not lines[0].startswith(("[", "{")):
        return False
    try:
        record = json.loads(lines[0])
        frames = [f for series in tables(record).values() for f in series if f.has_numbers]
    except (ValueError, RecursionError):
        return _goes_on(lines)
    # A long array is a series if it is all there is, and otherwise a row of many channels.
    is_row = isinstance(record, dict) and from_records([fields(record)]).time is not None
    is_long = sum(map(len, frames)) >= (100 if is_row else 10) and len(lines) == 1
    is_dated = any(f.is_dated and len(f) > 3 and len(f.columns) > 1 for f in frames)
    if is_dated or (is_long and is_over):
        raise NotLinesError.of(_JSON)
    return is_long


def _goes_on(lines: list[str]) -> bool:
    """Whether the next line must tell a torn record from the first line of a document."""
    if re.match(r"[\[{]\s*$|\[\s*\{", lines[0]):
        raise NotLinesError.of(_JSON)
    if not lines[0].rstrip().endswith(("[", "{", ",")):
        return False
    if len(lines) > 1 and syntax.is_unfinished("[" + "\n".join(lines[:2])):
        raise NotLinesError.of(_JSON)
    return len(lines) == 1
