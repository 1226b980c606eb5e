"""One of the user's files, as a source of the workflow."""

from dataclasses import dataclass
from typing import Any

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

    script = "prepare_file.py"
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
