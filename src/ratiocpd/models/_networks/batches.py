"""Which rows each network sees in each step of its training."""

from collections.abc import Iterator, Sequence
from itertools import groupby, product
from typing import NamedTuple

import numpy as np

_SHUFFLED_AT_ONCE = 2500  # row numbers for each network

Scaling = tuple[np.ndarray, np.ndarray]  # each feature's centre, and the factor on what is left


class Task(NamedTuple):
    """What one network learns from: two runs of rows in a table, and its source of randomness."""

    reference: range
    test: range
    rng: np.random.Generator
    scaling: Scaling  # that the rows have been through


def batches(tasks: Sequence[Task], slots: int, epochs: int, size: int) -> Iterator[np.ndarray]:
    """For each step, the row numbers of each slot. Slots beyond the tasks get row 0."""
    references, tests = len(tasks[0].reference), len(tasks[0].test)
    pairs = max(references, tests)
    starts = np.array([[[task.reference.start, task.test.start]] for task in tasks])
    at_once = max(1, _SHUFFLED_AT_ONCE // (2 * pairs))
    unshuffled = starts + np.arange(pairs)[:, None]
    for first in range(0, epochs, at_once):
        orders = np.zeros((min(at_once, epochs - first), slots, pairs, 2), dtype=np.int64)
        stop = 0
        for rng, sharers in groupby(task.rng for task in tasks):  # they take turns, epoch by epoch
            start, stop = stop, stop + len(list(sharers))
            shared = orders[:, start:stop]
            if references == tests:  # the same draws as below, in one call
                shared[:] = unshuffled[start:stop]
                rng.permuted(shared, axis=2, out=shared)
            else:
                for order, slot in product(orders, range(start, stop)):
                    order[slot] = starts[slot] + epoch_order(rng, references, tests)
        for order in orders.reshape(len(orders), slots, -1):
            yield from (order[:, at : at + size] for at in range(0, 2 * pairs, size))


def epoch_order(rng: np.random.Generator, references: int, tests: int) -> np.ndarray:
    """Shuffled pairs of a reference row's and a test row's number. The smaller sample repeats."""
    pairs = max(references, tests)
    return np.column_stack([np.resize(rng.permutation(n), pairs) for n in (references, tests)])
