"""Bare arrays in one JSON object as the columns of a table."""

from collections import defaultdict
from typing import Any

from ratiocpd._readers.containers.json.frame import INDEX, Found, Frame, Name, Path, check_size


def joined(found: Found) -> Found:
    """Put arrays of one length side by side, unless several are whole tables already."""
    alike: dict[Any, dict[Path, Frame]] = defaultdict(dict)
    for path, (frame, *others) in found.items():
        if frame.loose and not others:
            alike["indexed" if list(frame.columns) == [INDEX, ""] else len(frame)][path] = frame
    for kind, parts in alike.items():
        wide = (frame for frame in parts.values() if len(frame.columns) > 1)
        if kind != "indexed" and sum(f.time is not None or 0 in f.columns for f in wide) > 1:
            continue
        if len(parts) > 1:
            frame = _on_index(parts) if kind == "indexed" else _side_by_side(parts)
            found = {path: series for path, series in found.items() if path not in parts}
            found[("+".join(path[0] for path in parts),) if len(found) else ()] = [frame]
    return _with_axis(found)


def _with_axis(found: Found) -> Found:
    """Give series without times the array of times that stands beside them."""
    singles = {path: frames[0] for path, frames in found.items() if len(frames) == 1}
    axes = {p: f for p, f in singles.items() if list(f.columns) == [""]}
    axes = {p: f for p, f in axes.items() if _side_by_side({p: f}).time is not None}
    if len(axes) == 1:
        ((at, axis),) = axes.items()
        for path, frames in list(found.items()):
            if path != at and all(len(f) == len(axis) and f.time is None for f in frames):
                for i, frame in enumerate(frames):
                    frames[i] = _side_by_side({at: axis, path: frame})
                    frames[i].labels = frame.labels
                found.pop(at, None)
    return found


def _side_by_side(parts: dict[Path, Frame]) -> Frame:
    cells = [(path, *column) for path, frame in parts.items() for column in frame.columns.items()]
    check_size(len(cells[0][2]), len(cells))
    short: list[Name] = [path[-1] if name == "" else name for path, name, _ in cells]
    long = [".".join(map(str, (*path, name))).rstrip(".") for path, name, _ in cells]
    chosen = [s if short.count(s) == 1 else full for s, full in zip(short, long, strict=True)]
    columns = {name: column for name, (_, _, column) in zip(chosen, cells, strict=True)}
    if "index" in columns and INDEX not in columns:
        columns = {INDEX: columns.pop("index")} | columns
    return Frame(columns, loose=True)


def _on_index(parts: dict[Path, Frame]) -> Frame:
    index = list(dict.fromkeys(key for frame in parts.values() for key in frame.columns[INDEX]))
    check_size(len(index), len(parts) + 1)
    columns: dict[Name, Any] = {INDEX: index}
    for path, frame in parts.items():
        by_key = dict(zip(*frame.columns.values(), strict=True))
        columns[".".join(path)] = list(map(by_key.get, index))
    return Frame(columns)
