"""What a finished run redoes after a change, and what a killed run leaves behind."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
import runs
from runs import Run

from ratiocpd._workflow.imports import package_files

KERNELS = {"id": "kernels", "model": "rulsif"}
CONFIG = runs.TINY | {"models": [runs.CHEAP, KERNELS]}
CONFIG["shard_seconds"] = 0.9 * runs.plan(**CONFIG).evaluated[1].seconds  # two shards of RuLSIF
TREES, RULSIF = (f"scores/dataset1/seed0/{model}/seed0" for model in ("trees", "kernels"))
SUMMARIES = {"tables/auc", "figures/roc", "figures/delay"}
DOWNSTREAM = SUMMARIES | {"figures/dataset1"}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    home = tmp_path_factory.mktemp("reruns")
    run = Run(home / "run", CONFIG, runs.copy_code(home / "my checkout"))
    run()
    return run


@contextmanager
def edited(run, module):
    path = run.code / "src" / "ratiocpd" / module
    original, times = path.read_bytes(), path.stat()
    path.write_bytes(original + b"\nEDITED = True\n")
    try:
        yield
    finally:
        path.write_bytes(original)
        os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))  # or Numba compiles it again


def test_settings_and_code_that_no_result_depends_on_rerun_nothing(built):
    with edited(built, "models/_networks/__init__.py"):
        assert built.pending(tolerance=0.5, mirror="elsewhere") == set()


def test_a_model_setting_reruns_that_model(built):
    assert built.pending(models=[runs.CHEAP, KERNELS | {"params": {"alpha": 0.2}}]) == {
        RULSIF,
        *DOWNSTREAM,
    }


def test_a_window_setting_reruns_the_scores_and_keeps_the_series(built):
    assert built.pending(lags=5) == {TREES, RULSIF, *DOWNSTREAM}


def test_a_models_code_reruns_that_model_even_without_snakemakes_records(built, tmp_path):
    with edited(built, "models/_rulsif/__init__.py"):
        assert built.copy(tmp_path).pending() == {RULSIF, *DOWNSTREAM}


def test_code_that_a_model_imports_reruns_it(built):
    with edited(built, "models/_trees/kernel.py"):
        example = {"scores/example/step/gbdt/seed0", "figures/example"}
        assert built.pending() == {TREES, *example, *DOWNSTREAM}


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("roc_figure", {"figures/roc"}),
        ("tables", {"tables/auc", "figures/delay"}),
        ("prepare_star", set()),
    ],
)
def test_a_script_reruns_what_it_makes(built, script, expected):
    with edited(built, f"../../scripts/{script}.py"):
        assert built.pending() == expected


def test_a_relative_import_is_followed(tmp_path):
    (tmp_path / "model.py").write_text("def f():\n    from ._helper import SIGN")
    (tmp_path / "_helper.py").write_text("from . import deeper")
    (tmp_path / "deeper.py").touch()
    (tmp_path / "unused.py").touch()
    assert {f.stem for f in package_files([tmp_path / "model.py"])} == {
        "model",
        "_helper",
        "deeper",
    }


def test_a_damaged_series_stops_the_run_with_a_plain_message(built, tmp_path):
    run = built.copy(tmp_path)
    (run.results / "series/dataset1/seed0.npy").write_bytes(b"half")
    output = run(fails=True)
    assert "seed0.npy or seed0.json is damaged" in output
    assert "Traceback" not in output + "".join(map(bytes.decode, run.contents("logs").values()))


def test_a_new_seed_and_a_new_model_reuse_all_that_exists(built):
    models = [*CONFIG["models"], runs.CHEAP | {"id": "more"}]
    assert built.pending(seeds=[0, 1], models=models) == {
        "series/dataset1/seed1",
        "scores/dataset1/seed0/more/seed0",
        *(f"scores/dataset1/seed1/{model['id']}/seed1" for model in models),
        *SUMMARIES,
    }


def test_a_deleted_result_is_rebuilt(built, tmp_path):
    run = built.copy(tmp_path)
    (run.results / "figures" / "roc.png").unlink()
    (run.results / "tables" / "auc.tsv").unlink()
    assert run.pending() == SUMMARIES


def kill_when(run, pattern, **changes):
    """Kill a run as soon as it has made a new file like `pattern`, and delete .snakemake."""
    before = set(run.results.glob(pattern))
    with run.start("--quiet", "rules", **changes) as process:
        while set(run.results.glob(pattern)) <= before:
            assert process.poll() is None, process.stdout.read()
            time.sleep(0.005)
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
    assert process.returncode == -signal.SIGKILL
    shutil.rmtree(run.folder / ".snakemake")


def test_a_run_killed_at_every_stage_ends_with_the_same_files(built, tmp_path):
    run = Run(tmp_path / "run", CONFIG, built.code)
    kill_when(run, "series/dataset1/*.npy")  # the scratch file, or the first of two outputs
    # A shard of other settings must not pass for one of these.
    kill_when(run, "shards/**/[0-9]*.tsv", lags=9)
    kill_when(run, "scores/dataset1/*/kernels/*")
    kill_when(run, "tables/*")
    run()
    assert run.contents() == built.contents()


def test_a_process_killed_while_writing_leaves_no_file(tmp_path):
    script = (
        "import os, sys; from ratiocpd._core.files import atomic\n"
        "with atomic(sys.argv[1]) as scratch: scratch.write_text('half'); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "file"]).returncode == -9
    assert [path.read_text() for path in tmp_path.iterdir()] == ["half"]
    assert not (tmp_path / "file").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["stpe=5"], "Did you mean 'step'?"),
        (["models=[gdbt]", "window=100"], "Unknown model 'gdbt'"),
        (["window=10000"], "dataset1/seed0 has at most 20000"),
        (["datasets=[kepler]", "mirror=."], "lacks files of"),
    ],
)
def test_a_bad_config_stops_before_any_job_with_a_plain_message(arguments, message, tmp_path):
    run = Run(tmp_path / "run", runs.TINY)
    output = run("--config", *arguments, fails=True)
    assert message in output
    assert "Traceback" not in output
    assert not run.results.exists()
