"""The speed of `detect` beside other tools, how it grows, and the wait for a first answer.

    python benchmarks/detection.py [CHECKOUT] [--tssb FOLDER] [--peers FOLDER] [--rows ROW ...]

With another checkout, that is timed too. Each tool runs in a process of its own. Times are CPU
time, except for threads, which need two idle cores. Memory is the peak of what `detect` allocates.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from report import print_machine, print_table
from threadpoolctl import threadpool_limits
from workloads import LONG, SERIES, positions, series, timed

ROWS = ["peers", "length", "monitor", "start", "threads"]
HERE = Path(__file__).resolve().parents[1]
SHOP = str(HERE / "examples/data/shop.csv")
FOR_STEPS = [("fastcpd", "mean"), ("ruptures", "l2"), ("skchange", "default")]
# The title of each work, and the other tools that suit it and finish in minutes.
WORKS = {
    "short": ("100 series of 1,000 rows, half with a step", [*FOR_STEPS, ("claspy", "default")]),
    "a step every 2,000": ("A million rows with 499 steps", FOR_STEPS),
    "nine changes of frequency": ("A million rows with nine changes of frequency", []),
    "tssb": ("TSSB", [("claspy", "default"), ("changeforest", "long segments")]),
}


@dataclass(frozen=True)
class Install:
    name: str
    checkout: Path
    python: str = sys.executable

    def run(self, *arguments: str, **variables: str) -> str:
        # One thread, or the idle ones of BLAS would count.
        own = {"PYTHONPATH": str(self.checkout / "src"), "OMP_NUM_THREADS": "1", **variables}
        environment = os.environ | own
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an install has its bytecode
        done = subprocess.run([self.python, *arguments], env=environment, capture_output=True)
        if done.returncode:
            sys.exit(done.stderr.decode())
        return done.stdout.decode()

    def timed(self, *arguments: str) -> tuple[float, int]:
        seconds, changes = self.run(str(HERE / "benchmarks/workloads.py"), *arguments).split()[-2:]
        return float(seconds), int(changes)

    def whole(self, *arguments: str, cache: str, **variables: str) -> float:
        """The seconds of a whole process, without any that it leaves to run in the background."""
        start = sum(os.times()[2:4])
        self.run(*arguments, NUMBA_CACHE_DIR=cache, **variables)
        return sum(os.times()[2:4]) - start


def peer_rows(installs: list[Install], peers: Install | None, tssb: Path | None) -> Iterator[list]:
    for work, (title, others) in WORKS.items():
        if work == "tssb" and not tssb:
            continue
        arguments = [work, *([f"--tssb={tssb}"] if tssb else [])]
        # In turns, as the speed of a shared machine drifts.
        rounds = [[install.timed(*arguments) for install in installs] for _ in range(3)]
        times = {one.name: sorted(row[i] for row in rounds)[1] for i, one in enumerate(installs)}
        if peers:
            times |= {f"{a}, `{b}`": peers.timed(*arguments, "--peer", a, b) for a, b in others}
        ours = times[installs[0].name][0]
        for i, (tool, (seconds, changes)) in enumerate(times.items()):
            yield [
                "" if i else title,
                tool,
                str(changes),
                f"{seconds:.3g}",
                f"{seconds / ours:.2g}",
            ]


def length_rows() -> Iterator[list[str]]:
    for name in SERIES:
        seconds, megabytes = [], []
        for x in series(name, LONG // 10), series(name, LONG):
            seconds.append(timed(positions, [x])[0])
            tracemalloc.start()
            positions(x)
            megabytes.append(tracemalloc.get_traced_memory()[1] / 1e6)
            tracemalloc.stop()
        yield [name, *(f"{s:.2f}" for s in seconds), *(f"{mb:.0f}" for mb in megabytes)]


def start_row(install: Install) -> list[str]:
    command = "-m", "ratiocpd", "detect", SHOP
    library = "-c", f"import ratiocpd; ratiocpd.detect(ratiocpd.read({SHOP!r}))"
    install.run(*library)  # for the bytecode
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        compiling = install.whole(*library, cache=folder)
        # Or the command would not yet trust the cache, and would answer in plain Python.
        later = min(install.whole(*command, cache=folder, NUMBA_DISABLE_JIT="0") for _ in range(3))
        first = install.whole(*command, cache=f"{folder}/first")
    return [install.name, *(f"{seconds:.1f}" for seconds in (first, compiling, later))]


def thread_row(install: Install, work: str) -> list[str]:
    """Cores may share caches and memory, so two separate searches show the most to be gained."""

    def seconds(threads: int) -> float:
        return install.timed(work, f"--threads={threads}")[0]

    rounds = []
    with ThreadPoolExecutor(2) as pool:
        for _ in range(3):
            rounds.append([seconds(1), seconds(2), sum(pool.map(seconds, [1, 1])) / 4])
    one, two, apart = np.median(rounds, axis=0)
    return [work, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}x", f"{one / apart:.2f}x"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checkout", type=Path, nargs="?", help="another checkout of ratiocpd")
    parser.add_argument("--tssb", type=Path, help="a folder with a .txt file for each series")
    parser.add_argument("--peers", type=Path, default=HERE / ".venv-peers")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS)
    arguments = parser.parse_args()
    installs, python = [Install("ratiocpd", HERE)], arguments.peers.absolute() / "bin/python"
    if other := arguments.checkout:
        if not (other / "src" / "ratiocpd").is_dir():
            parser.error(f"{other} has no src/ratiocpd, so it is no checkout.")
        installs.append(Install(other.name, other.resolve()))
    threadpool_limits(1)
    print_machine("numba")
    if "peers" in arguments.rows:
        peers = Install("peers", HERE, str(python)) if python.exists() else None
        if not peers:
            print("The other tools are left out. `make peers` installs them.")
        header = ["work", "tool", "changes", "seconds", "times ours"]
        print_table(header, peer_rows(installs, peers, arguments.tssb))
    if "length" in arguments.rows:
        header = ["seconds for 100,000 rows", "for a million", "MB for 100,000", "for a million"]
        print_table(["series", *header], length_rows())
    if "monitor" in arguments.rows:
        rows = ([i.name, f"{i.timed('monitor')[0] * 10:.1f}"] for i in installs)
        print_table(["`Monitor`", "microseconds a sample"], rows)
    if "threads" in arguments.rows:
        header = ["series", "seconds with one thread", "with two", "faster by", "two processes"]
        works = "ten channels", "nine steps"
        print_table(header, (thread_row(installs[0], work) for work in works))
    if "start" in arguments.rows:
        header = ["seconds", "the first command", "the first call in Python", "a later command"]
        print_table(header, map(start_row, installs))


if __name__ == "__main__":
    main()
