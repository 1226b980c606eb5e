"""With nothing compiled, a small file is answered at once, and another process compiles."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
from runs import ROOT
from terminal import invoke

from ratiocpd._cli import first_run

# The process that would compile is only announced, so that none outlives the test.
COMMAND = """
import runpy, sys, types
from ratiocpd._cli import first_run
started = lambda command, **_: print("started", command[-1], file=sys.stderr)
first_run.subprocess = types.SimpleNamespace(Popen=started, DEVNULL=None)
runpy.run_module("ratiocpd", run_name="__main__")
"""


def test_the_first_answer_is_that_of_later_runs(tmp_path):
    arguments = ["detect", str(ROOT / "examples/data/shop.csv")]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    del environment["NUMBA_DISABLE_JIT"]
    command = [sys.executable, "-c", COMMAND, *arguments]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.split() == invoke(arguments).stdout.split()
    assert "started compile" in done.stderr and "in the background" in done.stderr
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.fixture
def decide(tmp_path, monkeypatch):
    """Returns whether a new process would interpret, and how many compilers have been started."""
    started = []
    launcher = SimpleNamespace(Popen=lambda command, **_: started.append(command), DEVNULL=None)
    monkeypatch.setattr(first_run, "subprocess", launcher)
    monkeypatch.setattr(first_run, "sys", SimpleNamespace(modules={}, executable="python"))

    def decide(values):
        monkeypatch.setattr(os, "environ", {"NUMBA_CACHE_DIR": str(tmp_path)})
        first_run.spare_the_wait(values, [].append)
        return "NUMBA_DISABLE_JIT" in os.environ, len(started)

    return decide


def test_commands_in_a_row_start_one_compiler(decide):
    assert decide(1_000_000) == (False, 0)
    assert decide(1000) == (True, 1)
    assert decide(1000) == (True, 1)


def test_compiled_code_is_used_once_it_is_there(decide, monkeypatch):
    folders = first_run.code_folders()
    monkeypatch.setattr(first_run, "code_folders", lambda: folders)
    assert invoke(["compile"]).exit_code == 0
    assert decide(1000) == (False, 0)
    monkeypatch.setattr(first_run, "describe_machine", lambda: "another processor")
    assert decide(1000) == (True, 1)
