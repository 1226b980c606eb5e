"""Grouping files into jobs, since starting one costs as much as ten small files."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ratiocpd._errors import InputError
from ratiocpd._workflow.own.file import OwnFile
from ratiocpd._workflow.recipes import digest, recipe
from ratiocpd._workflow.task import time_limit
from ratiocpd.models._base import Model


@dataclass(frozen=True)
class Batch:
    name: str
    files: Sequence[OwnFile]
    settings: Mapping[str, Any]  # of `detect`

    @property
    def path(self) -> str:
        return f"results/detections/{self.name}.json"

    def key(self, file: OwnFile) -> str:
        """A digest of all that the changes found in a file depend on."""
        unlabelled = replace(file, changes="", change_times="")
        model = self.settings["model"]
        code = ["ratiocpd._workflow.own.detections", *([type(model).__module__] if model else [])]
        return digest((unlabelled, self.settings), *code)

    @property
    def recipe(self) -> str:
        return recipe(f"detections/{self.name}", list(map(self.key, self.files)))

    @property
    def seconds(self) -> float:
        return sum(file.seconds for file in self.files) * (10 if self.settings["model"] else 1)

    @property
    def minutes(self) -> int:
        return time_limit(self.seconds)

    @property
    def megabytes(self) -> int:
        return 1000 + 30 * max(file.size for file in self.files) // 2**20


def detect_settings(config: Mapping[str, Any], model: Model | None) -> dict[str, Any]:
    window, min_size = config["detect_window"], config["min_size"]
    if window and min_size and min_size > window:
        raise InputError(f"min_size={min_size} does not fit in detect_window={window}. Lower it.")
    keys = "false_alarm", "min_size", "n_changes", "min_effect", "overall", "noise"
    settings = {key: config[key] for key in keys}
    settings["period"] = None if config["period"] == "auto" else config["period"]
    if settings["period"] is not None:
        from ratiocpd._background.periods import check_period

        check_period(settings["period"])
    return settings | {"window": window, "model": model, "seed": config["seeds"][0]}


def split(batch: Batch, most_seconds: float, depth: int = 0) -> Iterator[Batch]:
    """Halve by a hash of the names, so that a new file leaves the other batches as they are."""
    if len(batch.files) > 1 and batch.seconds > most_seconds:
        for bit in (0, 1):
            half = [file for file in batch.files if _hash(file) >> depth & 1 == bit]
            part = Batch(f"{batch.name}{bit}", half, batch.settings)
            yield from split(part, most_seconds, depth + 1)
    elif batch.files:
        yield batch


def _hash(file: OwnFile) -> int:
    return int.from_bytes(hashlib.sha256(file.name.encode()).digest())
