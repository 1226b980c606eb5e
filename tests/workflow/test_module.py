"""The workflow as a module, the way snakedeploy sets it up, and as the catalog reads it."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from runs import ROOT, Run

STEP = np.random.default_rng(0).normal(size=300) + 5 * (np.arange(300) >= 150)


def deploy(folder, prefix=None):
    shutil.copytree(ROOT / "config", folder / "config")
    (folder / "Snakefile").write_text(
        'configfile: "config/config.yaml"\n'
        "module cpd:\n"
        f"    snakefile: {str(ROOT / 'workflow/Snakefile')!r}\n"
        "    config: config\n"
        f"    prefix: {prefix!r}\n"
        "use rule * from cpd\n"
    )
    return Run(folder, {}, snakefile=folder / "Snakefile")


def test_edits_to_the_copied_sheets_count(tmp_path):
    run = deploy(tmp_path)
    (tmp_path / "config/stars.tsv").write_text("star\tkic\tstamps\nMine\t42\t2009131110544\n")
    series = {name for name in run.pending(datasets=["kepler"]) if name.startswith("series/kep")}
    assert series == {"series/kepler/Mine"}


def test_failures_are_shown_and_retried_and_forceall_detects_again(tmp_path):
    run = deploy(tmp_path, prefix="cpd")
    np.savetxt(tmp_path / "good.csv", STEP)
    (tmp_path / "bad.csv").write_bytes(b"%PDF-1.4")
    run.config = {"files": "*.csv"}
    assert "FAILED bad.csv" in run().partition("Tables and figures are in")[2]

    (kept,) = (tmp_path / "cpd/results/detections/files/good.csv").glob("*.json")
    record = json.loads(kept.read_text())
    record["files"][0]["changes"][0]["description"] = "stale"
    kept.write_text(json.dumps(record))
    changes = tmp_path / "cpd/results/tables/changes.tsv"
    assert "rule detect:" in run()
    assert "stale" in changes.read_text()
    assert "rule detect:" in run("--dry-run")

    (tmp_path / "bad.csv").unlink()
    run("--forceall")
    assert "stale" not in changes.read_text()
    assert "Nothing to be done" in run()


@pytest.mark.parametrize("argument", ["--lint", "--dry-run", "verify"])
def test_without_the_package_lint_passes_and_a_run_says_what_to_install(argument, tmp_path):
    program = "import sys, snakemake.cli; sys.modules['ratiocpd'] = None; snakemake.cli.main()"
    command = [sys.executable, "-c", program, argument, "--cores", "1", "--directory", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    runs_jobs = argument != "--lint"
    assert (done.returncode != 0) == runs_jobs, done.stderr
    assert ("pip install '.[workflow]'" in done.stderr) == runs_jobs
    assert "Traceback" not in done.stderr
