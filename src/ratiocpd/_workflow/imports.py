"""The source files that some code imports, found without running it."""

import ast
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from ratiocpd._core.errors import is_users

PACKAGE = Path(__file__).resolve().parents[1]
# These compute nothing. Most only gather names, and would tie every model to every other.
_IDLE = [
    "__init__",
    "_core/errors",
    "_core/files",
    "_workflow/program",
    "models/__init__",
    "models/_registry",
]
_IGNORED = {PACKAGE / f"{name}.py" for name in _IDLE}


def package_file(module: str) -> Path:
    return next(_files(PACKAGE.parent, module.split(".")))


def package_files(files: Iterable[Path]) -> list[Path]:
    """These files, and all of ratiocpd that they import."""
    found, pending = set(), list(files)
    while pending:
        if (file := pending.pop()) not in found and file not in _IGNORED:
            found.add(file)
            pending += _from_package(file)
    return sorted(found)


def own_files(file: Path, folder: Path) -> dict[Path, Path]:
    """A file that is imported from `folder`, and all of the user's own files that it imports,
    also inside functions. Each comes with the folder that it is imported from."""
    found: dict[Path, Path] = {}
    pending = [(file, folder)]
    while pending:
        file, folder = pending.pop()
        if file in found:
            continue
        found[file] = folder
        pending += [(f, folder) for f in _on_the_way(folder, file.parent.relative_to(folder).parts)]
        for level, parts in _imports(file):
            if level:
                near = _on_the_way(file.parents[level - 1], parts)
                pending += [(f, folder) for f in near if f.is_relative_to(folder)]
            else:
                homes = filter(None, [folder, file.parent, home_of(parts[0])])
                pending += [(f, h) for h in homes for f in _on_the_way(h, parts) if is_users(f)]
    return found


def home_of(package: str) -> Path | None:
    """The folder from which Python would import a top-level module."""
    with suppress(ImportError, ValueError):
        if spec := find_spec(package):
            places = spec.submodule_search_locations or [str(spec.origin)] * spec.has_location
            return next((Path(place).resolve().parent for place in places), None)
    return None


def module_file(folder: Path, parts: list[str]) -> Path | None:
    """The last file on the way to a dotted name."""
    return [None, *_on_the_way(folder, parts)][-1]


@cache
def _from_package(file: Path) -> list[Path]:
    return [
        imported
        for level, parts in _imports(file)
        if level or parts[0] == PACKAGE.name
        for imported in _files(file.parents[level - 1] if level else PACKAGE.parent, parts)
    ]


def _on_the_way(folder: Path, parts: Iterable[str]) -> Iterator[Path]:
    names = list(parts)
    return (file for stop in range(len(names)) for file in _files(folder, names[: stop + 1]))


def _files(folder: Path, parts: list[str]) -> Iterator[Path]:
    path = folder.joinpath(*parts)
    return filter(Path.is_file, [path / "__init__.py", path.with_name(f"{path.name}.py")])


def _imports(file: Path) -> Iterator[tuple[int, list[str]]]:
    """Each dotted name that may be a module, with the number of its leading dots."""
    with suppress(SyntaxError, ValueError):  # which is reported when the file is run
        for node in _statements(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from ((0, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                parts = node.module.split(".") if node.module else []
                yield node.level, parts
                yield from ((node.level, [*parts, alias.name]) for alias in node.names)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like `ast.walk`, but much quicker, because it does not enter expressions."""
    for block in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, block, ()):
            yield child
            yield from _statements(child)
