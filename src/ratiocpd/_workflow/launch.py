"""Running the workflow that ships with the package, in the current folder."""

import os
import re
import shlex
import signal
import subprocess
import sys
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from pathlib import Path

from ratiocpd._core.errors import missing_extra
from ratiocpd._workflow.imports import PACKAGE

ARGUMENTS_VARIABLE = "RATIOCPD_WORKFLOW_ARGUMENTS"

ISOLATED = str(PACKAGE / "_workflow/isolated.py")
# In place of `-m snakemake`, which spends a third of a short run in the garbage collector.
RUN_SNAKEMAKE = [
    "-c",
    "import atexit, gc, runpy; gc.set_threshold(100_000); atexit.register(gc.freeze);"
    " runpy.run_module('snakemake', run_name='__main__', alter_sys=True)",
]
_ENDINGS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
_GUARD = "trap '' INT; read -r _; kill -s INT 0"
_TRACEBACK = "Traceback (most", "--- Logging error"
_FULL = re.compile("No space left on device|Disk quota exceeded")
_SHORT_NAMES = {
    "--configfile": "config/{}.yaml",
    "--configfiles": "config/{}.yaml",
    "--profile": "workflow/profiles/{}",
}
# No setting of --quiet drops these lines and keeps the one a job that shows the progress.
_CHATTER = re.compile(r"Select jobs to|Execute \d+ jobs|Finished jobid|\[\w{3} [\w :]+\]$")
_PRINTS_COMMANDS = re.compile(r"-[a-zA-Z]*p\w*|--printshellcmds")  # which --quiet rules would hide
_SETS_CORES = re.compile(r"-[a-zA-Z]*[cj](\d*|all)|--(cores|jobs|(workflow-)?profile)(=.*)?")


def workflow_root() -> Path:
    """The folder with the Snakefile: inside an installed package, or else the checkout."""
    return PACKAGE / "_bundle" if (PACKAGE / "_bundle").is_dir() else PACKAGE.parents[1]


def python_command(python: str | None = None) -> list[str]:
    """The command for the Python of another environment, or by default for this one.

    -I ignores the user's search path and packages. -P only keeps the script's folder out.
    """
    return [python, "-I"] if python else [sys.executable, "-P"]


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
    """Snakemake and its jobs get a process group of their own, which is interrupted as a whole.

    By itself, Snakemake waits for its jobs when it is told to end.
    """
    command = [sys.executable, *RUN_SNAKEMAKE, *snakemake_arguments(args)]
    environment = os.environ | {ARGUMENTS_VARIABLE: shlex.join(args)}
    caught: list[int] = []
    reading, lifeline = os.pipe()

    def stop(number: int, _: object) -> None:
        if caught:  # the user insists
            os.killpg(guard.pid, signal.SIGKILL)
        else:
            os.close(lifeline)
        caught.append(number)

    handlers = {n: signal.signal(n, stop) for n in _ENDINGS if not _is_under_nohup(n)}
    # The guard acts when its pipe closes, so also if this process is killed outright.
    guard = subprocess.Popen(["/bin/sh", "-c", _GUARD], stdin=reading, process_group=0)
    try:
        process = subprocess.Popen(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
            process_group=guard.pid,
        )
        for line in _without_tracebacks(process.stderr or ()):
            if not (caught or _CHATTER.match(line)):
                print(line, end="", file=sys.stderr, flush=True)
        status = process.wait()
        guard.kill()
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for descriptor in [reading] if caught else [reading, lifeline]:
            os.close(descriptor)
        guard.wait()
    if caught:
        print("Stopped. The same command goes on from the finished jobs.", file=sys.stderr)
        return 128 + caught[0]
    return status if status >= 0 else 128 - status


def _is_under_nohup(number: int) -> bool:
    return number == signal.SIGHUP and signal.getsignal(number) == signal.SIG_IGN


def _without_tracebacks(lines: Iterable[str]) -> Iterator[str]:
    """Snakemake's own traceback of a full disk becomes one message. Any other is kept."""
    held: list[str] = []
    is_said = False
    for line in lines:
        if line.startswith((*_TRACEBACK, " ") if held else _TRACEBACK):
            held.append(line)
        elif not _FULL.search(line):
            yield from [] if is_said else [*held, line]
            held = []
        elif not is_said:
            held, is_said = [], True
            yield "Error: The disk is full. Make room, and run the same command to go on.\n"
    yield from [] if is_said else held


def snakemake_arguments(args: list[str]) -> list[str]:
    """Defaults first, so that the user's arguments replace them."""
    has_cores = "SNAKEMAKE_PROFILE" in os.environ or any(map(_SETS_CORES.fullmatch, args))
    quiet = ["host"] if any(map(_PRINTS_COMMANDS.fullmatch, args)) else ["rules", "host"]
    defaults = ["--quiet", *quiet, "--scheduler", "greedy"]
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
