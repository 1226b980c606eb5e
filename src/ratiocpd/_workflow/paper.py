"""The ROC AUC values that Hushchyn and Ustyuzhanin print in their Tables 1 and 2."""

import dataclasses
import math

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


def published(task: Task) -> tuple[float, float]:
    """The paper's mean and error for this dataset and model, or NaN where it has none."""
    dataset = task.source.dataset.partition("-")[0]  # a variant stands beside its original
    for name, row in _THOUSANDTHS.items():
        if dataset in _COLUMNS and _settings(task.model) == _settings(MODELS[name]()):
            mean, error = row[_COLUMNS.index(dataset)]
            return mean / 1000, error / 1000
    return math.nan, math.nan


def label(task: Task) -> str:
    """The model's name in tables, marked if it is this project's and not the paper's."""
    ours = any(type(task.model) is MODELS[name] for name in MODELS if name not in _THOUSANDTHS)
    return f"{task.model_id} (ours)" if ours else task.model_id


def _settings(model: object) -> tuple[type, dict[str, object]]:
    assert dataclasses.is_dataclass(model)
    names = [field.name for field in dataclasses.fields(model) if field.name != "engine"]
    return type(model), {name: getattr(model, name) for name in names}
