"""One JSON record as one row of named cells. Files and streams share this."""

import re
from collections.abc import Iterable
from typing import Any

from ratiocpd._readers import limits

_NAMING = re.compile(r"(?i).*(?:name|key|label)|metric|sensor|channel|parameter|variable")


def flatten(record: dict[str, Any] | list[Any]) -> dict[str, Any]:
    """Numbers, texts, truth values and None under names such as "cpu.user" and "load.1"."""
    cells: dict[str, Any] = {}
    _add(cells, record, "", 1)
    return cells


def _add(cells: dict[str, Any], node: dict[str, Any] | list[Any], prefix: str, depth: int) -> None:
    limits.check_depth(depth)
    if len(prefix) > limits.NAME_LENGTH:
        limits.check(len(prefix), limits.NAME_LENGTH, "characters in a name", "Shorten it.")
    for key, value in node.items() if isinstance(node, dict) else _items(node):
        if isinstance(value, (dict, list)):
            _add(cells, value, f"{prefix}{key}.", depth + 1)
        else:
            cells[f"{prefix}{key}"] = value


def _items(items: list[Any]) -> Iterable[tuple[Any, Any]]:
    """Objects that carry names go by those, as their order may vary. Others count from 1."""
    if items and all(isinstance(item, dict) for item in items):
        for key in filter(_NAMING.fullmatch, items[0]):
            named = {item[key]: item for item in items if isinstance(item.get(key), str)}
            if len(named) == len(items):
                return named.items()
    return enumerate(items, 1)
