"""How `ratiocpd workflow` ends when it is stopped, or when the disk is full."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest
from runs import ROOT

from ratiocpd._workflow.launch import _without_tracebacks

SLEEPER = """
import os, pathlib, time
from ratiocpd.models import Classifier

class Sleeper(Classifier):
    def train(self, *_):
        pathlib.Path("group").write_text(str(os.getpgid(0)))
        time.sleep(600)
"""


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_running(group):
    rows = subprocess.check_output(["ps", "-eo", "pgid=,stat="], text=True).splitlines()
    return any(number == group and state[0] != "Z" for number, state in map(str.split, rows))


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=str)
def test_stopping_the_command_stops_snakemake_and_its_jobs(ending, tmp_path):
    (tmp_path / "m.py").write_text(SLEEPER)
    config = {"models": [{"id": "m", "model": "m.py:Sleeper"}], "datasets": ["dataset1"]}
    (tmp_path / "c.json").write_text(json.dumps(config))
    command = [sys.executable, "-m", "ratiocpd", "workflow"]
    command += ["results/scores/dataset1/seed0/m/seed0.tsv", "--configfile", "c.json"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        group = tmp_path / "group"
        wait_for(lambda: group.exists() and group.read_text())
        assert is_running(group.read_text())
        process.send_signal(ending)
        output = process.communicate(timeout=90)[1]
    wait_for(lambda: not is_running(group.read_text()))
    assert process.returncode in (128 + ending, -signal.SIGKILL)
    assert "Traceback" not in output + "".join(
        f.read_text() for f in tmp_path.glob("results/**/*.log")
    )
    assert not list(tmp_path.glob(".snakemake/locks/*"))


def test_a_job_names_a_full_disk(tmp_path):
    def limit():
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    command = [sys.executable, ROOT / "scripts/generate.py", "--generator=dataset1", "--seed=0"]
    command += ["--output", tmp_path / "a.npy"]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit)
    assert done.returncode == 1
    assert done.stderr.startswith("Error: ") and "a.npy" in done.stderr
    assert not os.listdir(tmp_path)  # noqa: PTH208


def test_only_the_traceback_of_a_full_disk_is_shortened():
    start = ["Traceback (most recent call last):\n", '  File "x.py", line 1\n']
    other = ["one\n", *start, "KeyError: 1\n", "two\n"]
    assert list(_without_tracebacks(other)) == other
    full = [*start, "OSError: [Errno 28] No space left on device\n"]
    (message,) = _without_tracebacks(full * 2)
    assert message.startswith("Error: The disk is full.")
