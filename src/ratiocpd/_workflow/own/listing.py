"""From `files` and `file_sheet` in the config to the list of files, each with a safe name."""

import glob
import hashlib
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ratiocpd._core.errors import InputError
from ratiocpd._core.files import expanded
from ratiocpd._workflow.config import read_sheet
from ratiocpd._workflow.launch import workflow_root
from ratiocpd._workflow.own.cells import cell_items
from ratiocpd._workflow.own.file import DATASET, OwnFile

_Row = dict[str, Any]


def list_files(
    config: Mapping[str, Any], row_schema: Mapping[str, Any], started_in: Path
) -> list[OwnFile]:
    rows, bases = [], [Path(), started_in]
    if sheet := config["file_sheet"]:
        shipped = [workflow_root()] if sheet.startswith("examples/") else []
        rows += _sheet_rows(sheet, row_schema, bases + shipped)
    given = config["files"] or []
    patterns = given if isinstance(given, list) else [given]
    paths = [path for pattern in patterns for path in _matches(str(pattern), bases)]
    # A row of the sheet says more about its file than a pattern that also matches it.
    seen = {os.path.realpath(row["file"]) for row in rows}
    for path in paths:
        if (real := os.path.realpath(path)) not in seen:
            seen.add(real)
            rows.append({"file": path})
    titles = _titles(rows)
    return [
        _own_file(row, name, title, config["read"])
        for row, name, title in zip(rows, safe_names(titles), titles, strict=True)
    ]


def _sheet_rows(given: str, schema: Mapping[str, Any], bases: list[Path]) -> list[_Row]:
    path = expanded(given)
    sheet = next((base / path for base in bases if (base / path).exists()), path)
    rows = read_sheet(sheet, schema)
    if not rows:
        raise InputError(f"The sheet {given} has no rows. Add one for each file.")
    for row in rows:
        row["file"] = str(sheet.parent / expanded(row["file"]))
        for key in {"columns", "missing", "by"} & set(row):
            row[key] = cell_items(row[key])
    return rows


def _matches(pattern: str, bases: list[Path]) -> list[str]:
    results = Path("results").absolute()
    for base in bases:
        paths = [p for p in _expand(base, pattern) if results not in p.absolute().parents]
        if found := sorted(str(path) for path in paths if path.is_file()):
            return found
    raise InputError(
        f"No file matches {pattern!r}. Set `files` to a file, a folder or a pattern such as "
        "'data/*.csv'."
    )


def _expand(base: Path, pattern: str) -> list[Path]:
    pattern = os.path.expanduser(pattern)  # noqa: PTH111 (pathlib's fails on "~$book.xlsx")
    if (base / pattern).is_dir():
        pattern = f"{glob.escape(pattern)}/**"
    elif (base / pattern).exists():
        pattern = glob.escape(pattern)
    # Unlike pathlib's, this takes absolute patterns and skips hidden files.
    return [base / path for path in glob.glob(pattern, root_dir=base, recursive=True)]  # noqa: PTH207


def _titles(rows: list[_Row]) -> list[str]:
    """A row's name, or else its file's, with the folder where two files share a name."""
    short: list[str] = [row.get("name", Path(row["file"]).name) for row in rows]
    counts = Counter(short)
    titles = [
        title if counts[title] == 1 else row.get("name") or row["file"]
        for row, title in zip(rows, short, strict=True)
    ]
    for title, count in Counter(titles).items():
        if count > 1:
            raise InputError(f"{title!r} occurs {count} times in the sheet. Give each a `name`.")
    return titles


def safe_names(titles: list[str]) -> list[str]:
    """Each title as a file name. A digest keeps apart those that had to be altered."""
    counts = Counter(title.casefold() for title in titles)  # some file systems ignore case
    names = []
    for title in titles:
        name = re.sub(r"[^\w.-]+", "_", unicodedata.normalize("NFC", title))[-50:].strip("._-")
        if name != title or counts[title.casefold()] > 1:
            digest = hashlib.sha256(os.fsencode(title)).hexdigest()[:8]
            name = f"{name or 'file'}-{digest}"
        names.append(name)
    return names


def _own_file(row: _Row, name: str, title: str, shared_options: Mapping[str, Any]) -> OwnFile:
    path = Path(row["file"])
    stat = path.stat() if os.access(path, os.R_OK) else None
    described = ("file", "name", "changes", "change_times")
    return OwnFile(
        DATASET,
        name,
        title,
        row["file"],
        size=stat.st_size if stat else 0,
        modified=stat.st_mtime_ns if stat else None,
        options={**shared_options, **{key: row[key] for key in row if key not in described}},
        changes=row.get("changes", ""),
        change_times=row.get("change_times", ""),
    )
