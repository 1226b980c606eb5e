"""Grouping files into jobs, since starting one costs as much as ten small files."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from ratiocpd._core.errors import InputError
from ratiocpd._detection.questions.question import Wanted
from ratiocpd._workflow.models import PlannedModel
from ratiocpd._workflow.own.file import OwnFile
from ratiocpd._workflow.recipes import Recipes
from ratiocpd._workflow.sharing import halves
from ratiocpd._workflow.task import time_limit

_QUESTIONS = ["direction", "min_change", "since", "label", "newest", "skip_short"]
_QUESTIONS += ["given", "total", "angle"]


@dataclass(frozen=True)
class Batch:
    name: str
    files: Sequence[OwnFile]
    settings: Mapping[str, Any]  # of `detect`, but for its model
    model: PlannedModel | None
    recipes: Recipes

    @property
    def path(self) -> str:
        return f"results/detections/{self.name}.json"

    @cached_property
    def keys(self) -> list[str]:
        """For each file, a digest of all that the changes found in it depend on."""
        model, code = (self.model.settings, self.model.modules) if self.model else (None, [])
        unlabelled = (replace(file, changes="", change_times="") for file in self.files)
        return [
            self.recipes.digest((file, self.settings, model), "detect.py", *code)
            for file in unlabelled
        ]

    @property
    def recipe(self) -> str:
        return self.recipes(f"detections/{self.name}", self.keys)

    @property
    def files_json(self) -> str:
        """The files by their keys."""
        return json.dumps(dict(zip(self.keys, map(vars, self.files), strict=True)))

    @property
    def settings_json(self) -> str:
        return json.dumps({**self.settings, "model": self.model and asdict(self.model.spec)})

    @property
    def seconds(self) -> float:
        return sum(file.seconds for file in self.files) * (10 if self.model else 1)

    @property
    def minutes(self) -> int:
        return time_limit(self.seconds)

    @property
    def megabytes(self) -> int:
        return 1000 + 30 * max(file.size for file in self.files) // 2**20


def batches(
    files: Sequence[OwnFile],
    config: Mapping[str, Any],
    model: PlannedModel | None,
    recipes: Recipes,
) -> dict[str, Batch]:
    whole = Batch("batch", files, _detect_settings(config), model, recipes)

    def fits(some: Sequence[OwnFile]) -> bool:
        return replace(whole, files=some).seconds <= config["shard_seconds"] / 2

    parts = ((f"batch{bits}", part) for bits, part in halves(files, lambda file: file.name, fits))
    return {name: replace(whole, name=name, files=part) for name, part in parts}


def _detect_settings(config: Mapping[str, Any]) -> dict[str, Any]:
    window, min_size = config["detect_window"], config["min_size"]
    if window and min_size and min_size > window:
        raise InputError(f"min_size={min_size} does not fit in detect_window={window}. Lower it.")
    keys = "false_alarm", "min_size", "n_changes", "min_effect", "overall", "noise", "band"
    settings = {key: config[key] for key in (*keys, *_QUESTIONS)}
    Wanted.checked(config["direction"], config["min_change"])
    if config["accept"] is not None:  # Its content is a setting, so that an edit to it is noticed.
        from ratiocpd._detection.questions.accepted import entries_of

        settings["accept"] = entries_of(config["accept"])
    settings["period"] = None if config["period"] == "auto" else config["period"]
    if settings["period"] is not None:
        from ratiocpd._background.periods import check_period

        check_period(settings["period"])
    return settings | {"window": window, "seed": config["seeds"][0]}
