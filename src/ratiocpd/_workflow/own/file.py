"""One of the user's files, as a source of the workflow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ratiocpd._errors import InputError
from ratiocpd._series import TimeSeries
from ratiocpd._text import printable
from ratiocpd._windows import Windows
from ratiocpd._workflow.sources import Source

DATASET = "own"


@dataclass(frozen=True)
class OwnFile(Source):
    """`name` is safe in a path, and `title` is what the user calls the file.

    The file is no input of a rule, as Snakemake stops at a missing one and reads braces as
    wildcards. Its size and time go into the recipes instead.
    """

    title: str
    file: str
    size: int
    modified: int | None  # None if it cannot be read
    options: dict[str, Any]
    changes: str
    change_times: str

    code = __name__
    window = 100

    @property
    def is_labelled(self) -> bool:
        return bool(self.changes or self.change_times)

    @property
    def shape(self) -> tuple[int, int]:
        return self.size // 8, 1  # a guess, for time limits and shards

    @property
    def seconds(self) -> float:
        """Estimated CPU time of reading, detecting and drawing."""
        return 0.5 + self.size / 1e6

    def prepare(self, files: Sequence[str], windows: Windows) -> TimeSeries:
        """A file that cannot be scored stops nothing: it has no rows, and a note that says why."""
        from ratiocpd._workflow.own.labelled import labelled_series

        try:
            series = labelled_series(self, windows.window)
            windows.positions(len(series.values), series.segments)
        except InputError as error:
            return TimeSeries(np.empty((0, 1)), ("",), np.empty(0), notes=(printable(error),))
        return series
