"""Find the tables in a JSON document, by its shape and not by any program's field names."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ratiocpd._readers import limits
from ratiocpd._readers.containers.json.frame import (
    INDEX,
    Found,
    Frame,
    from_arrays,
    from_records,
    is_moment,
    is_number,
)
from ratiocpd._readers.containers.json.join import joined
from ratiocpd._readers.containers.json.record import flatten

_HEADER = re.compile(r"(?i).*(?:col(?:umn)?s?|fields?|headers?|names|variables|keys)")
_NESTED = (dict, list)


def tables(node: Any, headers: tuple[list[str], ...] = (), depth: int = 1) -> Found:
    """`headers` are the lists of names around the node, the nearest first."""
    if not isinstance(node, _NESTED) or not node:
        return {}
    limits.check_depth(depth)
    if isinstance(node, list):
        return _in_list(node, headers, depth)
    if depth == 1 and _are_labelled_columns(node):
        columns = {name: list(cells.values()) for name, cells in node.items()}
        return {(): [Frame({INDEX: list(next(iter(node.values()))), **columns})]}
    if is_indexed(node):
        rows = _rows(list(node.values()), headers)
        rows.columns = {INDEX: list(node)} | rows.columns
        return {(): [Frame(rows.columns, rows.loose)]}
    return _in_object(node, headers, depth)


def _in_list(items: list[Any], headers: tuple[list[str], ...], depth: int) -> Found:
    examples = range(0, len(items), 1 + len(items) // 30)
    inner = {i: tables(items[i], headers, depth + 1) for i in examples if _holds_rows(items[i])}
    if not _are_series([items[i] for i in examples], len(items), list(inner.values())):
        return {(): [_rows(items, headers)]}
    found: Found = defaultdict(list)
    for i, item in enumerate(items):
        for path, frames in (inner.get(i) or tables(item, headers, depth + 1)).items():
            found[path] += frames
    return found


def _holds_rows(item: Any) -> bool:
    """A flat array is not asked for its tables, as it is a row or a column itself."""
    if isinstance(item, list):
        return bool(item) and all(isinstance(part, _NESTED) for part in item)
    return isinstance(item, dict)


def _are_series(examples: list[Any], count: int, inner: list[Found]) -> bool:
    """Whether the items of a list each hold a table, rather than being the rows of one."""
    frames = [f for found in inner for series in found.values() for f in series if f.has_numbers]
    if not frames:
        return False
    longest = max(frames, key=len)
    own = [fields(item) for item in examples if isinstance(item, dict)]
    if from_records(own).time is None:
        return longest.time is not None or len(longest) > count
    if longest.time is None:
        return count < 10 <= len(longest)
    return count == 1 or sum(map(len, frames)) >= 2 * len(examples)


def _rows(items: list[Any], headers: tuple[list[str], ...]) -> Frame:
    kinds = set(map(type, items))
    if kinds - {type(None)} == {list} and any(items):
        return from_arrays([item or [] for item in items], headers)
    if kinds & set(_NESTED):
        return from_records(items)
    return Frame({"": items}, loose=True)


def is_indexed(node: dict[str, Any]) -> bool:
    """Whether an object's keys label its rows, as dates or row numbers do."""
    values = list(islice(node.values(), 20))
    if any(_holds_table(value, max(len(node), 10)) for value in values):
        return False
    if _has_row_keys(node):
        return len(node) > 1
    alike = all(isinstance(value, dict) and value.keys() == values[0].keys() for value in values)
    flat = alike and not any(isinstance(v, _NESTED) for v in values[0].values())
    return flat and len(node) >= 20 and not _has_row_keys(values[0])


def _are_labelled_columns(node: dict[str, Any]) -> bool:
    """Whether an object holds columns whose rows go by names. There are more rows than columns."""
    first = next(iter(node.values()))
    if not isinstance(first, dict) or _has_row_keys(node) or _has_row_keys(first):
        return False
    alike = all(isinstance(cells, dict) and list(cells) == list(first) for cells in node.values())
    flat = not any(isinstance(cell, _NESTED) for cell in first.values())
    return alike and flat and len(first) > max(len(node), 15)


def _has_row_keys(node: dict[str, Any]) -> bool:
    return all(is_number(key) or is_moment(key) for key in islice(node, 20))


def _holds_table(value: Any, rows: int, depth: int = 1) -> bool:
    """Whether a value has several records, or more than `rows` cells in a column."""
    limits.check_depth(depth)
    if isinstance(value, list):
        return len(value) > rows or (_holds_rows(value) and (depth == 1 or len(value) > 9))
    if not isinstance(value, dict):
        return False
    inner = (_holds_table(part, rows, depth + 1) for part in islice(value.values(), 20))
    return (len(value) > rows and _has_row_keys(value)) or any(inner)


def _in_object(node: dict[str, Any], headers: tuple[list[str], ...], depth: int) -> Found:
    own = dict(_headers(node))
    labels = fields(node)
    found: Found = {}
    for key, child in node.items():
        if key not in own:
            for path, frames in tables(child, (*own.values(), *headers), depth + 1).items():
                found[key, *path] = frames
    found = joined(found)
    for path, frames in found.items():
        beside = {k: v for k, v in labels.items() if not path or k.split(".")[0] != path[0]}
        for frame in frames:
            limits.check(len(beside) + len(frame.labels), limits.COLUMNS, "fields beside a table")
            frame.labels = beside | frame.labels
    return found


def fields(node: dict[str, Any], depth: int = 1) -> dict[str, Any]:
    """An object's single values, short lists of words among them."""
    limits.check_depth(depth)
    kept: dict[str, Any] = {}
    for key, value in islice(node.items(), 100):
        if isinstance(value, dict):
            kept[key] = {} if is_indexed(value) else fields(value, depth + 1)
        elif not isinstance(value, list):
            kept[key] = value
        elif len(value) < 10 and all(isinstance(word, str) for word in value):
            kept[key] = ", ".join(value)
        elif _HEADER.fullmatch(key):  # A data frame keeps its series' labels with its columns.
            first, *others = [x for x in map(_labels, value[: limits.COLUMNS]) if x] or [{}]
            shared = {k: v for k, v in first.items() if all(x.get(k) == v for x in others)}
            kept[key] = {"labels": shared}
    return flatten(kept)


def holds_labels(key: str) -> bool:
    return key.lower() in ("labels", "tags", "metric", "dimensions")


def _labels(column: Any) -> dict[str, Any]:
    items = column.items() if isinstance(column, dict) else ()
    return next((x for key, x in items if holds_labels(key) and isinstance(x, dict)), {})


def _headers(node: dict[str, Any], nested: bool = True) -> Iterator[tuple[str, list[str]]]:
    """Lists of columns' names, in an object or one level below, by their keys."""
    for key, value in node.items():
        if isinstance(value, dict) and nested:
            yield from ((f"{key}.{k}", names) for k, names in _headers(value, nested=False))
        elif isinstance(value, list) and value and _HEADER.fullmatch(key):
            names = [_name(item) for item in value[: limits.COLUMNS + 1]]
            labels = list(map(_labels, value[: len(names)]))
            if len({str(x) for x in labels if x}) > 1:  # They tell the columns apart.
                names = [_labelled(*pair, labels) for pair in zip(names, labels, strict=True)]
            # A column of the table may have such a key too, but its values repeat.
            if all(isinstance(name, str) for name in names) and len(set(names)) == len(names):
                yield key, names


def _labelled(name: Any, own: dict[str, Any], labels: list[dict[str, Any]]) -> Any:
    distinctive = (str(v) for k, v in own.items() if any(x and x.get(k) != v for x in labels))
    return " ".join([name, *distinctive]) if isinstance(name, str) else name


def _name(item: Any) -> Any:
    if not isinstance(item, dict):
        return item
    if any(isinstance(value, list) and len(value) > 2 for value in item.values()):
        return None
    keys = ("name", "label", "text", "title", "id")
    return next((item[key] for key in keys if item.get(key)), None)
