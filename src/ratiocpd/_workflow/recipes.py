"""Recipes: empty files named after a digest of the settings and code behind a result.

A job takes its recipe as an input, so it reruns when the digest changes. Unlike Snakemake's own
record of parameters, that covers imported code and survives the loss of `.snakemake`.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ratiocpd._workflow.imports import PACKAGE, package_file, package_files


@dataclass(frozen=True)
class Recipes:
    scripts: Path

    def __call__(self, name: str, settings: object, *code: str) -> str:
        return f"results/recipes/{name}/{self.digest(settings, *code)}"

    def digest(self, settings: object, *code: str) -> str:
        """`code` names scripts such as "score.py" and modules, which count with all they import."""
        text = repr((settings, _code_digest(self.scripts, code)))
        return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def files_digest(files: Iterable[Path]) -> str:
    """Of the contents alone, so that moving a folder changes nothing."""
    digests = sorted(hashlib.sha256(file.read_bytes()).digest() for file in files)
    return hashlib.sha256(b"".join(digests)).hexdigest()


def package_digest() -> str:
    return files_digest(PACKAGE.rglob("*.py"))


@cache
def _code_digest(scripts: Path, code: tuple[str, ...]) -> str:
    files = (scripts / name if name.endswith(".py") else package_file(name) for name in code)
    return files_digest(package_files(files))
