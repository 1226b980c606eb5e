"""The package's modules import each other one way only, even inside functions."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import ratiocpd

ROOT = Path(ratiocpd.__file__).parent
# Each may import only from those before it.
LAYERS = [
    "_core",
    "_kernels",
    "_readers",
    "_inputs",
    "_background",
    "_evidence",
    "_plots",
    "_detection",
    "_monitor",
]
MODULES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
}


def imports(module):
    names = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            names |= {name if name in MODULES else node.module for name in inner}
    return names & set(MODULES)


def test_no_imports_run_in_a_circle():
    TopologicalSorter({module: imports(module) for module in MODULES}).prepare()


def test_no_package_imports_a_later_one():
    rank = {m: i for i, layer in enumerate(LAYERS) for m in MODULES if layer in m.split(".")[1:2]}
    assert not [(a, b) for a in rank for b in imports(a) & set(rank) if rank[b] > rank[a]]


def test_the_package_never_imports_snakemake():
    statement = re.compile(r"^\s*(from|import) snakemake", re.MULTILINE)
    assert not [name for name, path in MODULES.items() if statement.search(path.read_text("utf-8"))]
