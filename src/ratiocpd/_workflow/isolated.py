"""`python -I isolated.py SCRIPT ...` runs a script in an environment that has no ratiocpd.

It loads the package that it lies in by its path. So the folder around that, with the host's other
packages, stays out of reach of a job in a conda environment.
"""

import runpy
import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

if __name__ == "__main__":
    spec = spec_from_file_location("ratiocpd", Path(__file__).parents[1] / "__init__.py")
    assert spec and spec.loader
    sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules[spec.name])
    sys.argv = sys.argv[1:]
    runpy.run_path(sys.argv[0], run_name="__main__")
