"""Finding the changes in a batch of files. A file that fails costs only its own result.

Each file's record and figure are kept under its key, so a batch that reruns does only what is new.
"""

import time
import traceback
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ratiocpd._core.errors import InputError
from ratiocpd._core.files import StrPath, atomic, write_text
from ratiocpd._core.series import Groups
from ratiocpd._core.text import group_name
from ratiocpd._detection.changes import Changes
from ratiocpd._detection.group_changes import GroupChanges
from ratiocpd._detection.questions.question import names_of
from ratiocpd._workflow.own.file import OwnFile
from ratiocpd._workflow.store import checksum
from ratiocpd._workflow.versioned import opened_json, save_json

Record = dict[str, Any]
_FORMAT = 1


def kept_path(batch_file: StrPath, name: str, key: str, suffix: str) -> Path:
    return Path(batch_file).parent / "files" / name / f"{key}{suffix}"


def detect_batch(files: Mapping[str, OwnFile], settings: Mapping[str, Any], target: str) -> None:
    """`files` are given by their keys, and `settings` are those of `detect`."""
    records: list[Record] = []
    for key, file in files.items():
        kept, figure = (kept_path(target, file.name, key, suffix) for suffix in (".json", ".png"))
        record = {"name": file.name, "key": key}
        try:
            if not (kept.exists() and figure.exists()):
                _save([record | _detect(file, settings, figure)], kept)
            records += load_records(kept)
        except InputError as error:
            records.append(record | {"error": str(error)})
        except Exception as error:
            traceback.print_exc()
            problem = (
                f"Unexpected {error!r}. The traceback is in logs/detect/{Path(target).stem}.log."
            )
            records.append(record | {"error": problem})
    _save(records, target)


def _detect(file: OwnFile, settings: Mapping[str, Any], figure: Path) -> Record:
    from ratiocpd._api import detect, detect_groups
    from ratiocpd._plots import save_chart
    from ratiocpd._readers import read

    keep = [name for key in ("given", "total", "angle") for name in names_of(settings[key])]
    content = read(file.file, **{"label": settings["label"], "keep": keep or None} | file.options)
    settings = {key: value for key, value in settings.items() if key != "label"}
    changes: Changes | GroupChanges
    if isinstance(content, Groups):
        changes = detect_groups(content, **settings)
        parts, notes = list(content.series.values()), changes._all_notes("each group's notes")
        extra: Record = {"groups": len(changes), "failed_groups": _named(changes.errors)}
    else:
        changes = detect(content, **{k: v for k, v in settings.items() if k != "overall"})
        parts, notes, extra = [content], list(changes.notes), {}
    with atomic(figure) as scratch:
        save_chart(changes._chart(file.title), scratch)
    return extra | {
        "rows": sum(len(part.values) for part in parts),
        "time": parts[0].time_name,
        "channels": "|".join(dict.fromkeys(name for part in parts for name in part.channels)),
        "notes": " ".join(notes),
        "sha256": checksum(file.file),
        "changes": [row | {"p_value": float(f"{row['p_value']:.3g}")} for row in changes._flat()],
    }


def _named(errors: Mapping[Any, str]) -> list[str]:
    return [f"{group_name(key)}: {reason}" for key, reason in errors.items()]


def reopen_failed(batch_files: Iterable[StrPath], recipes: Iterable[StrPath]) -> None:
    """Have the next run try the failed files again: the cause may lie outside them."""
    for path, recipe in zip(batch_files, recipes, strict=True):
        if any("error" in record for record in load_records(path)):
            # Snakemake ignores a newer input whose content is the same.
            write_text(recipe, f"A file failed at {time.time()}.\n")


def _save(records: list[Record], path: StrPath) -> None:
    save_json(path, _FORMAT, files=records)


def load_records(path: StrPath) -> list[Record]:
    with opened_json(path, _FORMAT) as content:
        return content["files"]
