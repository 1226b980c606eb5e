"""The program of every job: `python runner.py SCRIPT SETTINGS LOG`.

It may run in a conda environment, which has no ratiocpd. So it loads the package that it lies in
by its path, and the folder around that, with the host's other packages, stays out of reach.
"""

import pickle
import runpy
import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path


def main(script: str, settings: str, log: str) -> None:
    spec = spec_from_file_location("ratiocpd", Path(__file__).parents[1] / "__init__.py")
    assert spec and spec.loader
    sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules[spec.name])
    job = pickle.loads(Path(settings).read_bytes())
    job.log = log
    runpy.run_path(script, {"job": job})


if __name__ == "__main__":
    main(*sys.argv[1:])
