"""The status command of the cluster-generic profile, against a stand-in for squeue."""

import subprocess

import pytest
import slurm
from runs import ROOT
from snakemake.profiles import ProfileConfigFileParser

ERROR = "echo 'slurm_load_jobs error: {}' >&2; exit 1"
ALIVE = ["PENDING", "RUNNING", "COMPLETING", "SUSPENDED", "REQUEUED", "STOPPED", "RESIZING"]
ENDED = ["FAILED", "CANCELLED", "TIMEOUT", "OUT_OF_MEMORY", "NODE_FAIL", "BOOT_FAIL", "PREEMPTED"]


@pytest.mark.parametrize(
    ("squeue", "status"),
    [
        ("echo COMPLETED", "success"),
        ("echo 'squeue: warning: an old setting' >&2; echo COMPLETED", "success"),
        *((f"echo {state}", "running") for state in ALIVE),
        *((f"echo {state}", "failed") for state in ENDED),
        (ERROR.format("Socket timed out on send/recv operation"), "running"),
        (ERROR.format("Unable to contact slurm controller (connect failure)"), "running"),
        ("exit 1", "running"),
        (ERROR.format("Invalid job id specified"), "failed"),
        ("true", "failed"),
    ],
)
def test_a_job_has_failed_only_when_the_scheduler_says_so(squeue, status, tmp_path):
    with (ROOT / "workflow/profiles/cluster-generic/config.yaml").open() as file:
        command = ProfileConfigFileParser().parse(file)["cluster-generic-status-cmd"]
    slurm.write_program(tmp_path / "squeue", squeue)
    environment = {"PATH": str(tmp_path)}
    assert subprocess.check_output(f"{command} 7", shell=True, env=environment) == (
        f"{status}\n".encode()
    )
