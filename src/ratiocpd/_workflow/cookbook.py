"""The recipe of each result of a plan, and the lists that are too long for a command line."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from ratiocpd._workflow.benchmarks.plan import Benchmarks
from ratiocpd._workflow.curves import CurveFacts
from ratiocpd._workflow.paper import label, published
from ratiocpd._workflow.plan import Plan
from ratiocpd._workflow.recipes import package_digest
from ratiocpd._workflow.sources import Source
from ratiocpd._workflow.task import Task


@dataclass(frozen=True)
class Cookbook:
    plan: Plan

    @cached_property
    def benchmarks(self) -> Benchmarks:
        return Benchmarks(self.plan)

    def series(self, source: Source) -> str:
        return self.plan.recipe(f"series/{source.id}", source, source.script)

    def scores(self, task: Task) -> str:
        name, model = f"scores/{task.source.dataset}/{task.model_id}", task.model
        return self.plan.recipe(name, (model.settings, task.windows), "score.py", *model.modules)

    def score_figure(self, dataset: str) -> str:
        shown = [task.id for task in self.plan.shown(dataset)]
        return self.plan.recipe(f"figures/{dataset}", shown, "score_figure.py")

    def program(self, name: str) -> str:
        """For a result that follows from its inputs and its script alone."""
        return self.plan.recipe(f"programs/{name}", None, f"{name}.py")

    @cached_property
    def downloads(self) -> str:
        """Of the script alone: the checks of a download do not shape the file."""
        text = (self.plan.recipe.scripts / "download.py").read_bytes()
        return self.plan.recipe("programs/download", text)

    @cached_property
    def curves(self) -> str:
        return self.plan.recipe("curves", curves_json(self.plan.evaluated))

    @cached_property
    def changes(self) -> str:
        files = [(file.name, file.title, file.file) for file in self.plan.own_files]
        return self.plan.recipe("changes", (files, list(self.plan.batches)), "changes.py")

    @cached_property
    def manifest(self) -> str:
        settings = self.plan.config, package_digest(), self.all
        return self.plan.recipe("manifest", settings, "manifest.py")

    @cached_property
    def all(self) -> list[str]:
        """All but the manifest's. A target must name them: Snakemake ignores a missing input
        of a finished job."""
        plan = self.plan
        programs = ["tables", "cpu_table", "roc_figure", "delay_figure"] if plan.evaluated else []
        programs += ["sweep_figure"] if plan.sweeps else []
        programs += ["merge"] if any(task.shards > 1 for task in plan.tasks.values()) else []
        return sorted(
            {
                *map(self.series, plan.sources.values()),
                *map(self.scores, plan.tasks.values()),
                *map(self.score_figure, plan.datasets),
                *map(self.program, programs),
                *(batch.recipe for batch in plan.batches.values()),
                *([self.downloads] if plan.downloads else []),
                *([self.curves] if plan.evaluated else []),
                *([self.changes] if plan.own_files else []),
            }
        )

    def list_recipe(self, name: str) -> str:
        """Of the file results/lists/{name}.json."""
        kind, _, member = name.partition("/")
        if kind == "collections":
            return self.benchmarks.series_recipe(member)
        if kind == "batches":
            return self.plan.batches[member].recipe
        if kind == "files":
            return self.changes
        return {"curves": self.curves, "plan": self.manifest}[kind]

    def list_text(
        self, name: str, prefix: str, inputs: Iterable[str], outputs: Iterable[str]
    ) -> str:
        """What that file holds. `inputs` and `outputs` are those of the whole run."""
        kind, _, member = name.partition("/")
        if kind == "collections":
            return self.benchmarks.collections[member].as_json
        if kind == "batches":
            return self.plan.batches[member].files_json
        if kind == "curves":
            return curves_json(self.plan.evaluated, prefix)
        if kind == "files":
            return json.dumps(list(map(vars, self.plan.own_files)))
        return self._run_json(list(inputs), list(outputs))

    def _run_json(self, inputs: list[str], outputs: list[str]) -> str:
        """What the manifest records of the plan."""
        tasks = self.plan.tasks.values()
        models = {task.model_id: task.model for task in tasks}
        record: dict[str, Any] = {
            "config": self.plan.config,
            "seeds": sorted({task.seed for task in tasks}),
            "models": {id: repr(m.model if m.is_built_in else m.spec) for id, m in models.items()},
            "sources": {task.source.id: vars(task.source) for task in tasks},
            "model_code": {id: model.code for id, model in models.items() if model.code},
        }
        return json.dumps(record | {"inputs": inputs, "outputs": outputs})


def facts_of(task: Task, prefix: str = "") -> CurveFacts:
    """`prefix` is the folder of a Snakemake module."""
    source, windows = task.source, task.windows
    return CurveFacts(
        *(source.dataset, source.name, task.model_id, task.seed, label(task), source.table),
        *(windows.window, windows.lags, windows.step, published(task)),
        task.dataset.sweeps,
        task.model.entry.sweeps,
        *(prefix + path for path in (source.path, task.path, task.timing_path)),
    )


def curves_json(tasks: list[Task], prefix: str = "") -> str:
    return json.dumps([asdict(facts_of(task, prefix)) for task in tasks])
