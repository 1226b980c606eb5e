"""The message that ends a run, with commands that suit how the run was started."""

import os
import shlex
from collections.abc import Sequence
from pathlib import Path

from ratiocpd._workflow.launch import ARGUMENTS_VARIABLE, workflow_root
from ratiocpd._workflow.plan import Plan


def advice(plan: Plan, results: Path, started_in: Path, arguments: Sequence[str]) -> str:
    """`results` is the results folder, and `arguments` are those that Snakemake was given."""
    launched = os.environ.get(ARGUMENTS_VARIABLE)
    program = "snakemake" if launched is None else "ratiocpd workflow"
    again = f"{program} {shlex.join(arguments) if launched is None else launched}".strip()
    folder = _shown(results, started_in)
    lines = [*plan.notes, f"Tables and figures are in {folder}/."]
    if "--report" not in again:
        report = shlex.quote(f"{folder}/report.html")
        lines += ["One page with all of them:", f"  {again} --report {report}"]
    if not plan.own_files and "kepler" not in plan.datasets:
        full_run = "--configfile paper" if launched is not None else _full_run(started_in)
        lines += ["The full run, with Kepler and IRIS:", f"  {program} {full_run}"]
    return "\n".join(lines)


def _full_run(started_in: Path) -> str:
    root = workflow_root()
    elsewhere = [] if root == started_in.resolve() else ["--snakefile", str(root / "Snakefile")]
    config = _shown(root / "config/paper.yaml", started_in)
    return shlex.join([*elsewhere, "--cores", "all", "--configfile", config])


def _shown(path: Path, started_in: Path) -> str:
    path, here = path.resolve(), started_in.resolve()
    return str(path.relative_to(here) if path.is_relative_to(here) else path)
