"""The speed of `detect`, of `Monitor` and of starting up, beside another checkout.

    python benchmarks/detection.py CHECKOUT [--tssb FOLDER] [--rows ROW ...]

Each checkout runs in a process of its own, after a warm-up. Times are CPU time, except in the
comparison of threads, which needs two idle cores. Memory is the peak of what `detect` allocates.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from report import print_machine, print_table
from threadpoolctl import threadpool_limits

ROWS = ["length", "wide", "tssb", "fleet", "monitor", "start", "threads"]
HERE = Path(__file__).resolve().parents[1]
SERIES = {  # from noise, and whether each sample is in an odd tenth of the series
    "noise": lambda noise, odd: noise,
    "nine steps": lambda noise, odd: noise + odd,
    "nine changes of frequency": lambda noise, odd: np.sin(np.cumsum(0.3 + 0.1 * odd)) + noise / 2,
    "a step every 2,000": lambda noise, odd: noise + 2 * (np.arange(len(noise)) // 2000 % 2),
}
SHORT, LONG = 100_000, 1_000_000


def series(name: str, length: int) -> np.ndarray:
    noise = np.random.default_rng(0).normal(size=length)
    return SERIES[name](noise, np.arange(length) // (length // 10) % 2)


def with_step(length: int, channels: int, moved: int, seed: int = 0) -> np.ndarray:
    """Noise whose first channels rise by one standard deviation in the middle."""
    x = np.random.default_rng(seed).normal(size=(length, channels))
    x[length // 2 :, :moved] += 1
    return x


def detected(
    many: list[np.ndarray], n_jobs: int = 1, clock: Callable[[], float] = time.process_time
) -> tuple[float, int]:
    """The seconds for all these series, and the changes in them."""
    from ratiocpd import detect

    _warm_up()
    start = clock()
    changes = sum(len(detect(x, n_jobs=n_jobs).positions) for x in many)
    return clock() - start, changes


def megabytes(x: np.ndarray) -> float:
    tracemalloc.start()
    detected([x])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def monitored() -> float:
    """Microseconds a sample, in chunks of 1,000, once the monitor's memory is full."""
    from ratiocpd import Monitor

    monitor, rng = Monitor(), np.random.default_rng(0)
    monitor.update(with_step(20_000, 1, 1))
    start = time.process_time()
    for chunk in rng.normal(1, size=(100, 1000)):
        monitor.update(chunk)
    return (time.process_time() - start) * 10


def started(checkout: Path) -> tuple[float, float]:
    """Seconds of `ratiocpd detect` on 1,000 rows: with nothing compiled, and the best of three."""
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "step.csv"), with_step(1000, 1, 1), header="value", comments="")
        environment = os.environ | {"PYTHONPATH": str(checkout / "src"), "NUMBA_CACHE_DIR": folder}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an install has its bytecode
        command, seconds = [sys.executable, "-m", "ratiocpd", "detect", "step.csv"], []
        for _ in range(4):
            start = sum(os.times()[2:4])
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
            seconds.append(sum(os.times()[2:4]) - start)
    return seconds[0], min(seconds[1:])


@cache
def _warm_up() -> None:
    from ratiocpd import detect

    wave = np.sin(np.arange(2000) / 5)[:, None]
    for x in (*(series(name, 4000) for name in SERIES), with_step(2000, 3, 1) + 3 * wave):
        detect(x)
    detect(np.random.default_rng(0).lognormal(size=500))


def _use(checkout: Path) -> None:
    sys.path.insert(0, str(checkout / "src"))
    threadpool_limits(1)  # or the idle threads of BLAS would count


class Checkouts:
    """Runs functions of this script on this checkout and on the other."""

    def __init__(self, other: Path) -> None:
        self.paths = HERE, other.resolve()
        context = multiprocessing.get_context("spawn")
        self._pools = [ProcessPoolExecutor(1, context, _use, (path,)) for path in self.paths]

    def here(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._pools[0].submit(function, *arguments).result()

    def both(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        return [pool.submit(function, *arguments).result() for pool in self._pools]


def beside(ours: float, theirs: float) -> list[str]:
    return [f"{ours:.3g}", f"{theirs:.3g}", f"{theirs / ours:.1f}x"]


def length_rows(run: Checkouts) -> Iterator[list[str]]:
    for name in SERIES:
        short, long = series(name, SHORT), series(name, LONG)
        (first, changes), small = run.here(detected, [short]), run.here(megabytes, short)
        yield [name, f"{SHORT:,}", str(changes), f"{first:.3g}", "", "", f"{small:.0f}", "", ""]
        (ours, changes), (theirs, _) = run.both(detected, [long])
        large = run.here(megabytes, long)
        growth = f"{ours / first:.1f}x", f"{large / small:.1f}x"
        yield [name, f"{LONG:,}", str(changes), *beside(ours, theirs), f"{large:.0f}", *growth]


def work_rows(run: Checkouts, rows: list[str], tssb: Path | None) -> Iterator[list[str]]:
    def row(name: str, many: list[np.ndarray], unit: float = 1) -> list[str]:
        return [name, *beside(*(seconds * unit for seconds, _ in run.both(detected, many)))]

    if "wide" in rows:
        yield row("100 channels of 10,000 rows, seconds", [with_step(10_000, 100, 5)])
    if "tssb" in rows and tssb:
        many = [np.loadtxt(path) for path in sorted(tssb.glob("*.txt"))]
        yield row(f"{len(many)} series of TSSB, seconds", many)
    if "fleet" in rows:
        many = [with_step(1000, 1, seed % 2, seed) for seed in range(100)]
        yield row("1,000 rows, half with a step, milliseconds a series", many, 1000 / len(many))
    if "monitor" in rows:
        yield ["`Monitor`, microseconds a sample", *beside(*run.both(monitored))]
    if "start" in rows:
        first, later = zip(*map(started, run.paths), strict=True)
        yield ["the first `ratiocpd detect`, seconds", *beside(*first)]
        yield ["a later one, seconds", *beside(*later)]


def thread_rows(run: Checkouts) -> Iterator[list[str]]:
    for name in ("noise", "nine steps"):
        timed = partial(run.here, detected, [series(name, LONG)])
        yield [name, *beside(*(timed(n_jobs, time.perf_counter)[0] for n_jobs in (2, 1)))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checkout", type=Path, help="another checkout of ratiocpd")
    parser.add_argument("--tssb", type=Path, help="a folder with a .txt file for each series")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS)
    arguments = parser.parse_args()
    if not (arguments.checkout / "src" / "ratiocpd").is_dir():
        parser.error(f"{arguments.checkout} has no src/ratiocpd, so it is no checkout.")
    print_machine("numba")
    run, rows, sides = Checkouts(arguments.checkout), arguments.rows, ["the other", "faster by"]
    if "length" in rows:
        header = ["series", "length", "changes", "seconds", *sides, "MB", "time", "memory"]
        print_table(header, length_rows(run))
    print_table(["work", "this checkout", *sides], work_rows(run, rows, arguments.tssb))
    if "threads" in rows:
        header = ["seconds of wall time", "two threads", "one thread", "faster by"]
        print_table(header, thread_rows(run))


if __name__ == "__main__":
    main()
