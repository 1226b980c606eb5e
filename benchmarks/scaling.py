"""How the workflow scales: measured on one and two cores, and projected to a cluster.

    python benchmarks/scaling.py [--series results/series] [KEY=VALUE ...]

Needs Linux and a quiet machine, and downloads nothing. KEY=VALUE changes both configs.
"""

import argparse
import heapq
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from threadpoolctl import threadpool_limits

from ratiocpd._core.series import TimeSeries
from ratiocpd._datasets.iris import tohoku
from ratiocpd._datasets.synthetic import EXAMPLE, generate
from ratiocpd._workflow.plan import Plan
from ratiocpd._workflow.shards import share
from ratiocpd._workflow.sources import Source, Synthetic, Tohoku
from ratiocpd._workflow.store import load_series
from ratiocpd._workflow.task import Task
from ratiocpd.models._scoring import score_positions
from ratiocpd.models._windows import BLOCK_SIZE

ROOT = Path(__file__).resolve().parents[1]


def snakemake(config: dict[str, Any], cores: int, *options: str) -> tuple[float, float]:
    """Wall and CPU seconds of a clean run, with Snakemake itself held to the same cores."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config.yaml").write_text(yaml.safe_dump(config))
        command = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
        command += ["--configfile", "config.yaml", "--cores", str(cores), *options]
        wall, cpu = time.perf_counter(), children_seconds()
        done = subprocess.run(
            command,
            cwd=folder,
            capture_output=True,
            text=True,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        if done.returncode:
            sys.exit(done.stderr)
        return time.perf_counter() - wall, children_seconds() - cpu


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def series_of(source: Source, prepared: Path) -> TimeSeries:
    """The series itself if it is at hand, and otherwise noise of its estimated size."""
    if isinstance(source, Synthetic) and source.generator != EXAMPLE:
        return generate(source.generator, source.seed)
    if isinstance(source, Tohoku):
        return tohoku()
    if (file := prepared / f"{source.id}.npy").exists():
        return load_series(file)
    print(f"  Noise of the estimated length stands in for {source.id}.", file=sys.stderr)
    noise = np.random.default_rng(0).normal(size=source.shape)
    return TimeSeries(noise, ("x",), np.arange(len(noise)))


def scoring_seconds(plan: Plan, prepared: Path) -> list[float]:
    """CPU seconds of scoring in each job, from two blocks' time for each dataset and model."""
    series = {name: series_of(source, prepared) for name, source in plan.sources.items()}
    rates: dict[tuple[str, str], float] = {}
    jobs = {}
    for task in plan.tasks.values():
        own = series[task.source.id]
        positions = task.windows.positions(len(own.values), own.segments)
        key = task.source.dataset, task.model_id
        if key not in rates:
            rates[key] = seconds_a_window(task, own.values, positions)
        for shard in range(1, task.shards + 1):
            jobs[task.id, shard] = rates[key] * len(share(positions, shard, task.shards))
    shared = (job for rule in plan.shared.values() for job in rule.jobs.values())
    return [*(sum(jobs.pop((task.id, 1)) for task in job.tasks) for job in shared), *jobs.values()]


def seconds_a_window(task: Task, values: np.ndarray, positions: np.ndarray) -> float:
    sample = positions[np.linspace(0, len(positions) - 1, 2 * BLOCK_SIZE).astype(int)]
    model = task.model.spec.build()
    score_positions(values, sample[:1], model, task.windows, 0)  # imports and compiles
    with threadpool_limits(1):
        start = time.process_time()
        score_positions(values, sample, model, task.windows, 0)
        return (time.process_time() - start) / len(sample)


def makespan(jobs: Iterable[float], cores: int) -> float:
    """When the last job ends, if each in turn takes the first free core."""
    free = [0.0] * cores
    for seconds in jobs:
        heapq.heapreplace(free, free[0] + seconds)
    return max(free)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("settings", nargs="*", metavar="KEY=VALUE")
    parser.add_argument(
        "--series",
        type=Path,
        default=ROOT / "results" / "series",
        help="the prepared series of a full run, for the true lengths of Kepler and IRIS",
    )
    parser.add_argument(
        "--job-seconds", type=float, default=10, help="assumed cost of starting a cluster job"
    )
    arguments = parser.parse_args()
    if len(os.sched_getaffinity(0)) < 2:
        sys.exit("This needs two cores.")
    pairs = (setting.split("=", 1) for setting in arguments.settings)
    config = {key: yaml.safe_load(value) for key, value in pairs}

    # This comes first, since it also fills Numba's cache for both runs.
    scoring = scoring_seconds(Plan(config, ROOT.joinpath), arguments.series)
    print(f"Measured: the default run, {len(scoring)} scoring jobs")
    walls = []
    for cores in (1, 2):
        wall, cpu = snakemake(config, cores)
        walls.append(wall)
        overhead = f"{1 - sum(scoring) / cpu:.0%} of it outside scoring"
        print(f"  --cores {cores}: {wall:.1f} s; {cpu:.1f} s of CPU, {overhead}", flush=True)
    print(f"  speed-up: {walls[0] / walls[1]:.2f}")

    paper = yaml.safe_load((ROOT / "config" / "paper.yaml").read_text())
    paper |= config
    paper |= {"step": 1, "mirror": "http://127.0.0.1"}  # a dry run asks it for nothing
    jobs = scoring_seconds(Plan(paper, ROOT.joinpath), arguments.series)
    print(f"Measured: the paper at step 1, {len(jobs)} scoring jobs")
    print(f"  planning (a dry run): {snakemake(paper, 1, '--dry-run', '--quiet')[0]:.1f} s")

    total = [seconds + arguments.job_seconds for seconds in jobs]
    print(f"Projection, not a measurement: {arguments.job_seconds:g} s to start each job, with")
    print("no queue, no grouping, and nothing counted for the submitting host")
    print(f"  {sum(total) / 3600:.1f} core-hours, {sum(jobs) / 3600:.1f} of them scoring")
    print(f"  scoring in a job: median {np.median(jobs):.0f} s, longest {max(jobs):.0f} s")
    for cores in (100, 1000):
        print(f"  {cores:,} cores: {makespan(total, cores) / 60:.1f} minutes")


if __name__ == "__main__":
    main()
