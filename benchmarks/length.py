"""CPU time and memory of `detect` as a series grows, on one core.

    python benchmarks/length.py [LENGTH ...]

Memory is the peak of what `detect` allocates.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import sys
import time
import tracemalloc
from collections.abc import Iterator

import numpy as np
from report import print_machine, print_table

import ratiocpd

SERIES = {  # from noise, and whether each sample is in an odd tenth of the series
    "noise": lambda noise, odd: noise,
    "nine steps": lambda noise, odd: noise + odd,
    "nine changes of frequency": lambda noise, odd: np.sin(np.cumsum(0.3 + 0.1 * odd)) + noise / 2,
    "a step every 2,000": lambda noise, odd: noise + 2 * (np.arange(len(noise)) // 2000 % 2),
}


def rows(lengths: list[int]) -> Iterator[list[str]]:
    for name, build in SERIES.items():
        before = None
        for length in [2000, *lengths]:  # the first is a warm-up
            segment = length // 10
            x = build(
                np.random.default_rng(0).normal(size=length), np.arange(length) // segment % 2
            )
            start = time.process_time()
            found = ratiocpd.detect(x).positions
            seconds = time.process_time() - start
            tracemalloc.start()
            ratiocpd.detect(x)
            cost = np.array([seconds, tracemalloc.get_traced_memory()[1] / 1e6])
            tracemalloc.stop()
            if length in lengths:
                growth = ["", ""] if before is None else [f"{r:.1f}x" for r in cost / before]
                yield [
                    name,
                    f"{length:,}",
                    str(len(found)),
                    f"{cost[0]:.1f}",
                    f"{cost[1]:.0f}",
                    *growth,
                ]
                before = cost


if __name__ == "__main__":
    print_machine()
    header = ["series", "length", "changes", "seconds", "MB", "time", "memory"]
    print_table(header, rows([int(word) for word in sys.argv[1:]] or [100_000, 1_000_000]))
