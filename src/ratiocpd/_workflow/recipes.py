"""Recipes: empty files named after a digest of the settings and code behind a result.

A job takes its recipe as an input, so it reruns when the digest changes. Unlike Snakemake's own
record of parameters, that covers the package's code and survives the loss of `.snakemake`.
"""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]

# These hold no computation, and the registry would tie every model to every other.
_IGNORED = {"ratiocpd._errors", "ratiocpd._files", "ratiocpd.models._registry"}


def recipe(name: str, settings: object, *modules: str) -> str:
    return f"results/recipes/{name}/{digest(settings, *modules)}"


def digest(settings: object, *modules: str) -> str:
    return hashlib.sha256(repr((settings, _code_digest(*modules))).encode()).hexdigest()[:16]


def package_digest() -> str:
    return hashlib.sha256(
        b"".join(map(Path.read_bytes, sorted(_PACKAGE.rglob("*.py"))))
    ).hexdigest()


@cache
def _code_digest(*modules: str) -> str:
    """A digest of these modules and of all that they import from the package."""
    found: set[str] = set()
    pending = list(modules)
    while pending:
        module = pending.pop()
        if module not in found and module not in _IGNORED and _source(module):
            found.add(module)
            pending.extend(_imports(module))
    return hashlib.sha256(b"".join(map(_source, sorted(found)))).hexdigest()


@cache
def _source(module: str) -> bytes:
    top, *parts = module.split(".")
    path = _PACKAGE.joinpath(*parts)
    # The public packages only gather names, and would tie every model to every other.
    path = path / "__init__.py" if path.is_dir() and "._" in module else path.with_suffix(".py")
    return path.read_bytes() if top == "ratiocpd" and path.is_file() else b""


@cache
def _imports(module: str) -> tuple[str, ...]:
    def names() -> Iterator[str]:
        for node in ast.walk(ast.parse(_source(module))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module:
                yield node.module
                yield from (f"{node.module}.{alias.name}" for alias in node.names)

    return tuple(names())
