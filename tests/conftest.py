import compileall
import gc
import os
from pathlib import Path

import pytest

import ratiocpd

# These files start Snakemake many times. They go first, so that the workers finish together.
SLOWEST = [
    "test_workflow",
    "test_docs",
    "test_workflow_reruns",
    "test_benchmarks",
    "test_own_data",
    "test_own_models",
    "test_module",
    "test_released",
    "test_launch",
]


def pytest_sessionstart():
    """Under PYTHONDONTWRITEBYTECODE, every subprocess would otherwise compile the package anew."""
    os.environ["NUMBA_DISABLE_JIT"] = "0"  # a first command then leaves no compiler running
    compileall.compile_dir(Path(ratiocpd.__file__).parent, quiet=2)


def pytest_collection_modifyitems(items):
    rank = {name: i for i, name in enumerate(SLOWEST)}
    items.sort(key=lambda item: rank.get(item.path.stem, len(rank)))


def pytest_collection_finish():
    """The imports are done, and the garbage collector need not search them again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def shared():
    """The folder of real archive files, samples and benchmarks beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the real data in ../shared")
    return folder
