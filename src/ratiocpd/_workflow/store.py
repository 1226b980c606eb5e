"""The workflow's series, scores and timings. All carry a format version."""

import hashlib
import io
import json
from pathlib import Path
from tokenize import TokenError

import numpy as np

from ratiocpd._core.errors import InputError
from ratiocpd._core.files import StrPath, atomic, write_text
from ratiocpd._core.series import TimeSeries

_SERIES_FORMAT, _TIMING_FORMAT = 1, 1
_SCORES_HEADER = "# ratiocpd scores, format 1\nposition\tscore\n"
_UNREADABLE = (ValueError, EOFError, LookupError, TypeError, AttributeError, TokenError)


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
    facts_file = Path(path).with_suffix(".json")
    try:
        facts = json.loads(facts_file.read_bytes())
        if facts.pop("format") != _SERIES_FORMAT:
            raise ValueError
        table = np.load(path, mmap_mode="r")
        lists = {key: tuple(value) for key, value in facts.items() if isinstance(value, list)}
        return TimeSeries(values=table[:, 1:], time=table[:, 0], **(facts | lists))
    except _UNREADABLE:
        raise _damaged(f"{path} or {facts_file.name}", "both") from None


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
        raise _damaged(path) from None
    return table[:, 0].astype(int), table[:, 1]


def save_timing(windows: int, seconds: float, path: StrPath) -> None:
    facts = {"format": _TIMING_FORMAT, "windows": windows, "seconds": seconds}
    write_text(path, json.dumps(facts) + "\n")


def load_timing(path: StrPath) -> tuple[int, float]:
    try:
        facts = json.loads(Path(path).read_bytes())
        if facts["format"] != _TIMING_FORMAT:
            raise ValueError
        return int(facts["windows"]), float(facts["seconds"])
    except _UNREADABLE:
        raise _damaged(path) from None


def _damaged(path: StrPath, files: str = "it") -> InputError:
    return InputError(f"{path} is damaged or from a newer ratiocpd. Delete {files} to rebuild it.")
