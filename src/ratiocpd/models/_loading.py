"""Models from text: a name, an import path, or `file.py:Class`."""

import copy
import hashlib
import inspect
import pkgutil
import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from difflib import get_close_matches
from functools import partial
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from ratiocpd._core.errors import InputError, check_choice, located
from ratiocpd._core.files import expanded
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
        with redirect_stdout(sys.stderr):  # the user's code may print
            source, settings = MODELS.get(name) or _imported(name), dict(settings)
            if metric is None and "metric" in settings and "metric" not in _parameters(source)[0]:
                metric = settings.pop("metric")
            model = resolve(_configured(name, source, settings))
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
    return expanded(path) if path.endswith(".py") else None


def package_root(file: Path) -> Path:
    """The folder from which Python imports this file, with any packages around it."""
    return next(folder for folder in file.parents if not (folder / "__init__.py").is_file())


def _imported(name: str) -> Any:
    source = _from_file(file, name) if (file := file_of(name)) else pkgutil.resolve_name(name)
    is_model = issubclass(source if isinstance(source, type) else type(source), Model)
    if not (is_model or is_classifier(source) or _is_factory(source)):
        raise InputError(
            f"Cannot build the model {name}. It must have fit and predict_proba or "
            "decision_function, or be a subclass of ratiocpd.models.Classifier or Regressor."
        )
    return source


def _from_file(file: Path, name: str) -> Any:
    if not file.is_file():
        raise InputError(f"The model's file {file} does not exist. Correct its path.")
    module, wanted = _module_at(file.resolve()), name.rpartition(":")[2]
    own = [key for key in vars(module) if not key.startswith("__")]
    check_choice(f"name in {file},", wanted, own)
    return getattr(module, wanted)


def _module_at(file: Path) -> ModuleType:
    """It may import its neighbours by their names, as a script does, or with a leading dot."""
    root = package_root(file)
    homes = list(dict.fromkeys(map(str, [file.parent, root])))
    sys.path[:] = [*homes, *(folder for folder in sys.path if folder not in homes)]
    # The root becomes a package under a free name, so no other module can be taken for this one.
    top = f"_models_{hashlib.sha256(bytes(root)).hexdigest()[:8]}"
    sys.modules.setdefault(top, ModuleType(top)).__path__ = [str(root)]
    package = import_module(".".join([top, *file.parent.relative_to(root).parts]))
    name = f"{package.__name__}.{file.stem.replace('.', '-')}".removesuffix(".__init__")
    if name in sys.modules:
        return sys.modules[name]
    spec = spec_from_file_location(name, file)
    assert spec and spec.loader
    module = sys.modules[name] = module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _parameters(source: Any) -> tuple[set[str], bool]:
    """The names of the settings that something takes, and whether it takes any others too."""
    if not (isinstance(source, type) or _is_factory(source)):
        return set(getattr(source, "get_params", partial(vars, source))()), False
    names, bases = set(), getattr(source, "__mro__", ())[1:-1]
    for maker in [source, *(base for base in bases if "__init__" in vars(base))]:
        own = inspect.signature(maker).parameters.values()
        names |= {p.name for p in own if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
        if all(p.kind != p.VAR_KEYWORD for p in own):
            return names, maker is not source
    return names, True


def _is_factory(source: Any) -> bool:
    function = source.func if isinstance(source, partial) else source
    if is_classifier(function) or (isinstance(function, type) and issubclass(function, Model)):
        return function is not source
    is_pythons = (
        str(getattr(function, "__module__", "")).partition(".")[0] in sys.stdlib_module_names
    )
    return inspect.isfunction(function) and not is_pythons


def _with_numbered_keys(value: Any) -> Any:
    """JSON has turned the classes in a setting such as `class_weight` into text."""
    if not isinstance(value, Mapping):
        return value
    return {int(key) if str(key).isdecimal() else key: item for key, item in value.items()}


def _configured(name: str, source: Any, settings: Mapping[str, Any]) -> Any:
    """`source` is a class, a function that returns a model, or a model such as a pipeline."""
    known, takes_any = _parameters(source)
    for key in settings:
        if not takes_any or get_close_matches(key, known, cutoff=0.85):  # a typo would do nothing
            check_choice(f"{name} setting", key, sorted(known))
    settings = {key: _with_numbered_keys(value) for key, value in settings.items()}
    if isinstance(source, type) or _is_factory(source):
        return source(**settings)
    model = copy.deepcopy(source)
    if hasattr(model, "set_params"):
        return model.set_params(**settings)
    for key, value in settings.items():
        setattr(model, key, value)
    return model
