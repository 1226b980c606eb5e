"""One score curve to compute: a series, a model and a seed."""

import math
from dataclasses import dataclass

from ratiocpd._workflow.entries import Entry
from ratiocpd._workflow.models import PlannedModel
from ratiocpd._workflow.sources import Source
from ratiocpd.models._windows import BLOCK_SIZE, Windows

_START_SECONDS = 5  # imports, on a slow shared disk


def time_limit(seconds: float) -> int:
    """The minutes to ask for, with room for a rough estimate and a slow processor."""
    return 2 + math.ceil(8 * (_START_SECONDS + seconds) / 60)


@dataclass(frozen=True)
class Task:
    source: Source
    dataset: Entry
    model: PlannedModel
    windows: Windows
    seed: int
    shard_seconds: float

    @property
    def model_id(self) -> str:
        return self.model.entry.id

    @property
    def id(self) -> str:
        return f"{self.source.id}/{self.model_id}/seed{self.seed}"

    @property
    def path(self) -> str:
        return f"results/scores/{self.id}.tsv"

    @property
    def timing_path(self) -> str:
        return f"results/timings/curves/{self.id}.json"

    @property
    def window_count(self) -> int:
        return max(self.source.shape[0] - self.windows.span, 0) // self.windows.step + 1

    @property
    def _cells(self) -> int:
        """The numbers in one window."""
        return self.windows.window * self.windows.lags * self.source.shape[1]

    @property
    def seconds(self) -> float:
        """Estimated CPU time. About half of a model's cost does not grow with the window."""
        per_window = self.model.milliseconds / 1000 * (1 + self._cells / (500 * 20)) / 2
        return per_window * self.window_count * self.windows.repeats

    @property
    def shards(self) -> int:
        blocks = math.ceil(self.window_count / BLOCK_SIZE)
        return min(math.ceil(self.seconds / self.shard_seconds) or 1, blocks)

    def shard_paths(self, suffix: str) -> list[str]:
        count = self.shards
        return [f"results/shards/{self.id}/{i + 1}-of-{count}{suffix}" for i in range(count)]

    @property
    def is_small(self) -> bool:
        """Whether starting a job would be a large part of it."""
        return self.seconds < self.shard_seconds / 4

    @property
    def minutes(self) -> int:
        return time_limit(self.seconds / self.shards)

    @property
    def megabytes(self) -> int:
        """The libraries, and a few copies of one block of window pairs."""
        return 900 + 4 * BLOCK_SIZE * 2 * self._cells * 8 // 2**20
