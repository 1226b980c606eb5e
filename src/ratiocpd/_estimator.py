"""`detect` as an estimator that follows scikit-learn's conventions."""

from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Self

import numpy as np

from ratiocpd._api import detect
from ratiocpd._core.errors import check_choice


@dataclass(eq=False, repr=False)
class Detector:
    """A scikit-learn estimator that splits a series into segments.

    The parameters are those of `detect`.

    Attributes:
        changes_: The result of `detect`, after `fit`.
        change_points_: The first row of each new segment, with shape (changes,).
        labels_: The number of each row's segment, from 0, with shape (rows,).
    """

    false_alarm: float = 0.05
    _: KW_ONLY
    window: int | None = None
    min_size: int | None = None
    n_changes: int | None = None
    model: Any = None
    seed: int = 0
    n_jobs: int = 1
    period: Any = None
    min_effect: float = 0
    noise: str = "auto"
    band: Any = None
    direction: str | None = None
    min_change: Any = None
    since: Any = None
    label: Any = None
    accept: Any = None
    newest: bool = False
    given: Any = None
    total: Any = None
    angle: Any = None
    skip_short: bool = False

    def fit(self, x: Any, y: Any = None) -> Self:
        """Find the changes in `x`, which is anything that `detect` takes. `y` is ignored."""
        self.changes_ = detect(x, **self._changed())
        self.change_points_ = np.array(self.changes_.positions, dtype=int)
        self.labels_ = self.changes_.labels
        return self

    def fit_predict(self, x: Any, y: Any = None) -> np.ndarray:
        """Find the changes in `x`, and return the number of each row's segment."""
        return self.fit(x).labels_

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters, with those of the model (`model__max_depth`) if `deep`."""
        params = {field.name: getattr(self, field.name) for field in fields(self)}
        if deep and hasattr(self.model, "get_params") and not isinstance(self.model, type):
            params |= {f"model__{name}": value for name, value in self.model.get_params().items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Change some of the parameters that `get_params` lists."""
        for name in sorted(params, key=lambda name: "__" in name):  # a new model before its own
            check_choice("parameter", name, self.get_params())
            if name.startswith("model__"):
                self.model.set_params(**{name.removeprefix("model__"): params[name]})
            else:
                setattr(self, name, params[name])
        return self

    def _changed(self) -> dict[str, Any]:
        """The parameters that differ from their defaults. Some may be arrays."""
        pairs = ((field, getattr(self, field.name)) for field in fields(self))
        return {
            field.name: value
            for field, value in pairs
            if type(value) is not type(field.default) or value != field.default
        }

    def __repr__(self) -> str:
        params = ", ".join(f"{name}={value!r}" for name, value in self._changed().items())
        return f"{type(self).__name__}({params})"

    def __sklearn_tags__(self) -> Any:
        """Only scikit-learn asks for these, so inheriting them would load it for everyone."""
        from sklearn.utils import InputTags, Tags, TargetTags

        return Tags("clusterer", TargetTags(required=False), input_tags=InputTags(allow_nan=True))
