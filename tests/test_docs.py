"""The examples and links of the README and the docs, and the pages that `make docs` writes.

A page's `python` and `bash` blocks run in order in an empty folder. A `text` block right after one
is its output. Commands that install, download or take minutes are in `sh` blocks.
"""

import inspect
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from runs import ROOT

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"```(python|bash)\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)
REFERENCE = SimpleNamespace(**runpy.run_path(str(ROOT / "docs/references.py")))


def named(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [p for p in PAGES if EXAMPLE.search(p.read_text())], ids=named)
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("MPLBACKEND", "agg")
    Path("examples").symlink_to(ROOT / "examples")
    names = {"__name__": "__main__"}
    for language, code, shown in EXAMPLE.findall(page.read_text()):
        if language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
        else:
            done = subprocess.run(["bash", "-euc", code], capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            printed = done.stdout
        assert not shown or printed.split() == shown.split(), printed


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / (target or page.name)
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    index = readme.partition("## Documentation")[2]
    assert not [named(page) for page in PAGES[1:] if f"({named(page)})" not in index]


def test_the_reference_is_up_to_date():
    for page, text in REFERENCE.pages().items():
        assert page.read_text("utf-8") == text, f"{named(page)} is stale. Run `make docs`."


def test_the_reference_has_every_public_name():
    assert sorted(" ".join(REFERENCE.CHAPTERS.values()).split()) == sorted(REFERENCE.PUBLIC)


def described_arguments(name):
    """A docstring may leave some to another, with the words "those of `name`"."""
    item = REFERENCE.PUBLIC[name]
    others = re.findall(r"those\s+of\s+`(\w+)`", item.__doc__)
    return set(REFERENCE.entries(item, "Args")).union(*map(described_arguments, others))


@pytest.mark.parametrize("name", sorted({*REFERENCE.PUBLIC} - {*REFERENCE.RESULTS}))
def test_docstrings_describe_every_argument_and_no_other(name):
    item = REFERENCE.PUBLIC[name]
    arguments = set(inspect.signature(item).parameters)
    assert set(REFERENCE.entries(item, "Args")) <= arguments <= described_arguments(name)


@pytest.mark.parametrize("name", ["Change", "Alarm"])
def test_docstrings_describe_every_field_of_a_result(name):
    item = REFERENCE.PUBLIC[name]
    assert sorted(REFERENCE.entries(item, "Attributes")) == sorted(item.__dataclass_fields__)
