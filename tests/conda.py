"""Jobs in conda's environment, after an ordinary install: `make test-conda`.

It downloads packages, so pytest does not collect it by itself. All that it installs, and all that
a fault could damage, is in a temporary folder.
"""

import json
import os
import shutil
import subprocess
import venv

import archive
import numpy as np
import pandas as pd
import pytest
import runs
from runs import ROOT

from ratiocpd._workflow.benchmarks.tools import TOOLS

STEP = np.random.default_rng(0).normal(size=300) + 5 * (np.arange(300) >= 150)


class User:
    """Someone with ratiocpd and Snakemake, and other versions than ours wherever Python looks."""

    def __init__(self, home):
        self.home, self.python = home, home / "venv/bin/python"
        (home / "condarc").write_text("channels: [conda-forge]\ndefault_channels: []\n")
        self.environment = os.environ | {
            "CONDARC": str(home / "condarc"),
            "CONDA_REGISTER_ENVS": "false",
            "PYTHONPATH": str(home / "modules"),
            "PYTHONUSERBASE": str(home / "local"),
        }
        venv.create(home / "venv", with_pip=True)
        self.pip(ROOT, "snakemake", "numpy<2.4")
        self.pip("--target", home / "modules", "openpyxl==3.1.2")
        self.pip("--target", home / "local/lib/python3.11/site-packages", "urllib3==2.2.0")

    def run(self, *command, cwd):
        done = subprocess.run(command, cwd=cwd, env=self.environment, capture_output=True)
        assert done.returncode == 0, (done.stdout + done.stderr).decode()

    def pip(self, *arguments):
        self.run(self.python, "-m", "pip", "install", *arguments, cwd=self.home)

    def packages(self):
        folders = (self.home / name for name in ("venv", "modules", "local"))
        return {path for folder in folders for path in folder.rglob("*.dist-info")}

    def workflow(self, folder, *targets, **config):
        (folder / "config.json").write_text(json.dumps(config))
        conda = ["--software-deployment-method", "conda", "--conda-prefix", self.home / "envs"]
        command = [self.python, "-m", "ratiocpd", "workflow", *targets]
        command += ["--configfile", "config.json"]
        self.run(*command, *conda, "--cores", os.environ.get("CORES", "all"), cwd=folder)
        return folder / "results"


@pytest.fixture(scope="module")
def user(tmp_path_factory):
    if not shutil.which("conda"):
        pytest.exit("Needs conda on PATH. Miniforge has it.", 1)
    home = tmp_path_factory.mktemp("my home")
    yield User(home)
    shutil.rmtree(home)  # several gigabytes


def test_the_default_datasets_run_and_neither_change_nor_use_the_users_packages(user, tmp_path):
    before = user.packages()
    results = user.workflow(tmp_path, seeds=[0], step=200)
    assert user.packages() == before

    table = pd.read_csv(results / "tables/auc.tsv", sep="\t")
    expected = {(task.source.dataset, task.model_id) for task in runs.plan().evaluated}
    assert set(zip(table.dataset, table.model, strict=True)) == expected
    assert table["mean"].median() > 0.8

    seen = json.loads((results / "manifest.json").read_text())["packages"]
    lock = (ROOT / "envs/requirements.lock").read_text().split()
    assert all(f"{name}=={seen[name]}" in lock for name in ("numpy", "openpyxl", "urllib3"))
    assert not {"snakemake", "typer"} & set(seen)


def test_own_files_of_several_formats_are_read(user, tmp_path):
    (data := tmp_path / "data").mkdir()
    frame = pd.DataFrame({"Température": STEP})
    frame.to_csv(data / "a.csv", index=False, encoding="cp1252")
    frame.to_excel(data / "b.xlsx", index=False)
    frame.to_parquet(data / "c.parquet")
    results = user.workflow(tmp_path, files="data")
    changes = pd.read_csv(results / "tables/changes.tsv", sep="\t")
    assert list(changes.position) == [150] * 3


def test_an_own_model_finds_its_files_and_the_environments_packages(user, tmp_path):
    """The host has no PyTorch, and the jobs do not see PYTHONPATH."""
    (user.home / "modules/helper.py").write_text("SIGN = 1")
    (tmp_path / "mine.py").write_text(
        "import torch\n"
        "from helper import SIGN\n"
        "from ratiocpd.models import Classifier\n"
        "class Means(Classifier):\n"
        "    def train(self, reference, test, rng):\n"
        "        return lambda rows: SIGN * rows[:, 0] * (test - reference)[:, 0].mean()\n"
    )
    models = [{"id": "mine", "model": "mine.py:Means"}]
    models += [{"id": "xgb", "model": "xgboost.XGBClassifier", "params": {"n_estimators": 2}}]
    results = user.workflow(tmp_path, **runs.TINY | {"models": models})
    table = pd.read_csv(results / "tables/auc.tsv", sep="\t")
    assert list(table["mean"] > 0.6) == [True, True]


def test_downloads_are_checked_and_prepared(user, tmp_path):
    data = runs.real_data(tmp_path)
    config = runs.TINY | data | {"datasets": ["kepler", "iris"], "step": 20}
    config["models"] = [{"id": "gbdt", "params": {"engine": "xgboost", "n_estimators": 3}}]
    with archive.serve(data["mirror"]) as server:
        results = user.workflow(tmp_path, **config | {"mirror": server.mirror})
    table = pd.read_csv(results / "tables/auc.tsv", sep="\t")
    assert list(table["mean"] > 0.7) == [True, True]


def test_the_peers_run_in_an_environment_of_their_own(user, tmp_path):
    (data := tmp_path / "data").mkdir()
    np.savez(data / "step.npz", x=STEP, labels=[150])
    settings = {"collections": [], "noises": [], "folders": ["data"]}
    results = user.workflow(tmp_path, "benchmarks", benchmarks=settings)
    table = pd.read_csv(results / "benchmarks/tables/by_series.tsv", sep="\t", index_col="tool")
    assert list(table.index) == list(TOOLS)
    assert list(table.recall[["ratiocpd", "changeforest", "ruptures"]]) == [1, 1, 1]
