"""A private one-node SLURM on loopback, run by the current user and gone afterwards."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

SEARCH_PATH = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "scancel", "sinfo", "squeue", "srun")
INSTALL = "sudo apt-get install --no-install-recommends slurmctld slurmd slurm-client munge"


def which(program):
    return shutil.which(program, path=SEARCH_PATH)


def write_program(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


@contextmanager
def private_slurm():
    """Yield the environment in which SLURM's commands reach this cluster and no other."""
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        home.chmod(0o755)
        conf = _configure(home)
        # Snakemake drops SLURM_CONF before it calls some of the commands.
        (home / "bin").mkdir()
        for name in ("sbatch", "scancel", "scontrol", "sinfo", "squeue", "srun"):
            write_program(home / "bin" / name, f'SLURM_CONF="{conf}" exec "{which(name)}" "$@"')
        environment = {"SLURM_CONF": str(conf), "PATH": f"{home / 'bin'}:{os.environ['PATH']}"}

        def start(program, *arguments):
            log = stack.enter_context((home / f"{program}.log").open("w"))
            command = [which(program), *arguments]
            daemon = subprocess.Popen(command, env=os.environ | environment, stdout=log, stderr=log)
            stack.callback(_stop, daemon)

        def ask(program, *arguments):
            command = [home / "bin" / program, *arguments]
            return subprocess.run(command, capture_output=True, text=True).stdout.strip()

        def wait_until(ready):
            deadline = time.monotonic() + 60
            while not ready():
                if time.monotonic() > deadline:
                    logs = "\n".join(log.read_text()[-1500:] for log in home.glob("*.log"))
                    raise TimeoutError(f"SLURM did not respond:\n{logs}")
                time.sleep(0.2)

        key = home / "munge.key-file"
        key.touch(0o600)
        key.write_bytes(os.urandom(128))
        files = [f"--{name}={home}/munge.{name}" for name in ("socket", "pid-file", "seed-file")]
        start("munged", "--foreground", "--force", f"--key-file={key}", *files)
        wait_until((home / "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", "node")
        wait_until(lambda: ask("sinfo", "--noheader", "--format=%T") == "idle")
        try:
            yield environment
        finally:
            ask("scancel", "--partition=test")
            wait_until(lambda: not ask("squeue", "--noheader"))


def _configure(home):
    host, user = socket.gethostname().partition(".")[0], getpass.getuser()
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        ports = a.getsockname()[1], b.getsockname()[1]
    settings = {
        "ClusterName": "ratiocpd",
        "SlurmctldHost": f"{host}(127.0.0.1)",
        "SlurmctldPort": ports[0],
        "SlurmdPort": ports[1],
        "CommunicationParameters": "NoCtldInAddrAny,NoInAddrAny",
        "SlurmUser": user,
        "SlurmdUser": user,
        "AuthInfo": f"socket={home}/munge.socket",
        "StateSaveLocation": home,
        "SlurmdSpoolDir": home,
        "SlurmctldPidFile": home / "slurmctld.pid",
        "SlurmdPidFile": home / "slurmd.pid",
        "ProctrackType": "proctrack/linuxproc",  # needs no control groups
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU_Memory",
        "SchedulerParameters": "batch_sched_delay=0,sched_interval=1",
        "SlurmdParameters": "config_overrides",  # the node below, whatever the hardware
        "NodeName": f"node NodeHostname={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000",
        "PartitionName": "test Nodes=node Default=YES State=UP",
    }
    conf = home / "slurm.conf"
    conf.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
    return conf


def _stop(daemon):
    daemon.terminate()
    try:
        daemon.wait(20)
    except subprocess.TimeoutExpired:
        daemon.kill()
