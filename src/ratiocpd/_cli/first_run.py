"""The first answer on a machine, without the wait for the compiler.

Python runs the kernels on a short series sooner than Numba compiles them. Meanwhile another process
compiles them for later runs.
"""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import ratiocpd
from ratiocpd._cli.messages import Note
from ratiocpd._core.caches import code_folders, kept_code_folder

_MOST_VALUES = 4000
_SLOWEST_KERNEL = "*.find_splits-*"  # Every search needs it, and compiles it among the last.
_PATIENCE = 300  # seconds, after which an earlier process that was to compile is given up


def spare_the_wait(values: int, note: Note) -> None:
    """Call this before Numba is imported, in a process that ends after this one search."""
    if values > _MOST_VALUES or "numba" in sys.modules or "NUMBA_DISABLE_JIT" in os.environ:
        return
    if any(any(folder.glob(_SLOWEST_KERNEL)) for folder in code_folders()):
        return
    if (folder := kept_code_folder()) and _compile_elsewhere(folder / "compiling"):
        note("The code is being compiled in the background, so later runs will be quicker.")
    os.environ["NUMBA_DISABLE_JIT"] = "1"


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
                cwd=Path(ratiocpd.__file__).parents[1],  # so that it finds this very package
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

    noise, rows = np.random.default_rng(0).normal(size=(3, 1200)), np.arange(1200)
    wave, is_late = np.sin(rows / 20), rows > 700
    for x in (
        3 * wave + 2 * is_late + noise[0] * (1 + is_late),
        np.c_[noise[0], noise[0] + noise[1] / 2 + is_late],
        np.where(is_late, noise[1], (noise[1] + np.roll(noise[1], 1)) / 1.4),
        noise[2] * np.where(rows // 60 % 2, 5, 1) * (1 + rows // 170 % 2),
    ):
        ratiocpd.detect(x)
