"""The ROC AUC values that Hushchyn and Ustyuzhanin print in their Tables 1 and 2."""

import dataclasses

from ratiocpd._workflow.task import Task
from ratiocpd.models._registry import MODELS

_COLUMNS = ("dataset1", "dataset2", "dataset3", "kepler", "iris")
_THOUSANDTHS = {  # mean and error
    "rulsif": ((867, 3), (760, 3), (843, 3), (844, 5), (971, 3)),
    "gbdt-rulsif": ((954, 2), (892, 3), (919, 2), (940, 2), (978, 4)),
    "nn-rulsif": ((950, 2), (833, 3), (941, 2), (825, 4), (942, 2)),
    "nn": ((951, 1), (816, 3), (933, 3), (943, 2), (971, 3)),
    "gbdt": ((960, 1), (895, 2), (930, 2), (950, 2), (980, 2)),
}


def published(task: Task) -> tuple[float, float] | None:
    """The paper's mean and error for this dataset and model, if it has them."""
    given, name = task.dataset.given, task.model.spec.name
    is_altered = task.dataset.swept or {"file_sheet", "noise_channels"} & set(given)
    dataset = given.get("dataset", task.dataset.base).partition("-")[0]  # also for our variants
    if is_altered or task.model.entry.windows or not (dataset in _COLUMNS and name in _THOUSANDTHS):
        return None
    mean, error = _THOUSANDTHS[name][_COLUMNS.index(dataset)]
    is_same = _settings(task.model.model) == _settings(MODELS[name]())
    return (mean / 1000, error / 1000) if is_same else None


def label(task: Task) -> str:
    """The model's name in tables, marked if it is this project's and not the paper's."""
    is_ours = task.model.is_built_in and task.model.spec.name not in _THOUSANDTHS
    return f"{task.model_id} (ours)" if is_ours else task.model_id


def _settings(model: object) -> dict[str, object]:
    assert dataclasses.is_dataclass(model)
    names = [field.name for field in dataclasses.fields(model) if field.name != "engine"]
    return {name: getattr(model, name) for name in names}
