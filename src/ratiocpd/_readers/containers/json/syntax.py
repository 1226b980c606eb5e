"""Whether text is JSON, and its parse."""

import json
import re
from typing import Any

from ratiocpd._errors import InputError
from ratiocpd._readers import limits

_START = re.compile(r'[\s\[]*\{\s*["}]|\[\s*\[\s*\[')
# Around documents there may be comments, and the fences of Markdown.
_BETWEEN: Any = re.compile(r"(?:[\s\ufeff\x1e\0,]++|(?:#|//|```).*)*+")


def is_json(head: str) -> bool:
    """A text table may begin with a bracket too, as in "[12:00] 5" or "[s],[V]"."""
    head = head[_BETWEEN.match(head).end() :]
    if _START.match(head):
        return True
    if not head.startswith("["):
        return False
    try:
        end = json.JSONDecoder().raw_decode(head)[1]
    except json.JSONDecodeError as error:
        # The head may end anywhere in a document.
        rest = head[error.pos :]
        return "\n" not in rest and len(rest) < 100 and "," in head[: error.pos]
    except (RecursionError, ValueError):
        return True
    return bool(re.match(r"\s*$|[ \r]*\n\s*[\[`]", head[end:]))


def parse(text: str) -> Any:
    """A document, or a list of them if several follow one another, as in JSON lines."""
    decode = json.JSONDecoder(strict=False).raw_decode
    skip = _BETWEEN.match
    documents, start = [], skip(text).end()
    try:
        while start < len(text):
            document, end = decode(text, start)
            documents.append(document)
            start = skip(text, end).end()
    except json.JSONDecodeError as error:
        line = text.count("\n", 0, start) + 1
        record = f", in the record from line {line}" if 1 < line != error.lineno else ""
        raise InputError(
            f"The JSON is damaged or cut short at line {error.lineno}, character {error.colno}"
            f"{record} ({error.msg.removesuffix(' at')}). Correct it, or export it again."
        ) from None
    except RecursionError:
        limits.check_depth(limits.JSON_DEPTH + 1)
    return documents[0] if len(documents) == 1 else documents
