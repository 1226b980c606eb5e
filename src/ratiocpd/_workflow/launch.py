"""Running the workflow that ships with the package, in the current folder."""

import os
import re
import shlex
import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from ratiocpd._errors import missing_extra

ARGUMENTS_VARIABLE = "RATIOCPD_WORKFLOW_ARGUMENTS"

_PACKAGE = Path(__file__).resolve().parents[1]
_SHORT_NAMES = {
    "--configfile": "config/{}.yaml",
    "--configfiles": "config/{}.yaml",
    "--profile": "workflow/profiles/{}",
}
# No setting of --quiet drops these lines and keeps the one a job that shows the progress.
_CHATTER = re.compile(r"Select jobs to|Execute \d+ jobs|Finished jobid|\[\w{3} [\w :]+\]$")
_SETS_CORES = re.compile(r"-[a-zA-Z]*[cj](\d*|all)|--(cores|jobs|(workflow-)?profile)(=.*)?")


def workflow_root() -> Path:
    """The folder with the Snakefile: inside an installed package, or else the checkout."""
    return _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parents[1]


def launch(args: list[str]) -> int:
    """Run Snakemake with these arguments, and return its exit status."""
    if find_spec("snakemake") is None:
        raise missing_extra("snakemake", "workflow")
    run = _before_report(args)
    return (0 if run is None else _snakemake(run)) or _snakemake(args)


def _before_report(args: list[str]) -> list[str] | None:
    """The run that a report is of. Snakemake itself would report whatever is on disk."""
    for i, argument in enumerate(args):
        if argument.partition("=")[0] == "--report":
            has_value = argument == "--report" and not "".join(args[i + 1 : i + 2]).startswith("-")
            return args[:i] + args[i + 1 + has_value :]
    return None


def _snakemake(args: list[str]) -> int:
    command = [sys.executable, "-m", "snakemake", *snakemake_arguments(args)]
    environment = os.environ | {ARGUMENTS_VARIABLE: shlex.join(args)}
    process = subprocess.Popen(
        command, env=environment, stderr=subprocess.PIPE, text=True, errors="replace"
    )
    # The terminal sends Ctrl-C to Snakemake as well, which then stops its jobs.
    on_interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
    on_terminate = signal.signal(signal.SIGTERM, lambda *_: process.terminate())
    try:
        for line in process.stderr or ():
            if not _CHATTER.match(line):
                print(line, end="", file=sys.stderr, flush=True)
        status = process.wait()
    finally:
        signal.signal(signal.SIGINT, on_interrupt)
        signal.signal(signal.SIGTERM, on_terminate)
    return status if status >= 0 else 128 - status


def snakemake_arguments(args: list[str]) -> list[str]:
    """Defaults first, so that the user's arguments replace them."""
    has_cores = "SNAKEMAKE_PROFILE" in os.environ or any(map(_SETS_CORES.fullmatch, args))
    defaults = ["--quiet", "rules", "host", "--scheduler", "greedy"]
    defaults += [] if has_cores else ["--cores", "all"]
    shipped = map(_shipped, ["", *args], args)
    return [*defaults, "--snakefile", str(workflow_root() / "Snakefile"), *shipped]


def _shipped(before: str, argument: str) -> str:
    """The argument with the path of a shipped file, if it names one and nothing here."""
    key, equals, value = argument.rpartition("=")
    path = value
    if re.fullmatch(r"[\w-]+", value):
        path = _SHORT_NAMES.get(key or before, "").format(value)
    if path.startswith(("config/", "workflow/", "examples/")):
        ours = workflow_root() / path
        if ours.exists() and not Path(value).exists():
            return f"{key}{equals}{ours}"
    return argument
