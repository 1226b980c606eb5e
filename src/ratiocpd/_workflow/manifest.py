"""The record of a run: what went in, what came out, and with which software."""

import json
import platform
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import ratiocpd
from ratiocpd._files import write_text
from ratiocpd._workflow.recipes import package_digest
from ratiocpd._workflow.store import checksum
from ratiocpd._workflow.task import Task


def write_manifest(
    config: Mapping[str, Any],
    tasks: Sequence[Task],
    inputs: Iterable[str],
    outputs: Iterable[str],
    target: str,
) -> None:
    versions = {package.name.lower(): package.version for package in metadata.distributions()}
    record = {
        "format": 1,
        "config": config,
        "seeds": sorted({task.seed for task in tasks}),
        "models": {task.model_id: repr(task.model) for task in tasks},
        "sources": {task.source.id: vars(task.source) for task in tasks},
        "code": {"version": ratiocpd.__version__, "commit": _commit(), "sha256": package_digest()},
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "packages": dict(sorted(versions.items())),
        "inputs": _checksums(inputs),
        "outputs": _checksums(outputs),
    }
    write_text(target, json.dumps(record, indent=1) + "\n")


def _checksums(paths: Iterable[str]) -> dict[str, str]:
    """Of these files, and of those in these folders."""
    files = {str(f) for p in map(Path, paths) for f in (p.glob("[!.]*") if p.is_dir() else [p])}
    return {file: checksum(file) for file in sorted(files)}


def _commit() -> str | None:
    """The checkout's commit, or None for an installed package."""
    checkout = Path(ratiocpd.__file__).parents[2]
    if not (checkout / ".git").exists():
        return None
    command = ["git", "-C", str(checkout), "describe", "--always", "--dirty", "--abbrev=40"]
    try:
        return subprocess.run(command, capture_output=True, text=True).stdout.strip() or None
    except FileNotFoundError:
        return None
