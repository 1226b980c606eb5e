"""What a server's reply says about itself, in the fields around its table."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ratiocpd._readers.containers.json.frame import is_moment
from ratiocpd._readers.containers.json.record import flatten
from ratiocpd._readers.containers.json.search import holds_labels, is_indexed
from ratiocpd._readers.options import shown

# Keys in lower case, without anything but letters.
_STATUS = re.compile(r"(?:response|query)?status(?:code)?")
_FAILED = re.compile(
    r"(?i)error|fail|partial|incomplete|forbidden|time_?d?_?out|^(?:206|[45]\d\d)$"
)
_FLAG = re.compile(
    r"(?:is|has)?(?:partial|incomplete|truncated|timedout|more)(?:data|results?|response)?"
)
_MESSAGE = re.compile(r"warnings?|errors?|errormessage|notices")
_NEXT = re.compile(r"(?:next|continuation)(?:page)?(?:token|cursor|url|link)?")
_PAGING = re.compile(r".*(?:token|cursor)|(?:prev(?:ious)?|self)(?:page)?(?:url|link)?|requestid")
# What any page but the last may say.
_GOES_ON = re.compile(r"(?i)^(?:partial|has_?more|more|next.*|continuation.*): |: 'PartialData'")

Field = tuple[str, Any]


def is_about_reply(name: str) -> bool:
    """Whether a field, by its full name, is about the delivery, so that it names no series."""
    *outer, key = name.split(".")
    patterns = _STATUS, _FLAG, _MESSAGE, _NEXT, _PAGING
    return not any(map(holds_labels, outer)) and any(x.fullmatch(_plain(key)) for x in patterns)


def complaints(document: Any, rows: int) -> list[str]:
    """The fields which say that something is amiss. The longest table has this many `rows`."""
    return list(dict.fromkeys(filter(None, map(_complaint, _fields(document, rows)))))


def _fields(node: Any, rows: int) -> Iterator[Field]:
    """Those outside the tables' rows and the series' labels."""
    if isinstance(node, dict) and not is_indexed(node):
        for key, value in node.items():
            is_column = isinstance(value, list | dict) and len(value) >= max(rows, 10)
            if not isinstance(value, list | dict) or (_is_message(key) and not is_column):
                yield key, value
            elif not holds_labels(key):
                yield from _fields(value, rows)
    elif isinstance(node, list) and any(map(_holds_long_list, node[:30])):
        parts = [list(_fields(item, rows)) for item in node]
        last = {_identity(part): part for part in parts}
        for part in parts:
            is_continued = last[_identity(part)] is not part
            yield from (x for x in part if not (is_continued and _GOES_ON.search(_complaint(x))))


def _identity(fields: list[Field]) -> frozenset[Field]:
    """What the pages of one series have in common."""
    words = (x for x in fields if isinstance(x[1], str) and not is_moment(x[1]))
    return frozenset(field for field in words if not is_about_reply(field[0]))


def _holds_long_list(node: Any) -> bool:
    if isinstance(node, list):
        return len(node) > 9 or any(map(_holds_long_list, node))
    return isinstance(node, dict) and any(map(_holds_long_list, islice(node.values(), 100)))


def _complaint(field: Field) -> str:
    key, value = field
    if isinstance(value, list | dict):
        value = ", ".join(text for text in flatten(value).values() if isinstance(text, str))
    name, is_text = _plain(key), isinstance(value, str) and value.lower() not in ("", "none")
    if (_FLAG.fullmatch(name) and str(value).lower() == "true") or (
        name == "success" and value is False
    ):
        return f"{key}: {str(value).lower()}"
    is_failed = _STATUS.fullmatch(name) and _FAILED.search(str(value))
    is_said = is_text and (_MESSAGE.fullmatch(name) or _NEXT.fullmatch(name))
    return f"{key}: {shown(value)}" if is_failed or is_said else ""


def _is_message(key: str) -> bool:
    return bool(_MESSAGE.fullmatch(_plain(key)) or _STATUS.fullmatch(_plain(key)))


def _plain(key: str) -> str:
    return re.sub("[^a-z]", "", key.lower())
