"""The series on which speed is measured, and the timing of one tool on them.

    python benchmarks/workloads.py WORK [--peer TOOL SETTING] [--threads N] [--tssb FOLDER]

This prints the seconds and the number of changes. It needs only NumPy and the tool, so that
`detection.py` can run it in the environment of the other tools, or on another checkout.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

SERIES = {  # from noise, and whether each sample is in an odd tenth of the series
    "noise": lambda noise, odd: noise,
    "nine steps": lambda noise, odd: noise + odd,
    "nine changes of frequency": lambda noise, odd: np.sin(np.cumsum(0.3 + 0.1 * odd)) + noise / 2,
    "a step every 2,000": lambda noise, odd: noise + 2 * (np.arange(len(noise)) // 2000 % 2),
}
LONG = 1_000_000
_MOST_ROUNDS, _ENOUGH_SECONDS = 4, 8


def series(name: str, length: int) -> np.ndarray:
    noise = np.random.default_rng(0).normal(size=length)
    return SERIES[name](noise, np.arange(length) // (length // 10) % 2)[:, None]


def with_step(length: int, channels: int, moved: int, seed: int = 0) -> np.ndarray:
    """Noise whose first channels rise by one standard deviation in the middle."""
    x = np.random.default_rng(seed).normal(size=(length, channels))
    x[length // 2 :, :moved] += 1
    return x


def workload(name: str, tssb: Path | None) -> list[np.ndarray]:
    if name == "tssb" and tssb:
        return [np.loadtxt(path)[:, None] for path in sorted(tssb.glob("*.txt"))]
    if name == "short":
        return [with_step(1000, 1, seed % 2, seed) for seed in range(100)]
    if name == "ten channels":
        return [with_step(200_000, 10, 3)]
    return [series(name, LONG)]


def timed(
    detector: Callable[[np.ndarray], Any],
    many: list[np.ndarray],
    clock: Callable[[], float] = time.process_time,
) -> tuple[float, int]:
    """The least seconds of a few rounds, and the changes found. The first round may compile."""
    rounds: list[float] = []
    while len(rounds) < _MOST_ROUNDS and sum(rounds[1:]) < _ENOUGH_SECONDS:
        start = clock()
        changes = sum(len(detector(x)) for x in many)
        rounds.append(clock() - start)
    return min(rounds), changes


def positions(x: np.ndarray, n_jobs: int = 1) -> list[int]:
    from ratiocpd import detect

    return detect(x, n_jobs=n_jobs).positions


def monitored() -> tuple[float, int]:
    """The seconds for 100,000 samples in chunks of 1,000, once the history is full."""
    from ratiocpd import Monitor

    monitor, chunks = Monitor(), np.random.default_rng(0).normal(size=(120, 1000))
    monitor.update(chunks[:20].ravel())
    return timed(monitor.update, list(chunks[20:]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("work", choices=[*SERIES, "short", "tssb", "ten channels", "monitor"])
    parser.add_argument("--peer", nargs=2, metavar=("TOOL", "SETTING"))
    parser.add_argument("--threads", type=int, help="measure wall time with so many")
    parser.add_argument("--tssb", type=Path, help="a folder with a .txt file for each series")
    arguments = parser.parse_args()
    if arguments.work == "monitor":
        print(*monitored())
        return
    many = workload(arguments.work, arguments.tssb)
    if arguments.peer:
        from ratiocpd._workflow.benchmarks.peers import SETTINGS

        tool, setting = arguments.peer
        print(*timed(SETTINGS[tool][setting], many))
    elif arguments.threads:
        print(*timed(partial(positions, n_jobs=arguments.threads), many, time.perf_counter))
    else:
        print(*timed(positions, many))


if __name__ == "__main__":
    main()
