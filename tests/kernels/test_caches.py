"""Compiled code is kept where that is possible and safe, and runs where it is not."""

import importlib
import os
import sys

import pytest
from numba.core import event
from numba.core.codegen import JITCPUCodegen

import ratiocpd
from ratiocpd._cli.messages import announce_compiling
from ratiocpd._core import caches
from ratiocpd._core.caches import house_other_caches, user_cache

HEAD = "from ratiocpd._kernels.vectors import compiled\n"
CALLER = HEAD + "from ratiocpd.callee import inner\n@compiled\ndef outer():\n    return inner()\n"


@pytest.fixture
def homeless(tmp_path, monkeypatch):
    """Files stand where folders would go, which stops even root. Returns the private folder."""
    (tmp_path / "home").touch()
    monkeypatch.setattr(caches, "_IN_INSTALL", tmp_path / "home/__pycache__")
    monkeypatch.setattr(os, "environ", {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)})
    return tmp_path / f"ratiocpd-{os.getuid()}"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Call a kernel as a new process would. Returns its answer and what was announced."""
    from ratiocpd._kernels.cache import _sources

    monkeypatch.setattr(ratiocpd, "__path__", [*ratiocpd.__path__, str(tmp_path)])
    monkeypatch.setitem(event._registered, "numba:compile", [])
    # Python's own cache would miss an edit that keeps the size, within the same second.
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "caller.py").write_text(CALLER)

    def run(answer):
        callee = f"{HEAD}@compiled\ndef inner():\n    return {answer}\n"
        (tmp_path / "callee.py").write_text(callee)
        _sources.cache_clear()
        importlib.invalidate_caches()
        notes = []
        announce_compiling(notes.append)
        try:
            return importlib.import_module("ratiocpd.caller").outer(), " ".join(notes)
        finally:
            del sys.modules["ratiocpd.caller"], sys.modules["ratiocpd.callee"]
            del ratiocpd.caller, ratiocpd.callee

    return run


def test_a_private_cache_is_kept_until_a_callee_changes(homeless, run):
    answer, said = run(1)
    assert answer == 1 and said.count("It is kept") == 1
    assert homeless.stat().st_mode & 0o777 == 0o700
    assert run(1) == (1, "")
    assert run(2)[0] == 2
    (kept,) = homeless.rglob("*.outer-*")
    kept.write_bytes(kept.read_bytes()[:100])
    answer, said = run(2)
    assert answer == 2 and said


def test_processors_that_share_a_disk_each_keep_their_own_code(homeless, run, monkeypatch):
    assert run(1)[1]
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(JITCPUCodegen, "magic_tuple", lambda _: ("x86_64", "another", "+sse2"))
        assert run(1)[1]
        assert run(1) == (1, "")
    assert run(1) == (1, "")


def test_a_folder_that_others_can_write_is_not_used(homeless, run):
    homeless.mkdir()
    homeless.chmod(0o777)
    answer, said = run(1)
    assert answer == 1 and "NUMBA_CACHE_DIR" in said
    assert not list(homeless.iterdir())


def test_a_link_is_not_followed(homeless, tmp_path):
    (tmp_path / "elsewhere").mkdir(0o700)
    homeless.symlink_to(tmp_path / "elsewhere")
    assert user_cache() is None


def test_other_caches_move_only_without_a_home(homeless, tmp_path):
    house_other_caches()
    assert os.environ.pop("MPLCONFIGDIR") == os.environ.pop("XDG_CACHE_HOME") == str(homeless)
    os.environ["HOME"] = str(tmp_path)
    house_other_caches()
    assert not {"MPLCONFIGDIR", "XDG_CACHE_HOME"} & set(os.environ)
