"""From a command's arguments to a series, a model and a place for the plot."""

import json
import os
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from ratiocpd import read
from ratiocpd._background.band import band_passed, checked_band
from ratiocpd._cli.first_run import spare_the_wait
from ratiocpd._cli.messages import Note, announce_compiling
from ratiocpd._core.errors import InputError
from ratiocpd._core.series import Groups, TimeSeries
from ratiocpd._core.text import has_times, readable_times
from ratiocpd._plots import plot_format
from ratiocpd._readers.options import listed, shown
from ratiocpd._readers.table import counted
from ratiocpd.models._base import Model
from ratiocpd.models._loading import build


def read_file(
    file: str, options: dict[str, Any], note: Note, is_one_search: bool = False
) -> TimeSeries | Groups:
    """Read a file or standard input, and say what was read."""
    source = read(standard_input(note) if file == "-" else file, **options)
    parts = list(source.series.values()) if isinstance(source, Groups) else [source]
    read_from = f"Read {counted(sum(len(p.values) for p in parts), 'row')} from {name_of(file)}"
    if isinstance(source, Groups):
        note(f"{read_from}, in {counted(len(parts), 'group')} by {listed(source.by)}.")
    else:
        note(f"{read_from}.")
    if not has_times(parts[0].time):
        note("Time: none, so rows go by position.")
    elif isinstance(source, Groups):
        note(f"Time: {shown(parts[0].time_name)}.")
    else:
        first, last = readable_times(source.time, [0, -1])
        gaps = f", with {counted(len(source.segments) - 1, 'gap')}" if source.segments[1:] else ""
        note(f"Time: {shown(source.time_name)}, from {first} to {last}{gaps}.")
    note(f"Channels: {listed(channels_of(parts))}.")
    for text in source.notes:
        note(text)
    if is_one_search:
        spare_the_wait(sum(part.values.size for part in parts), note)
    announce_compiling(note)
    return source


def channels_of(parts: Sequence[TimeSeries]) -> list[str]:
    """Those of the first series, in which a name may repeat, and any that only others have."""
    first = parts[0].channels
    others = (name for series in parts[1:] for name in series.channels if name not in first)
    return [*first, *dict.fromkeys(others)]


def standard_input(note: Note) -> BinaryIO:
    if sys.stdin is None:
        raise InputError("Standard input is closed. Name a file.")
    if sys.stdin.isatty():
        note("Reading rows from the terminal. End them with Ctrl-D.")
    return sys.stdin.buffer


def name_of(file: str) -> str:
    return "standard input" if file == "-" else file


def in_band(series: TimeSeries, band: tuple[float, float] | None) -> TimeSeries:
    return band_passed(series, checked_band(band))


def by_position(series: TimeSeries) -> TimeSeries:
    return replace(series, time=pd.RangeIndex(len(series.values)))


def build_model(
    name: str | None, settings: list[str] | None, metric: str | None = None
) -> Model | None:
    if name is None:
        if settings:
            raise InputError("--set changes a model. Choose one with --model.")
        return None
    sys.path.append(str(Path.cwd()))  # for an import path, as with `python -m`
    return build(name, dict(map(_setting, settings or [])), metric)


def check_plot(path: Path | None, file: str) -> None:
    """Refuse now a plot that could not be saved after the work."""
    if path is None:
        return
    plot_format(path)
    try:
        tempfile.TemporaryFile(dir=path.parent).close()
        if path.exists() and not path.is_file():
            raise InputError(f"Cannot write {path}: it is not a file. Change --plot.")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Change --plot.") from None
    with suppress(OSError, AttributeError):  # either may not exist
        source = os.fstat(sys.stdin.fileno()) if file == "-" else Path(file).expanduser().stat()
        if os.path.samestat(source, path.stat()):
            raise InputError(f"The plot would overwrite the input, {path}. Change --plot.")


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set takes KEY=VALUE, such as alpha=0.1, not {shown(text)}.")
    try:
        return key, json.loads(value)
    except ValueError:
        return key, {"True": True, "False": False, "None": None}.get(value, value)
