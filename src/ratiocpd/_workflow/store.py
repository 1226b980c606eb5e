"""The workflow's series, scores and timings. All carry a format version."""

import hashlib
import io
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from ratiocpd._core.errors import InputError
from ratiocpd._core.files import StrPath, atomic, write_text
from ratiocpd._core.series import TimeSeries
from ratiocpd._workflow.versioned import damaged, opened_json, save_json

_SERIES_FORMAT, _TIMING_FORMAT = 1, 1
_SCORES_HEADER = "# ratiocpd scores, format 1\nposition\tscore\n"


def checksum(path: StrPath) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def save_series(series: TimeSeries, path: StrPath) -> None:
    """Write time and channels as the columns of `path`, and the rest as JSON beside it."""
    content = io.BytesIO()  # NumPy's own error for a full disk does not say so
    np.save(content, np.column_stack([series.time, series.values]).astype(float))
    with atomic(path) as scratch:
        scratch.write_bytes(content.getbuffer())
    facts = {
        "channels": series.channels,
        "time_name": series.time_name,
        "segments": [int(row) for row in series.segments],
        "changes": [int(row) for row in series.changes],
        "notes": series.notes,
    }
    save_json(Path(path).with_suffix(".json"), _SERIES_FORMAT, **facts)


def load_series(path: StrPath) -> TimeSeries:
    """Map the samples into memory, so that a shard reads only the rows that it touches."""
    facts_file = Path(path).with_suffix(".json")
    try:
        with opened_json(facts_file, _SERIES_FORMAT) as facts:
            table = np.load(path, mmap_mode="r")
            fields: dict[str, Any] = {
                key: tuple(value) if isinstance(value, list) else value
                for key, value in facts.items()
            }
            return TimeSeries(values=table[:, 1:], time=table[:, 0], **fields)
    except (InputError, EOFError, TokenError):
        raise damaged(f"{path} or {facts_file.name}", "both") from None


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
        raise damaged(path) from None
    return table[:, 0].astype(int), table[:, 1]


def save_timing(windows: int, seconds: float, path: StrPath) -> None:
    save_json(path, _TIMING_FORMAT, windows=windows, seconds=seconds)


def load_timing(path: StrPath) -> tuple[int, float]:
    with opened_json(path, _TIMING_FORMAT) as facts:
        return int(facts["windows"]), float(facts["seconds"])
