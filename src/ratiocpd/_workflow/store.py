"""The workflow's series and score files. Both carry a format version."""

import hashlib
import json
from pathlib import Path

import numpy as np

from ratiocpd._errors import InputError
from ratiocpd._files import StrPath, atomic, write_text
from ratiocpd._series import TimeSeries

_SERIES_FORMAT = 1
_SCORES_HEADER = "# ratiocpd scores, format 1\nposition\tscore\n"


def checksum(path: StrPath) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def save_series(series: TimeSeries, path: StrPath) -> None:
    """Write time and channels as the columns of `path`, and the rest as JSON beside it."""
    with atomic(path) as scratch:
        np.save(scratch, np.column_stack([series.time, series.values]).astype(float))
    facts = {
        "format": _SERIES_FORMAT,
        "channels": series.channels,
        "time_name": series.time_name,
        "segments": [int(row) for row in series.segments],
        "changes": [int(row) for row in series.changes],
        "notes": series.notes,
    }
    write_text(Path(path).with_suffix(".json"), json.dumps(facts) + "\n")


def load_series(path: StrPath) -> TimeSeries:
    """Map the samples into memory, so that a shard reads only the rows that it touches."""
    facts = json.loads(Path(path).with_suffix(".json").read_text(encoding="utf-8"))
    if facts.pop("format") != _SERIES_FORMAT:
        raise InputError(f"{path} is from a newer ratiocpd. Upgrade, or delete it to rebuild it.")
    table = np.load(path, mmap_mode="r")
    lists = {key: tuple(value) for key, value in facts.items() if isinstance(value, list)}
    return TimeSeries(values=table[:, 1:], time=table[:, 0], **(facts | lists))


def save_scores(positions: np.ndarray, scores: np.ndarray, path: StrPath) -> None:
    rows = zip(positions.tolist(), scores.tolist(), strict=True)
    write_text(path, _SCORES_HEADER + "".join(f"{at}\t{score!r}\n" for at, score in rows))


def load_scores(path: StrPath) -> tuple[np.ndarray, np.ndarray]:
    text = Path(path).read_text(encoding="utf-8", errors="replace")
    try:
        if not (text.startswith(_SCORES_HEADER) and text.endswith("\n")):
            raise ValueError
        table = np.array(text.removeprefix(_SCORES_HEADER).split(), dtype=float).reshape(-1, 2)
    except ValueError:
        raise InputError(
            f"{path} is damaged or from a newer ratiocpd. Delete it to rebuild it."
        ) from None
    return table[:, 0].astype(int), table[:, 1]
