"""The models of a run: each is tried before any job, and the code behind it is noted."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from importlib import invalidate_caches
from pathlib import Path
from typing import Any

from ratiocpd._core.errors import is_users
from ratiocpd._workflow.entries import WINDOW_KEYS, Entry
from ratiocpd._workflow.imports import home_of, module_file, own_files
from ratiocpd._workflow.launch import workflow_root
from ratiocpd._workflow.model_spec import ModelSpec
from ratiocpd._workflow.recipes import files_digest
from ratiocpd.models._base import METRICS, Model, RatioModel
from ratiocpd.models._loading import MissingPackageError, file_of, package_root
from ratiocpd.models._registry import MODELS
from ratiocpd.models._sklearn import SklearnClassifier


@dataclass(frozen=True)
class PlannedModel:
    """`model` is None if only the jobs' conda environment can build it."""

    entry: Entry
    spec: ModelSpec
    model: Model | None
    code: str  # a digest of its files outside ratiocpd

    @property
    def is_built_in(self) -> bool:
        return self.spec.name in MODELS

    @property
    def milliseconds(self) -> float:
        return self.model._milliseconds() if self.model else RatioModel.milliseconds

    @property
    def modules(self) -> list[str]:
        """Those of ratiocpd that define it."""
        kinds = type(self.model).__mro__ if self.model else SklearnClassifier.__mro__
        return sorted({k.__module__ for k in kinds if k.__module__.startswith("ratiocpd.")})

    @property
    def settings(self) -> object:
        """All but those modules that its scores depend on."""
        name = self.spec.name.rpartition("/")[2]
        return name, sorted(self.spec.params.items()), self.spec.metric, self.code


def planned(entry: Entry, folders: Sequence[Path], in_conda: bool) -> PlannedModel:
    """The user's files are looked for in `folders`."""
    spec = _spec(entry)
    if spec.name in MODELS:
        return PlannedModel(entry, spec, spec.build(), "")
    if file := file_of(spec.name):
        homes = [*folders, workflow_root()] if file.parts[0] == "examples" else folders
        file = next((f / file for f in homes if (f / file).is_file()), file).resolve()
        spec = replace(spec, name=f"{file}:{spec.name.rpartition(':')[2]}")
    parts = spec.name.replace(":", ".").split(".")
    with _imports_undone(folders) as loaded:
        try:
            model = spec.build()
        except MissingPackageError:
            if not (in_conda and (file or home_of(parts[0]) or parts[0] == "xgboost")):
                raise
            model = None
        folder = package_root(file) if file else home_of(parts[0])
        file = file or (folder and module_file(folder, parts))
        if not (file and folder):
            return PlannedModel(entry, spec, model, "")
        if not (is_users(file) or file_of(spec.name)):
            return PlannedModel(entry, spec, model, _installed_digest(folder / parts[0], file))
        files = own_files(file, folder)
        for other in loaded():  # such as those that it names to `importlib`
            files |= {} if other in files else own_files(other, package_root(other))
    spec = replace(spec, folders=tuple(map(str, dict.fromkeys(files.values()))))
    return PlannedModel(entry, spec, model, files_digest(files))


def _spec(entry: Entry) -> ModelSpec:
    swept = {key: value for key, value in entry.swept.items() if key not in WINDOW_KEYS}
    # Some classifiers have a `metric` of their own, which is a distance.
    is_ours = isinstance(swept.get("metric"), str) and swept["metric"] in METRICS
    metric = swept.pop("metric") if is_ours else entry.given.get("metric", "")
    params = entry.given.get("params", {}) | swept
    return ModelSpec(entry.given.get("model", entry.base), params, metric)


@cache
def _installed_digest(package: Path, file: Path) -> str:
    return files_digest(package.rglob("*.py") if package.is_dir() else [file])


@contextmanager
def _imports_undone(folders: Sequence[Path]) -> Iterator[Callable[[], list[Path]]]:
    """Yields a function that lists the user's files that have been imported since.

    Two models may each have a helper of the same name, and a job sees only one model.
    """
    path, before = list(sys.path), set(sys.modules)
    sys.path.extend(str(folder.resolve()) for folder in folders)
    invalidate_caches()

    def own() -> dict[str, Any]:
        return {n: m for n, m in list(sys.modules.items()) if n not in before and _is_own(m)}

    try:
        yield lambda: [Path(f).resolve() for m in own().values() if (f := vars(m).get("__file__"))]
    finally:
        for name in own():
            del sys.modules[name]
        sys.path[:] = path


def _is_own(module: object) -> bool:
    """A package without `__init__.py` has folders, but no file."""
    facts = getattr(module, "__dict__", {})
    if file := facts.get("__file__"):
        return is_users(Path(file))
    folders = getattr(facts.get("__spec__"), "submodule_search_locations", None) or ()
    return any(is_users(Path(folder, "__init__.py")) for folder in folders)
