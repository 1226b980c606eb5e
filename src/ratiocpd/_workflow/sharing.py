"""Small curves of one model and seed share a job, as loading a model costs as much as scoring one.

Snakemake redoes a job as a whole. So a new model or seed makes new jobs and touches no other, and
a series that is downloaded keeps a job of its own, which no failed download can hold up.
"""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from ratiocpd._workflow.own.file import OwnFile
from ratiocpd._workflow.task import Task, time_limit

T = TypeVar("T")
_FILE_SECONDS = 0.5  # for each curve, which also keeps a job's command short


@dataclass(frozen=True)
class SharedJob:
    tasks: Sequence[Task]

    @property
    def seconds(self) -> float:
        return sum(task.seconds for task in self.tasks)

    @property
    def minutes(self) -> int:
        return time_limit(self.seconds)

    @property
    def megabytes(self) -> int:
        return max(task.megabytes for task in self.tasks)

    @property
    def is_small(self) -> bool:
        return self.seconds < self.tasks[0].shard_seconds / 4


@dataclass(frozen=True)
class SharedRule:
    """Jobs whose `curves` are the same but for the wildcards `model` and `seed`."""

    curves: tuple[str, ...]
    jobs: dict[tuple[str, str], SharedJob]

    @property
    def models(self) -> list[str]:
        return list(dict.fromkeys(model for model, _ in self.jobs))

    @property
    def seeds(self) -> list[str]:
        return list(dict.fromkeys(seed for _, seed in self.jobs))

    def of_job(self, function: Callable[[SharedJob], T]) -> Callable[[Any], T]:
        """The same as a function of the job's wildcards."""
        return lambda wildcards: function(self.jobs[wildcards.model, wildcards.seed])


def shared_rules(tasks: Iterable[Task]) -> dict[str, SharedRule]:
    """By their names. A rule serves each of its models with each of its seeds."""
    by_seed: dict[tuple[tuple[str, ...], str], dict[str, SharedJob]] = defaultdict(dict)
    for job in _jobs(tasks):
        first = job.tasks[0]
        by_seed[tuple(map(_pattern, job.tasks)), first.model_id][str(first.seed)] = job
    rules: dict[object, SharedRule] = {}
    for (curves, model), jobs in by_seed.items():
        rule = rules.setdefault((curves, frozenset(jobs)), SharedRule(curves, {}))
        rule.jobs.update({(model, seed): job for seed, job in jobs.items()})
    return {f"score_batch{f'_{i + 1}' * bool(i)}": rule for i, rule in enumerate(rules.values())}


def halves(
    items: Sequence[T],
    name: Callable[[T], str],
    fits: Callable[[Sequence[T]], bool],
    bits: str = "",
) -> Iterator[tuple[str, Sequence[T]]]:
    """Halve by a hash of the names until each part fits, so that a new item moves no other."""
    if len(items) > 1 and not fits(items):
        for bit in (0, 1):
            half = [item for item in items if _hash(name(item)) >> len(bits) & 1 == bit]
            yield from halves(half, name, fits, f"{bits}{bit}")
    elif items:
        yield bits, items


def _jobs(tasks: Iterable[Task]) -> Iterator[SharedJob]:
    def fits(some: Sequence[Task]) -> bool:
        return sum(task.seconds + _FILE_SECONDS for task in some) <= some[0].shard_seconds / 2

    alike = defaultdict(list)
    for task in tasks:
        if task.is_small and not task.source.downloads:
            # An edit to one of the user's files should not redo the other datasets.
            sheet = task.source.dataset if isinstance(task.source, OwnFile) else ""
            alike[task.model_id, task.seed, task.windows, sheet].append(task)
    for group in alike.values():
        parts = halves(sorted(group, key=lambda task: task.id), lambda task: task.source.id, fits)
        yield from (SharedJob(part) for _, part in parts if len(part) > 1)


def _pattern(task: Task) -> str:
    series = "seed{seed}" if task.source.name == f"seed{task.seed}" else task.source.name
    return f"{task.source.dataset}/{series}/{{model}}/seed{{seed}}"


def _hash(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest())
