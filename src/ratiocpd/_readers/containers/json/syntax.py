"""Whether text is JSON, and its parse."""

import json
import re
from typing import Any

from ratiocpd._core.errors import InputError
from ratiocpd._readers import limits

_START = re.compile(r'[\s\[]*\{\s*["}]|\[\s*\[\s*\[')
# Around documents there may be comments, the fences of Markdown, and the punctuation of a script.
BETWEEN: Any = re.compile(
    r"""(?:[\s\ufeff\x1e\0,;)]++|(?:#|//|```).*|/\*(?s:.*?)\*/|["']use strict["']"""
    r"|(?:export default|module\.exports ?=) ?(?:[A-Za-z_$]\w*|\{[\w, ]+\})(?![^;\n]))*+"
)
# What hands a value to a script: `const x =`, `window["x"] =`, `export default` or `callback(`.
STATEMENT: Any = re.compile(
    r"""(?:export\s+default\b|(?:(?:export|var|let|const)\s+)*"""
    r"""(?P<name>(?:[^\W\d]|\$)[\w$.]*+(?:\[["'][^\]\n]*\])*)(?:[ \t]*=|\((?=\s*[\[{])))\s*"""
)
ENOUGH = 4000  # characters to tell a format by
_DECODE = json.JSONDecoder(strict=False).raw_decode


def is_json(head: str) -> bool:
    """A text table may begin with a bracket too, as in "[12:00] 5" or "[s],[V]"."""
    head = head[BETWEEN.match(head).end() :]
    if _START.match(head):
        return True
    if not head.startswith("["):
        return is_script(head) and bool(re.search(r"[\[{]", head))
    try:
        end = _DECODE(head)[1]
    except json.JSONDecodeError as error:
        return _is_at_end(error) and "," in head[: error.pos]
    except (RecursionError, ValueError):
        return True
    return bool(re.match(r"[\s;]*$|[ \r]*\n\s*[\[`]", head[end:]))


def is_script(head: str) -> bool:
    """Whether there are only statements. A table may have settings such as "rate = 5" above it."""
    start = 0
    while statement := STATEMENT.match(head, start):
        try:
            start = BETWEEN.match(head, _DECODE(head, statement.end())[1]).end()
        except json.JSONDecodeError as error:
            is_cut = _is_at_end(error) and head.startswith(("[", "{"), statement.end())
            return is_cut or bool(re.match(r"\[\s*\{|\{\s*\n", head[statement.end() :]))
        except (RecursionError, ValueError):
            return True
    return 0 < start == len(head)


def is_unfinished(text: str) -> bool:
    """Whether all of the text is the start of a document."""
    try:
        _DECODE(text)
    except (RecursionError, ValueError) as error:
        return getattr(error, "pos", 0) >= len(text.rstrip().removesuffix(","))
    return False


def _is_at_end(error: json.JSONDecodeError) -> bool:
    """The head of a file may end anywhere in a document, even in a long text."""
    rest = error.doc[error.pos :]
    return "\n" not in rest and (len(rest) < 100 or error.msg.startswith("Unterminated"))


def parse(text: str) -> Any:
    """A document. Several make a list, as in JSON lines, or an object if a script names them."""
    documents, names, start = [], dict[str, None](), BETWEEN.match(text).end()
    try:
        while start < len(text):
            if text[start] not in "[{" and (statement := STATEMENT.match(text, start)):
                names[statement["name"] or "default"], start = None, statement.end()
            document, end = _DECODE(text, start)
            documents.append(document)
            start = BETWEEN.match(text, end).end()
    except json.JSONDecodeError as error:
        line = text.count("\n", 0, start) + 1
        record = f", in the record from line {line}" if 1 < line != error.lineno else ""
        raise InputError(
            f"The JSON is damaged or cut short at line {error.lineno}, character {error.colno}"
            f"{record} ({error.msg.removesuffix(' at')}). Correct it, or export it again."
        ) from None
    except RecursionError:
        limits.check_depth(limits.JSON_DEPTH + 1)
    if len(documents) == 1:
        return documents[0]
    return dict(zip(names, documents, strict=True)) if len(names) == len(documents) else documents
