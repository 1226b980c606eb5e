"""From a config to everything that the rules need to know."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ratiocpd._datasets.download import in_mirror
from ratiocpd._errors import InputError
from ratiocpd._files import StrPath
from ratiocpd._windows import Windows
from ratiocpd._workflow.catalog import Catalog
from ratiocpd._workflow.config import check_unique, merge, read_yaml, validated
from ratiocpd._workflow.downloads import Archives
from ratiocpd._workflow.own.batches import Batch, detect_settings, split
from ratiocpd._workflow.own.file import DATASET as OWN
from ratiocpd._workflow.own.listing import list_files
from ratiocpd._workflow.recipes import package_digest, recipe
from ratiocpd._workflow.sources import Example, Source
from ratiocpd._workflow.task import Task
from ratiocpd.models._base import Model
from ratiocpd.models._registry import build

_SHOWN_MODELS = ("rulsif", "gbdt", "scan")  # the two in the paper's figures, and ours
_OWN_STEP = 10  # people's files are mostly shorter than the paper's series


class Plan:
    """The series and tasks of one run, each by its id."""

    def __init__(
        self, given: Mapping[str, Any], locate: Callable[[str], StrPath], started_in: StrPath = "."
    ) -> None:
        self._started_in = Path(started_in)
        # The defaults are merged here because Snakemake skips `configfile:` inside a module.
        defaults = read_yaml(locate("config/config.yaml"))
        if given.get("files") or given.get("file_sheet"):
            defaults["step"] = _OWN_STEP
        config = merge(defaults, given)
        schema = read_yaml(locate("workflow/schemas/config.schema.yaml"))
        self.config = validated(config, schema, "the config")
        self.catalog = Catalog(self.config, locate)
        self._models = _entries("model", self.config["models"])
        self.own_files = list_files(self.config, self.catalog.row_schema("files"), self._started_in)
        self.batches = {batch.name: batch for batch in self._batches()}
        self.evaluated = list(self._tasks())
        example = [] if self.own_files else [self._example()]
        self.tasks = {task.id: task for task in [*self.evaluated, *example]}
        self.sources = {task.source.id: task.source for task in self.tasks.values()}
        self._windows = {task.source.id: task.windows for task in self.tasks.values()}
        self.downloads = {d.file: d for source in self.sources.values() for d in source.downloads}
        mirror = self.config["mirror"]
        self.archives = Archives(mirror and self.find(mirror), **self.config["download"])
        drawn = (source.dataset for source in self.sources.values() if source.dataset != OWN)
        self.datasets = list(dict.fromkeys(drawn))

    def find(self, path: str) -> str:
        """A relative path is looked for in the working directory, then where Snakemake started.

        That is for what the submitting host reads: a cluster job starts in the working directory.
        """
        own = Path(path).expanduser()
        return next((str(p) for p in (own, self._started_in / own) if p.exists()), path)

    def check_mirror(self) -> None:
        """Refuse a mirror folder that lacks files still needed, before any job has run."""
        lacking = {}
        for source in self.sources.values():
            for download, target in zip(source.downloads, source.files, strict=True):
                if not Path(target).exists() and self.archives.lacks(download):
                    lacking[source.id] = download.file
        if not lacking:
            return
        mirror = self.archives.mirror
        if not Path(in_mirror(str(mirror), "")).is_dir():
            raise InputError(f"The mirror {mirror} is not a folder. Correct `mirror`.")
        selections = []
        for dataset, key in (("kepler", "stars"), ("iris", "stations")):
            wanted = [source for source in self.sources.values() if source.dataset == dataset]
            held = [source.name for source in wanted if source.id not in lacking]
            if len(held) < len(wanted):
                selections.append(
                    f"Select the {key} that it holds, by adding to --config:\n"
                    f"  '{key}=[{','.join(held)}]'"
                    if held
                    else f"It holds none of the {key}: drop {dataset} from `datasets`."
                )
        files = [f"  {source}: {file}" for source, file in lacking.items()]
        raise InputError("\n".join([f"The mirror {mirror} lacks files of", *files, *selections]))

    def _model(self, name: str) -> Model:
        entry = self._models.get(name, {})
        return build(entry.get("model", name), entry.get("params", {}))

    def _batches(self) -> Iterator[Batch]:
        name = self.config["detect_model"]
        settings = detect_settings(self.config, self._model(name) if name else None)
        return split(Batch("batch", self.own_files, settings), self.config["shard_seconds"] / 2)

    def _sources(self, dataset: str, seeds: Sequence[int]) -> Sequence[Source]:
        if self.own_files:
            return [file for file in self.own_files if file.is_labelled]
        return self.catalog.sources(dataset, seeds)

    def _tasks(self) -> Iterator[Task]:
        models = {name: self._model(name) for name in self._models}
        for entry in self._models.values():
            for dataset in set(entry.get("datasets", [])) - {OWN}:
                self.catalog.check_name(dataset)
        datasets = _entries("dataset", [OWN] if self.own_files else self.config["datasets"])
        for dataset, entry in datasets.items():
            settings = self.config | entry
            chosen = [m for m in models if dataset in self._models[m].get("datasets", [dataset])]
            if not chosen:
                raise InputError(f"No model is set to run on {dataset}. Add one, or drop it.")
            for source in self._sources(dataset, settings["seeds"]):
                windows = _windows(source, settings)
                for name in chosen:
                    for seed in entry.get("model_seeds") or source.seeds(settings["seeds"]):
                        yield Task(
                            source, name, models[name], windows, seed, settings["shard_seconds"]
                        )

    def _example(self) -> Task:
        source = Example("example", "step")
        return Task(source, "gbdt", build("gbdt", {}), Windows(), 0, self.config["shard_seconds"])

    def windows(self, source: Source) -> Windows:
        return self._windows[source.id]

    def shown(self, dataset: str) -> list[Task]:
        """The curves in a dataset's figure: its first series and seed, with a few models."""
        tasks = [task for task in self.tasks.values() if task.source.dataset == dataset]
        tasks = [t for t in tasks if t.source is tasks[0].source and t.seed == tasks[0].seed]
        return [task for task in tasks if task.model_id in _SHOWN_MODELS] or tasks[:2]

    def series_recipe(self, source: Source) -> str:
        # How one of the user's files is cut, and whether it is long enough, depends on the window.
        windows = self.windows(source) if source.dataset == OWN else None
        settings = (source, windows.window, windows.lags) if windows else source
        return recipe(f"series/{source.id}", settings, source.code, "ratiocpd._workflow.store")

    def score_recipe(self, task: Task) -> str:
        name = f"scores/{task.source.dataset}/{task.model_id}"
        code = (type(task.model).__module__, "ratiocpd._workflow.shards")
        return recipe(name, (task.model, task.windows), *code)

    def figure_recipe(self, dataset: str) -> str:
        shown = [task.id for task in self.shown(dataset)]
        return recipe(f"figures/{dataset}", shown, "ratiocpd._workflow.figures")

    def tables_recipe(self) -> str:
        return recipe("tables", list(self.tasks), "ratiocpd._workflow.tables")

    def roc_recipe(self) -> str:
        return recipe("roc", list(self.tasks), "ratiocpd._workflow.figures")

    def changes_recipe(self) -> str:
        names = [file.name for file in self.own_files]
        return recipe("changes", (names, list(self.batches)), "ratiocpd._workflow.own.collect")

    def manifest_recipe(self) -> str:
        return recipe("manifest", (self.config, package_digest()))

    def recipes(self) -> list[str]:
        """All but the manifest's. A target must name them: Snakemake ignores a missing input
        of a finished job."""
        return sorted(
            {
                *map(self.series_recipe, self.sources.values()),
                *map(self.score_recipe, self.tasks.values()),
                *map(self.figure_recipe, self.datasets),
                *(batch.recipe for batch in self.batches.values()),
                *([self.tables_recipe(), self.roc_recipe()] if self.evaluated else []),
                *([self.changes_recipe()] if self.own_files else []),
            }
        )


def _entries(what: str, items: list[Any]) -> dict[str, dict[str, Any]]:
    entries = [{"id": item} if isinstance(item, str) else item for item in items]
    check_unique(what, (entry["id"] for entry in entries))
    return {entry["id"]: entry for entry in entries}


def _windows(source: Source, settings: Mapping[str, Any]) -> Windows:
    window = settings["window"] or source.window
    windows = Windows(window, settings["lags"], settings["step"], settings["repeats"])
    if windows.span > source.shape[0] and source.dataset != OWN:
        raise InputError(
            f"window={window} with lags={windows.lags} needs {windows.span} samples, but "
            f"{source.id} has at most {source.shape[0]}. Use a shorter window."
        )
    return windows
