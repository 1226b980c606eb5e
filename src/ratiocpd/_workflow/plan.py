"""From a config to everything that the rules need to know."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ratiocpd._core.errors import InputError
from ratiocpd._core.files import StrPath, expanded
from ratiocpd._datasets.synthetic import EXAMPLE
from ratiocpd._workflow.catalog import Catalog
from ratiocpd._workflow.config import check_unique, merge, read_yaml, validated
from ratiocpd._workflow.downloads import Archives
from ratiocpd._workflow.entries import WINDOW_KEYS, Entry, entries
from ratiocpd._workflow.launch import workflow_root
from ratiocpd._workflow.models import PlannedModel, planned
from ratiocpd._workflow.own.batches import batches
from ratiocpd._workflow.own.file import DATASET as OWN
from ratiocpd._workflow.own.file import OwnFile
from ratiocpd._workflow.own.listing import list_files
from ratiocpd._workflow.recipes import Recipes
from ratiocpd._workflow.sharing import SharedRule, shared_rules
from ratiocpd._workflow.sources import Source, Synthetic
from ratiocpd._workflow.task import Task
from ratiocpd.models._windows import Windows

_SHOWN_MODELS = ("rulsif", "gbdt", "scan")  # the two in the paper's figures, and ours
_OWN_STEP = 10  # people's files are mostly shorter than the paper's series
_REPLACED = (
    "Note: `datasets` is left out, because `files` or `file_sheet` takes its place. To score "
    "both, make the sheet an entry of `datasets`, as in {id: mine, file_sheet: PATH}."
)


class Plan:
    """The series and tasks of one run, each by its id."""

    def __init__(
        self,
        given: Mapping[str, Any],
        locate: Callable[[str], StrPath],
        started_in: StrPath = ".",
        in_conda: bool = False,
        scripts: StrPath = "",
    ) -> None:
        self._started_in, self.in_conda = Path(started_in), in_conda
        self.recipe = Recipes(Path(scripts or workflow_root() / "scripts"))
        # The defaults are merged here because Snakemake skips `configfile:` inside a module.
        defaults = read_yaml(locate("config/config.yaml"))
        is_own = given.get("files") or given.get("file_sheet")
        self._own_step = {} if "step" in given else {"step": _OWN_STEP}
        config = merge(defaults | (self._own_step if is_own else {}), given)
        schema = read_yaml(locate("workflow/schemas/config.schema.yaml"))
        self.config = validated(config, schema, "the config")
        self.notes = [_REPLACED] if is_own and "datasets" in given else []
        self.catalog = Catalog(self.config, locate, self._started_in, self.notes)
        self._models = {e.id: self._planned(e) for e in entries("model", self.config["models"])}
        self.own_files = list_files(self.config, self.catalog.row_schema("files"), self._started_in)
        self.batches = batches(self.own_files, self.config, self._detect_model(), self.recipe)
        self._windows: dict[str, Windows] = {}
        self.evaluated = list(self._tasks())
        example = [] if self.own_files else [self._example()]
        self.tasks = {task.id: task for task in [*self.evaluated, *example]}
        self.sources = {task.source.id: task.source for task in self.tasks.values()}
        self.downloads = {d.file: d for source in self.sources.values() for d in source.downloads}
        mirror = self.config["mirror"]
        self.archives = Archives(mirror and self.find(mirror), **self.config["download"])
        drawn = (source.dataset for source in self.sources.values() if source.dataset != OWN)
        self.datasets = list(dict.fromkeys(drawn))
        swept = {(e.base, e is t.dataset) for t in self.evaluated for e in _entries(t) if e.swept}
        check_unique("id of a sweep", (name for name, _ in swept))
        self.sweeps = sorted(name for name, _ in swept)

    def find(self, path: str) -> str:
        """A relative path is looked for in the working directory, then where Snakemake started."""
        own = expanded(path)
        return next((str(p) for p in (own, self._started_in / own) if p.exists()), path)

    def windows(self, source: Source) -> Windows:
        """Those of the source's dataset, which a model may replace."""
        return self._windows[source.id]

    @cached_property
    def shared(self) -> dict[str, SharedRule]:
        return shared_rules(self.evaluated)

    @property
    def unshared(self) -> list[str]:
        """The ids of the tasks that have jobs of their own."""
        jobs = (job for rule in self.shared.values() for job in rule.jobs.values())
        shared = {task.id for job in jobs for task in job.tasks}
        return [name for name in self.tasks if name not in shared]

    def shown(self, dataset: str) -> list[Task]:
        """The curves in a dataset's figure: its first series and seed, with a few models."""
        tasks = self._by_dataset[dataset]
        tasks = [t for t in tasks if t.source is tasks[0].source and t.seed == tasks[0].seed]
        own = [task for task in tasks if not task.model.is_built_in][:2]
        usual = [task for task in tasks if task.model_id in _SHOWN_MODELS and task not in own]
        return usual + own if usual else tasks[:2]

    @cached_property
    def _by_dataset(self) -> dict[str, list[Task]]:
        found = defaultdict(list)
        for task in self.tasks.values():
            found[task.source.dataset].append(task)
        return found

    def _planned(self, entry: Entry) -> PlannedModel:
        return planned(entry, [Path(), self._started_in], self.in_conda)

    def _named(self, name: str) -> PlannedModel:
        return self._planned(Entry(name, name, {}, {}))

    def _detect_model(self) -> PlannedModel | None:
        name = self.config["detect_model"]
        if swept := [id for id, model in self._models.items() if name == model.entry.base != id]:
            raise InputError(
                f"{name} is a sweep. Set `detect_model` to one of: {', '.join(swept)}."
            )
        return (self._models.get(name) or self._named(name)) if name else None

    def _tasks(self) -> Iterator[Task]:
        datasets = entries("dataset", [OWN] if self.own_files else self.config["datasets"])
        listed = {entry.base for entry in entries("dataset", self.config["datasets"])} | {OWN}
        for model in self._models.values():
            for name in set(model.entry.given.get("datasets", [])) - listed:
                self.catalog.check_name(name)
        for dataset in datasets:
            yield from self._tasks_of(dataset)

    def _tasks_of(self, dataset: Entry) -> Iterator[Task]:
        step = self._own_step if "file_sheet" in dataset.given else {}
        settings = self.config | step | dataset.given | dataset.swept
        models = [
            model
            for model in self._models.values()
            if dataset.base in model.entry.given.get("datasets", [dataset.base])
        ]
        if not models:
            raise InputError(f"No model is set to run on {dataset.base}. Add one, or drop it.")
        for model in models:
            for key in dataset.swept.keys() & model.entry.windows.keys():
                raise InputError(
                    f"{dataset.base} sweeps `{key}`, but {model.entry.base} has its own. Remove "
                    "one of the two, or limit that model's `datasets`."
                )
        labelled: Sequence[Source] = [file for file in self.own_files if file.is_labelled]
        for source in labelled if self.own_files else self.catalog.sources(dataset):
            usual = {key: settings[key] for key in WINDOW_KEYS}
            self._windows[source.id] = _windows(source, usual)
            for model in models:
                windows = _windows(source, usual | model.entry.windows)
                _check_length(source, windows)
                for seed in settings.get("model_seeds") or source.seeds(settings["seeds"]):
                    yield Task(source, dataset, model, windows, seed, settings["shard_seconds"])

    def _example(self) -> Task:
        source, dataset = Synthetic(EXAMPLE, "step", 0, EXAMPLE), Entry(EXAMPLE, EXAMPLE, {}, {})
        windows = self._windows.setdefault(source.id, Windows())
        return Task(source, dataset, self._named("gbdt"), windows, 0, self.config["shard_seconds"])


def _entries(task: Task) -> tuple[Entry, Entry]:
    return task.dataset, task.model.entry


def _windows(source: Source, settings: Mapping[str, Any]) -> Windows:
    return replace(Windows(**settings), window=settings["window"] or source.window)


def _check_length(source: Source, windows: Windows) -> None:
    if windows.span > source.shape[0] and not isinstance(source, OwnFile):
        raise InputError(
            f"window={windows.window} with lags={windows.lags} needs {windows.span} samples, but "
            f"{source.id} has at most {source.shape[0]}. Use a shorter window."
        )
