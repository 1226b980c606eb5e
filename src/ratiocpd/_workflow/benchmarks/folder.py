"""One of the user's files, as a benchmark."""

import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from ratiocpd._core.errors import InputError
from ratiocpd._core.series import TimeSeries
from ratiocpd._datasets.cases import Case
from ratiocpd._datasets.steps import planted
from ratiocpd._workflow.own.file import OwnFile
from ratiocpd._workflow.own.labelled import known_positions, one_series

_LEAST_ROWS = 200  # of a series with planted steps


def load_file(file: OwnFile, is_listed: bool) -> Case:
    """Its changes are in the folder's sheet if it is listed there, or else in the file itself."""
    with _named(file):
        series, labels = _read(file)
        if labels is None and not is_listed:
            raise InputError("It has no array `labels`. Add one, or list the file in labels.csv.")
        if labels is None or file.is_labelled:
            return Case(file.title, series.values, [known_positions(file, series)])
        return Case(file.title, series.values, _checked(labels, len(series.values)))


def plant_steps(file: OwnFile, seed: int) -> Case:
    """A stretch of the file with known steps added. Its own labels are ignored."""
    with _named(file):
        values = _read(file)[0].values
        if len(values) < _LEAST_ROWS:
            raise InputError(f"It has {len(values)} rows, and `plant` needs {_LEAST_ROWS}.")
    return planted(Case(file.title.removesuffix(".npz"), values, []), seed)


@contextmanager
def _named(file: OwnFile) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{file.file}: {error}") from None


def _read(file: OwnFile) -> tuple[TimeSeries, str | None]:
    labels = _stored_labels(file.file)
    options = file.options if labels is None else {"sheet": "x", "time": "none"}
    return one_series(file.file, options), labels


def _stored_labels(path: str) -> str | None:
    """The array `labels` of an .npz file. What is wrong with a file is for `read` to say."""
    with suppress(OSError, ValueError, KeyError, zipfile.BadZipFile):
        if path.endswith(".npz"):
            with Path(path).open("rb") as file, np.lib.npyio.NpzFile(file) as arrays:
                labels = arrays["labels"].tolist()
            return labels if isinstance(labels, str) else json.dumps(labels)
    return None


def _checked(labels: str, length: int) -> list[list[int]]:
    with suppress(ValueError, TypeError):
        marks = json.loads(labels)
        truth = marks if marks and isinstance(marks[0], list) else [marks]
        if all(type(at) is int and 0 < at < length for changes in truth for at in changes):
            return truth
    raise InputError(
        f"Its `labels` must list rows from 1 to {length - 1}, as in [100, 250], or hold such a "
        "list for each annotator."
    )
