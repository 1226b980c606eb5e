"""Models by name."""

import dataclasses
import pkgutil
from collections.abc import Mapping
from typing import Any

from ratiocpd import models
from ratiocpd._errors import InputError, check_choice
from ratiocpd.models._base import Model

MODELS: dict[str, Any] = {
    "rulsif": models.RuLSIF,
    "rulsif-fine": models.RuLSIFFine,
    "gbdt-rulsif": models.GBDTRuLSIF,
    "nn-rulsif": models.NNRuLSIF,
    "nn": models.NN,
    "gbdt": models.GBDT,
    "scan": models.Scan,
}


def resolve(model: Any) -> Model:
    """A validated model, from a name, a model object or a scikit-learn classifier."""
    if isinstance(model, str):
        return build(model, {})
    if not isinstance(model, Model):
        model = models.SklearnClassifier(model)
    model._validate()
    return model


def build(name: str, settings: Mapping[str, Any]) -> Model:
    """The model of this name, or a classifier such as "sklearn.svm.SVC", with its settings."""
    if name.startswith("sklearn."):
        return resolve(_sklearn_classifier(name, settings))
    check_choice("model", name, MODELS)
    for key in settings:
        check_choice(f"{name} setting", key, [f.name for f in dataclasses.fields(MODELS[name])])
    return resolve(MODELS[name](**settings))


def _sklearn_classifier(name: str, settings: Mapping[str, Any]) -> Any:
    from sklearn.base import ClassifierMixin

    try:
        kind = pkgutil.resolve_name(name)
        if not (isinstance(kind, type) and issubclass(kind, ClassifierMixin)):
            raise TypeError("it is not a scikit-learn classifier")
        return kind(**settings)
    except (ImportError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"Cannot build the model {name}: {error}.") from None
