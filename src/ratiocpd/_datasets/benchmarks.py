"""Five public benchmarks: where their files are, and how each holds its series and labels."""

import csv
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ratiocpd._core.errors import InputError
from ratiocpd._core.files import StrPath
from ratiocpd._datasets.cases import Case
from ratiocpd._datasets.download import Fault, Retry, fetch, in_mirror

_FOLDER = "benchmarks/"  # of a mirror


def _numbers(text: str) -> np.ndarray:
    return np.array(text.split(), float)[:, None]


def _description(text: str) -> dict[str, list[list[int]]]:
    """Lines of a name, a window size and the changes."""
    rows = filter(None, csv.reader(text.splitlines()))
    return {name: [list(map(int, changes))] for name, _, *changes in rows}


def _channels(text: str) -> np.ndarray:
    return np.array([channel["raw"] for channel in json.loads(text)["series"]], float).T


def _annotations(text: str) -> dict[str, list[list[int]]]:
    return {name: list(marks.values()) for name, marks in json.loads(text).items()}


def _marked(text: str) -> np.ndarray:
    """The measured columns, and last the one that is 1 at a change."""
    header, *rows = csv.reader(text.strip().splitlines(), delimiter=";")
    kept = [i for i, name in enumerate(header) if name not in ("datetime", "epoch", "anomaly")]
    if header[-1] not in ("changepoint", "cp"):
        raise ValueError("it has no column of change points")
    return np.array(rows)[:, kept].astype(float)


@dataclass(frozen=True)
class Repository:
    root: str  # OWNER/REPO/COMMIT
    series: str  # a path, with {name}
    parse_series: Callable[[str], np.ndarray]
    labels: str | None = None  # a path, unless each series marks its own changes
    parse_labels: Callable[[str], dict[str, list[list[int]]]] = _description

    def files(self, name: str) -> list[str]:
        """Where a series and its labels lie in a mirror."""
        paths = filter(None, [self.series.format(name=name), self.labels])
        return [f"{_FOLDER}{self.root}/{path}" for path in paths]


REPOSITORIES = {
    "tssb": Repository(
        "ermshaua/time-series-segmentation-benchmark/e0c7a1f6cee6874e60cbacd3b8601f2de259606e",
        "tssb/datasets/{name}.txt",
        _numbers,
        "tssb/datasets/desc.txt",
    ),
    "tcpd": Repository(
        "alan-turing-institute/TCPD/83b3039b5c67eaf21a720e3eac4ffdade3fb421c",
        "datasets/{name}/{name}.json",
        _channels,
        "annotations.json",
        _annotations,
    ),
    "utsa": Repository(
        "ermshaua/classification-label-profile/e69063d550ba77b0ce651941185c7d37865b4531",
        "datasets/UTSA/{name}.txt",
        _numbers,
        "datasets/UTSA/desc.txt",
    ),
    "skab": Repository(
        "waico/SKAB/b2c0d46c2971dcbfe71e26087b6d231998bb91c2", "data/{name}.csv", _marked
    ),
    "rtt": Repository(
        "WenqinSHAO/rtt/d090227f1e6deb158ac0d5c06966318d5e163d83",
        "dataset/real_trace_labelled/{name}.csv",
        _marked,
    ),
}


def download_benchmark(
    collection: str,
    path: str,
    target: StrPath,
    *,
    url: str,
    mirror: StrPath | None,
    sha256: str | None,
    retry: Retry,
) -> None:
    repository = REPOSITORIES[collection]
    is_labels = path.endswith(f"{repository.root}/{repository.labels}")
    parse: Any = repository.parse_labels if is_labels else repository.parse_series

    def accept(content: bytes) -> bytes:
        try:
            parse(content.decode())
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise Fault(f"it is no file of {collection} ({str(error)[:80]})") from error
        return content

    source = in_mirror(mirror, path) if mirror else in_mirror(url, path.removeprefix(_FOLDER))
    fetch(path, target, source=source, accept=accept, retry=retry, sha256=sha256)


def load_benchmark(collection: str, name: str, downloads: StrPath) -> Case:
    repository = REPOSITORIES[collection]
    series, *labels = (Path(downloads, f).read_text("utf-8") for f in repository.files(name))
    values = repository.parse_series(series)
    if not labels:
        return Case(name, values[:, :-1], [np.flatnonzero(values[:, -1]).tolist()])
    truth = repository.parse_labels(labels[0])
    if name not in truth:
        raise InputError(f"{collection} has no labels for {name}. Remove it from the sheet.")
    return Case(name, values, truth[name])
