"""From the batches' records to the tables of changes and of files, and the folder of figures."""

import csv
import io
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

from ratiocpd._core.errors import InputError
from ratiocpd._core.files import write_text
from ratiocpd._core.text import html_table, inert, printable
from ratiocpd._detection.group_changes import GROUP_COLUMNS
from ratiocpd._workflow.own.detections import Record, kept_path, load_records
from ratiocpd._workflow.own.file import OwnFile

_CHANGES = ["name", *GROUP_COLUMNS]
_FURTHER = ["label", "coefficients"]
_STATUS = ["name", "status", "changes", "rows", "time", "channels", "notes"]
_PROVENANCE = ["series", "file", "sha256"]
_GROUPS = ["groups", "failed_groups"]
_MOST_NAMED = 20
_PAGE = """<!doctype html>
<meta charset="utf-8">
<title>Changes</title>
<style>
body {{ font: 14px sans-serif; margin: 2em }}
table {{ border-collapse: collapse }}
th, td {{ border-bottom: 1px solid #ddd; padding: 0.3em 0.8em }}
</style>
<h1>Changes</h1>
{changes}
<h1>Files</h1>
{status}
"""


def collect(
    files: Sequence[OwnFile], batch_files: Sequence[str], targets: Mapping[str, str]
) -> None:
    found = {record["name"]: record for path in batch_files for record in load_records(path)}
    records = [found[file.name] for file in files]
    pairs = list(zip(files, records, strict=True))
    changes = [{"name": f.title} | change for f, r in pairs for change in r.get("changes", [])]
    further = [name for name in _FURTHER if any(name in change for change in changes)]
    status = [_status(file, record) for file, record in pairs]
    write_text(targets["changes"], _tsv(changes, _CHANGES + further))
    write_text(targets["status"], _tsv(status, _STATUS + _PROVENANCE + _GROUPS))
    has_groups = any("groups" in record for record in records)
    page = _PAGE.format(
        changes=_html(changes, (_CHANGES if has_groups else _CHANGES[:-1]) + further),
        status=_html(status, _STATUS + _GROUPS * has_groups),
    )
    write_text(targets["page"], page)
    write_text(targets["outcome"], _outcome(status, records, len(changes)))
    _copy_figures(records, batch_files[0], Path(targets["figures"]))
    _drop_outdated(records, batch_files)


def _status(file: OwnFile, record: Record) -> Record:
    row = record | {"name": file.title, "series": file.name, "file": file.file}
    if "error" in record:
        return row | {"status": "failed", "notes": record["error"]}
    failed = " ".join(record.get("failed_groups", []))
    return row | {"status": "ok", "changes": len(record["changes"]), "failed_groups": failed}


def _outcome(status: list[Record], records: list[Record], changes: int) -> str:
    failed = [row for row in status if row["status"] == "failed"]
    changed = sum(bool(row.get("changes")) for row in status)
    lines = [
        f"Files read: {len(status) - len(failed)} of {len(status)}. "
        f"With changes: {changed}. Changes in all: {changes}."
    ]
    failures = [f"FAILED {row['file']}: {row['notes']}" for row in failed]
    for row, record in zip(status, records, strict=True):
        failures += [f"FAILED {row['file']}, group {g}" for g in record.get("failed_groups", [])]
    lines += map(printable, failures[:_MOST_NAMED])
    if len(failures) > _MOST_NAMED:
        lines.append(f"{len(failures) - _MOST_NAMED} more failed. status.tsv names them all.")
    return "\n".join(lines) + "\n"


def _copy_figures(records: list[Record], batch_file: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for record in records:
        if "error" not in record:
            figure = kept_path(batch_file, record["name"], record["key"], ".png")
            if not figure.exists():
                raise InputError(f"{figure} is gone. Run again with --forcerun detect.")
            shutil.copy2(figure, folder / f"{record['name']}.png")


def _drop_outdated(records: list[Record], batch_files: Sequence[str]) -> None:
    """Earlier results of these files, and earlier batches, which may refer to them."""
    for path in set(Path(batch_files[0]).parent.glob("*.json")) - set(map(Path, batch_files)):
        path.unlink()
    for record in records:
        current = kept_path(batch_files[0], record["name"], record["key"], "")
        for path in current.parent.glob("*"):
            if path.stem != current.name:
                path.unlink()


def _tsv(rows: list[Record], columns: list[str]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows([columns, *([inert(row.get(key, "")) for key in columns] for row in rows)])
    return text.getvalue()


def _html(rows: list[Record], columns: list[str]) -> str:
    return html_table({key: [printable(row.get(key, "")) for row in rows] for key in columns})
