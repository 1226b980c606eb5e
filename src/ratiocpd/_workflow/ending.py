"""The message that ends a run, with commands that suit how the run was started."""

import os
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from ratiocpd._workflow.launch import ARGUMENTS_VARIABLE, workflow_root

if TYPE_CHECKING:  # a job's environment need not have what planning imports
    from ratiocpd._workflow.plan import Plan


@dataclass(frozen=True)
class Ending:
    """Planned where Snakemake starts, and printed by the last job, once its files are there."""

    summary: str | None  # a file
    advice: str
    outcome: str | None  # a file

    @classmethod
    def of(cls, plan: "Plan", results: Path, started_in: Path, arguments: Sequence[str]) -> Self:
        """`results` is the results folder, and `arguments` are those that Snakemake was given."""
        launched = os.environ.get(ARGUMENTS_VARIABLE)
        program = "snakemake" if launched is None else "ratiocpd workflow"
        again = f"{program} {shlex.join(arguments) if launched is None else launched}".strip()
        folder = _shown(results, started_in)
        lines = [f"Tables and figures are in {folder}/."]
        if "--report" not in again:
            report = shlex.quote(f"{folder}/report.html")
            lines += ["One page with all of them:", f"  {again} --report {report}"]
        if not plan.own_files and "kepler" not in plan.datasets:
            full_run = "--configfile paper" if launched is not None else _full_run(started_in)
            lines += ["The full run, with Kepler and IRIS:", f"  {program} {full_run}"]
        return cls(
            str(results / "tables/summary.txt") if plan.evaluated else None,
            "\n".join(lines),
            str(results / "tables/outcome.txt") if plan.own_files else None,
        )

    def __str__(self) -> str:
        # The outcome is last, so that no failure scrolls out of sight.
        parts = _text(self.summary), self.advice, _text(self.outcome)
        return "\n" + "\n\n".join(filter(None, parts)) + "\n"


def _full_run(started_in: Path) -> str:
    root = workflow_root()
    elsewhere = [] if root == started_in.resolve() else ["--snakefile", str(root / "Snakefile")]
    config = _shown(root / "config/paper.yaml", started_in)
    return shlex.join([*elsewhere, "--cores", "all", "--configfile", config])


def _shown(path: Path, started_in: Path) -> str:
    path, here = path.resolve(), started_in.resolve()
    return str(path.relative_to(here) if path.is_relative_to(here) else path)


def _text(path: str | None) -> str:
    return Path(path).read_text(encoding="utf-8").rstrip() if path else ""
