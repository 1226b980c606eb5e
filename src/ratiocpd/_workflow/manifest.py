"""The record of a run: what went in, what came out, and with which software."""

import json
import platform
import subprocess
from collections.abc import Iterable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import ratiocpd
from ratiocpd._core.files import write_text
from ratiocpd._workflow.recipes import package_digest
from ratiocpd._workflow.store import checksum


def write_manifest(run: Mapping[str, Any], target: str) -> None:
    """`run` has the plan's part, and the paths of the `inputs` and `outputs`."""
    versions = {package.name.lower(): package.version for package in metadata.distributions()}
    record = {
        "format": 1,
        **{key: run[key] for key in ("config", "seeds", "models", "sources")},
        "code": {"version": ratiocpd.__version__, "commit": _commit(), "sha256": package_digest()},
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "packages": dict(sorted(versions.items())),
        "inputs": _checksums(run["inputs"]),
        "outputs": _checksums(run["outputs"]),
        "model_code": run["model_code"],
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
