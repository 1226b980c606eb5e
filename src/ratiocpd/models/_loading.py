"""Models from text: a name, an import path, or `file.py:Class`."""

import copy
import hashlib
import inspect
import pkgutil
import sys
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from ratiocpd._errors import InputError, check_choice, located
from ratiocpd.models._base import Classifier, Model
from ratiocpd.models._registry import MODELS
from ratiocpd.models._sklearn import SklearnClassifier, is_classifier

_FORMS = "an import path such as sklearn.svm.SVC, or FILE.py:NAME"


class MissingPackageError(InputError):
    """A model imports something that this Python does not have."""


def resolve(model: Any) -> Model:
    """A validated model, from text, a model object or a scikit-learn classifier."""
    if isinstance(model, str):
        return build(model, {})
    if not isinstance(model, Model):
        model = SklearnClassifier(model)
    model._validate()
    return model


def build(name: str, settings: Mapping[str, Any], metric: str | None = None) -> Model:
    """The model that `name` stands for, with its settings."""
    if name in MODELS or not {".", ":"} & set(name):
        try:
            check_choice("model", name, MODELS)
        except InputError as error:
            raise InputError(f"{error} A model of your own is {_FORMS}.") from None
    try:
        model = resolve(_configured(name, MODELS.get(name) or _imported(name), settings))
    except InputError:
        raise
    except ModuleNotFoundError as error:
        raise MissingPackageError(
            f"Cannot build the model {name}: {located(error)}. Correct the name, or install that."
        ) from None
    except Exception as error:
        raise InputError(f"Cannot build the model {name}: {located(error)}.") from None
    if metric is None:
        return model
    if not isinstance(model, Classifier):
        raise InputError(f"The model {name} is no classifier, so it has no metric. Leave that out.")
    model = copy.copy(model)
    object.__setattr__(model, "metric", metric)
    return resolve(model)


def file_of(name: str) -> Path | None:
    """The path in a name of the form `file.py:Class`."""
    path, colon, _ = name.rpartition(":")
    if not colon and name.endswith(".py"):
        raise InputError(f"Say which class of {name} is the model, as in {name}:MyModel.")
    return Path(path).expanduser() if path.endswith(".py") else None


def package_root(file: Path) -> Path:
    """The folder from which Python imports this file, with any packages around it."""
    return next(folder for folder in file.parents if not (folder / "__init__.py").is_file())


def _imported(name: str) -> Any:
    if not (file := file_of(name)):
        return pkgutil.resolve_name(name)
    if not file.is_file():
        raise InputError(f"The model's file {file} does not exist. Correct its path.")
    module, wanted = _module_at(file.resolve()), name.rpartition(":")[2]
    own = [key for key in vars(module) if not key.startswith("__")]
    check_choice(f"name in {file},", wanted, own)
    return getattr(module, wanted)


def _module_at(file: Path) -> ModuleType:
    """It may import its neighbours by their names, as a script does, or with a leading dot."""
    root = package_root(file)
    sys.path.extend({str(root), str(file.parent)} - set(sys.path))
    parts = file.with_suffix("").relative_to(root).parts
    if root == file.parent:  # then its folder becomes a package, under a name that is free
        parts = f"_models_{hashlib.sha256(bytes(root)).hexdigest()[:8]}", *parts
        sys.modules.setdefault(parts[0], ModuleType(parts[0])).__path__ = [str(root)]
    return import_module(".".join(parts).removesuffix(".__init__"))


def _configured(name: str, source: Any, settings: Mapping[str, Any]) -> Any:
    """`source` is a class, a function that returns a model, or a model such as a pipeline."""
    is_model = issubclass(source if isinstance(source, type) else type(source), Model)
    is_factory = inspect.isfunction(source) and (
        source.__module__.partition(".")[0] not in sys.stdlib_module_names
    )
    if not (is_model or is_factory or is_classifier(source)):
        raise InputError(
            f"Cannot build the model {name}. It must have fit and predict_proba or "
            "decision_function, or be a subclass of ratiocpd.models.Classifier or Regressor."
        )
    if is_factory or isinstance(source, type):
        known = inspect.signature(source).parameters
        if all(parameter.kind != parameter.VAR_KEYWORD for parameter in known.values()):
            for key in settings:
                check_choice(f"{name} setting", key, known)
        return source(**settings)
    model = copy.deepcopy(source)
    if hasattr(model, "set_params"):
        return model.set_params(**settings)
    for key, value in settings.items():
        check_choice(f"{name} setting", key, vars(model))
        setattr(model, key, value)
    return model
