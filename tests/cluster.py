"""Both cluster profiles against a real SLURM: `make test-cluster`. Not part of `make test`."""

import re

import pytest
import slurm
from runs import ROOT, Run, plan

# A real seismogram. The first model is split into two shards; the others are small, and grouped.
CONFIG = {
    "datasets": ["tohoku"],
    "models": [
        "gbdt-rulsif",
        {"id": "nn", "params": {"epochs": 2}},
        {"id": "gbdt", "params": {"n_estimators": 10}},
    ],
    "step": 50,
}
CONFIG["shard_seconds"] = 0.9 * plan(**CONFIG).evaluated[0].seconds
OUTAGE = "slurm_load_jobs error: Socket timed out on send/recv operation"
QUICK_POLLS = {
    "slurm": ["--slurm-no-account", "--slurm-init-seconds-before-status-checks", "2"],
    "cluster-generic": [],
}


@pytest.fixture(scope="module")
def cluster():
    if missing := [program for program in slurm.PROGRAMS if not slurm.which(program)]:
        pytest.exit(f"Needs {', '.join(missing)}. On Debian or Ubuntu:\n  {slurm.INSTALL}", 1)
    with slurm.private_slurm() as environment:
        yield environment


@pytest.fixture(scope="module")
def local(cluster, tmp_path_factory):
    run = Run(tmp_path_factory.mktemp("local"), CONFIG | {"shard_seconds": 1000})
    run()
    return run.contents()


@pytest.mark.parametrize("profile", QUICK_POLLS)
def test_a_cluster_that_loses_a_job_builds_the_same_files(profile, cluster, local, tmp_path):
    # This sbatch notes each submission, and the first one dies without a word.
    calls = tmp_path / "calls"
    slurm.write_program(
        tmp_path / "sbatch",
        f'''export PATH="{cluster["PATH"]}"
        echo "$*" | tr -d '\\n' >> "{calls}"; echo >> "{calls}"
        mkdir "{tmp_path}/lost" 2> /dev/null || exec sbatch "$@"
        id=$(sbatch --hold "$@") && scancel "$id" && echo "$id"''',
    )
    if profile == "cluster-generic":  # the other leaves squeue to Snakemake's plugin
        slurm.write_program(
            tmp_path / "squeue",
            f'''export PATH="{cluster["PATH"]}"
            echo >> "{tmp_path}/polls"
            [ "$(wc -l < "{tmp_path}/polls")" -gt 6 ] && exec squeue "$@"
            echo "{OUTAGE}" >&2; exit 1''',
        )
    environment = cluster | {"PATH": f"{tmp_path}:{cluster['PATH']}"}
    run = Run(tmp_path / "my run", CONFIG | {"step": 70}, environment=environment)
    polls = ["--seconds-between-status-checks", "2", *QUICK_POLLS[profile]]
    folder = ROOT / "workflow" / "profiles" / profile
    output = run("--profile", folder, *polls, "--config", "step=50")  # which jobs must see too

    assert run.contents() == local
    assert (OUTAGE in output) == (profile == "cluster-generic")
    assert len(run.files("scores")) == 4
    assert set(re.findall(r"^\s*rule (\w+):", output, re.MULTILINE)) == {"score", "score_shard"}

    tasks = plan(**CONFIG).tasks.values()
    assert [task.shards for task in tasks] == [2, 1, 1, 1]
    assert sum(task.is_small for task in tasks) >= 2
    alone = sum(task.shards for task in tasks if not task.is_small)
    memory = [int(found) for found in re.findall(r"--mem[= ](\d+)", calls.read_text())]
    assert len(memory) == alone + 2  # one group, and one retry
    assert 2 * memory[0] in memory[1:]


def test_an_own_model_shares_jobs_in_a_hidden_partition(cluster, tmp_path):
    """SLURM shows root every partition, so this squeue lists nothing unless it is asked for all."""
    slurm.write_program(
        tmp_path / "squeue",
        f'''export PATH="{cluster["PATH"]}"
        [ -z "$SQUEUE_ALL" ] || exec squeue "$@"''',
    )
    mine = {"id": "mine", "model": "examples/gaussians.py:Gaussians"}
    config = {"datasets": ["dataset1", "dataset3"], "models": [mine], "seeds": [0], "step": 500}
    environment = cluster | {"PATH": f"{tmp_path}:{cluster['PATH']}"}
    run, local = Run(tmp_path / "run", config, environment=environment), Run(tmp_path / "b", config)
    polls = ["--seconds-between-status-checks", "2", *QUICK_POLLS["slurm"]]
    assert "rule score_batch:" in run("--profile", ROOT / "workflow/profiles/slurm", *polls)
    local()
    assert run.contents() == local.contents()
