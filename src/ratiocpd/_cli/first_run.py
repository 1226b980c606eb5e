"""The first answer on a machine, without the wait for the compiler.

Python runs the kernels on a short series sooner than Numba compiles them. Meanwhile another process
compiles them for later runs.
"""

import hashlib
import os
import subprocess
import sys
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import ratiocpd
from ratiocpd._cli.messages import Note
from ratiocpd._core.caches import code_folders, kept_code_folder
from ratiocpd._core.errors import InputError
from ratiocpd._core.machine import describe_machine

_MOST_VALUES = 4000
_PACKAGE = Path(ratiocpd.__file__).parent
_WITH_KERNELS = "_kernels", "_background", "_evidence"
_PATIENCE = 300  # seconds, after which an earlier process that was to compile is given up


def spare_the_wait(values: int, note: Note) -> None:
    """Call this before Numba is imported, in a process that ends after this one search."""
    if values > _MOST_VALUES or "numba" in sys.modules or "NUMBA_DISABLE_JIT" in os.environ:
        return
    receipt = _receipt()
    if any((folder / receipt).exists() for folder in code_folders()):
        return
    if (folder := kept_code_folder()) and _compile_elsewhere(folder / f"{receipt}.begun"):
        note("The code is being compiled in the background, so later runs will be quicker.")
    os.environ["NUMBA_DISABLE_JIT"] = "1"


def _receipt() -> str:
    """The name of the empty file which says that this code is compiled for this processor."""
    sources = [path for name in _WITH_KERNELS for path in sorted((_PACKAGE / name).rglob("*.py"))]
    if (numba := find_spec("numba")) and numba.origin:
        sources += Path(numba.origin).parent.glob("_version.py")
    text = describe_machine().encode() + b"".join(path.read_bytes() for path in sources)
    return f"compiled-{hashlib.sha256(text).hexdigest()[:16]}"


def _compile_elsewhere(stamp: Path) -> bool:
    """Returns whether a process is at it."""
    environment = dict(os.environ)
    if chosen := environment.get("NUMBA_CACHE_DIR"):
        environment["NUMBA_CACHE_DIR"] = str(Path(chosen).absolute())
    with suppress(OSError):
        if not stamp.exists() or time.time() - stamp.stat().st_mtime > _PATIENCE:
            stamp.touch()
            subprocess.Popen(
                [sys.executable, "-m", "ratiocpd", "compile"],
                cwd=_PACKAGE.parent,  # so that it finds this very package
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
        return True
    return False


def compile_all() -> None:
    """Search series that need all of the kernels of `detect` between them."""
    import numpy as np

    from ratiocpd._kernels.jit import IS_INTERPRETED

    if IS_INTERPRETED:
        raise InputError("Nothing can be compiled while NUMBA_DISABLE_JIT is set. Unset it.")
    noise, rows = np.random.default_rng(0).normal(size=(3, 1200)), np.arange(1200)
    wave, is_late = np.sin(rows / 20), rows > 700
    for x in (
        3 * wave + 2 * is_late + noise[0] * (1 + is_late),
        np.c_[noise[0], noise[0] + noise[1] / 2 + is_late],
        np.where(is_late, noise[1], (noise[1] + np.roll(noise[1], 1)) / 1.4),
        noise[2] * np.where(rows // 60 % 2, 5, 1) * (1 + rows // 170 % 2),
    ):
        ratiocpd.detect(x)
    if folder := kept_code_folder():
        with suppress(OSError):
            (folder / _receipt()).touch()
