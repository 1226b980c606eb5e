"""Models of the user's own: in the library, on the command line, and swept in the workflow."""

import json
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from runs import ROOT, Run, plan
from scipy.stats import multivariate_normal
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from xgboost import XGBClassifier

import ratiocpd
from ratiocpd import InputError
from ratiocpd._datasets import synthetic
from ratiocpd._workflow.cookbook import Cookbook
from ratiocpd._workflow.store import load_scores
from ratiocpd.models import GBDT, Classifier, Regressor, SklearnClassifier
from ratiocpd.models._loading import build

STEP = np.random.default_rng(0).normal(size=300) + 5 * (np.arange(300) >= 150)
WINDOWS = {"window": 20, "lags": 1, "step": 20}
MEANS = """
from ratiocpd.models import Classifier
{}

class Means(Classifier):
    def __init__(self, gain=1):
        self.gain = gain

    def train(self, reference, test, rng):
        return lambda rows: SIGN * self.gain * rows @ (test.mean(0) - reference.mean(0))
"""
PIPELINES = """
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

def make(C=1.0):
    return make_pipeline(StandardScaler(), LogisticRegression(C=C))

ready, weak = make(), __import__("functools").partial(make, 0.1)

class Plain:
    def fit(self, x, y):
        self.inner = make(0.1).fit(x, y)

    def predict_proba(self, x):
        return self.inner.predict_proba(x).tolist()
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    return tmp_path


def write(path, text=""):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(textwrap.dedent(text))


def scores(model):
    return ratiocpd.score(STEP, model, **WINDOWS).to_numpy()


@pytest.mark.parametrize(
    ("name", "settings"),
    [("make", {"C": 0.1}), ("ready", {"logisticregression__C": 0.1}), ("Plain", {}), ("weak", {})],
)
def test_a_pipeline_or_any_classifier_comes_from_a_file(name, settings):
    write("my models/p.py", PIPELINES)
    expected = scores(make_pipeline(StandardScaler(), LogisticRegression(C=0.1)))
    assert scores(build(f"my models/p.py:{name}", settings)) == pytest.approx(expected)


def test_an_import_path_takes_settings_and_a_metric():
    model = build("xgboost.XGBClassifier", {"n_estimators": 2}, "roc-auc")
    expected = SklearnClassifier(XGBClassifier(n_estimators=2), metric="roc-auc")
    assert list(scores(model)) == list(scores(expected))
    assert scores(model).max() > 0.7


def test_a_classifier_that_takes_any_setting_gets_no_typo_and_not_our_metric():
    assert build("xgboost.XGBClassifier", {"metric": "accuracy", "eta": 0.1}).metric == "accuracy"
    for settings, hint in ({"metric": "roc_auc"}, "roc-auc"), ({"max_dpeth": 2}, "max_depth"):
        with pytest.raises(InputError, match=f"Did you mean '{hint}'"):
            build("xgboost.XGBClassifier", settings)
    model = build("sklearn.neighbors.KNeighborsClassifier", {"metric": "cosine"}, "roc-auc")
    assert (model.metric, model.estimator.metric) == ("roc-auc", "cosine")


def test_settings_reach_a_classifier_and_its_complaints_reach_the_user():
    name = "sklearn.linear_model.LogisticRegression"
    expected = scores(LogisticRegression(class_weight={0: 1, 1: 5}))
    assert list(scores(build(name, {"class_weight": {"0": 1, "1": 5}}))) == list(expected)
    with pytest.raises(InputError, match=r"LogisticRegression failed: .*'C' parameter"):
        scores(build(name, {"C": -1}))


@pytest.mark.parametrize("metric", ["kl", "pearson", "roc-auc", "accuracy"])
def test_outputs_of_nan_give_no_score(metric):
    mine = type("Mine", (Classifier,), {"train": lambda *_: lambda rows: rows[:, 0] * np.nan})
    assert np.isnan(scores(mine(metric=metric))).all()


def test_the_named_file_is_run_whatever_else_has_its_name():
    signs = {"code/m.py": 1, "old/code/m.py": 2, "model.v2.py": 3}
    for path, sign in signs.items():
        write(path, MEANS.format(f"SIGN = {sign}"))
    write("code/__init__.py")
    write("old/code/__init__.py")
    first, *others = (scores(build(f"{path}:Means", {})) for path in signs)
    assert np.array(others) == pytest.approx(np.outer([2, 3], first))


def test_the_example_is_the_ratio_of_two_gaussians():
    reference, test, rows = np.random.default_rng(0).normal(size=(3, 50, 3))
    model = build(f"{ROOT}/examples/gaussians.py:Gaussians", {"shrinkage": 0})
    old, new = (multivariate_normal(x.mean(0), np.cov(x.T, bias=True)) for x in (reference, test))
    assert model.fit(reference, test).predict(rows) == pytest.approx(new.pdf(rows) / old.pdf(rows))


def test_a_regressor_gives_the_pearson_score():
    class Constant(Regressor):
        def train(self, reference, test, rng):
            return lambda rows: np.full(len(rows), 1 + self.alpha)

    assert scores(Constant(alpha=0.25)) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({}, "must define train"),
        ({"train": lambda *_: 1 / 0}, r"ZeroDivisionError.*test_own_models\.py, line \d+"),
        ({"train": lambda *_: None}, "must return a function"),
        ({"train": lambda *_: lambda rows: np.zeros((len(rows), 2))}, r"not the shape \(20, 2\)"),
    ],
)
def test_a_faulty_model_is_named(methods, message):
    with pytest.raises(InputError, match=message):
        scores(type("Mine", (Classifier,), methods)())


def test_a_train_that_would_never_be_called_is_refused():
    with pytest.raises(TypeError, match="train"):
        type("Mine", (GBDT,), {"train": None})


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("class Means: pass", "m.py:Mean", "Did you mean 'Means'?"),
        ("class Means: pass", "m.py:Means", "must have fit"),
        ("class Means: pass", "m.py", "Say which class"),
        ("def (", "m.py:A", "SyntaxError"),
        ("\nimport absent_package", "m.py:A", "m.py, line 2"),
    ],
)
def test_a_faulty_file_is_named(text, name, message):
    write("m.py", text)
    with pytest.raises(InputError, match=re.escape(message)):
        build(name, {})


@pytest.mark.parametrize("name", ["lab/m.py:Means", "lab.m.Means"])
def test_the_command_line_takes_an_own_model(name):
    write("lab/m.py", MEANS.format("SIGN = 1; print('noise')"))
    np.savetxt("a.txt", STEP)
    command = [Path(sys.executable).with_name("ratiocpd"), "score", "a.txt", "--model", name]
    command += ["--set", "gain=-1", "--metric", "roc-auc", "--format", "json"]
    command += [f"--{key}={value}" for key, value in WINDOWS.items()]
    found = [row["score"] for row in json.loads(subprocess.check_output(command))["scores"]]
    assert found == list(scores(build("lab/m.py:Means", {"gain": -1}, "roc-auc")))
    assert 0 <= min(found) < 0.3


@pytest.mark.parametrize(
    ("name", "statement", "packages"),
    [
        ("lab/m.py:Means", "from .helper import SIGN", []),
        ("lab/m.py:Means", "from helper import SIGN", []),
        ("lab/m.py:Means", "from lab.helper import SIGN", []),
        ("lab/m.py:Means", "def late():\n    from . import helper", ["lab"]),
        ("lab/m.py:Means", "helper = __import__('hel' + 'per')", []),
        ("lab.m.Means", "from .helper import SIGN", []),
        ("lab.m:Means", "import lab.helper", ["lab"]),
    ],
)
def test_only_what_a_model_imports_changes_its_recipe(name, statement, packages):
    def recipes():
        planned = plan(models=[{"id": "mine", "model": name}, "scan"], datasets=["tohoku"])
        return list(map(Cookbook(planned).scores, planned.evaluated))

    for package in packages:
        write(f"{package}/__init__.py")
    write("lab/m.py", MEANS.format(statement))
    write("lab/helper.py", "SIGN = 1")
    mine, scan = recipes()
    write("lab/unused.py", "SIGN = 2")
    assert recipes() == [mine, scan]
    write("lab/helper.py", "SIGN = -1")
    assert recipes()[0] != mine and recipes()[1] == scan


def test_under_conda_the_host_need_not_have_what_a_model_imports():
    write("m.py", "import only_in_the_environment")
    config = {"models": [{"id": "mine", "model": "m.py:A"}]}
    with pytest.raises(InputError, match="only_in_the_environment"):
        plan(**config)
    assert plan(in_conda=True, **config).evaluated[0].model.code


def test_noise_channels_leave_the_others_as_they_are():
    plain, wide = (synthetic.generate("dataset1", 3, count).values for count in (0, 4))
    assert np.array_equal(wide[:, :2], plain)
    assert wide[:, 2:].std(axis=0) == pytest.approx([5] * 4, abs=0.1)


def test_datasets_is_not_dropped_without_a_word():
    sheet = str(ROOT / "examples/files.csv")
    assert not plan(file_sheet=sheet).notes
    assert "`datasets` is left out" in plan(file_sheet=sheet, datasets=["tohoku"]).notes[0]
    assert "1 of the files" in plan(datasets=[{"id": "a", "file_sheet": sheet}]).notes[0]


def test_a_swept_model_on_a_scheduler_that_exports_nothing(folder):
    """The files lie where Snakemake starts, which is not its working directory."""
    home = folder / "it's $HOME"
    write(home / "lab/m.py", MEANS.format("from .helper import SIGN"))
    write(home / "lab/helper.py", "SIGN = 1")
    write(home / "sheet.csv", "file,changes\na.txt,150\n")
    np.savetxt(home / "a.txt", STEP)
    mine = {"id": "mine", "model": "lab/m.py:Means", "sweep": {"window": [20, 30]}}
    datasets = [{"id": "lab", "file_sheet": "sheet.csv", "lags": 1, "window": 20}]
    run = Run(folder / "run", {"models": [mine, "scan"], "datasets": datasets}, start_in=home)
    curve = "scores/lab/a.txt/mine.window-20/seed0"
    cluster = [
        "--executor",
        "cluster-generic",
        "--jobs",
        "1",
        "--seconds-between-status-checks",
        "1",
    ]
    cluster += ["--cluster-generic-submit-cmd", "env -i PATH=/usr/bin:/bin HOME=$HOME sh"]
    run(f"results/{curve}.tsv", *cluster)
    model = build(f"{home}/lab/m.py:Means", {})
    expected = ratiocpd.score(STEP, model, window=20, lags=1, step=10)
    assert load_scores(run.results / f"{curve}.tsv")[1] == pytest.approx(expected.to_numpy())

    run()
    auc = pd.read_csv(run.results / "tables/auc.tsv", sep="\t")
    assert list(auc.window[:2]) == [20, 30] and (auc["mean"] > 0.8).all()
    assert (pd.read_csv(run.results / "timings/cpu.tsv", sep="\t").ms_per_window > 0).all()
    assert {"figures/sweeps/mine.png", "figures/lab.png"} <= set(run.files("figures"))
    write(home / "lab/helper.py", "SIGN = -1.0")
    redone = {name for name in run.pending() if name.startswith(("scores", "series"))}
    assert redone == {curve, curve.replace("20", "30")}
