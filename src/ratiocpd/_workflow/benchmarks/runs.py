"""One tool on a share of a collection. In the peers' environment, only NumPy can be relied on."""

import gc
import time
import warnings
from collections.abc import Callable, Iterator
from importlib import import_module, metadata

import numpy as np

import ratiocpd
from ratiocpd._datasets.cases import Case
from ratiocpd._workflow.benchmarks.records import Record
from ratiocpd._workflow.benchmarks.tools import BUILT_IN, Tool

Detector = Callable[[np.ndarray], list[int]]


def run_tool(tool: Tool, collection: str, cases: list[Case]) -> Iterator[Record]:
    """A record for each of the tool's settings and each series."""
    version = ratiocpd.__version__ if tool.name in BUILT_IN else metadata.version(tool.name)
    for setting, detector in import_module(tool.module).SETTINGS[tool.name].items():
        run = {"collection": collection, "tool": tool.name, "version": version, "setting": setting}
        with warnings.catch_warnings(action="ignore"):
            _warm_up(detector, cases)
            for case in cases:
                start = time.process_time()
                found, note = _attempt(detector, case.values)
                seconds = time.process_time() - start
                yield run | {"series": case.name, "found": found, "seconds": seconds, "note": note}


def _warm_up(detector: Detector, cases: list[Case]) -> None:
    """Imports and compilation are not timed. A tool that cannot be imported stops the job."""
    turns = np.cumsum(np.repeat([0.3, 0.7], 500))
    detector((np.sin(turns) + np.random.default_rng(0).normal(0, 0.1, 1000))[:, None])
    _attempt(detector, cases[0].values[:1000])
    gc.freeze()
    gc.enable()


def _attempt(detector: Detector, values: np.ndarray) -> tuple[list[int], str]:
    """A series that a tool refuses counts as one in which it finds nothing."""
    try:
        return sorted(map(int, detector(values))), ""
    except (MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        return [], " ".join(f"refused: {type(error).__name__}: {error}".split())[:200]
