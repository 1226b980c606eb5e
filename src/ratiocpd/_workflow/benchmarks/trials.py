"""`detect` on generated series: without a change for its false alarms, with one for its power."""

from collections.abc import Iterator, Sequence

import numpy as np

from ratiocpd._api import detect
from ratiocpd._datasets import noise
from ratiocpd._workflow.benchmarks.records import Record
from ratiocpd._workflow.benchmarks.tools import OURS

LENGTH, NEAR = 1000, 50  # of a series with a change, and of a change that counts as found
SETTINGS = {OURS: {"default": lambda x: detect(x).positions}}


def false_alarms(kind: str, lengths: Sequence[int], seeds: range) -> Iterator[Record]:
    for length in lengths:
        draws = (noise.PROMISED[kind](np.random.default_rng([s, length]), length) for s in seeds)
        alarms = sum(bool(detect(x)) for x in draws)
        yield {"kind": kind, "length": length, "series": len(seeds), "with_a_change": alarms}


def power(kind: str, seeds: range) -> Iterator[Record]:
    middle = LENGTH // 2
    for change in noise.changes_of(kind):
        results = [detect(noise.with_change(kind, change, LENGTH, seed)) for seed in seeds]
        intervals = [changes[0].interval for changes in results if len(changes) == 1]
        yield {
            "kind": kind,
            "change": change,
            "series": len(seeds),
            "found": sum(any(abs(c.position - middle) <= NEAR for c in each) for each in results),
            "alone": len(intervals),
            "in_interval": sum(bool(first <= middle <= last) for first, last in intervals),
        }
