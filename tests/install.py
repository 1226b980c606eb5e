"""Installing as a user does, outside the checkout: `make test-install`.

It downloads packages and does the whole default run, so pytest does not collect it by itself.
The git URL gives what is committed. CORES limits the run.
"""

import json
import os
import subprocess
import sys
import tarfile
import venv
import zipfile

import numpy as np
import pandas as pd
import pytest
from runs import ROOT

SHIPPED = ["Snakefile", "config", "envs", "examples", "results/reference", "scripts", "workflow"]


def run(*command, cwd, fails=False):
    """Only the command's own environment is in reach, and it is not activated."""
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    environment["PATH"] = os.defpath
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert (done.returncode != 0) == fails, done.stdout + done.stderr
    return done


def install(folder, requirement):
    if not (folder / "venv").exists():
        venv.create(folder / "venv", with_pip=True)
    lock = ROOT / "envs" / "requirements.lock"
    pip = folder / "venv" / "bin" / "pip"
    run(pip, "install", "--constraint", lock, requirement, cwd=folder)
    return pip.with_name("ratiocpd")


@pytest.fixture(scope="module")
def sdist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "pip", "install", "--target", "tools", "hatchling", cwd=folder)
    build = f"import sys; sys.path.insert(0, {str(folder / 'tools')!r}); import hatchling.build"
    run(sys.executable, "-c", f"{build}; hatchling.build.build_sdist({str(folder)!r})", cwd=ROOT)
    return next(folder.glob("*.tar.gz"))


@pytest.fixture(scope="module")
def wheel(sdist):
    """Built from the sdist, so that it checks both."""
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", sdist, cwd=sdist.parent)
    return next(sdist.parent.glob("*.whl"))


@pytest.fixture(scope="module")
def wheel_home(tmp_path_factory):
    return tmp_path_factory.mktemp("from wheel")


def test_the_wheel_holds_the_files_of_the_checkout(sdist, wheel):
    with zipfile.ZipFile(wheel) as archive, tarfile.open(sdist) as source:
        assert not [name for name in source.getnames() if ".venv" in name or ".snakemake/" in name]
        for path in run("git", "ls-files", "src", *SHIPPED, cwd=ROOT).stdout.splitlines():
            name = path[4:] if path.startswith("src/") else f"ratiocpd/_bundle/{path}"
            assert archive.read(name) == (ROOT / path).read_bytes()


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_detect_needs_no_extra_and_the_workflow_names_its_own(origin, wheel, wheel_home, tmp_path):
    if origin == "wheel":
        ratiocpd = install(wheel_home, wheel)
    else:
        ratiocpd = install(tmp_path, f"git+{ROOT.as_uri()}")
    level = np.random.default_rng(0).normal(size=300) + 5 * (np.arange(300) >= 150)
    pd.DataFrame({"level": level}).to_csv(tmp_path / "a.csv", index=False)
    found = json.loads(run(ratiocpd, "detect", "a.csv", "--format", "json", cwd=tmp_path).stdout)
    assert [change["position"] for change in found["changes"]] == [150]
    refusal = run(ratiocpd, "workflow", cwd=tmp_path, fails=True).stderr
    assert '"ratiocpd[workflow]"' in refusal
    assert "Traceback" not in refusal


def test_the_default_workflow_runs_in_an_empty_folder(wheel, wheel_home, tmp_path):
    install(wheel_home, wheel)
    ratiocpd = install(wheel_home, "ratiocpd[workflow]")  # as the message advises
    cores = ["--cores", os.environ["CORES"]] if "CORES" in os.environ else []
    output = run(ratiocpd, "workflow", *cores, cwd=tmp_path).stdout
    assert "ratiocpd workflow --configfile paper" in output
    table = pd.read_csv(tmp_path / "results" / "tables" / "auc.tsv", sep="\t")
    reference = pd.read_csv(ROOT / "results/reference/default/auc.tsv", sep="\t")
    assert list(table["mean"]) == pytest.approx(list(reference["mean"]), abs=0.05)

    run(ratiocpd, "workflow", *cores, "--configfile", "research", cwd=tmp_path)
    assert (tmp_path / "results/figures/sweeps/gaussians.png").exists()
