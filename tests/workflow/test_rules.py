"""The rule files leave Snakemake and the user's environment as they are."""

import re
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
import runs
from runs import ROOT, Run

RULE_FILES = [ROOT / "Snakefile", ROOT / "workflow/Snakefile", *ROOT.glob("workflow/rules/*.smk")]


@pytest.mark.parametrize("path", RULE_FILES, ids=lambda path: str(path.relative_to(ROOT)))
def test_a_rule_file_patches_nothing(path):
    text = path.read_text()
    assert not re.findall(r"^\s*\w+(?:\.\w+)+ *[|+]?=(?!=).*", text, re.MULTILINE)
    assert not re.findall(r"setattr|addFilter|PYTHONPATH|sys\.path", text)
    assert set(re.findall(r"(?:from|import) (snakemake[\w.]*)", text)) <= {"snakemake.utils"}
    assert "script:" not in text  # it would put the host's packages in reach of a conda job


def test_jobs_start_when_the_path_of_python_has_a_space(tmp_path, monkeypatch):
    home = tmp_path / "my venv"
    venv.create(home, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": home}))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    monkeypatch.setattr(sys, "executable", str(home / "bin/python"))
    run = Run(tmp_path / "run", runs.TINY)
    assert "my venv" in run("results/series/dataset1/seed0.npy", "--printshellcmds")
    assert len(run.files("series")) == 2
