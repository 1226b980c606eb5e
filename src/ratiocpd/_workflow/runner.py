"""The program of every job: `python runner.py SCRIPT SETTINGS LOG`.

Without arguments it is a worker, and takes one job after another from `workers.py`.

It may run in a conda environment, which has no ratiocpd. So it loads the package that it lies in
by its path, and the folder around that, with the host's other packages, stays out of reach.
"""

import gc
import json
import pickle
import runpy
import socket
import sys
from contextlib import suppress
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path


def load_package() -> None:
    spec = spec_from_file_location("ratiocpd", Path(__file__).parents[1] / "__init__.py")
    assert spec and spec.loader
    sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules[spec.name])


def run(script: str, settings: str, log: str) -> None:
    job = pickle.loads(Path(settings).read_bytes())
    job.log = log
    runpy.run_path(script, {"job": job})


def work() -> None:
    """A job that fails ends the worker, so no other job inherits what it left behind."""
    with socket.socket(fileno=0) as line, suppress(ConnectionError, KeyboardInterrupt):
        for request in line.makefile():
            run(*json.loads(request))
            sys.stdout.flush()
            line.sendall(b"\n")
            gc.collect()
            gc.freeze()


if __name__ == "__main__":
    # Searching the objects of PyTorch or Numba for cycles, as they are imported and again at
    # exit, costs a short job as much as its scoring.
    gc.disable()
    load_package()
    if sys.argv[1:]:
        run(*sys.argv[1:])
    else:
        work()
    gc.freeze()
