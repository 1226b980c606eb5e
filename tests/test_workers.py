"""Jobs that share a process behave as if each had its own."""

import os
import pickle
import subprocess
import sys
import time
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import pytest
from runs import ROOT

from ratiocpd._workflow.workers import Workers

RUNNER = ROOT / "src/ratiocpd/_workflow/runner.py"
TELL = """import os, pathlib
pathlib.Path(job.log).write_text(f"{os.getpid()} {os.environ['WORD']}")
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "settings").write_bytes(pickle.dumps(SimpleNamespace()))

    def start(code="", word="a", prefix=None):
        (tmp_path / "job.py").write_text(TELL + code)
        (tmp_path / "log").write_text("")
        command = [*(prefix or workers.prefix), sys.executable, RUNNER, "job.py", "settings", "log"]
        process = subprocess.Popen(command, cwd=tmp_path, env=os.environ | {"WORD": word})
        deadline = time.monotonic() + 60
        while not (told := (tmp_path / "log").read_text()) and time.monotonic() < deadline:
            time.sleep(0.01)
        return process, int(told.split()[0]), told.split()[1]

    with TemporaryDirectory() as folder:
        workers = Workers(folder)
        yield start
        workers._dismiss()


def finished(started):
    process, *told = started
    return process.wait(), *told


def test_a_worker_is_used_again_but_only_in_the_same_environment(start):
    first, second, third = (finished(start(word=word)) for word in "aab")
    assert first == second == (0, first[1], "a")
    assert third[::2] == (0, "b")


@pytest.mark.parametrize(("code", "status"), [("exit(3)", 3), ("os.kill(os.getpid(), 9)", 137)])
def test_a_failure_is_passed_on_and_the_next_job_starts_afresh(start, code, status):
    failed, following = finished(start(code)), finished(start())
    assert (failed[0], following[0]) == (status, 0)
    assert failed[1] != following[1]


def test_ending_a_job_ends_its_work(start):
    process, worker, _ = start("import time; time.sleep(100)")
    process.kill()
    process.wait()
    with pytest.raises(ProcessLookupError):
        for _ in range(3000):
            os.kill(worker, 0)
            time.sleep(0.01)


def test_without_workers_a_job_runs_by_itself(start, tmp_path):
    process, pid, _ = start(prefix=Workers(str(tmp_path / ("long" * 40))).prefix)
    assert (process.wait(), process.pid) == (0, pid)
